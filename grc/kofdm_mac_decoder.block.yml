id: kofdm_mac_decoder
label: 802.11 MAC Decoder
category: '[kofdm]'
flags: [python]

parameters:
- id: ethernet
  label: Output
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [Payloads, Ethernet frames]
- id: address
  label: 'Own address (empty: any)'
  dtype: string
  default: ''
  hide: ${ 'none' if address else 'part' }
- id: multicast
  label: Pass multicasts
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: ${ 'part' if address else 'all' }

inputs:
- id: in
  domain: message

outputs:
- id: out
  domain: message
  optional: true
- id: frames
  domain: message
  optional: true

asserts:
- ${ bool(kofdm.mac_decoder(address=address or None)) }

templates:
  imports: from gnuradio import kofdm
  make: kofdm.mac_decoder(ethernet=${ethernet}, address=${address} or None, multicast=${multicast})

documentation: |-
  Parses each 802.11 frame's header into the metadata. With an address such as 02:00:00:00:00:01,
  only frames for it pass, and other stations' broadcasts and multicasts.

  out: the payload of each data frame, or of each subframe of an A-MSDU. Protected, fragmented,
  repeated and malformed frames are only counted.

  frames: each frame that passes, whole, management and control frames too.

file_format: 1
