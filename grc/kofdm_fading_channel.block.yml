id: kofdm_fading_channel
label: Moving Fading Channel
category: '[kofdm]'
flags: [python]

parameters:
- id: model
  label: Model
  dtype: string
  default: moving
  options: [moving, awgn, flat, rural-los, urban-approaching-los, urban-crossing-nlos, highway-los, highway-nlos, epa, eva, etu, tdl-a, tdl-b, tdl-c, tdl-d, tdl-e]
  option_labels: [Moving link (8 taps), Noise only, Flat Rayleigh, Rural LOS, Urban approaching LOS, Urban crossing NLOS, Highway LOS, Highway NLOS, 3GPP EPA, 3GPP EVA, 3GPP ETU, 3GPP TDL-A, 3GPP TDL-B, 3GPP TDL-C, 3GPP TDL-D, 3GPP TDL-E]
- id: delay_spread_s
  label: Delay spread (s)
  dtype: real
  default: 100e-9
  hide: ${ 'none' if str(model).startswith('tdl') else 'all' }
- id: own_model
  label: Own paths or taps
  dtype: raw
  default: None
  hide: part
- id: sample_rate
  label: Sample rate (Hz)
  dtype: real
  default: samp_rate
- id: snr_db
  label: SNR (dB)
  dtype: real
  default: '30'
- id: doppler_hz
  label: Doppler (Hz)
  dtype: real
  default: '1000'
- id: cfo_hz
  label: CFO (Hz)
  dtype: real
  default: '0'
  hide: part
- id: tx_antennas
  label: Transmit antennas
  dtype: int
  default: '1'
  hide: part
- id: rx_antennas
  label: Receive antennas
  dtype: int
  default: '1'
  hide: part
- id: tx_correlation
  label: Transmit correlation
  dtype: raw
  default: None
  hide: ${ 'part' if tx_antennas > 1 else 'all' }
- id: rx_correlation
  label: Receive correlation
  dtype: raw
  default: None
  hide: ${ 'part' if rx_antennas > 1 else 'all' }
- id: signal_power
  label: Signal power
  dtype: real
  default: '0.04'
  hide: part
- id: redraw_tag
  label: Fresh channel at tag
  dtype: string
  default: packet_len
  hide: part
- id: impairments
  label: Impairments
  dtype: raw
  default: None
  hide: part
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: part
- id: show_gains
  label: Output the true gains
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: part
- id: tones
  label: Tones
  category: Interferers
  dtype: raw
  default: '[]'
  hide: part
- id: impulse_db
  label: Impulses (dB)
  category: Interferers
  dtype: raw
  default: None
  hide: part
- id: impulse_samples
  label: Impulse length (samples)
  category: Interferers
  dtype: int
  default: '1'
  hide: part
- id: impulses_per_s
  label: Impulses a second
  category: Interferers
  dtype: real
  default: '1000'
  hide: part
- id: burst_db
  label: Bluetooth bursts (dB)
  category: Interferers
  dtype: raw
  default: None
  hide: part
- id: burst_s
  label: Burst length (s)
  category: Interferers
  dtype: real
  default: 100e-6
  hide: part
- id: bursts_per_s
  label: Bursts a second
  category: Interferers
  dtype: real
  default: '1000'
  hide: part
- id: neighbour_db
  label: Adjacent channel (dB)
  category: Interferers
  dtype: raw
  default: None
  hide: part
- id: agc_step_db
  label: AGC step (dB)
  category: Interferers
  dtype: real
  default: '0'
  hide: part
- id: agc_step_samples
  label: AGC step after (samples)
  category: Interferers
  dtype: int
  default: '112'
  hide: part
- id: tx_image_db
  label: Transmitter's image (dB)
  category: Interferers
  dtype: raw
  default: None
  hide: part
- id: jammers
  label: Noise jammers
  category: Interferers
  dtype: raw
  default: '[]'
  hide: part
- id: collisions
  label: Colliding frames
  category: Interferers
  dtype: raw
  default: '[]'
  hide: part
- id: phase_step_deg
  label: Phase step (degrees)
  category: Interferers
  dtype: real
  default: '0'
  hide: part
- id: gain_step_db
  label: Gain step (dB)
  category: Interferers
  dtype: real
  default: '0'
  hide: part
- id: step_sample
  label: Phase and gain step at (sample)
  category: Interferers
  dtype: int
  default: '0'
  hide: part

inputs:
- label: in
  domain: stream
  dtype: complex
  multiplicity: ${ tx_antennas }

outputs:
- label: out
  domain: stream
  dtype: complex
  multiplicity: ${ rx_antennas }
- label: gains
  domain: stream
  dtype: complex
  vlen: ${ (kofdm.fading_channel(model, sample_rate=sample_rate).paths() if own_model is None else own_model.gains.shape[-1] if isinstance(own_model, kofdm.Taps) else len(own_model)) * tx_antennas * rx_antennas }
  optional: true
  hide: ${ not show_gains }

