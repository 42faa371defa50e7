id: kofdm_ofdm_rx
label: kofdm OFDM Receiver (drop-in)
category: '[kofdm]'
flags: [python]

parameters:
- id: fft_len
  label: FFT length
  dtype: int
  default: '64'
- id: cp_len
  label: Cyclic prefix (samples)
  dtype: int
  default: '16'
- id: packet_len_key
  label: Packet length tag key
  dtype: string
  default: '"length"'
- id: occupied_carriers
  label: Occupied subcarriers
  dtype: raw
  default: ''
  hide: ${ 'part' if occupied_carriers is None else 'none' }
- id: pilot_carriers
  label: Pilot subcarriers
  dtype: raw
  default: ''
  hide: ${ 'part' if pilot_carriers is None else 'none' }
- id: pilot_symbols
  label: Pilot symbols
  dtype: raw
  default: ''
  hide: ${ 'part' if pilot_symbols is None else 'none' }
- id: sync_word1
  label: Sync word 1
  dtype: raw
  default: ''
  hide: ${ 'part' if sync_word1 is None else 'none' }
- id: sync_word2
  label: Sync word 2
  dtype: raw
  default: ''
  hide: ${ 'part' if sync_word2 is None else 'none' }
- id: header_mod
  label: Header modulation
  dtype: enum
  default: '"BPSK"'
  options: ['"BPSK"', '"QPSK"']
  option_labels: [BPSK, QPSK]
  option_attributes:
    bps: ['1', '2']
- id: payload_mod
  label: Payload modulation
  dtype: enum
  default: '"BPSK"'
  options: ['"BPSK"', '"QPSK"', '"8-PSK"']
  option_labels: [BPSK, QPSK, 8-PSK]
  option_attributes:
    bps: ['1', '2', '3']
- id: scramble_bits
  label: Scramble bits
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: part
- id: log
  label: Log each frame
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: part

inputs:
- label: in
  domain: stream
  dtype: complex

outputs:
- label: out
  domain: stream
  dtype: byte

asserts:
- ${ 32 <= fft_len <= 8192 and fft_len % 2 == 0 }
- ${ 4 <= cp_len <= fft_len / 2 }
- ${ kofdm.Profile('gr-ofdm', fft_size=fft_len, guard_samples=cp_len, mcs='bpsk', gr_ofdm=kofdm.GrOfdm(occupied_carriers, pilot_carriers, pilot_symbols, sync_word1, sync_word2, 1 if 'BPSK' in header_mod
  else 2)).users == 1 }

templates:
  imports: from gnuradio import kofdm
  make: |-
    kofdm.ofdm_rx(
        fft_len=${fft_len},
        cp_len=${cp_len},
        packet_length_tag_key=${packet_len_key},
        occupied_carriers=${occupied_carriers or None},
        pilot_carriers=${pilot_carriers or None},
        pilot_symbols=${pilot_symbols or None},
        sync_word1=${sync_word1 or None},
        sync_word2=${sync_word2 or None},
        bps_header=${header_mod.bps},
        bps_payload=${payload_mod.bps},
        debug_log=${log},
        scramble_bits=${scramble_bits})

documentation: |-
  Takes the place of GNU Radio's own OFDM Receiver, with the same parameters and the same tagged
  stream of bytes. The stock OFDM Transmitter stays as it is.

  It tracks the channel through each frame, and needs no gap between frames. Leave subcarriers,
  pilots and sync words empty for the stock defaults; a second sync word of () means that there
  is none.

file_format: 1
