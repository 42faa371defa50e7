"""Finds out whether a recording that gave no frame has I and Q swapped."""

from collections.abc import Callable

import numpy as np

from .. import _core
from .._checks import Samples
from .._io.recordings.conversion import Conversion

_Rows = list[Samples]

_STRETCH_SAMPLES = 2**19
"""At the link's rate. It holds several of the longest 802.11 frames."""
_LONGEST_STRETCH = 2**21
"""At the recording's rate."""
_LEVEL_STRIDE = 61
_PIECES = 16


class MirrorTest:
    """Keeps the input's first stretch, and that from its strongest piece on, since a pipe cannot be
    read twice."""

    def __init__(
        self, conversion: Conversion, make_receiver: Callable[[], _core.ArrayReceiver]
    ) -> None:
        self._conversion, self._make_receiver = conversion, make_receiver
        self._length = min(round(_STRETCH_SAMPLES / conversion.ratio), _LONGEST_STRETCH)
        self._stretches: list[Samples] = []
        self._room: Samples | None = None
        self._samples, self._highest_level = 0, 0.0

    def add(self, rows: _Rows) -> None:
        level = _level(rows)
        is_strongest = level > self._highest_level
        if self._stretches:
            self._highest_level = max(level, self._highest_level)
        if self._room is None:
            if self._stretches and not is_strongest:
                return
            self._room = np.empty((len(rows), self._length), np.complex64)
        count = min(len(rows[0]), self._length - self._samples)
        for kept, row in zip(self._room, rows, strict=True):
            kept[self._samples : self._samples + count] = row[:count]
        self._samples += count
        if self._samples == self._length:
            self._end_stretch()
            self.add([row[count:] for row in rows])

    def stretches(self) -> list[Samples]:
        self._end_stretch()
        return self._stretches

    def hint(self) -> str | None:
        if not self.stretches():
            return None
        antennas = np.hstack(self._stretches)
        given = self._conversion
        # The shift may have been read off the mirrored spectrum. In a clean recording even what
        # leaks through the resampler decodes, so the stronger counts.
        powers = {
            shift_hz: self._power_if_decoded(
                antennas,
                Conversion(given.sample_rate, given.link_rate, shift_hz, not given.swap_iq),
            )
            for shift_hz in dict.fromkeys([given.shift_hz, -given.shift_hz])
        }
        shift_hz = max(powers, key=lambda each: powers[each] * (2 if each == given.shift_hz else 1))
        if not powers[shift_hz]:
            return None
        shift = "" if shift_hz == given.shift_hz else f", with --shift {shift_hz:.9g}"
        if given.swap_iq:
            return f"the spectrum is not mirrored: try without --swap-iq{shift}"
        return f"the spectrum is mirrored: try --swap-iq{shift}"

    def _end_stretch(self) -> None:
        if self._room is not None and self._samples:
            self._stretches[1:] = [self._room[:, : self._samples]]
        self._room, self._samples = None, 0

    def _power_if_decoded(self, antennas: Samples, conversion: Conversion) -> float:
        receiver = self._make_receiver()
        converters = [conversion.make_function() for _ in antennas]
        padding = np.zeros((len(antennas), conversion.padding), np.complex64)
        power = 0.0
        for piece in (*np.array_split(antennas, _PIECES, axis=1), padding):
            rows = [convert(row) for convert, row in zip(converters, piece, strict=True)]
            receiver.push(rows, piece is padding)
            receiver.take()
            power += _level(rows)
        return power if receiver.statistics().frames else 0


def _level(rows: _Rows) -> float:
    """The energy of some of the samples."""
    parts = np.concatenate([row[::_LEVEL_STRIDE] for row in rows]).view(np.float32).astype(float)
    return float(np.square(parts[np.isfinite(parts)]).sum())
