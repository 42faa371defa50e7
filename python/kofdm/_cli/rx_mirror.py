"""Finds out whether a recording that gave no frame has I and Q swapped."""

from collections.abc import Callable

import numpy as np
from gnuradio import gr

from .._blocks.link import receiver
from .._checks import Samples
from .._graphs import run_graph
from .._io.recordings.conversion import Conversion
from .._simulation import ArraySink, ArraySource

_Rows = list[Samples]

_STRETCH_SAMPLES = 2**19
"""At the link's rate. It holds several of the longest 802.11 frames."""
_LONGEST_STRETCH = 2**21
"""At the recording's rate."""
_LEVEL_STRIDE = 64


class MirrorTest:
    """Keeps the first and the strongest stretch of the input, since a pipe cannot be read twice."""

    def __init__(self, conversion: Conversion, make_receiver: Callable[[], receiver]) -> None:
        self._conversion, self._make_receiver = conversion, make_receiver
        self._length = min(round(_STRETCH_SAMPLES / conversion.ratio), _LONGEST_STRETCH)
        self._stretches: list[Samples] = []
        self._room: Samples | None = None
        self._samples, self._highest_level = 0, 0.0

    def add(self, rows: _Rows) -> None:
        if self._room is None:
            self._room = np.empty((len(rows), self._length), np.complex64)
        count = min(len(rows[0]), self._length - self._samples)
        for kept, row in zip(self._room, rows, strict=True):
            kept[self._samples : self._samples + count] = row[:count]
        self._samples += count
        if self._samples == self._length:
            self._end_stretch()
            self.add([row[count:] for row in rows])

    def hint(self) -> str | None:
        self._end_stretch()
        if not self._stretches:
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
        if self._room is None or not self._samples:
            return
        stretch, self._samples = self._room[:, : self._samples], 0
        with np.errstate(over="ignore", invalid="ignore"):
            powers = np.square(np.abs(stretch[:, ::_LEVEL_STRIDE]), dtype=float)
        level = powers[np.isfinite(powers)].sum()
        if not self._stretches:
            self._stretches, self._room = [stretch], None
        elif level > self._highest_level:
            self._stretches[1:], self._highest_level, self._room = [stretch], level, None

    def _power_if_decoded(self, antennas: Samples, conversion: Conversion) -> float:
        graph, block = gr.top_block(), self._make_receiver()
        sources = [ArraySource(np.pad(row, (0, conversion.padding))) for row in antennas]
        sinks = [ArraySink(1) for _ in sources]
        for antenna, source in enumerate(sources):
            stages = [source, *conversion.make_blocks()]
            graph.connect(*stages, (block, antenna))
            graph.connect(stages[-1], sinks[antenna])
        run_graph(graph)
        if not block.statistics().frames:
            return 0
        sizes = np.abs(np.concatenate([piece for sink in sinks for piece in sink.pieces]))
        return float(np.square(sizes[np.isfinite(sizes)], dtype=float).sum())
