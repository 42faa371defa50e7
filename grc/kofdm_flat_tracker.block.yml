id: kofdm_flat_tracker
label: Flat STBC Tracker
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
- id: antennas
  label: Receive antennas
  dtype: int
  default: '2'
- id: preset
  label: Preset
  dtype: enum
  default: none
  options: [none, flat-paper]
  option_labels: [None, Flat paper]
- id: overrides
  label: Changes to the preset
  dtype: raw
  default: '{}'
  hide: ${ 'all' if preset == 'none' else 'part' }
- id: tracker
  label: Tracker
  dtype: string
  default: second_order
  options: [second_order, kalman, steady_state, fading_memory, fading_steady_state, rls]
  option_labels: [Second order, Kalman, 'Kalman, steady state', Fading memory, 'Fading memory, steady state', RLS]
  hide: ${ 'none' if preset == 'none' else 'all' }
- id: doppler
  label: Doppler (cycles a codeword)
  dtype: real
  default: '0.0015'
  hide: ${ 'all' if preset == 'none' and tracker == 'rls' else 'none' }
- id: snr_db
  label: SNR (dB)
  dtype: real
  default: '15'
- id: tx_correlation
  label: Transmit correlation
  dtype: raw
  default: None
  hide: part
- id: rx_correlation
  label: Receive correlation
  dtype: raw
  default: None
  hide: part
- id: alpha
  label: Fading factor
  dtype: real
  default: '1.1'
  hide: ${ 'all' if preset != 'none' else 'part' if 'fading' in tracker else 'all' }
- id: forgetting
  label: Forgetting factor
  dtype: real
  default: '0.98'
  hide: ${ 'part' if preset == 'none' and tracker == 'rls' else 'all' }
- id: recover
  label: Recover a lost lock
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: ${ 'all' if preset != 'none' else 'part' }

inputs:
- label: in
  domain: stream
  dtype: complex
  multiplicity: ${ antennas }

outputs:
- label: labels
  domain: stream
  dtype: byte
- label: symbols
  domain: stream
  dtype: complex
  optional: true
- label: gains
  domain: stream
  dtype: complex
  vlen: ${ antennas * kofdm.FlatLink(code).tx_antennas }
  optional: true

asserts:
- ${ 1 <= training < period }
- ${ 1 <= antennas <= 4 }
- ${ preset != 'none' or 'steady' not in tracker or (doppler > 0 and 'psk' in alphabet) }
- ${ 0 <= doppler <= 0.1 }
- ${ alpha >= 1 }
- ${ 0 < forgetting <= 1 }
- ${ preset == 'none' or overrides.keys() <= {'tracker', 'alpha', 'recover'} }

templates:
  imports: from gnuradio import kofdm
  make: |-
    kofdm.flat_tracker(
        kofdm.FlatLink(${code}, ${alphabet}, ${training}, ${period}),
        antennas=${antennas},
        doppler=${doppler},
        snr_db=${snr_db},
        tx_correlation=${tx_correlation},
        rx_correlation=${rx_correlation},
        forgetting=${forgetting},
    % if preset == 'none':
        tracker=${tracker},
        alpha=${alpha},
        recover=${recover})
    % else:
        preset='${preset}',
        **${overrides})
    % endif

documentation: |-
  Tracks a flat channel of unit power from the training and its own decisions, and decodes the
  space-time code. It follows 'training' tags, and without them finds the training itself.

  The steady-state trackers need a PSK alphabet and a Doppler frequency above zero. The gains,
  in the order receive antenna, transmit antenna, can be connected only with the symbols.

  A preset is a paper's best receiver. It hides and replaces the parameters that it decides;
  change any of those by its id, as in {'alpha': 1.05}.

file_format: 1
