"""The bands that stand out of a spectrum."""

import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from .spectrogram import BINS, Mask, Powers

_TONE_BINS = 11
"""A median over so many bins removes a tone's main lobe and first side lobes."""
_NARROWEST_BINS = 8
_STEP_DB = 2
_DEEPEST_DB = 70
_EDGE = 0.1
"""Of a band's width, on each side of an edge. Adjacent Wi-Fi channels leave twice that free."""
_WIDEST_NOTCH = 0.2
"""Of a band's width. A fade or a user who is silent may split a band by that much."""
_LEAST_CONTRAST_DB = 1.5
_SAME_EDGE = 0.06
_MOST_BANDS = 8


class Band(NamedTuple):
    """In cycles a sample. A band that wraps round reaches beyond a half."""

    low: float
    high: float
    contrast_db: float

    @property
    def width(self) -> float:
        return self.high - self.low

    @property
    def centre(self) -> float:
        return ((self.low + self.high) / 2 + 0.5) % 1 - 0.5


def neighbours(values: NDArray[Any], count: int) -> NDArray[Any]:
    """A row of an odd `count` of values about each one, which wraps round."""
    return sliding_window_view(np.pad(values, count // 2, "wrap"), count)


def without_tones(spectrum: Powers) -> Powers:
    smooth: Powers = np.median(neighbours(spectrum, _TONE_BINS), axis=1)
    return smooth


def find_bands(spectrum: Powers) -> list[Band]:
    """Guesses that may overlap, those with the steepest edges first.

    No one threshold suits a weak link beside a strong one, so the spectrum is cut at many levels.
    """
    smooth = without_tones(spectrum).astype(float)
    if not smooth.max() > 0:
        return []
    levels = np.maximum(10 * np.log10(smooth / smooth.max() + 1e-30), -_DEEPEST_DB)
    origin = int(neighbours(levels, _TONE_BINS).sum(axis=1).argmin())
    levels = np.roll(levels, -origin)
    sums = np.concatenate([[0], np.cumsum(np.tile(levels, 3))])

    def step_db(place: int, reach: int) -> float:
        before, here, after = sums[BINS + place - reach : BINS + place + reach + 1 : reach]
        return float(after - 2 * here + before) / reach

    thresholds = np.arange(levels.min() + _STEP_DB / 2, 0, _STEP_DB)
    guesses = []
    for first, end in {run for level in thresholds for run in _runs(levels > level)}:
        reach = max(round(_EDGE * (end - first)), 3)
        rise, fall = step_db(first, reach), -step_db(end, reach)
        if min(rise, fall) > _LEAST_CONTRAST_DB:
            low, high = ((origin + place - 0.5) / BINS - 0.5 for place in (first, end))
            guesses.append(Band(low, high, (rise * fall) ** 0.5))
    bands: list[Band] = []
    # Of two equal steps, the one that is measured over more bins is less likely noise.
    for band in sorted(guesses, key=lambda each: (-each.contrast_db * each.width**0.25, each)):
        if len(bands) < _MOST_BANDS and not any(_are_alike(band, other) for other in bands):
            bands.append(band)
    return bands


def _runs(is_above: Mask) -> Iterator[tuple[int, int]]:
    """Each run of bins, and each chain of runs with only notches between them."""
    edges = np.flatnonzero(np.diff(is_above, prepend=False, append=False)).reshape(-1, 2)
    runs = [(first, end) for first, end in edges.tolist() if end - first >= _NARROWEST_BINS]
    yield from runs
    for index, (first, _) in enumerate(runs):
        notches = 0
        for (_, earlier_end), (start, end) in itertools.pairwise(runs[index:]):
            notches += start - earlier_end
            if notches < _WIDEST_NOTCH * (end - first):
                yield first, end


def _are_alike(one: Band, other: Band) -> bool:
    reach = _SAME_EDGE * one.width + 1 / BINS
    return abs(one.low - other.low) < reach and abs(one.high - other.high) < reach
