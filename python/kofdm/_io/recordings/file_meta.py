"""The files of GNU Radio's File Meta Sink.

A header is a serialised PMT dictionary. Its values are picked out by their keys, since PMT's own
reader believes any size that a damaged file claims.
"""

import struct
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path

from .captures import Date
from .formats import SampleFormat
from .recording import MOST_SEGMENTS, Recording, Segment

_HEADER_BYTES = 149
_LONGEST_EXTRA = 4096
_LAYOUTS = {3: ">xi", 4: ">xd", 11: ">xQ", 13: ">xq"}
"""Of numbers, by the byte that names their type."""
_FORMATS = dict(
    enumerate(
        SampleFormat(kind, width)
        for kind, width in zip("iiiiiff", (1, 2, 4, 4, 8, 4, 8), strict=True)
    )
)


@dataclass(frozen=True)
class _Header:
    format: SampleFormat
    channels: int
    sample_rate: float
    frequency_hz: float | None
    time: Fraction
    length: int
    data_bytes: int


def is_header(head: bytes) -> bool:
    """Up to GNU Radio 3.8.2, a dictionary was serialised as a list of pairs."""
    return head.startswith((b"\x09\x07\x02\x00", b"\x07\x07\x02\x00")) and _key("strt") in head


def read_file_meta(path: Path, header_path: Path) -> Recording:
    """The headers are in `header_path`, which may be the file itself."""
    end = path.stat().st_size
    segments: list[Segment] = []
    first, offset, due = None, 0, Fraction(0)
    for header in _headers(header_path, is_inline=path == header_path):
        first = first or header
        if (header.format, header.channels) != (first.format, first.channels):
            raise ValueError("its segments differ in their type")
        offset += header.length if path == header_path else 0
        size = max(min(header.data_bytes, end - offset), 0)
        if size and not segments:
            first = header  # An empty one comes before the first tags of a radio.
        if size and header.sample_rate != first.sample_rate:
            raise ValueError("its segments differ in their sample rate")
        period = 1 / Fraction(header.sample_rate)
        if size:
            is_new_time = not segments or abs(header.time - due) > period
            date = Date(header.time) if is_new_time else None
            segments.append(Segment(offset, size, date, frequency_hz=header.frequency_hz))
            due = header.time + size // (header.channels * header.format.sample_bytes) * period
        last, offset = header, offset + header.data_bytes
    if first is None:
        raise ValueError("it ends within its first header")
    warnings = ["it is shorter than its headers say"] if offset > end else []
    # A sink fills in the size when the segment is whole, or when it closes.
    if last.data_bytes == 0 and offset < end:
        first = first if segments else last
        date = None if segments else Date(last.time)
        segments.append(Segment(offset, end - offset, date, frequency_hz=last.frequency_hz))
    if {segment.date for segment in segments} - {None} == {Date(Fraction(0))}:
        segments[0] = replace(segments[0], date=None)  # No radio told the sink a time.
    return Recording(
        path,
        first.format,
        segments or [Segment(0, 0)],
        first.channels,
        first.sample_rate,
        other_files=[header_path],
        warnings=warnings,
    )


def _headers(path: Path, is_inline: bool) -> Iterator[_Header]:
    offset, end, may_be_samples = 0, path.stat().st_size, False
    with path.open("rb") as file:
        for _ in range(MOST_SEGMENTS):
            file.seek(min(offset, end))
            data = file.read(_HEADER_BYTES + _LONGEST_EXTRA)
            if len(data) < _HEADER_BYTES or (
                may_be_samples and not is_header(data[:_HEADER_BYTES])
            ):
                return
            try:
                header = _parse(data)
            except (LookupError, struct.error, OverflowError) as error:
                raise ValueError(f"the File Meta header at byte {offset} is damaged") from error
            yield header
            offset += header.length + (header.data_bytes if is_inline else 0)
            may_be_samples = is_inline and header.data_bytes == 0
    raise ValueError(f"it has more than {MOST_SEGMENTS:,} segments")


def _parse(data: bytes) -> _Header:
    fixed = data[:_HEADER_BYTES]
    length, size = int(_number(fixed, "strt")), int(_number(fixed, "size"))
    rate, data_bytes = _number(fixed, "rx_rate"), int(_number(fixed, "bytes"))
    seconds, fraction = struct.unpack_from(">6xQxd", _value(fixed, "rx_time"))
    if not (
        length >= _HEADER_BYTES and data_bytes >= 0 and 0 < rate < 1e12 and 0 <= fraction < 1e9
    ):
        raise LookupError
    if _value(fixed, "cplx")[0] != 0:
        raise ValueError("its samples are real, but a receiver needs I and Q")
    form = _FORMATS[int(_number(fixed, "type"))]
    extra = data[_HEADER_BYTES:length]
    frequency = _number(extra, "rx_freq") if _key("rx_freq") in extra else None
    channels = max(size // form.sample_bytes, 1)
    return _Header(
        form, channels, rate, frequency, seconds + Fraction(fraction), length, data_bytes
    )


def _key(name: str) -> bytes:
    return struct.pack(">BH", 2, len(name)) + name.encode()


def _value(header: bytes, name: str) -> bytes:
    return header.split(_key(name), 1)[1]


def _number(header: bytes, name: str) -> float:
    value = _value(header, name)
    number: float = struct.unpack_from(_LAYOUTS[value[0]], value)[0]
    return number
