"""A recording's frames, one after another."""

import bisect
import collections
import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import closing
from fractions import Fraction
from typing import Any, Literal, overload

import numpy as np

from ..._arrays.frames import Frame, FrameReceiver
from ..._arrays.unread import UnreadFrame
from ..._config.profile_file import ProfileLike, load_profile
from .inputs import Inputs, PathLike, as_paths, open_inputs
from .recording import Streams

_PIECE = 2**18


@overload
def receive_recording(
    paths: PathLike | Sequence[PathLike],
    profile: ProfileLike = ...,
    *,
    format: str | None = ...,
    sample_rate: float | None = ...,
    unread: Literal[False] = ...,
    **options: Any,
) -> Iterator[Frame]: ...
@overload
def receive_recording(
    paths: PathLike | Sequence[PathLike],
    profile: ProfileLike = ...,
    *,
    format: str | None = ...,
    sample_rate: float | None = ...,
    unread: bool,
    **options: Any,
) -> Iterator[Frame | UnreadFrame]: ...
def receive_recording(
    paths: PathLike | Sequence[PathLike],
    profile: ProfileLike = "siso",
    *,
    format: str | None = None,
    sample_rate: float | None = None,
    unread: bool = False,
    **options: Any,
) -> Iterator[Frame | UnreadFrame]:
    """Yields each `Frame` of the recording at `paths`, in constant memory.

    `format` and `sample_rate` are for files that do not state them. `unread` and the `options` are
    the keyword arguments of `receive`. The recording is neither shifted nor resampled.
    """
    inputs = open_inputs(as_paths(paths), format, sample_rate)
    link = load_profile(profile, inputs.sample_rate)
    receiver = FrameReceiver(link, inputs.antennas, unread=unread, **options)
    for warning in inputs.warnings:
        warnings.warn(warning, stacklevel=2)
    return _frames(inputs, receiver, link.sample_rate)


def _frames(
    inputs: Inputs, receiver: FrameReceiver, sample_rate: float
) -> Iterator[Frame | UnreadFrame]:
    times = list(inputs.recordings[0].times(sample_rate))
    frequencies = collections.deque(inputs.recordings[0].frequencies())
    with closing(Streams(inputs.recordings)) as streams:
        position, is_last = 0, False
        while not is_last:
            piece = streams.read(_PIECE)
            is_last = piece is None
            position += len(piece[0]) if piece else 0
            while frequencies and frequencies[0][0] < position:
                start, hertz = frequencies.popleft()
                receiver.note_frequency(start, math.nan if hertz is None else hertz)
            for frame in receiver.push(piece or np.empty((inputs.antennas, 0), "c8"), is_last):
                if times:
                    latest = bisect.bisect(times, frame.sample, 1, key=lambda each: each[0]) - 1
                    sample, time = times[latest]
                    time += (frame.sample - sample) / Fraction(sample_rate)
                    frame.rx_time = int(time), float(time % 1)
                yield frame
