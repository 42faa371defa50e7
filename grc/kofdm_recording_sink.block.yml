id: kofdm_recording_sink
label: Recording Sink
category: '[kofdm]'
flags: [python]

parameters:
- id: path
  label: File
  dtype: file_save
  default: recording.sigmf-meta
- id: antennas
  label: Antennas
  dtype: int
  default: '1'
  hide: part
- id: more_paths
  label: Other antennas' files
  dtype: raw
  default: '[]'
  hide: ${ 'none' if antennas > 1 else 'all' }
- id: format
  label: Sample format
  dtype: string
  default: auto
  options: [auto, cf32, ci16, ci8, cu8, cf64, cu16]
  option_labels: [As the ending says; floats for SigMF, 'cf32: floats', 'ci16: signed 16 bits', 'ci8: signed 8 bits', 'cu8: unsigned 8 bits', 'cf64: doubles', 'cu16: unsigned 16 bits']
  hide: part
- id: sample_rate
  label: Sample rate (Hz)
  dtype: real
  default: samp_rate
- id: frequency_hz
  label: 'Centre frequency (Hz, 0: unknown)'
  dtype: real
  default: '0'
  hide: part

inputs:
- label: in
  domain: stream
  dtype: complex
  multiplicity: ${ antennas }

asserts:
- ${ len(path) > 0 }
- ${ 1 <= antennas <= 4 }
- ${ isinstance(more_paths, (list, tuple)) }
- ${ sample_rate > 0 }
- ${ frequency_hz >= 0 }

templates:
  imports: from gnuradio import kofdm
  make: |-
    kofdm.recording_sink(
        [${path}, *${more_paths}][:${antennas}],
        format=None if ${format} == 'auto' else ${format},
        sample_rate=${sample_rate},
        frequency_hz=${frequency_hz} or None,
        antennas=${antennas})

documentation: |-
  Writes one SigMF recording for all antennas (.sigmf-meta or .sigmf), or a raw file for each
  (.cf32, .cf64, .ci16, .cu16, .ci8 or .cu8). Integer formats clip at 1.

  SigMF gets a date, a capture for each retune in the rx_freq tags, and a jump in the rx_time
  tags as lost samples. The files are whole whenever the flowgraph has stopped, and a further
  run adds to them. A pipe ends with the stream, or a second after the flowgraph was stopped
  or locked, unless it runs again by then.

file_format: 1
