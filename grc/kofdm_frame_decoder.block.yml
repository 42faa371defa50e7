id: kofdm_frame_decoder
label: Frame Decoder
category: '[kofdm]/Receive chain'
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
- label: symbols
  domain: stream
  dtype: complex
  vlen: ${ len(kofdm.load_profile(profile).bands[user]) }
- label: precision
  domain: stream
  dtype: float
  vlen: ${ len(kofdm.load_profile(profile).bands[user]) }

outputs:
- id: out
  domain: message
  optional: true

asserts:
- ${ kofdm.load_profile(profile).users > 0 }
- ${ 0 <= user < kofdm.load_profile(profile).users }

templates:
  imports: from gnuradio import kofdm
  make: kofdm.frame_decoder(${profile}, user=${user})

documentation: Decodes a frame's equalised symbols softly, and gives a PDU if the CRC is good.

file_format: 1
