id: kofdm_mac_encoder
label: 802.11 MAC Encoder
category: '[kofdm]'
flags: [python]

parameters:
- id: ethernet
  label: Input
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [Payloads, Ethernet frames]
- id: source
  label: Source
  dtype: string
  default: '02:00:00:00:00:01'
  hide: ${ 'all' if ethernet else 'none' }
- id: destination
  label: Destination
  dtype: string
  default: 'ff:ff:ff:ff:ff:ff'
  hide: ${ 'all' if ethernet else 'none' }
- id: bssid
  label: BSSID
  dtype: string
  default: 'ff:ff:ff:ff:ff:ff'
  hide: part
- id: ethertype
  label: 'EtherType (None: no LLC/SNAP)'
  dtype: raw
  default: '0x88B5'
  hide: ${ 'all' if ethernet else 'part' }
- id: fcs
  label: Append the FCS
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: part

inputs:
- id: in
  domain: message

outputs:
- id: out
  domain: message
  optional: true

asserts:
- ${ bool(kofdm.mac_encoder(source=source, destination=destination, bssid=bssid, ethertype=ethertype)) }

templates:
  imports: from gnuradio import kofdm
  make: |-
    kofdm.mac_encoder(
        ethernet=${ethernet},
        source=${source},
        destination=${destination},
        bssid=${bssid},
        ethertype=${ethertype},
        fcs=${fcs})

documentation: |-
  Wraps each PDU in an 802.11 data header with LLC/SNAP and a sequence number. An Ethernet frame,
  as from a TAP device, brings its own addresses and EtherType.

  The kofdm Transmitter adds the FCS itself; gr-ieee802-11's PHY needs it appended here. There is
  no channel access, and there are no acknowledgements or retries.

file_format: 1
