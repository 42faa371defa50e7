"""WAV and RF64 files, whose two channels are I and Q.

Recorders often leave a wrong length or a cut file, which the usual libraries believe or refuse.
So we read these ourselves, and the tests use a library as their reference.
"""

import re
import struct
from pathlib import Path
from typing import BinaryIO

from .formats import SampleFormat
from .names import read_name
from .recording import MOST_SEGMENTS, Recording, Segment

_CHUNK = struct.Struct("<4sI")
_MOST_CHUNKS = 100
_INTEGERS, _FLOATS, _EXTENSIBLE = 1, 3, 0xFFFE


def is_wav(head: bytes) -> bool:
    return head[:4] in (b"RIFF", b"RF64", b"BW64") and head[8:12] == b"WAVE"


def read_wav(path: Path) -> Recording:
    end = path.stat().st_size
    with path.open("rb") as file:
        chunks, offset, size = _chunks_before_data(file)
        if size == 0xFFFFFFFF and len(chunks.get(b"ds64", b"")) >= 16:
            (size,) = struct.unpack_from("<Q", chunks[b"ds64"], 8)
        segments, is_right = _data_chunks(file, Segment(offset, size), end)
    form, rate = _parse_format(chunks.get(b"fmt ", b""))
    warnings = [] if is_right else ["its length field is wrong, so it is read to its end"]
    return Recording(
        path,
        form,
        segments,
        sample_rate=rate or None,
        warnings=warnings + ([] if rate else ["its header lacks the sample rate"]),
    ).tuned_to(_named_frequency(path.name))


def _named_frequency(name: str) -> float | None:
    """SDR# and its like put it first, and may be tuned to long waves."""
    if found := re.search(r"_(\d{1,12})(k?)Hz", name, re.IGNORECASE):
        return float(found[1]) * (1e3 if found[2] else 1)
    return read_name(name).frequency_hz


def _chunks_before_data(file: BinaryIO) -> tuple[dict[bytes, bytes], int, int]:
    """Their beginnings by their names, then the place and the stated size of the data."""
    chunks: dict[bytes, bytes] = {}
    offset = 12
    for _ in range(_MOST_CHUNKS):
        file.seek(offset)
        head = file.read(_CHUNK.size + 64)
        if len(head) < _CHUNK.size:
            break
        name, size = _CHUNK.unpack_from(head)
        offset += _CHUNK.size
        if name == b"data":
            return chunks, offset, size
        chunks[name] = head[_CHUNK.size :][:size]
        offset += size + size % 2
    raise ValueError("this WAV file has no data chunk")


def _data_chunks(file: BinaryIO, first: Segment, end: int) -> tuple[list[Segment], bool]:
    """A KiwiSDR writes many. Unless the chunks end with the file, the last is read to its end."""
    segments, offset, size = [first], first.offset, first.size or 0
    for _ in range(2 * MOST_SEGMENTS):
        offset += size + size % 2
        file.seek(min(offset, end))
        head = file.read(_CHUNK.size)
        if len(head) < _CHUNK.size or not re.fullmatch(rb"[\w ]{4}", head[:4]):
            break
        name, size = _CHUNK.unpack(head)
        offset += _CHUNK.size
        if name == b"data":
            segments.append(Segment(offset, size))
        if len(segments) > MOST_SEGMENTS:
            raise ValueError(f"it has more than {MOST_SEGMENTS:,} data chunks")
    last = segments[-1]
    is_right = offset - end in (0, 1) and last.offset + (last.size or 0) <= end
    if not is_right:
        segments[-1] = Segment(last.offset, end - last.offset)
    return segments, is_right


def _parse_format(chunk: bytes) -> tuple[SampleFormat, int]:
    if len(chunk) < 16:
        raise ValueError("this WAV file has no format chunk")
    coding, channels, rate, _, _, bits = struct.unpack_from("<HHIIHH", chunk)
    if coding == _EXTENSIBLE:
        coding = int.from_bytes(chunk[24:26], "little")
    if channels != 2:
        raise ValueError(f"a WAV recording has two channels, I and Q, but this has {channels}")
    if coding == _INTEGERS and bits in (8, 16, 24, 32):
        return SampleFormat("u" if bits == 8 else "i", bits // 8), rate
    if coding == _FLOATS and bits in (32, 64):
        return SampleFormat("f", bits // 8), rate
    raise ValueError(f"WAV coding {coding} with {bits} bits is neither plain integers nor floats")
