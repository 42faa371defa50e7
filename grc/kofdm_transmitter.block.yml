id: kofdm_transmitter
label: kofdm Transmitter
category: '[kofdm]'
flags: [python]

parameters:
- id: profile
  label: Profile (name or path)
  dtype: string
  default: siso
  options: [siso, alamouti, ofdma, ksp, wifi, wifi-40, gr-ofdm, flat]
- id: mcs
  label: Modulation and rate
  dtype: string
  default: qam16-1/2
  options: [bpsk-1/2, bpsk-2/3, bpsk-3/4, qpsk-1/2, qpsk-2/3, qpsk-3/4, qam16-1/2, qam16-2/3, qam16-3/4, qam64-1/2, qam64-2/3, qam64-3/4, bpsk-1/2+ldpc, bpsk-2/3+ldpc, bpsk-3/4+ldpc, bpsk-5/6+ldpc, qpsk-1/2+ldpc, qpsk-2/3+ldpc, qpsk-3/4+ldpc, qpsk-5/6+ldpc, qam16-1/2+ldpc, qam16-2/3+ldpc, qam16-3/4+ldpc, qam16-5/6+ldpc, qam64-1/2+ldpc, qam64-2/3+ldpc, qam64-3/4+ldpc, qam64-5/6+ldpc, bpsk, qpsk, psk8, ht-0, ht-3, ht-7, ht-3+stbc, ht-11, ht-15+sgi, vht-3+ldpc, vht-8+ldpc+sgi, vht-5x2+ldpc, he-0+dcm, he-0+er, he-3+ldpc, he-7+ldpc, he-7+stbc+ldpc, he-11+ldpc, he-5x2+ldpc, qam16-1/2+40, ht-3+40, ht-15+40+sgi, vht-9+ldpc+40]
- id: gap
  label: Gap (samples)
  dtype: int
  default: '400'
- id: lockstep
  label: Wait for a full frame
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: ${ 'part' if kofdm.load_profile(profile).users > 1 or aggregate > 1 else 'all' }
- id: mode
  label: Stream
  dtype: string
  default: frames
  options: [frames, burst, continuous]
  option_labels: ['Frames only (files, simulations)', Bursts (USRP), Continuous (HackRF)]
- id: lead_s
  label: 'Time bursts ahead by (s, None: untimed)'
  dtype: raw
  default: None
  hide: ${ 'part' if mode == 'burst' else 'all' }
- id: sample_rate
  label: Sample rate (Hz)
  dtype: real
  default: samp_rate
  hide: ${ 'none' if mode == 'burst' else 'all' }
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
- id: aggregate
  label: Most PDUs in an A-MPDU
  dtype: int
  default: '1'
  hide: ${ 'part' if 'ht-' in mcs or 'he-' in mcs else 'all' }
- id: primary
  label: Half for frames of 20 MHz
  category: Wi-Fi
  dtype: string
  default: profile
  options: [profile, lower, upper]
  option_labels: [As in the profile, Lower, Upper]
  hide: ${ 'part' if primary != 'profile' or kofdm.load_profile(profile).format == 'wifi-40' else 'all' }
- id: own_he
  label: 802.11ax frame
  category: Wi-Fi
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [As in the profile, As set here]
  hide: ${ 'part' if own_he or kofdm.load_profile(profile).format in ('wifi', 'wifi-40') else 'all' }
- id: ltf
  label: LTF size
  category: Wi-Fi
  dtype: int
  default: '2'
  options: ['1', '2', '4']
  hide: ${ 'part' if own_he else 'all' }
- id: guard_us
  label: Guard (us)
  category: Wi-Fi
  dtype: real
  default: '0.8'
  options: ['0.8', '1.6', '3.2']
  hide: ${ 'part' if own_he else 'all' }
- id: midamble
  label: 'Symbols between midambles (0: none)'
  category: Wi-Fi
  dtype: int
  default: '0'
  options: ['0', '10', '20']
  hide: ${ 'part' if own_he else 'all' }
