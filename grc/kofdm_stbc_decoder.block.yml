id: kofdm_stbc_decoder
label: STBC Decoder
category: '[kofdm]/Receive chain'
flags: [python]

parameters:
- id: profile
  label: Profile (name or path)
  dtype: string
  default: alamouti
  options: [siso, alamouti, ofdma, ksp, wifi, gr-ofdm]
- id: antennas
  label: Receive antennas
  dtype: int
  default: '2'
- id: user
  label: User
  dtype: int
  default: '0'
  hide: ${ 'none' if kofdm.load_profile(profile).users > 1 else 'all' }

inputs:
- label: subcarriers
  domain: stream
  dtype: complex
  vlen: ${ antennas * len(kofdm.load_profile(profile).bands[user]) }
- label: gains
  domain: stream
  dtype: complex
  vlen: ${ antennas * kofdm.load_profile(profile).tx_antennas * len(kofdm.load_profile(profile).bands[user]) }
- label: noise
  domain: stream
  dtype: float
  vlen: ${ len(kofdm.load_profile(profile).bands[user]) }

outputs:
- label: symbols
  domain: stream
  dtype: complex
  vlen: ${ len(kofdm.load_profile(profile).bands[user]) }
- label: precision
  domain: stream
  dtype: float
  vlen: ${ len(kofdm.load_profile(profile).bands[user]) }

asserts:
- ${ kofdm.load_profile(profile).users > 0 }
- ${ 1 <= antennas <= 4 }
- ${ 0 <= user < kofdm.load_profile(profile).users }

templates:
  imports: from gnuradio import kofdm
  make: kofdm.stbc_decoder(${profile}, antennas=${antennas}, user=${user})

documentation: |-
  Decodes the profile's space-time code under the given channel, and combines the receive
  antennas.

file_format: 1
