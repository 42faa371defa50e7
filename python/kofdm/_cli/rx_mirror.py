"""Finds out whether a recording that gave no frame has I and Q swapped."""

from collections.abc import Callable

import numpy as np
from gnuradio import gr

from .._blocks.link import receiver
from .._checks import Samples
from .._graphs import run_graph
from .._io.recordings.conversion import Conversion
from .._simulation import ArraySource

_Rows = list[Samples]

_STRETCH_SAMPLES = 2**19
"""At the link's rate. It holds several of the longest 802.11 frames."""
_LONGEST_STRETCH = 2**21
"""At the recording's rate."""
_LEVEL_STRIDE = 16


class MirrorTest:
    """Keeps the first and the strongest stretch of the input, since a pipe cannot be read twice."""

    def __init__(self, conversion: Conversion, make_receiver: Callable[[], receiver]) -> None:
        self._conversion, self._make_receiver = conversion, make_receiver
        self._length = min(round(_STRETCH_SAMPLES / conversion.ratio), _LONGEST_STRETCH)
        self._stretches: list[list[_Rows]] = []
        self._pieces: list[_Rows] = []
        self._samples, self._level, self._highest_level = 0, 0.0, 0.0

    def add(self, rows: _Rows) -> None:
        self._pieces.append(rows)
        self._samples += len(rows[0])
        with np.errstate(over="ignore", invalid="ignore"):
            powers = np.square(np.abs([row[::_LEVEL_STRIDE] for row in rows]), dtype=float)
        self._level += powers[np.isfinite(powers)].sum()
        if self._samples >= self._length:
            self._end_stretch()

    def hint(self) -> str | None:
        self._end_stretch()
        if not self._stretches:
            return None
        antennas = np.hstack([piece for stretch in self._stretches for piece in stretch])
        given = self._conversion
        # The shift may have been read off the mirrored spectrum.
        for shift_hz in dict.fromkeys([given.shift_hz, -given.shift_hz]):
            other = Conversion(given.sample_rate, given.link_rate, shift_hz, not given.swap_iq)
            if self._decodes(antennas, other):
                shift = "" if shift_hz == given.shift_hz else f", with --shift {shift_hz:.9g}"
                if given.swap_iq:
                    return f"the spectrum is not mirrored: try without --swap-iq{shift}"
                return f"the spectrum is mirrored: try --swap-iq{shift}"
        return None

    def _end_stretch(self) -> None:
        if self._samples and not self._stretches:
            self._stretches = [self._pieces]
        elif self._level > self._highest_level:
            self._stretches[1:], self._highest_level = [self._pieces], self._level
        self._pieces, self._samples, self._level = [], 0, 0.0

    def _decodes(self, antennas: Samples, conversion: Conversion) -> bool:
        graph, block = gr.top_block(), self._make_receiver()
        sources = [ArraySource(np.pad(row, (0, conversion.padding))) for row in antennas]
        for antenna, source in enumerate(sources):
            graph.connect(source, *conversion.make_blocks(), (block, antenna))
        run_graph(graph)
        return block.statistics().frames > 0
