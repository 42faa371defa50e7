"""A spectrogram of all that a scan has looked at, in constant memory."""

import numpy as np
from numpy.typing import NDArray

from .spectrogram import BINS, Powers

_MOST_LINES = 1024


class Overview:
    """Each line is the mean of `rows_per_line` rows. That number doubles whenever it must."""

    def __init__(self) -> None:
        self.rows_per_line = 1
        self._sums = np.zeros((0, BINS))
        self._rows = 0

    def add(self, powers: Powers, scale: float, first_sample: int) -> None:
        """Rows that overlap the earlier ones are left out."""
        fresh = powers[max(self._rows - first_sample // BINS, 0) :]
        end = self._rows + len(fresh)
        while end > _MOST_LINES * self.rows_per_line:
            self.rows_per_line *= 2
            even = np.pad(self._sums, ((0, len(self._sums) % 2), (0, 0)))
            self._sums = even[::2] + even[1::2]
        count = -(-end // self.rows_per_line)
        self._sums = np.pad(self._sums, ((0, count - len(self._sums)), (0, 0)))
        for row, values in enumerate(fresh, self._rows):
            self._sums[row // self.rows_per_line] += scale * values.astype(float)
        self._rows = end

    def levels_db(self) -> NDArray[np.float64]:
        """(lines, BINS)."""
        return np.asarray(10 * np.log10(np.maximum(self._sums / self.rows_per_line, 1e-100)))
