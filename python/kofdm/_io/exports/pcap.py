"""Captures for Wireshark, with times in nanoseconds."""

import struct
import zlib
from fractions import Fraction
from typing import Any, BinaryIO

from numpy.typing import NDArray

from ..._pdus import Metadata
from .export import Export, Origin

_NANOSECOND_MAGIC = 0xA1B23C4D
_RADIOTAP, _PRIVATE_USE = 127, 147
_BITS = {"bpsk": 1, "qpsk": 2, "qam16": 4, "qam64": 6}
_SET_CLOCK_SECONDS = 3600
"""A radio whose time is this near the computer's has been set, perhaps by GPS, and is believed."""

# Radiotap's fields by their bits, and their flags.
_FLAGS, _RATE, _CHANNEL, _SIGNAL_DB, _NOISE_DB = (1 << bit for bit in (1, 2, 3, 12, 13))
_HAS_CHECKSUM = 0x10
_OFDM, _BAND_2_GHZ, _BAND_5_GHZ = 0x40, 0x80, 0x100
_SLOW_CLOCK = {10e6: 0x4000, 5e6: 0x8000}


class Pcap(Export):
    def __init__(self, file: BinaryIO, origin: Origin) -> None:
        super().__init__(file, origin)
        self._is_wifi = origin.link.format == "wifi"
        self._radio_epoch: Fraction | None = None
        link_type = _RADIOTAP if self._is_wifi else _PRIVATE_USE
        file.write(struct.pack("<IHHiIII", _NANOSECOND_MAGIC, 2, 4, 0, 0, 65535, link_type))

    def add(self, port: str, metadata: Metadata, values: NDArray[Any]) -> None:
        packet = values.tobytes()
        if self._is_wifi:
            packet = self._radiotap(metadata) + packet + struct.pack("<I", zlib.crc32(packet))
        seconds, nanoseconds = divmod(round(self._time(metadata) * 10**9), 10**9)
        self.file.write(
            struct.pack("<IIII", seconds % 2**32, nanoseconds, len(packet), len(packet)) + packet
        )
        self.file.flush()  # Wireshark may be reading from a pipe.

    def _time(self, metadata: Metadata) -> Fraction:
        """Since 1970. A radio's clock mostly counts from zero, so the first frame dates it."""
        origin = self.origin
        counted = Fraction(origin.start_time) + Fraction(metadata["sample"] / origin.sample_rate)
        if "rx_time" not in metadata:
            return counted
        seconds, fraction = metadata["rx_time"]
        stamped = Fraction(seconds) + Fraction(fraction)
        if self._radio_epoch is None:
            is_unset = origin.start_time > 0 and abs(counted - stamped) > _SET_CLOCK_SECONDS
            self._radio_epoch = counted - stamped if is_unset else Fraction(0)
        return self._radio_epoch + stamped

    def _radiotap(self, metadata: Metadata) -> bytes:
        modulation, code_rate = metadata["mcs"].split("-")
        bit_rate = 48 * _BITS[modulation] * Fraction(code_rate) / self.origin.link.step_seconds
        present = _FLAGS | _RATE | _SIGNAL_DB | _NOISE_DB
        fields = bytes([_HAS_CHECKSUM, min(round(bit_rate / 500e3), 127)])
        megahertz = round(((self.origin.frequency_hz or -1e12) + self.origin.shift_hz) / 1e6)
        if 0 < megahertz < 2**16:
            present |= _CHANNEL
            band = _BAND_2_GHZ if megahertz < 3000 else _BAND_5_GHZ
            fields += struct.pack(
                "<HH", megahertz, _OFDM | band | _SLOW_CLOCK.get(self.origin.link.sample_rate, 0)
            )
        # The levels are over any reference, so the noise can be at 0.
        fields += bytes([min(max(round(metadata["snr_db"]), 0), 255), 0])
        return struct.pack("<BxHI", 0, 8 + len(fields), present) + fields
