"""An 802.11 frame as Wireshark takes it: a radiotap header, the frame, and its FCS."""

import struct
import zlib
from fractions import Fraction

from ..._pdus import Metadata
from .export import Origin

_DATA_SUBCARRIERS = 48
_BITS = {"bpsk": 1, "qpsk": 2, "qam16": 4, "qam64": 6}

# Radiotap's fields by their bits, and their flags.
_FLAGS, _RATE, _CHANNEL, _SIGNAL_DB, _NOISE_DB = (1 << bit for bit in (1, 2, 3, 12, 13))
_HAS_FCS = 0x10
_OFDM, _BAND_2_GHZ, _BAND_5_GHZ = 0x40, 0x80, 0x100
_SLOW_CLOCK = {10e6: 0x4000, 5e6: 0x8000}


def radiotap_packet(payload: bytes, metadata: Metadata, origin: Origin) -> bytes:
    return _header(metadata, origin) + payload + struct.pack("<I", zlib.crc32(payload))


def _header(metadata: Metadata, origin: Origin) -> bytes:
    modulation, code_rate = metadata["mcs"].split("-")
    symbol_bits = _DATA_SUBCARRIERS * _BITS[modulation] * Fraction(code_rate)
    bit_rate = symbol_bits / origin.link.step_seconds
    present = _FLAGS | _RATE | _SIGNAL_DB | _NOISE_DB
    fields = bytes([_HAS_FCS, min(round(bit_rate / 500e3), 127)])
    megahertz = round((origin.frequency_hz + origin.shift_hz) / 1e6) if origin.frequency_hz else 0
    if 0 < megahertz < 2**16:
        present |= _CHANNEL
        band = _BAND_2_GHZ if megahertz < 3000 else _BAND_5_GHZ
        clock = _SLOW_CLOCK.get(origin.link.sample_rate, 0)
        fields += struct.pack("<HH", megahertz, _OFDM | band | clock)
    # The levels are over any reference, so the noise can be at 0.
    fields += bytes([min(max(round(metadata["snr_db"]), 0), 255), 0])
    return struct.pack("<BxHI", 0, 8 + len(fields), present) + fields
