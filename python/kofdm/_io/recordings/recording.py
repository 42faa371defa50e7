"""Where the samples of a file lie, and the stream of them."""

import io
import select
import weakref
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..._checks import Samples, positive_hertz
from ..._core import MAX_ANTENNAS
from .captures import Capture, Date
from .formats import SampleFormat

MOST_SEGMENTS = 10**6
_ENDS_WITHIN_A_SAMPLE = "it ends within a sample"


@dataclass(frozen=True)
class Segment:
    """A run of bytes that holds samples. The size of a pipe is None."""

    offset: int
    size: int | None
    date: Date | None = None
    """Of its first sample."""
    lost_before: int = 0
    """Samples that the recorder missed."""
    global_index: int | None = None
    """Of its first sample in the radio's stream, if the file states that."""
    frequency_hz: float | None = None


@dataclass(frozen=True)
class Recording:
    path: Path
    """Of the samples."""
    format: SampleFormat
    segments: list[Segment]
    channels: int = 1
    sample_rate: float | None = None
    other_files: list[Path] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    is_raw: bool = False
    """Nothing in the file states its format."""
    unpack: Callable[[], io.RawIOBase] | None = None
    """Opens the one segment, if the file does not hold it as plain interleaved samples."""

    def __post_init__(self) -> None:
        if not 1 <= self.channels <= MAX_ANTENNAS:
            raise ValueError(f"it must have 1 to {MAX_ANTENNAS} channels, not {self.channels}")
        if self.sample_rate is not None:
            positive_hertz("its sample rate", self.sample_rate)
        for hertz in {segment.frequency_hz for segment in self.segments}:
            if hertz is not None and not abs(hertz) < 1e15:
                raise ValueError(f"its frequency must be finite, not {hertz}")
        if self.samples == 0:
            raise ValueError("it is empty: there is no whole sample")
        is_cut = any((segment.size or 0) % self.row_bytes for segment in self.segments)
        if is_cut and _ENDS_WITHIN_A_SAMPLE not in self.warnings:
            self.warnings.append(_ENDS_WITHIN_A_SAMPLE)

    @property
    def row_bytes(self) -> int:
        """Of one sample of every channel."""
        return self.channels * self.format.sample_bytes

    @cached_property
    def samples(self) -> int | None:
        if self.segments[-1].size is None:
            return None
        return sum(map(self._count, self.segments))

    def end_of(self, segment: Segment) -> int:
        """The byte after its last whole sample."""
        return segment.offset + self._count(segment) * self.row_bytes

    def tuned_to(self, frequency_hz: float | None) -> "Recording":
        segments = [replace(each, frequency_hz=frequency_hz) for each in self.segments]
        return replace(self, segments=segments)

    def times(self, sample_rate: float) -> Iterator[tuple[int, Fraction]]:
        """The sample and its time, wherever the metadata gives one or marks lost samples."""
        if not any(segment.date or segment.lost_before for segment in self.segments):
            return
        time, period, has_date = Fraction(0), 1 / Fraction(sample_rate), False
        for position, segment in self._placed_segments():
            time += segment.lost_before * period
            if date := segment.date:
                # The count of samples is more exact than a date that agrees with it.
                has_count = has_date and segment.global_index is not None
                is_counted = has_count and date.agrees_with(time)
                time, has_date = time if is_counted else date.seconds, True
            if self._count(segment) and (position == 0 or segment.lost_before or date):
                yield position, time
            time += self._count(segment) * period

    def frequencies(self) -> Iterator[tuple[int, float | None]]:
        """The first sample of each segment and its centre, or None where that becomes unknown."""
        earlier = None
        for position, segment in self._placed_segments():
            hertz = segment.frequency_hz or None  # Recorders write 0 when they were not told.
            if (segment.size is None or self._count(segment)) and (hertz or earlier):
                yield position, hertz
                earlier = hertz

    def captures(self) -> Iterator[Capture]:
        end = 0
        for position, each in self._placed_segments():
            header_bytes = max(each.offset - end, 0)
            yield Capture(position, each.global_index, each.frequency_hz, each.date, header_bytes)
            end = self.end_of(each)

    def _placed_segments(self) -> Iterator[tuple[int, Segment]]:
        """Each with the count of the samples before it."""
        position = 0
        for segment in self.segments:
            yield position, segment
            position += self._count(segment)

    def _count(self, segment: Segment) -> int:
        return (segment.size or 0) // self.row_bytes


class Stream:
    """Reads a recording piece by piece, and never waits long for an idle pipe."""

    def __init__(self, recording: Recording) -> None:
        self.has_ended = False
        self._recording = recording
        self._file = recording.unpack() if recording.unpack else io.FileIO(recording.path)
        self._segments = iter(recording.segments)
        self._left: int | None = 0
        # Fresh memory for each piece would cost more in page faults than the reading does.
        self._buffer = np.empty(0, np.uint8)
        self._decoded = np.empty(0, np.float32)
        self._begin = self._end = 0

    def close(self) -> None:
        self._file.close()

    def prepare(self, wanted: int) -> int:
        """Returns how many samples `take` can give."""
        size = wanted * self._recording.row_bytes
        unread = self._buffer[self._begin : self._end]
        if size > len(self._buffer):
            self._buffer = np.empty(size, np.uint8)
            self._decoded = np.empty(size // self._recording.format.width, np.float32)
        self._buffer[: len(unread)] = unread
        self._begin, self._end = 0, len(unread)
        while self._end < size and (count := self._read(self._buffer[self._end : size])):
            self._end += count
            if self._left is None:
                break
        return min(wanted, self._end // self._recording.row_bytes)

    def take(self, count: int) -> Samples:
        """A row for each channel. They are valid until the next call of either."""
        data = self._buffer[self._begin : self._begin + count * self._recording.row_bytes]
        self._begin += len(data)
        samples = self._recording.format.decode(data, self._decoded)
        return samples.reshape(count, self._recording.channels).T

    def _read(self, room: NDArray[np.uint8]) -> int:
        while self._left == 0 and not self.has_ended:
            self._enter(next(self._segments, None))
        is_pipe = self._left is None
        if self.has_ended or (is_pipe and not select.select([self._file], [], [], 0.05)[0]):
            return 0
        count = self._file.readinto(room[: self._left].data) or 0
        self._left = None if self._left is None else self._left - count
        self.has_ended = not count
        return count

    def _enter(self, segment: Segment | None) -> None:
        if segment is None:
            self.has_ended = True
        elif segment.size is None:
            self._left = None
        else:
            if not self._recording.unpack:
                self._file.seek(segment.offset)
            self._left = segment.size - segment.size % self._recording.row_bytes


class Streams:
    """Reads the recordings of several antennas side by side, until the first of them ends."""

    def __init__(self, recordings: Iterable[Recording]) -> None:
        with ExitStack() as stack:
            self._streams = [stack.enter_context(closing(Stream(each))) for each in recordings]
            self.close = weakref.finalize(self, stack.pop_all().close)
        self.close.atexit = False  # A flowgraph may still be reading then.

    @property
    def is_open(self) -> bool:
        return self.close.alive

    def read(self, wanted: int) -> list[Samples] | None:
        """A row for each antenna, valid until the next call. An idle pipe gives empty ones."""
        counts = [stream.prepare(wanted) for stream in self._streams]
        if any(each.has_ended and not n for each, n in zip(self._streams, counts, strict=True)):
            return None
        return [row for stream in self._streams for row in stream.take(min(counts))]
