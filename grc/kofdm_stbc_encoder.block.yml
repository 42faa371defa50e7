id: kofdm_stbc_encoder
label: STBC Encoder
category: '[kofdm]/Transmit chain'
flags: [python]

parameters:
- id: profile
  label: Profile (name or path)
  dtype: string
  default: alamouti
  options: [siso, alamouti, ofdma, ksp, wifi, gr-ofdm]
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

outputs:
- label: out
  domain: stream
  dtype: complex
  vlen: ${ len(kofdm.load_profile(profile).bands[user]) }
  multiplicity: ${ kofdm.load_profile(profile).tx_antennas }

asserts:
- ${ kofdm.load_profile(profile).users > 0 }
- ${ 0 <= user < kofdm.load_profile(profile).users }

templates:
  imports: from gnuradio import kofdm
  make: kofdm.stbc_encoder(${profile}, user=${user})

documentation: Spreads rows of subcarriers over the transmit antennas with the profile's space-time code.

file_format: 1
