"""802.11 MAC frames without their FCS, by IEEE 802.11-2020, clause 9."""

import functools
import struct
from typing import Any

Header = dict[str, Any]

BROADCAST = "ff:ff:ff:ff:ff:ff"
# Table 9-1, by type and subtype.
_TYPES = ("management", "control", "data", "extension")
_SUBTYPES = (
    "association-request association-response reassociation-request reassociation-response "
    "probe-request probe-response timing-advertisement reserved beacon atim disassociation "
    "authentication deauthentication action action-no-ack reserved",
    "reserved reserved trigger tack beamforming-report-poll ndp-announcement control-extension "
    "control-wrapper block-ack-request block-ack ps-poll rts cts ack cf-end cf-end-ack",
    "data data-cf-ack data-cf-poll data-cf-ack-poll null cf-ack cf-poll cf-ack-poll qos-data "
    "qos-data-cf-ack qos-data-cf-poll qos-data-cf-ack-poll qos-null reserved qos-cf-poll "
    "qos-cf-ack-poll",
    "dmg-beacon s1g-beacon" + " reserved" * 14,
)
# By the frame's first byte. Those of another protocol version are missing.
_KINDS = {
    subtype << 4 | number << 2: (_TYPES[number], name)
    for number, names in enumerate(_SUBTYPES)
    for subtype, name in enumerate(names.split())
}
_NO_BODY, _QOS, _DATA = 0x40, 0x80, 0x08  # Of the first byte
_TO_DS, _FROM_DS, _MORE_FRAGMENTS, _RETRY, _PROTECTED, _HT_CONTROL = 1, 2, 4, 8, 0x40, 0x80
_AMSDU = 0x80  # Of the QoS control field
_RECEIVER_ALONE = {"reserved", "control-extension", "control-wrapper", "cts", "ack"}
# The bytes of fixed fields before the first element, which is the SSID (9.3.3).
_SSID_OFFSETS = {"beacon": 12, "probe-response": 12, "probe-request": 0}
_LONGEST_SSID = 32

_SNAP = bytes.fromhex("aaaa03000000")  # RFC 1042
_BRIDGE_TUNNEL = bytes.fromhex("aaaa030000f8")  # IEEE 802.1H, for AppleTalk's ARP and IPX
_TUNNELLED = (0x80F3, 0x8137)
FIRST_ETHERTYPE = 0x600  # Up to 1,500 the field is a length (IEEE 802.3, 3.2.6).
_LONGEST_LLC = 1500

_DATA_HEADER = struct.Struct("<HH6s6s6sH")
_ETHERNET_HEADER = struct.Struct(">6s6sH")  # Also that of an A-MSDU's subframe


class MalformedError(ValueError):
    pass


def frame_header(frame: bytes) -> Header:
    """Empty if it is malformed."""
    try:
        return parse_header(frame)[0]
    except MalformedError:
        return {}


def parse_header(frame: bytes) -> tuple[Header, int]:
    """Its fields, and where the body begins."""
    if len(frame) < 10 or frame[0] not in _KINDS:
        raise MalformedError("too short, or of another protocol version")
    kind, subtype = _KINDS[frame[0]]
    header: Header = {"frame_type": kind, "subtype": subtype}
    if kind == "extension":  # Each has a layout of its own.
        return header, 4
    header["retry"] = frame[1] & _RETRY != 0
    header["protected"] = frame[1] & _PROTECTED != 0
    if frame[3] < 0x80 and subtype != "ps-poll":  # Otherwise it is no time (table 9-9).
        header["duration_us"] = frame[2] | frame[3] << 8
    header["receiver"] = frame[4:10].hex(":")
    if kind == "control":
        return header, _parse_control(frame, header)
    if len(frame) < 24:
        raise MalformedError("it ends within its header")
    header["transmitter"] = frame[10:16].hex(":")
    header["mac_sequence"] = frame[22] >> 4 | frame[23] << 4
    header["fragment"] = frame[22] & 15
    header["more_fragments"] = frame[1] & _MORE_FRAGMENTS != 0
    return header, (_parse_data if kind == "data" else _parse_management)(frame, header)


def _parse_control(frame: bytes, header: Header) -> int:
    if header["subtype"] in _RECEIVER_ALONE:
        return 10
    if len(frame) < 16:
        raise MalformedError("it ends within its header")
    header["transmitter"] = frame[10:16].hex(":")
    return 16


def _parse_management(frame: bytes, header: Header) -> int:
    size = 28 if frame[1] & _HT_CONTROL else 24
    if len(frame) < size:
        raise MalformedError("it ends within its header")
    header["destination"], header["source"] = header["receiver"], header["transmitter"]
    header["bssid"] = frame[16:22].hex(":")
    offset = _SSID_OFFSETS.get(header["subtype"])
    if offset is not None and not header["protected"]:
        element = frame[size + offset : size + offset + 2 + _LONGEST_SSID]
        if len(element) >= 2 and element[0] == 0 and 2 + element[1] <= len(element):
            header["ssid"] = _escaped(element[2 : 2 + element[1]])
    return size


