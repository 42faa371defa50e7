id: kofdm_demodulator
label: OFDM Frame Demodulator
category: '[kofdm]/Receive chain'
flags: [python]

parameters:
- id: profile
  label: Profile (name or path)
  dtype: string
  default: siso
  options: [siso, alamouti, ofdma, ksp, wifi, gr-ofdm]
- id: antennas
  label: Receive antennas
  dtype: int
  default: '1'
- id: user
  label: User
  dtype: int
  default: '0'
  hide: ${ 'none' if kofdm.load_profile(profile).users > 1 else 'all' }
- id: keep_prefix
  label: Keep the cyclic prefix
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: part

inputs:
- label: in
  domain: stream
  dtype: complex
  multiplicity: ${ antennas }

outputs:
- label: out
  domain: stream
  dtype: complex
  vlen: ${ kofdm.load_profile(profile).row_size(user, keep_prefix) }
  multiplicity: ${ antennas }

asserts:
- ${ kofdm.load_profile(profile).users > 0 }
- ${ 1 <= antennas <= 4 }
- ${ 0 <= user < kofdm.load_profile(profile).users }

templates:
  imports: from gnuradio import kofdm
  make: |-
    kofdm.demodulator(
        ${profile},
        antennas=${antennas},
        user=${user},
        keep_prefix=${keep_prefix})

documentation: |-
  Turns a frame's samples into one row of the user's subcarriers for each OFDM symbol. An estimator
  that uses the cyclic prefix needs it kept.

file_format: 1
