"""Estimates with their 95 % confidence intervals, from independent frames."""

import numpy as np
from numpy.typing import NDArray

Estimate = tuple[float, float, float]
"""The value, and the interval's lower and upper end."""
_Reals = NDArray[np.float64]

_TAIL = 0.025


def share(count: float, trials: float) -> Estimate:
    """Exact, as Clopper and Pearson's."""
    from scipy import stats

    low = stats.beta.ppf(_TAIL, count, trials - count + 1) if count > 0 else 0
    high = stats.beta.ppf(1 - _TAIL, count + 1, trials - count) if count < trials else 1
    return count / trials, low, high


def error_rate(errors: _Reals, bits: _Reals) -> Estimate:
    """Of bits, given for each frame.

    A fade or a decoder's failure spoils many bits at once. So the interval is that of as many
    independent bits as would vary as much as the frames do; without a spread, of one a frame.
    """
    rate, variance = _ratio(errors, bits)
    trials = float(len(bits))
    if variance > 0:
        trials = min(rate * (1 - rate) / variance * _student_penalty(len(bits)) ** -2, bits.sum())
    return (rate, *share(rate * trials, trials)[1:])


def power_ratio(errors: _Reals, powers: _Reals) -> Estimate:
    """Over the frames that have a power. It is symmetric in decibels, as the ratio is skewed."""
    from scipy import stats

    errors, powers = errors[powers > 0], powers[powers > 0]
    if not len(powers):
        return np.nan, np.nan, np.nan
    ratio, variance = _ratio(errors, powers)
    if ratio == 0:
        return 0, 0, 0
    if len(powers) == 1:
        return ratio, 0, np.inf
    factor = np.exp(stats.t.ppf(1 - _TAIL, len(powers) - 1) * np.sqrt(variance) / ratio)
    return ratio, ratio / factor, ratio * factor


def _ratio(tops: _Reals, bottoms: _Reals) -> tuple[float, float]:
    """That of the sums, and its variance to first order."""
    ratio, count = float(tops.sum() / bottoms.sum()), len(tops)
    spread = np.sum((tops - ratio * bottoms) ** 2) * count / max(count - 1, 1)
    return ratio, float(spread / bottoms.sum() ** 2) if count > 1 else 0


def _student_penalty(frames: int) -> float:
    """How much wider an interval is whose variance comes from so few frames."""
    from scipy import stats

    return float(stats.t.ppf(_TAIL, frames - 1) / stats.norm.ppf(_TAIL))
