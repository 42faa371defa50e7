"""Captures for Wireshark, with times in nanoseconds."""

import struct
from collections.abc import Callable
from fractions import Fraction
from typing import Any, BinaryIO

from ..._config.formats import format_named
from ..._config.formats.description import LinkType
from ..._pdus import Metadata
from .export import Export, Origin
from .radiotap import radiotap_packet

_NANOSECOND_MAGIC = 0xA1B23C4D
_LONGEST_PACKET = 65535
_WITH_USER = 148
"""The second link type for private use. Here a byte with the user precedes each payload."""
_SET_CLOCK_SECONDS = 3600
"""A radio whose time is this near the computer's has been set, perhaps by GPS, and is believed."""

_Wrapper = Callable[[bytes, Metadata, Origin], bytes]
_WRAPPERS: dict[LinkType, _Wrapper] = {
    LinkType.RADIOTAP: radiotap_packet,
    LinkType.PRIVATE_USE: lambda payload, _metadata, _origin: payload,
}


def _with_user(payload: bytes, metadata: Metadata, _origin: Origin) -> bytes:
    return bytes([metadata["user"]]) + payload


def _packing(origin: Origin) -> tuple[int, _Wrapper]:
    if len(origin.users) > 1:
        return _WITH_USER, _with_user
    link_type = format_named(origin.link.format).link_type
    return link_type, _WRAPPERS[link_type]


class Pcap(Export):
    ports = ("out", "unread")

    def __init__(self, file: BinaryIO, origin: Origin) -> None:
        super().__init__(file, origin)
        self._start = round(Fraction(origin.start_time) * 10**9)
        self._radio_epoch: int | None = None
        self._number: int | None = None
        self._left_out = 0
        if not origin.is_provisional:
            self._begin(_packing(origin)[0])

    def _begin(self, number: int) -> None:
        self._number = number
        head = struct.pack("<IHHiIII", _NANOSECOND_MAGIC, 2, 4, 0, 0, _LONGEST_PACKET, number)
        self.file.write(head)

    def end(self) -> None:
        if self._number is None:
            self._begin(LinkType.RADIOTAP)

    def warnings(self) -> list[str]:
        text = (
            f"the pcap file has its first frame's link type, and lacks {self._left_out:,} of others"
        )
        return [text] if self._left_out else []

    def add(self, port: str, metadata: Metadata, values: Any) -> None:
        number, wrap = _packing(self.origin)
        if self._number is None:
            self._begin(number)
        if number != self._number:
            self._left_out += 1
            return
        packet = wrap(values, metadata, self.origin)
        seconds, nanoseconds = divmod(self._nanoseconds(metadata), 10**9)
        kept = packet[:_LONGEST_PACKET]
        self.file.write(
            struct.pack("<IIII", seconds % 2**32, nanoseconds, len(kept), len(packet)) + kept
        )

    def flush(self) -> None:
        self.file.flush()  # Wireshark may be reading from a pipe.

    def _nanoseconds(self, metadata: Metadata) -> int:
        """Since 1970. A radio's clock mostly counts from zero, so the first frame dates it."""
        origin = self.origin
        counted: int = self._start + round(metadata["sample"] / origin.sample_rate * 1e9)
        if "rx_time" not in metadata:
            return counted
        seconds, fraction = metadata["rx_time"]
        stamped: int = seconds * 10**9 + round(fraction * 1e9)
        if self._radio_epoch is None:
            is_unset = origin.start_time > 0 and abs(counted - stamped) > _SET_CLOCK_SECONDS * 10**9
            self._radio_epoch = counted - stamped if is_unset else 0
        return self._radio_epoch + stamped
