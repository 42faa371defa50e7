id: kofdm_modulator
label: OFDM Frame Modulator
category: '[kofdm]/Transmit chain'
flags: [python]

parameters:
- id: profile
  label: Profile (name or path)
  dtype: string
  default: siso
  options: [siso, alamouti, ofdma, ksp, wifi, gr-ofdm]
- id: gap
  label: Gap (samples)
  dtype: int
  default: '400'
- id: user
  label: User
  dtype: int
  default: '0'
  hide: ${ 'none' if kofdm.load_profile(profile).users > 1 else 'all' }

inputs:
- label: in
  domain: stream
  dtype: complex
  vlen: ${ len(kofdm.load_profile(profile).bands[user]) }
  multiplicity: ${ kofdm.load_profile(profile).tx_antennas }

outputs:
- label: out
  domain: stream
  dtype: complex
  multiplicity: ${ kofdm.load_profile(profile).tx_antennas }

asserts:
- ${ kofdm.load_profile(profile).users > 0 }
- ${ gap >= 0 }
- ${ 0 <= user < kofdm.load_profile(profile).users }

templates:
  imports: from gnuradio import kofdm
  make: kofdm.modulator(${profile}, gap=${gap}, user=${user})

documentation: |-
  Turns each antenna's rows of subcarriers into a frame of samples with its preamble and guards,
  then adds the gap.

file_format: 1
