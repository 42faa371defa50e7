"""Payloads and Ethernet frames into 802.11 data frames, and back."""

import functools
import re
import zlib
from typing import Any

import pmt
from gnuradio import gr

from .. import _mac
from .._checks import flag, whole
from .lifetime import KeptAlive

_IN, _OUT, _FRAMES, _SYSTEM, _CRC_INCLUDED = map(
    pmt.intern, ("in", "out", "frames", "system", "crc_included")
)
_LOCAL_EXPERIMENTAL = 0x88B5  # The EtherType that IEEE 802 leaves to anyone
_REMEMBERED_SENDERS = 1024  # More than are in range at once

_symbol = functools.cache(pmt.intern)
_TO_PMT = {str: pmt.intern, bool: pmt.from_bool, int: pmt.from_long}


def _address(name: str, value: object) -> str:
    if not isinstance(value, str) or not re.fullmatch("[0-9a-fA-F]{2}(:[0-9a-fA-F]{2}){5}", value):
        raise ValueError(f"{name} must be an address such as '02:00:00:00:00:01', not {value!r}")
    return value.lower()


def _is_group(address: str) -> bool:
    return int(address[1], 16) % 2 == 1


def _station(name: str, value: object) -> str:
    if _is_group(address := _address(name, value)):
        raise ValueError(f"{name} must be one station's address, with an even first byte: {value}")
    return address


def _fcs(frame: bytes) -> bytes:
    return zlib.crc32(frame).to_bytes(4, "little")


def _opened(message: Any) -> tuple[Any, bytes]:
    """A PDU's metadata and bytes, without the CRC that it says it has."""
    if not (pmt.is_pair(message) and pmt.is_u8vector(pmt.cdr(message))):
        raise ValueError("a message must be a PDU: a pair of metadata and a vector of bytes")
    metadata, data = pmt.car(message), bytes(pmt.u8vector_elements(pmt.cdr(message)))
    if not pmt.is_dict(metadata):
        return pmt.make_dict(), data
    if pmt.eq(pmt.dict_ref(metadata, _CRC_INCLUDED, pmt.PMT_F), pmt.PMT_T):
        if data[-4:] != _fcs(data[:-4]):
            raise ValueError("it is marked crc_included, but does not end in its CRC")
        return pmt.dict_delete(metadata, _CRC_INCLUDED), data[:-4]
    return metadata, data


def _extended(metadata: Any, entries: _mac.Header) -> Any:
    for key, value in entries.items():
        metadata = pmt.dict_add(metadata, _symbol(key), _TO_PMT[type(value)](value))
    return metadata


class _PduBlock(KeptAlive, gr.basic_block):
    """Calls `_take` with each message at `in`. Those that a stop finds waiting keep waiting."""

    def __init__(self, name: str, counts: tuple[str, ...]) -> None:
        gr.basic_block.__init__(self, name, in_sig=None, out_sig=None)
        self._counts = dict.fromkeys(counts, 0)
        self.message_port_register_in(_IN)
        self.message_port_register_out(_OUT)
        self.set_msg_handler(_IN, self._take)
        self.set_msg_handler(_SYSTEM, self._end)

    def counts(self) -> dict[str, int]:
        """The block's counts, by their names."""
        return dict(self._counts)

    def _take(self, message: Any) -> None:
        raise NotImplementedError

    def _end(self, message: Any) -> None:
        """The scheduler may see `done` before the PDUs that were posted just ahead of it."""
        for _ in range(self.gateway.nmsgs(_IN)):
            self._take(self.gateway.delete_head_nowait(_IN))
        self.gateway.system_handler(message)

    def _publish(self, port: Any, metadata: Any, data: bytes) -> None:
        self.message_port_pub(port, pmt.cons(metadata, pmt.init_u8vector(len(data), list(data))))


