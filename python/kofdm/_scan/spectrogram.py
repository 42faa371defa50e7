"""Where in time and frequency there is power that no known link explains."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._checks import Samples

Powers = NDArray[np.float32]
Mask = NDArray[np.bool_]

BINS = 1024
"""And the samples in a row. A link that fills a fiftieth of the band still has 20 bins."""
_CELL_BINS = 16
_CELLS = BINS // _CELL_BINS
_QUIET_PERCENTILE = 10
_HOT = 7
"""A cell's power over that percentile. Noise gets there about once in ten million cells."""
_DYNAMIC_RANGE = 1e-7
"""Without noise, what lies so far below the strongest cell is taken for rounding."""
_SKIRT = 0.02
"""Of a frame's power density. An OFDM signal without windowing leaks less beyond its band."""
_ALIKE = 0.8
"""The cosine between the amplitudes of two rows that show the same transmitter."""
_MOST_GROUPS = 12
_ACTIVE = 2.5
"""A band's power over its quiet level, which is 0.6 of the noise. That is an SNR of -3 dB."""
_ROWS_AT_ONCE = 128
_WINDOW = np.hanning(BINS).astype(np.float32)
_WINDOW /= np.linalg.norm(_WINDOW)


def scipy_fft() -> Any:
    """It keeps single precision, which NumPy's does not, but would slow every command's start."""
    from scipy import fft

    return fft


def power_rows(samples: Samples) -> Powers:
    """(rows, BINS) from the lowest frequency up. A row's mean is the samples' mean power."""
    fft = scipy_fft()
    powers = np.zeros((samples.shape[1] // BINS, BINS), np.float32)
    for first in range(0, len(powers), _ROWS_AT_ONCE):
        part = powers[first : first + _ROWS_AT_ONCE]
        for antenna in samples:
            rows = antenna[first * BINS :][: part.size].reshape(-1, BINS)
            part += fft.fftshift(abs(fft.fft(rows * _WINDOW, overwrite_x=True)) ** 2, axes=1)
    powers /= len(samples)
    return powers


def rows_of(spans: Iterable[tuple[int, int]], count: int) -> Mask:
    """The rows that these spans of samples touch, with a little room for echoes and filters."""
    edges = np.array(list(spans), np.int64).reshape(-1, 2) + np.array([-BINS // 4, 5 * BINS // 4])
    edges = np.clip(edges // BINS, 0, count)
    starts, ends = (np.bincount(each, minlength=count + 1) for each in edges.T)
    is_touched: Mask = np.cumsum(starts - ends)[:count] > 0
    return is_touched


def _columns(low: float, high: float, count: int) -> NDArray[np.int64]:
    first, last = int(np.floor((low + 0.5) * count)), int(np.ceil((high + 0.5) * count))
    return np.arange(first, last) % count


class Spectrogram:
    """Frequencies are in cycles a sample."""

    def __init__(self, samples: Samples) -> None:
        self.powers = power_rows(samples)
        self._cells = self.powers.reshape(-1, _CELLS, _CELL_BINS).mean(axis=2)
        least = max(_DYNAMIC_RANGE * self._cells.max(), np.finfo(np.float32).tiny)
        self._quiet = np.maximum(np.percentile(self._cells, _QUIET_PERCENTILE, axis=0), least)
        self._is_hot = self._cells > _HOT * self._quiet
        self._is_open = np.ones_like(self._is_hot)

    def explain(self, rows: Mask, low: float, high: float) -> None:
        """These rows hold a known link's frames, in that band."""
        band = _columns(low, high, _CELLS)
        cells = self._cells[rows]
        is_other = cells > _SKIRT * cells[:, band].mean(axis=1, keepdims=True)
        is_other[:, band] = False
        self._is_open[rows] &= is_other

    def groups(self) -> Iterator[Mask]:
        """All rows, then sets of unexplained rows that look alike, the boldest first."""
        yield np.ones(len(self._cells), bool)
        amplitudes = np.sqrt(np.maximum(self._cells - 2 * self._quiet, 0))
        boldness = np.log(np.maximum(self._cells / self._quiet, 1)) * self._is_hot
        for _ in range(_MOST_GROUPS):
            scores = (boldness * self._is_open).sum(axis=1)
            seed = int(scores.argmax())
            if not scores[seed]:
                return
            shapes = amplitudes * self._is_open
            lengths = np.linalg.norm(shapes, axis=1)
            rows = shapes @ shapes[seed] > _ALIKE * lengths * lengths[seed]
            rows &= scores > 0
            rows[seed] = True
            yield rows
            self._is_open[rows] = False

    def active_rows(self, rows: Mask, low: float, high: float) -> Mask:
        """Those of `rows` in which a band has power that is unexplained."""
        band = _columns(low, high, _CELLS)
        level = self._cells[:, band].mean(axis=1)
        # A band that is never quiet is active throughout.
        least = min(_ACTIVE * self._quiet[band].mean(), level.max() / 2)
        unexplained = (self._cells * self._is_open)[:, band].mean(axis=1)
        is_active: Mask = rows & (unexplained > np.maximum(least, level / 2))
        return is_active

    def has_bursts(self, rows: Mask, low: float, high: float) -> bool:
        """Whether a band's power in these rows is well above that of its pauses."""
        band = _columns(low, high, _CELLS)
        return bool((self._is_hot & self._is_open)[rows][:, band].mean(axis=1).max() >= 0.5)
