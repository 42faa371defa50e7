id: kofdm_receiver
label: kofdm Receiver
category: '[kofdm]'
flags: [python]

parameters:
- id: profile
  label: Profile (name or path)
  dtype: string
  default: siso
  options: [siso, alamouti, ofdma, ksp, wifi, wifi-40, gr-ofdm, flat]
- id: sample_rate
  label: Sample rate (Hz)
  dtype: real
  default: samp_rate
- id: antennas
  label: Receive antennas
  dtype: int
  default: '1'
- id: user
  label: User (a number, or all)
  dtype: raw
  default: '0'
  hide: ${ 'none' if kofdm.load_profile(profile).users > 1 else 'all' }
- id: live
  label: Live (behind a radio)
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
- id: threads
  label: 'Threads (0: automatic)'
  dtype: int
  default: '0'
  hide: part
- id: preset
  label: Preset
  category: Estimation
  dtype: enum
  default: none
  options: [none, siso-paper, mimo-paper, chapter, ksp-paper, flat-paper]
  option_labels: [None, SISO paper, MIMO paper, Chapter, KSP paper, Flat paper]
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
- id: decoder_in_loop
  label: Decoder in the loop
  category: Estimation
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: ${ 'all' if preset != 'none' or method in ('held', 'pilots') else 'part' }
- id: assume_white_noise
  label: Assume white noise
  category: Estimation
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: part
- id: stop_on_checksum
  label: Stop on a good CRC
  category: Estimation
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: ${ 'all' if preset == 'none' and method in ('held', 'pilots') else 'part' }
- id: tracker
  label: Tracker
  category: Estimation
  dtype: string
  default: none
  options: [none, second_order, kalman, steady_state, fading_memory, fading_steady_state, rls]
  option_labels: [Second order with a backward run, 'Second order, forward', Kalman, Steady state, Fading memory, Fading steady state, RLS]
  hide: ${ 'none' if preset == 'none' and kofdm.load_profile(profile).format == 'flat' else 'all' }
- id: estimator
  label: Own estimator (a function, or None)
  category: Estimation
  dtype: raw
  default: None
  hide: part

inputs:
- label: in
  domain: stream
  dtype: complex
  multiplicity: ${ antennas }

outputs:
- id: out
  domain: message
  optional: true
- id: channel
  domain: message
  optional: true
- id: symbols
  domain: message
  optional: true
- id: stats
  domain: message
  optional: true
- id: bad
  domain: message
  optional: true
- id: raw
  domain: message
  optional: true
- id: unread
  domain: message
  optional: true

asserts:
- ${ kofdm.load_profile(profile).users > 0 }
- ${ sample_rate > 0 }
- ${ 1 <= antennas <= 4 }
- ${ user in ('all', all) or user in range(kofdm.load_profile(profile).users) }
- ${ 0 <= threads <= 64 }
- ${ 1 <= iterations <= 100 }
- ${ tolerance >= 0 }
- ${ window >= 0 }
- ${ preset != 'none' or not use_prefix or (kofdm.load_profile(profile).tx_antennas == kofdm.load_profile(profile).users == 1 and method not in ('held', 'pilots')) }
- ${ preset == 'none' or not overrides.get('use_prefix', preset == 'siso-paper') or kofdm.load_profile(profile).tx_antennas == kofdm.load_profile(profile).users == 1 }
- ${ doppler_hz is None or 0 <= doppler_hz <= 0.3 / kofdm.load_profile(profile, sample_rate).step_seconds }
- ${ snr_db is None or -20 <= snr_db <= 50 }
- ${ delay_span is None or 0 <= delay_span <= 2 * kofdm.load_profile(profile).guard_samples }
- ${ estimator is None or callable(estimator) }
- ${ prior is None or isinstance(prior, kofdm.Prior) }
- ${ preset == 'none' or overrides.keys() <= {'method', 'schedule', 'iterations', 'use_prefix', 'order', 'decoder_in_loop'} }

templates:
  imports: from gnuradio import kofdm
  make: |-
    kofdm.receiver(
        ${profile},
        sample_rate=${sample_rate},
        antennas=${antennas},
        user=${ "'all'" if str(user).strip() == 'all' else user },
        live=${live},
        threads=${threads},
        tolerance=${tolerance},
        window=${window},
        doppler_hz=${doppler_hz},
        snr_db=${snr_db},
        delay_span=${delay_span},
        prior=${prior},
        estimator=${estimator},
        stop_on_checksum=${stop_on_checksum},
        assume_white_noise=${assume_white_noise},
    % if preset == 'none':
        method=${method},
        schedule=${schedule},
        iterations=${iterations},
        use_prefix=${use_prefix},
        order=${order},
        tracker=None if ${tracker} == 'none' else ${tracker},
        decoder_in_loop=${decoder_in_loop})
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
        'order': ${order},
        'tracker': None if ${tracker} == 'none' else ${tracker},
        'decoder_in_loop': ${decoder_in_loop}})
    % else:
    configure(**{'preset': '${preset}', **${overrides}})
    % endif
  - 'configure(**{''tolerance'': ${tolerance}})'
  - 'configure(**{''window'': ${window}})'
  - 'configure(**{''doppler_hz'': ${doppler_hz}})'
  - 'configure(**{''snr_db'': ${snr_db}})'
  - 'configure(**{''delay_span'': ${delay_span}})'
  - 'configure(**{''prior'': ${prior}})'
  - 'configure(**{''estimator'': ${estimator}})'
  - 'configure(**{''stop_on_checksum'': ${stop_on_checksum}})'
  - 'configure(**{''assume_white_noise'': ${assume_white_noise}})'

documentation: |-
  Finds frames at any input scale, and estimates channel and data together. The defaults need no
  hints about the channel.

  out: a PDU for each frame with a good CRC. Its metadata include sample, snr_db, level_db,
  evm_db, cfo_hz, doppler_hz, iterations, mcs and sequence. On a link of several users, the key
  user says whose frame it is. Set User to all, and this one block receives every band.

  channel: each frame's estimate as a complex PDU, in the order step, receive antenna, transmit
  antenna, rising subcarrier.

  symbols: each frame's equalised payload symbols, for a constellation sink.

  stats: counts of samples, overflows, preambles, bad headers, bad CRCs and frames.

  bad: the bytes of each frame whose CRC fails, as decoded.

  raw: each frame's input samples, antenna after antenna.

  unread: a PDU without bytes for each 802.11 frame that cannot be read, such as a multi-user one.
  Its metadata give the kind, the time, the level and all that the headers say.

  The profile wifi-40 takes a channel of 40 MHz at 40 MS/s, with the frames of 20 MHz in either
  half. The keys offset_hz and frequency_hz tell the half.

  An own estimator is a function from a Python Module block, such as my_module.least_squares, or
  kofdm.estimators.constructed_data_pilots.

  A live receiver uses all cores, and skips work rather than make the radio wait. The profile
  gr-ofdm is QPSK without scrambling; a profile file gives other settings.

  A preset is a paper's best receiver. It hides and replaces the parameters that it decides;
  change any of those by its id, as in {'iterations': 2}.

file_format: 1