class mac_encoder(_PduBlock):
    """Wraps each PDU at `in` in an 802.11 data frame, and gives it at `out` with its metadata.

    Text, such as a Message Strobe's, is taken too. The frame goes from one station straight to
    another, as in 802.11p. It has 24 bytes of header with a sequence number modulo 4,096, 8 bytes
    of LLC/SNAP, and the payload. `counts()` has `sent` and `refused`.

    - `ethernet`: each PDU is an Ethernet frame without its CRC, and brings its own `source`,
      `destination` and `ethertype`.
    - `source`, `destination`, `bssid`: the header's addresses.
    - `ethertype`: what LLC/SNAP names. The default, 0x88B5, is for experiments. None leaves
      LLC/SNAP out.
    - `fcs`: append the frame check sequence (FCS) and set `crc_included`, for a PHY that adds none.
    """

    def __init__(
        self,
        *,
        ethernet: bool = False,
        source: str = "02:00:00:00:00:01",
        destination: str = _mac.BROADCAST,
        bssid: str = _mac.BROADCAST,
        ethertype: int | None = _LOCAL_EXPERIMENTAL,
        fcs: bool = False,
    ) -> None:
        super().__init__("kofdm_mac_encoder", ("sent", "refused"))
        self._ethernet, self._with_fcs = flag("ethernet", ethernet), flag("fcs", fcs)
        self._source = _mac.address_bytes(_address("source", source))
        self._destination = _mac.address_bytes(_address("destination", destination))
        self._bssid = _mac.address_bytes(_address("bssid", bssid))
        self._snap = b""
        if ethertype is not None:
            if not _mac.FIRST_ETHERTYPE <= whole("ethertype", ethertype) <= 0xFFFF:
                raise ValueError(f"ethertype must be from 0x600 to 0xffff, not {ethertype!r}")
            self._snap = _mac.with_snap(int(ethertype), b"")

    def _take(self, message: Any) -> None:
        try:
            metadata, data = self._payload_of(message)
            destination, source, msdu = (
                _mac.from_ethernet(data)
                if self._ethernet
                else (self._destination, self._source, self._snap + data)
            )
        except ValueError as error:
            self._counts["refused"] += 1
            if (refused := self._counts["refused"]).bit_count() == 1:
                gr.logger(self.alias()).error(f"refused a PDU ({refused} so far): {error}")
            return
        frame = _mac.data_frame(destination, source, self._bssid, self._counts["sent"], msdu)
        if self._with_fcs:
            metadata, frame = pmt.dict_add(metadata, _CRC_INCLUDED, pmt.PMT_T), frame + _fcs(frame)
        self._counts["sent"] += 1
        self._publish(_OUT, metadata, frame)

    @staticmethod
    def _payload_of(message: Any) -> tuple[Any, bytes]:
        if pmt.is_symbol(message):  # gr-ieee802-11's examples feed their MAC with text.
            return pmt.make_dict(), pmt.symbol_to_string(message).encode()
        return _opened(message)


