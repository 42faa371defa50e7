id: kofdm_transmitter
label: OFDM Transmitter
category: '[kofdm]'
flags: [python]

parameters:
- id: profile
  label: Profile (name or path)
  dtype: string
  default: siso
  options: [siso, alamouti, ofdma, ksp, wifi]
- id: mcs
  label: Modulation and rate
  dtype: string
  default: qam16-1/2
  options: [bpsk-1/2, bpsk-2/3, bpsk-3/4, qpsk-1/2, qpsk-2/3, qpsk-3/4, qam16-1/2, qam16-2/3, qam16-3/4, qam64-1/2, qam64-2/3, qam64-3/4]
- id: gap
  label: Gap (samples)
  dtype: int
  default: '400'
- id: lockstep
  label: Wait for all users
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: ${ 'part' if kofdm.load_profile(profile).users > 1 else 'all' }

inputs:
- id: in
  domain: message
  optional: true
  multiplicity: ${ kofdm.load_profile(profile).users }

outputs:
- label: out
  domain: stream
  dtype: complex
  multiplicity: ${ kofdm.load_profile(profile).tx_antennas }

asserts:
- ${ kofdm.load_profile(profile).users > 0 }
- ${ kofdm.load_profile(profile).frame_samples(1, mcs) > 0 }
- ${ gap >= 0 }

templates:
  imports: from gnuradio import kofdm
  make: |-
    kofdm.transmitter(
        ${profile},
        mcs=${mcs},
        gap=${gap},
        lockstep=${lockstep})
  callbacks:
  - set_mcs(${mcs})

documentation: |-
  Sends each PDU of 1 to 4,091 bytes as one frame, with one stream for each antenna of the
  profile. A PDU that does not fit is refused with a line in the log.

  A profile with several users has an input for each. A PDU's metadata key 'mcs' replaces the
  modulation and rate for that frame. Each frame with its gap carries a packet_len tag.

file_format: 1
