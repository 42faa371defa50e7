id: kofdm_frame_sync
label: Frame Sync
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
- id: low_latency
  label: Low latency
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
  multiplicity: ${ antennas }

asserts:
- ${ kofdm.load_profile(profile).users > 0 }
- ${ 1 <= antennas <= 4 }
- ${ 0 <= user < kofdm.load_profile(profile).users }

templates:
  imports: from gnuradio import kofdm
  make: |-
    kofdm.frame_sync(
        ${profile},
        antennas=${antennas},
        user=${user},
        low_latency=${low_latency})

documentation: |-
  Finds frames, reads their headers, and passes on their samples without DC and CFO,
  tagged with packet_len and kofdm_frame.

  With low latency the samples leave as they come, and a new frame cuts the present one short.
  Otherwise a frame leaves once it is whole.

file_format: 1