def _parse_data(frame: bytes, header: Header) -> int:
    direction = frame[1] & (_TO_DS | _FROM_DS)
    size = qos = 30 if direction == _TO_DS | _FROM_DS else 24
    if frame[0] & _QOS:
        size += 6 if frame[1] & _HT_CONTROL else 2
    if len(frame) < size:
        raise MalformedError("it ends within its header")
    is_amsdu = False
    if size > qos:
        header["tid"] = frame[qos] & 15
        header["amsdu"] = is_amsdu = frame[qos] & _AMSDU != 0 and not frame[0] & _NO_BODY
    # Table 9-30. An A-MSDU has the BSSID in place of the addresses that its subframes hold.
    first, second, third = header["receiver"], header["transmitter"], frame[16:22].hex(":")
    if direction == 0:
        header["destination"], header["source"], header["bssid"] = first, second, third
    elif direction == _FROM_DS:
        header["destination"], header["bssid"] = first, second
        if not is_amsdu:
            header["source"] = third
    elif direction == _TO_DS:
        header["source"], header["bssid"] = second, first
        if not is_amsdu:
            header["destination"] = third
    elif is_amsdu:
        header["bssid"] = third
    else:
        header["destination"], header["source"] = third, frame[24:30].hex(":")
    return size


@functools.lru_cache(maxsize=256)  # A network sends its name ten times a second.
def _escaped(name: bytes) -> str:
    """Anyone in range chooses these bytes, and they reach a terminal."""
    return "".join(
        letter
        if letter.isprintable() and letter not in '\\"'
        else "".join(f"\\x{byte:02x}" for byte in letter.encode(errors="surrogateescape"))
        for letter in name.decode(errors="surrogateescape")
    )


def carries_data(frame: bytes) -> bool:
    return frame[0] & (_NO_BODY | 0x0F) == _DATA


def address_bytes(address: str) -> bytes:
    return bytes.fromhex(address.replace(":", ""))


def msdus(header: Header, body: bytes) -> list[tuple[str, str, bytes]]:
    """The destination, source and bytes of each MAC service data unit in a data frame."""
    if not header.get("amsdu"):
        return [(header["destination"], header["source"], body)]
    found: list[tuple[str, str, bytes]] = []
    at = 0
    while at < len(body) or not found:
        first = at + _ETHERNET_HEADER.size
        if first > len(body):
            raise MalformedError("an A-MSDU ends within a subframe's header")
        destination, source, size = _ETHERNET_HEADER.unpack_from(body, at)
        if first + size > len(body):
            raise MalformedError("an A-MSDU ends within a subframe")
        found.append((destination.hex(":"), source.hex(":"), body[first : first + size]))
        at = (first + size + 3) // 4 * 4
    return found


def with_snap(ethertype: int, payload: bytes) -> bytes:
    snap = _BRIDGE_TUNNEL if ethertype in _TUNNELLED else _SNAP
    return snap + ethertype.to_bytes(2, "big") + payload


def without_snap(msdu: bytes) -> tuple[int | None, bytes]:
    """The EtherType and the payload; or none and all of it, if LLC/SNAP does not name one."""
    ethertype = int.from_bytes(msdu[6:8], "big")
    if ethertype >= FIRST_ETHERTYPE and msdu.startswith((_SNAP, _BRIDGE_TUNNEL)):
        return ethertype, msdu[8:]
    return None, msdu


def data_frame(
    destination: bytes, source: bytes, bssid: bytes, sequence: int, msdu: bytes
) -> bytes:
    """From one station straight to another, as in 802.11p."""
    return _DATA_HEADER.pack(_DATA, 0, destination, source, bssid, sequence % 4096 << 4) + msdu


def from_ethernet(frame: bytes) -> tuple[bytes, bytes, bytes]:
    """The destination, the source and the MSDU."""
    if len(frame) < _ETHERNET_HEADER.size:
        raise MalformedError(f"an Ethernet frame has 14 bytes or more, not {len(frame)}")
    destination, source, type_or_length = _ETHERNET_HEADER.unpack_from(frame)
    payload = frame[_ETHERNET_HEADER.size :]
    if type_or_length >= FIRST_ETHERTYPE:
        return destination, source, with_snap(type_or_length, payload)
    if type_or_length > min(len(payload), _LONGEST_LLC):
        raise MalformedError(f"an Ethernet frame has a wrong length field, {type_or_length}")
    return destination, source, payload[:type_or_length]  # It brings its own LLC.


def to_ethernet(destination: str, source: str, ethertype: int | None, payload: bytes) -> bytes:
    if ethertype is None and len(payload) > _LONGEST_LLC:
        raise MalformedError("too long for an Ethernet frame without an EtherType")
    addresses = address_bytes(destination), address_bytes(source)
    return _ETHERNET_HEADER.pack(*addresses, ethertype or len(payload)) + payload
