"""SDRangel's .sdriq files."""

import struct
import zlib
from fractions import Fraction
from pathlib import Path

from .captures import Date
from .formats import SampleFormat
from .recording import Recording, Segment

_HEADER = struct.Struct("<IQQI4xI")
"""The rate, the frequency, the time, a sample's bits and the CRC."""
_FORMATS = {16: SampleFormat("i", 2), 24: SampleFormat("i", 4, bits=24)}
_FIRST_MILLISECOND = 10**11
"""Early versions count seconds. In milliseconds this is 1973, and in seconds the year 5138."""


def is_sdriq(head: bytes) -> bool:
    if len(head) < _HEADER.size:
        return False
    return bool(_HEADER.unpack_from(head)[-1] == zlib.crc32(head[: _HEADER.size - 4]))


def read_sdriq(path: Path) -> list[Recording]:
    with path.open("rb") as file:
        rate, frequency, time, bits, _ = _HEADER.unpack(file.read(_HEADER.size))
    if bits not in _FORMATS:
        raise ValueError(f"its samples must have 16 or 24 bits, not {bits}")
    decimals = 3 if time >= _FIRST_MILLISECOND else 0
    date = Date(Fraction(time, 10**decimals), decimals) if time else None
    size = path.stat().st_size - _HEADER.size
    segment = Segment(_HEADER.size, size, date, frequency_hz=float(frequency))
    return [Recording(path, _FORMATS[bits], [segment], sample_rate=float(rate) or None)]
