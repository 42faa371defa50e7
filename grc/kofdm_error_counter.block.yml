id: kofdm_error_counter
label: Frame Error Counter
category: '[kofdm]'
flags: [python]

parameters:
- id: window
  label: Window (frames)
  dtype: int
  default: '100'
- id: in_flight
  label: Frames in flight
  dtype: int
  default: '16'
  hide: part

inputs:
- id: sent
  domain: message
  optional: false
- id: received
  domain: message
  optional: false

outputs:
- id: loss
  domain: message
  optional: true

asserts:
- ${ window >= 1 }
- ${ in_flight >= 0 }

templates:
  imports: from gnuradio import kofdm
  make: kofdm.error_counter(window=${window}, in_flight=${in_flight})

documentation: |-
  Counts lost frames by matching the received PDUs with the sent ones, in order.

  loss: the percentage of the latest frames that was lost, for a gauge. The newest frames in
  flight do not count as lost until a later one has come.

  Connect the Receiver's bad port to received too, and the methods bits() and bit_errors() count
  bits, for a Function Probe.

file_format: 1
