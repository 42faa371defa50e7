id: kofdm_throttle
label: kofdm Throttle
category: '[kofdm]'
flags: [python, throttle]

parameters:
- id: sample_rate
  label: Sample rate (Hz)
  dtype: real
  default: samp_rate

inputs:
- label: in
  domain: stream
  dtype: complex

outputs:
- label: out
  domain: stream
  dtype: complex
  optional: true

asserts:
- ${ sample_rate > 0 }

templates:
  imports: from gnuradio import blocks
  make: blocks.throttle(gr.sizeof_gr_complex, ${sample_rate}, True)
  callbacks:
  - set_sample_rate(${sample_rate})

documentation: |-
  GNU Radio's throttle, for a flowgraph that must open without a warning in every GRC 3.10:
  later versions deprecate the stock Throttle, and earlier ones lack its successor.

  It keeps a simulation from outrunning the sample rate. Use none with a radio.

file_format: 1