asserts:
- ${ sample_rate > 0 }
- ${ 0 <= delay_spread_s < 1 }
- ${ own_model is None or isinstance(own_model, (list, kofdm.Taps)) }
- ${ 0 <= doppler_hz <= 0.005 * sample_rate }
- ${ 1 <= tx_antennas <= 4 }
- ${ 1 <= rx_antennas <= 4 }
- ${ signal_power > 0 }
- ${ impairments is None or isinstance(impairments, kofdm.Impairments) }
- ${ all(isinstance(tone, kofdm.Tone) and abs(tone.frequency_hz) <= sample_rate / 2 for tone in tones) }
- ${ all(level is None or -200 <= level <= 100 for level in (impulse_db, burst_db, neighbour_db)) }
- ${ impulse_samples >= 1 and impulses_per_s >= 0 }
- ${ impulse_db is None or impulses_per_s <= sample_rate / impulse_samples }
- ${ 1e-6 <= burst_s <= 0.1 and bursts_per_s >= 0 }
- ${ burst_db is None or (sample_rate >= 1e6 and bursts_per_s <= 1 / burst_s) }
- ${ abs(agc_step_db) <= 100 and agc_step_samples >= 0 }
- ${ tx_image_db is None or -200 <= tx_image_db <= 0 }
- ${ all(0 <= tone.linewidth_hz <= sample_rate / 100 and 0 <= tone.fm_deviation_hz <= sample_rate / 2 for tone in tones) }
- ${ all(isinstance(jammer, kofdm.Jammer) and abs(jammer.frequency_hz) <= sample_rate / 2 for jammer in jammers) }
- ${ all(jammer.bandwidth_hz is None or sample_rate / 1e4 <= jammer.bandwidth_hz <= sample_rate for jammer in jammers) }
- ${ all(isinstance(collision, kofdm.Collision) and abs(collision.cfo_hz) <= sample_rate / 2 for collision in collisions) }
- ${ all(1 <= each.taps <= 64 and each.start_sample >= 0 for each in [*jammers, *collisions]) }
- ${ abs(phase_step_deg) <= 360 and abs(gain_step_db) <= 100 and step_sample >= 0 }

templates:
  imports: from gnuradio import kofdm
  make: |-
    kofdm.fading_channel(
    % if str(own_model) == 'None':
        ${model},
        delay_spread_s=${delay_spread_s} if ${model}.startswith('tdl') else None,
        doppler_hz=${doppler_hz},
    % else:
        ${own_model},
        doppler_hz=None if isinstance(${own_model}, kofdm.Taps) else ${doppler_hz},
    % endif
        sample_rate=${sample_rate},
        snr_db=${snr_db},
        cfo_hz=${cfo_hz},
        tx_antennas=${tx_antennas},
        rx_antennas=${rx_antennas},
        tx_correlation=${tx_correlation},
        rx_correlation=${rx_correlation},
        signal_power=${signal_power},
        redraw_tag=${redraw_tag},
        impairments=${impairments},
        interferers=kofdm.Interferers(
            tones=${tones},
            impulse_db=${impulse_db},
            impulse_samples=${impulse_samples},
            impulses_per_s=${impulses_per_s},
            burst_db=${burst_db},
            burst_s=${burst_s},
            bursts_per_s=${bursts_per_s},
            neighbour_db=${neighbour_db},
            agc_step_db=${agc_step_db},
            agc_step_samples=${agc_step_samples},
            tx_image_db=${tx_image_db},
            jammers=${jammers},
            collisions=${collisions},
            phase_step_deg=${phase_step_deg},
            gain_step_db=${gain_step_db},
            step_sample=${step_sample}),
        seed=${seed})
  callbacks:
  - set_snr_db(${snr_db})
  - set_doppler_hz(${doppler_hz})
  # By position: GRC would put `self.` before a keyword that is also a variable's name.
  - set_interferers(kofdm.Interferers(${tones}, ${impulse_db}, ${impulse_samples}, ${impulses_per_s},
    ${burst_db}, ${burst_s}, ${bursts_per_s}, ${neighbour_db},
    ${agc_step_db}, ${agc_step_samples}, ${tx_image_db},
    ${jammers}, ${collisions}, ${phase_step_deg}, ${gain_step_db}, ${step_sample}))

documentation: |-
  A multipath channel whose gains change with every sample, with noise.

  The Doppler frequency is that of the model's fastest path. The noise lies the SNR below the
  signal power, which is 0.04 for the kofdm Transmitter. Each tag with the given key starts a
  fresh channel. Leave the key empty for one continuous channel.

  Own paths or taps replace the model. Give a list of kofdm.Path, or a kofdm.Taps. Taps move as
  they were measured, and ignore the Doppler frequency.

  Impairments are None, or such as kofdm.Impairments(clock_ppm=40, linewidth_hz=100, dc_db=12,
  clip_db=8, bits=8).

  The interferers' levels are in dB over the signal power, and None is off. Tones are a list such
  as [kofdm.Tone(1.1e6, -10)]: frequency in Hz, level, and optionally a drift in Hz/s. After each
  tag, everything is louder by the AGC step for so many samples. All can change while running.

  A tone also takes linewidth_hz, or fm_deviation_hz and fm_rate_hz. Jammers are a list such as
  [kofdm.Jammer(10, taps=3)] for white noise, or [kofdm.Jammer(10, 1e6, 300e3)]: level, centre and
  bandwidth. Colliding frames are a list such as
  [kofdm.Collision(kofdm.transmit([bytes(100)]), -12, 900)]: samples, level, and the sample of each
  frame at which they arrive. The transmitter's phase and gain step at a sample of each frame.

  A correlation is a matrix, such as [[1, 0.8], [0.8, 1]]. The true gains come in the order
  receive antenna, transmit antenna, path.

file_format: 1
