"""Takes a radio's samples out of its flowgraph."""

import collections
from typing import Any

import numpy as np
from gnuradio import gr

from .._checks import Samples

_MOST_SAMPLES = 2**25
"""Of all antennas, or 256 MB. At 20 MS/s that outlasts a search."""


class Tap(gr.sync_block):
    """A radio cannot wait, so what finds the queue full is dropped and counted."""

    def __init__(self, antennas: int) -> None:
        super().__init__("kofdm_tap", in_sig=[np.complex64] * antennas, out_sig=None)
        self.pieces: collections.deque[list[Samples]] = collections.deque()
        self.lost = 0
        self._put = self._taken = 0  # Each thread writes only one of them.

    def work(self, inputs: list[Samples], _outputs: Any) -> int:
        count = len(inputs[0])
        if (self._put - self._taken) * len(inputs) > _MOST_SAMPLES:
            self.lost += count
        else:
            self._put += count
            self.pieces.append([row.copy() for row in inputs])
        return count

    def take(self) -> list[Samples]:
        rows = self.pieces.popleft()
        self._taken += len(rows[0])
        return rows
