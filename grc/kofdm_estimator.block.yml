id: kofdm_estimator
label: EM Kalman Estimator
category: '[kofdm]/Receive chain'
flags: [python]

parameters:
- id: profile
  label: Profile (name or path)
  dtype: string
  default: siso
  options: [siso, alamouti, ofdma, ksp, wifi, gr-ofdm]
- id: sample_rate
  label: Sample rate (Hz)
  dtype: real
  default: samp_rate
- id: antennas
  label: Receive antennas
  dtype: int
  default: '1'
- id: user
  label: User
  dtype: int
  default: '0'
  hide: ${ 'none' if kofdm.load_profile(profile).users > 1 else 'all' }
- id: preset
  label: Preset
  category: Estimation
  dtype: enum
  default: none
  options: [none, siso-paper, mimo-paper, chapter, ksp-paper]
  option_labels: [None, SISO paper, MIMO paper, Chapter, KSP paper]
- id: overrides
  label: Changes to the preset
  category: Estimation
  dtype: raw
  default: '{}'
  hide: ${ 'all' if preset == 'none' else 'part' }
- id: method
  label: Method
  category: Estimation
  dtype: string
  default: ep
  options: [ep, ep_light, em, em_hard, pilots, held, em_matched]
  option_labels: [Expectation propagation, Light expectation propagation, 'EM, soft', 'EM, hard', Pilots only, 'Preamble, held', 'EM, matched filter (KSP)']
  hide: ${ 'none' if preset == 'none' else 'all' }
- id: schedule
  label: Schedule
  category: Estimation
  dtype: string
  default: tracking
  options: [tracking, cyclic, helix, forward, cyclic_forward]
  option_labels: [Tracking, Cyclic, Helix, 'Helix, forward only', 'Cyclic, forward only']
  hide: ${ 'all' if preset != 'none' or method == 'held' else 'part' }
- id: iterations
  label: Iterations, at most
  category: Estimation
  dtype: int
  default: '8'
  hide: ${ 'all' if preset != 'none' or method in ('held', 'pilots') else 'part' }
- id: tolerance
  label: Stop below (share of noise)
  category: Estimation
  dtype: real
  default: '0.005'
  hide: ${ 'all' if preset == 'none' and method in ('held', 'pilots') else 'part' }
- id: window
  label: Window (steps, 0 for the frame)
  category: Estimation
  dtype: int
  default: '0'
  hide: ${ 'all' if preset == 'none' and (method == 'held' or schedule == 'forward') else 'part' }
- id: use_prefix
  label: Use the cyclic prefix
  category: Estimation
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: ${ 'all' if preset != 'none' or method in ('held', 'pilots') else 'part' }
- id: order
  label: Dynamics
  category: Estimation
  dtype: int
  default: '2'
  options: ['0', '1', '2']
  option_labels: [None, First order, Second order]
  hide: ${ 'all' if preset != 'none' or method == 'held' else 'part' }
- id: doppler_hz
  label: Doppler (Hz, None to measure)
  category: Estimation
  dtype: raw
  default: None
  hide: ${ 'all' if preset == 'none' and method == 'held' else 'part' }
- id: snr_db
  label: SNR (dB, None to measure)
  category: Estimation
  dtype: raw
  default: None
  hide: part
- id: delay_span
  label: Delay span (samples, None to measure)
  category: Estimation
  dtype: raw
  default: None
  hide: part
- id: prior
  label: Prior (None to measure)
  category: Estimation
  dtype: raw
  default: None
  hide: part

inputs:
- label: in
  domain: stream
  dtype: complex
  vlen: ${ kofdm.load_profile(profile).row_size(user, use_prefix if preset == 'none' else overrides.get('use_prefix', preset == 'siso-paper')) }
  multiplicity: ${ antennas }

outputs:
- label: out0
  domain: stream
  dtype: complex
  vlen: ${ len(kofdm.load_profile(profile).bands[user]) * (1 if kofdm.load_profile(profile).tx_antennas == 1 else antennas) }
- label: out1
  domain: stream
  dtype: ${ 'float' if kofdm.load_profile(profile).tx_antennas == 1 else 'complex' }
  vlen: ${ len(kofdm.load_profile(profile).bands[user]) * (1 if kofdm.load_profile(profile).tx_antennas == 1 else antennas * kofdm.load_profile(profile).tx_antennas) }
- label: out2
  domain: stream
  dtype: float
  vlen: ${ len(kofdm.load_profile(profile).bands[user]) }
  hide: ${ kofdm.load_profile(profile).tx_antennas == 1 }
- id: channel
  domain: message
  optional: true

asserts:
- ${ kofdm.load_profile(profile).users > 0 }
- ${ sample_rate > 0 }
- ${ 1 <= antennas <= 4 }
- ${ 0 <= user < kofdm.load_profile(profile).users }
- ${ 1 <= iterations <= 100 }
- ${ tolerance >= 0 }
- ${ window >= 0 }
- ${ preset != 'none' or not use_prefix or (kofdm.load_profile(profile).tx_antennas == kofdm.load_profile(profile).users == 1 and method not in ('held', 'pilots')) }
- ${ preset == 'none' or not overrides.get('use_prefix', preset == 'siso-paper') or kofdm.load_profile(profile).tx_antennas == kofdm.load_profile(profile).users == 1 }
- ${ doppler_hz is None or 0 <= doppler_hz <= 0.3 / kofdm.load_profile(profile, sample_rate).step_seconds }
- ${ snr_db is None or -20 <= snr_db <= 50 }
- ${ delay_span is None or 0 <= delay_span <= 2 * kofdm.load_profile(profile).guard_samples }
- ${ prior is None or isinstance(prior, kofdm.Prior) }
- ${ preset == 'none' or overrides.keys() <= {'method', 'schedule', 'iterations', 'use_prefix', 'order'} }

templates:
  imports: from gnuradio import kofdm
  make: |-
    kofdm.estimator(
        ${profile},
        sample_rate=${sample_rate},
        antennas=${antennas},
        user=${user},
        tolerance=${tolerance},
        window=${window},
        doppler_hz=${doppler_hz},
        snr_db=${snr_db},
        delay_span=${delay_span},
        prior=${prior},
    % if preset == 'none':
        method=${method},
        schedule=${schedule},
        iterations=${iterations},
        use_prefix=${use_prefix},
        order=${order})
    % else:
        preset='${preset}',
        **${overrides})
    % endif
  callbacks:
  - |-
    % if preset == 'none':
    configure(**{'method': ${method},
        'schedule': ${schedule},
        'iterations': ${iterations},
        'order': ${order}})
    % else:
    configure(**{'preset': '${preset}', **${overrides}})
    % endif
  - 'configure(**{''tolerance'': ${tolerance}})'
  - 'configure(**{''window'': ${window}})'
  - 'configure(**{''doppler_hz'': ${doppler_hz}})'
  - 'configure(**{''snr_db'': ${snr_db}})'
  - 'configure(**{''delay_span'': ${delay_span}})'
  - 'configure(**{''prior'': ${prior}})'

documentation: |-
  Estimates channel and data together with a forward-backward Kalman smoother, iterating on the
  constellation alone.

  With one transmit antenna it gives equalised symbols and their precisions to the Frame
  Decoder. With several, it gives subcarriers, gains and noise to the STBC Decoder.

  channel: the estimate of each window as a complex PDU. The forward schedule gives one for each
  step, as soon as that has come.

  A preset is a paper's best receiver. It hides and replaces the parameters that it decides;
  change any of those by its id, as in {'iterations': 2}.

file_format: 1
