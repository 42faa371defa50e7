"""An 802.11 frame as Wireshark takes it: a radiotap header, the frame, and its FCS."""

import functools
import struct
import zlib
from collections.abc import Iterator
from fractions import Fraction

from ..._pdus import Metadata
from .export import Origin

_DATA_SUBCARRIERS = 48
_BITS = {"bpsk": 1, "qpsk": 2, "qam16": 4, "qam64": 6}

# Radiotap's fields by their bits, and their flags.
_FLAGS, _RATE, _CHANNEL, _SIGNAL_DB, _NOISE_DB, _MCS, _AMPDU, _VHT = 1, 2, 3, 12, 13, 19, 20, 21
_ALIGNMENTS = {_CHANNEL: 2, _AMPDU: 4, _VHT: 2}
_HAS_FCS = 0x10
_OFDM, _BAND_2_GHZ, _BAND_5_GHZ = 0x40, 0x80, 0x100
_SLOW_CLOCK = {10e6: 0x4000, 5e6: 0x8000}
_MCS_KNOWN = 0x7F
"""The width, index, guard, format, code, STBC, and extension streams, of which we decode none."""
_MCS_FLAGS = {"sgi": 0x04, "ldpc": 0x10, "stbc": 0x20}
_LAST_IS_KNOWN, _IS_LAST = 0x04, 0x08
_VHT_FLAGS = {"stbc": 0x01, "sgi": 0x04}
_VHT_BEAMFORMED, _VHT_WIDTH = 0x20, 0x40

_Fields = Iterator[tuple[int, bytes]]


def radiotap_packet(payload: bytes, metadata: Metadata, origin: Origin) -> bytes:
    present, body = 0, b""
    for bit, value in sorted([*_radio_fields(metadata, origin), *_mode_fields(metadata, origin)]):
        present |= 1 << bit
        body += bytes(-len(body) % _ALIGNMENTS.get(bit, 1)) + value
    header = struct.pack("<BxHI", 0, 8 + len(body), present) + body
    return header + payload + struct.pack("<I", zlib.crc32(payload))


def _radio_fields(metadata: Metadata, origin: Origin) -> _Fields:
    yield _FLAGS, bytes([_HAS_FCS])
    megahertz = round(metadata.get("frequency_hz", 0) / 1e6)
    if 0 < megahertz < 2**16:
        band = _BAND_2_GHZ if megahertz < 3000 else _BAND_5_GHZ
        clock = _SLOW_CLOCK.get(origin.link.sample_rate, 0)
        yield _CHANNEL, struct.pack("<HH", megahertz, _OFDM | band | clock)
    # The levels are over any reference, so the noise can be at 0.
    yield _SIGNAL_DB, bytes([min(max(round(metadata["snr_db"]), 0), 255)])
    yield _NOISE_DB, bytes(1)


@functools.cache
def _bits_per_symbol(modulation: str, code_rate: str) -> float:
    return float(_DATA_SUBCARRIERS * _BITS[modulation] * Fraction(code_rate))


def _mode_fields(metadata: Metadata, origin: Origin) -> _Fields:
    name, *options = metadata["mcs"].split("+")
    family, number = name.split("-")
    if family == "ht":
        flags = sum(_MCS_FLAGS[option] for option in options)
        yield _MCS, bytes([_MCS_KNOWN, flags, int(number)])
    elif family == "vht":
        index, _, streams = number.partition("x")
        known = sum(_VHT_FLAGS.values()) | _VHT_BEAMFORMED | _VHT_WIDTH
        flags = sum(_VHT_FLAGS.get(option, 0) for option in options)
        flags |= 0 if metadata["smoothing"] else _VHT_BEAMFORMED
        scheme = 16 * int(index) + int(streams or 1)
        yield _VHT, struct.pack("<HBxB3xB3x", known, flags, scheme, "ldpc" in options)
    else:
        bit_rate = _bits_per_symbol(family, number) / origin.link.step_seconds
        yield _RATE, bytes([min(round(bit_rate / 500e3), 127)])
    if "ampdu_index" in metadata:
        is_last = metadata["ampdu_index"] + 1 == metadata["ampdu_count"]
        flags = _LAST_IS_KNOWN | (_IS_LAST if is_last else 0)
        yield _AMPDU, struct.pack("<IH2x", metadata["sample"] % 2**32, flags)
