id: kofdm_recording_source
label: Recording Source
category: '[kofdm]'
flags: [python]

parameters:
- id: path
  label: File
  dtype: file_open
  default: ''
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
  option_labels: [As the file says, 'cf32: floats', 'ci16: signed 16 bits', 'ci8: signed 8 bits', 'cu8: unsigned 8 bits', 'cf64: doubles', 'cu16: unsigned 16 bits']
  hide: part
- id: sample_rate
  label: 'Sample rate (Hz, 0: as stated)'
  dtype: real
  default: '0'
  hide: part
- id: link_rate
  label: 'Resample to (Hz, 0: no)'
  dtype: real
  default: '0'
  hide: ${ 'none' if link_rate else 'part' }
- id: shift_hz
  label: Signal above the centre (Hz)
  dtype: real
  default: '0'
  hide: ${ 'none' if shift_hz else 'part' }
- id: repeat
  label: Repeat
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: part
- id: swap_iq
  label: Swap I and Q
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: ${ 'none' if swap_iq else 'part' }

outputs:
- label: out
  domain: stream
  dtype: complex
  multiplicity: ${ antennas }

asserts:
- ${ len(path) > 0 }
- ${ 1 <= antennas <= 4 }
- ${ isinstance(more_paths, (list, tuple)) }
- ${ sample_rate >= 0 }
- ${ link_rate >= 0 }
- ${ sample_rate == 0 or abs(shift_hz) <= sample_rate / 2 }

templates:
  imports: from gnuradio import kofdm
  make: |-
    kofdm.recording_source(
        [${path}, *${more_paths}][:${antennas}],
        format=None if ${format} == 'auto' else ${format},
        sample_rate=${sample_rate} or None,
        link_rate=${link_rate} or None,
        shift_hz=${shift_hz},
        antennas=${antennas},
        repeat=${repeat},
        swap_iq=${swap_iq})

documentation: |-
  Plays raw files, WAV, SigMF, .npy, .mat and the files of a File Meta Sink, as fast as they
  are taken. Format and rate come from the metadata, the name or the ending. FILE.mat:NAME
  chooses a variable. Swap I and Q if the spectrum is mirrored.

  One SigMF recording, .npy or .mat file may hold several antennas; otherwise list the other
  antennas' files, such as ["b.cf32"]. Times and frequencies in the metadata become rx_time
  and rx_freq tags.

  After a stop it carries on, but a new run replays a file that was played to its end.

file_format: 1