class mac_decoder(_PduBlock):
    """Parses the 802.11 frames at `in`, and gives their payloads at `out` with their metadata.

    `out` gives the payload of each data frame, or of each subframe of an aggregate MSDU (A-MSDU). A
    body without LLC/SNAP leaves whole. With `ethernet`, payloads leave as Ethernet frames. The port
    `frames` gives every frame that passes the filter, whole and of any type.

    Without an `address`, every frame passes the filter. With one, the frames for that address pass.
    So do other stations' broadcasts, and with `multicast` their multicasts.

    The block adds each of these keys to the metadata, if the frame has that field:

    - `frame_type`: "management", "control", "data" or "extension".
    - `subtype`: such as "beacon", "probe-request", "rts", "ack", "block-ack", "data" or "qos-data".
    - `receiver`, `transmitter`: the addresses of this hop, such as "02:00:00:00:00:01".
    - `destination`, `source`: the addresses of the two ends. On `out` they are a subframe's own.
    - `bssid`: the network's address.
    - `mac_sequence`, `fragment`: the sequence and fragment numbers.
    - `more_fragments`, `retry`, `protected`: those flags.
    - `duration_us`: for how long the frame reserves the medium.
    - `tid`, `amsdu`: with QoS, the traffic identifier and whether the body is an A-MSDU.
    - `ssid`: the network's name in a beacon or a probe, read as UTF-8. The bytes of a backslash, of
      a double quote and of anything unprintable are escaped, as in `\\x1b`.
    - `ethertype`: from LLC/SNAP, on `out` only.

    Each frame adds to the count `received`, and to one of these:

    - `malformed`: the frame is cut off in its header or in a subframe, has another protocol
      version, or is marked `crc_included` and has a wrong FCS. With `ethernet`, a payload of over
      1,500 bytes without an EtherType counts too.
    - `filtered`: the frame is for another address.
    - `protected`: the frame is encrypted.
    - `no_data`: it is a management, control or null frame.
    - `fragments`: it is a fragment. Fragments are not reassembled.
    - `duplicates`: it is a retry of the sender's latest frame.
    - `unwrapped`: its payload reached `out`.
    """

    def __init__(
        self, *, ethernet: bool = False, address: str | None = None, multicast: bool = True
    ) -> None:
        counts = ("malformed", "filtered", "no_data", "protected", "fragments", "duplicates")
        super().__init__("kofdm_mac_decoder", ("received", *counts, "unwrapped"))
        self._ethernet, self._multicast = flag("ethernet", ethernet), flag("multicast", multicast)
        self._own = None if address is None else _station("address", address)
        self._latest: dict[tuple[str, str, int | None], int] = {}
        self.message_port_register_out(_FRAMES)

    def _take(self, message: Any) -> None:
        self._counts["received"] += 1
        try:
            outcome = self._decode(*_opened(message))
        except ValueError:
            outcome = "malformed"
        self._counts[outcome] += 1

    def _decode(self, metadata: Any, frame: bytes) -> str:
        """Returns the count that the frame adds to."""
        header, size = _mac.parse_header(frame)
        if not self._passes(header):
            return "filtered"
        metadata = _extended(metadata, header)
        if not pmt.is_null(self.gateway.message_subscribers(_FRAMES)):
            self._publish(_FRAMES, metadata, frame)
        if header.get("protected"):
            return "protected"
        if not _mac.carries_data(frame):
            return "no_data"
        if header["fragment"] or header["more_fragments"]:
            return "fragments"
        if self._is_duplicate(header):
            return "duplicates"
        for entries, payload in [self._unwrap(*msdu) for msdu in _mac.msdus(header, frame[size:])]:
            self._publish(_OUT, _extended(metadata, entries), payload)
        return "unwrapped"

    def _passes(self, header: _mac.Header) -> bool:
        receiver = header.get("receiver")
        if self._own is None or receiver == self._own:
            return True
        # A radio hears its own frames, and an access point repeats a station's broadcasts.
        if receiver is None or self._own in (header.get("transmitter"), header.get("source")):
            return False
        return receiver == _mac.BROADCAST or (self._multicast and _is_group(receiver))

    def _is_duplicate(self, header: _mac.Header) -> bool:
        """A retry of the latest frame, whose sender has missed the acknowledgement."""
        sender = header["transmitter"], header["receiver"], header.get("tid")
        latest = self._latest.pop(sender, None)
        self._latest[sender] = header["mac_sequence"]
        if len(self._latest) > _REMEMBERED_SENDERS:
            del self._latest[next(iter(self._latest))]
        return bool(header["retry"] and latest == header["mac_sequence"])

    def _unwrap(self, destination: str, source: str, msdu: bytes) -> tuple[_mac.Header, bytes]:
        ethertype, payload = _mac.without_snap(msdu)
        entries: _mac.Header = {"destination": destination, "source": source}
        if ethertype is not None:
            entries["ethertype"] = ethertype
        if self._ethernet:
            payload = _mac.to_ethernet(destination, source, ethertype, payload)
        return entries, payload
