id: kofdm_pilot_inserter
label: Pilot Inserter
category: '[kofdm]/Transmit chain'
flags: [python]

parameters:
- id: profile
  label: Profile (name or path)
  dtype: string
  default: siso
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

outputs:
- label: out
  domain: stream
  dtype: complex
  vlen: ${ len(kofdm.load_profile(profile).bands[user]) }

asserts:
- ${ kofdm.load_profile(profile).users > 0 }
- ${ 0 <= user < kofdm.load_profile(profile).users }

templates:
  imports: from gnuradio import kofdm
  make: kofdm.pilot_inserter(${profile}, user=${user})

documentation: |-
  Places a frame's data symbols among the pilots, after the LTF. Each output item is a
  row of the user's subcarriers, in rising order.

file_format: 1