- id: extension_us
  label: Packet extension (us)
  category: Wi-Fi
  dtype: int
  default: '0'
  options: ['0', '4', '8', '12', '16']
  hide: ${ 'part' if own_he else 'all' }
- id: ru
  label: Resource unit (subcarriers)
  category: Wi-Fi
  dtype: int
  default: '242'
  options: ['242', '106']
  hide: ${ 'part' if own_he else 'all' }
- id: bss_color
  label: BSS colour
  category: Wi-Fi
  dtype: int
  default: '0'
  hide: ${ 'part' if own_he else 'all' }

inputs:
- id: in
  domain: message
  optional: true
  multiplicity: ${ kofdm.load_profile(profile).users }

outputs:
- label: out
  domain: stream
  dtype: complex
  multiplicity: ${ kofdm.load_profile(profile).antennas_for(mcs) }

asserts:
- ${ kofdm.load_profile(profile).users > 0 }
- ${ kofdm.load_profile(profile).frame_samples(1, mcs) > 0 }
- ${ gap >= 0 }
- ${ 1 <= aggregate <= 64 }
- ${ sample_rate > 0 }
- ${ lead_s is None or 0 <= lead_s <= 60 }
- ${ max_backlog is None or max_backlog >= 1 }
- ${ primary == 'profile' or (primary in ('lower', 'upper') and kofdm.load_profile(profile).format == 'wifi-40') }
- ${ not own_he or kofdm.transmit([b'a'], profile, mcs=mcs, he=kofdm.He(ltf, guard_us, midamble, extension_us, ru, bss_color)).size > 0 }

templates:
  imports: from gnuradio import kofdm
  make: |-
    kofdm.transmitter(
        ${profile},
        mcs=${mcs},
        gap=${gap},
        lockstep=${lockstep},
        mode=${mode},
        lead_s=${lead_s} if ${mode} == 'burst' else None,
        sample_rate=${sample_rate},
        max_backlog=${max_backlog},
        ignore_pdu_mcs=${ignore_pdu_mcs},
        aggregate=${aggregate} if 'ht-' in ${mcs} or 'he-' in ${mcs} else 1,
        he=kofdm.He(${ltf}, ${guard_us}, ${midamble}, ${extension_us}, ${ru}, ${bss_color}) if ${own_he} else None,
        primary=None if ${primary} == 'profile' else ${primary})
  callbacks:
  - set_mcs(${mcs})

documentation: |-
  Sends each PDU of 1 to 4,091 bytes as one frame, with one stream for each antenna of the
  profile. A PDU that does not fit is refused with a line in the log.

  The profile wifi also takes ht-0 to ht-15, vht-0 to vht-8 and he-0 to he-11 (x2 for two streams
  of vht or he). Then come any of +stbc, +ldpc, +dcm, +er, +40 and +sgi that the standard has, in
  that order. Two streams and STBC give two outputs. +40 needs the profile wifi-40 at 40 MS/s,
  which sends the other modes in one half of its channel.

  In 802.11ax an LTF of size 1 takes a guard of 0.8 us, size 2 also 1.6 us, and size 4 also 3.2 us.
  A resource unit of 106 subcarriers applies to he-0 with +er alone.

  A profile with several users has an input for each. A PDU's metadata key 'mcs' replaces the
  modulation and rate for that frame. Received PDUs have that key, so a relay should ignore it.
  Each frame with its gap carries a packet_len tag. PDUs wait if they come faster than they are
  sent. If you set a limit on waiting PDUs, those beyond it are dropped and counted.

  Bursts also carry tx_sob and tx_eob. With a lead, or with several antennas, they carry tx_time
  by the computer's clock: set the USRP Sink's Sync to PC Clock, and give a B210 a
  master_clock_rate. A continuous stream has zeros between the frames, and needs a radio or a
  throttle to pace it.

file_format: 1
