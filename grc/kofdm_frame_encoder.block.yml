id: kofdm_frame_encoder
label: Frame Encoder
category: '[kofdm]/Transmit chain'
flags: [python]

parameters:
- id: profile
  label: Profile (name or path)
  dtype: string
  default: siso
  options: [siso, alamouti, ofdma, ksp, wifi, gr-ofdm]
- id: mcs
  label: Modulation and rate
  dtype: string
  default: qam16-1/2
  options: [bpsk-1/2, bpsk-2/3, bpsk-3/4, qpsk-1/2, qpsk-2/3, qpsk-3/4, qam16-1/2, qam16-2/3, qam16-3/4, qam64-1/2, qam64-2/3, qam64-3/4, bpsk-1/2+ldpc, bpsk-2/3+ldpc, bpsk-3/4+ldpc, bpsk-5/6+ldpc, qpsk-1/2+ldpc, qpsk-2/3+ldpc, qpsk-3/4+ldpc, qpsk-5/6+ldpc, qam16-1/2+ldpc, qam16-2/3+ldpc, qam16-3/4+ldpc, qam16-5/6+ldpc, qam64-1/2+ldpc, qam64-2/3+ldpc, qam64-3/4+ldpc, qam64-5/6+ldpc, bpsk, qpsk, psk8]
- id: user
  label: User
  dtype: int
  default: '0'
  hide: ${ 'none' if kofdm.load_profile(profile).users > 1 else 'all' }
- id: max_backlog
  label: 'Most waiting PDUs (None: no limit)'
  dtype: raw
  default: None
  hide: part
- id: ignore_pdu_mcs
  label: Ignore a PDU's own mcs
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: part

inputs:
- id: in
  domain: message
  optional: false

outputs:
- label: out
  domain: stream
  dtype: complex

asserts:
- ${ kofdm.load_profile(profile).users > 0 }
- ${ kofdm.load_profile(profile).frame_samples(1, mcs) > 0 }
- ${ 0 <= user < kofdm.load_profile(profile).users }
- ${ max_backlog is None or max_backlog >= 1 }

templates:
  imports: from gnuradio import kofdm
  make: |-
    kofdm.frame_encoder(
        ${profile},
        mcs=${mcs},
        user=${user},
        max_backlog=${max_backlog},
        ignore_pdu_mcs=${ignore_pdu_mcs})
  callbacks:
  - set_mcs(${mcs})

documentation: |-
  Adds the CRC to each PDU, scrambles, encodes, interleaves and maps it. The output is a
  tagged stream of the header's and the payload's data symbols.

file_format: 1
