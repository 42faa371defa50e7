id: kofdm_flat_transmitter
label: Flat STBC Transmitter
category: '[kofdm]/Flat channels'
flags: [python]

parameters:
- id: code
  label: Space-time code
  dtype: raw
  default: '''alamouti'''
  options: ['''alamouti''', '''three-1/2''', '''three-3/4''', '''four-1/2''', '''four-3/4''', None]
- id: alphabet
  label: Alphabet
  dtype: string
  default: qpsk
  options: [qpsk, psk8, qam16, qam64]
  option_labels: [QPSK, 8-PSK, 16-QAM, 64-QAM]
- id: training
  label: Training (codewords)
  dtype: int
  default: '25'
- id: period
  label: Period (codewords)
  dtype: int
  default: '250'

inputs:
- label: in
  domain: stream
  dtype: byte

outputs:
- label: out
  domain: stream
  dtype: complex
  multiplicity: ${ kofdm.FlatLink(code).tx_antennas }

asserts:
- ${ 1 <= training < period }

templates:
  imports: from gnuradio import kofdm
  make: kofdm.flat_transmitter(kofdm.FlatLink(${code}, ${alphabet}, ${training}, ${period}))

documentation: |-
  Sends one symbol for each input byte, by its Gray label, in a space-time block code at one
  sample a symbol. Each period begins with the training, which carries a 'training' tag.

file_format: 1
