"""Which links could fill a band. Its width gives the rate roughly, and a repetition exactly."""

import functools
import math
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from .._config.formats import format_named
from .._config.profile_file import BUILT_IN
from .bands import Band
from .baseband import Baseband
from .link import HE_EDGE, NARROW_WIFI, WIDE_WIFI, Tuning, built_in
from .spectrogram import Powers

_WIDTH_ERROR = 0.16
"""802.11n is 8 % wider than its profile, and a fade at an edge hides as much."""
_ROLL_OFF_ERROR = 0.4
"""A single carrier's edges slope, so its width depends on the level at which it is measured."""
_LAG_OVERSAMPLING = 8
_NOISE_LAGS = 400
"""In units of one over the band's width. The median up to there is the measurement's noise."""
_CLEAR_LAG, _CLEAR_LINE = 3.5, 5.0
"""A peak over that median. Noise passes 3.5 at one lag in 5,000, and 5 at one bin in 30 million."""
_RATE_ERROR = 0.006
"""Of the measurement on a few short frames that fill the band."""
_SLIP_SUBCARRIERS, _FARTHEST_SLIP = 3.5, 0.06
"""If a fade hides an edge, the band's middle is off by up to that share of the rate. It is
searched in steps within the range of the CFO."""
_LOWEST_RATIO, _HIGHEST_RATIO = 1e-3, 4
_FINE_DENOMINATOR = 2000
"""It keeps the resampler's filter short."""


class _Shape(NamedTuple):
    """What a profile, or some neighbouring users of it, look like in cycles a sample."""

    profile: str
    centre: float
    width: float
    is_whole: bool
    fft_size: int | None = None
    """If it is not the profile's, or is twice another shape's. A shorter FFT's STF repeats at that
    lag too, so the lag counts only if its correlation exceeds that at half the lag."""
    width_error: float = _WIDTH_ERROR


_LATER_WIFI = (
    _Shape(NARROW_WIFI, 0, 2 * HE_EDGE, True, 256),
    # In short 802.11ax frames, only the legacy fields repeat clearly.
    _Shape(NARROW_WIFI, 0, 2 * HE_EDGE, True, width_error=0.06),
    # The extended range's upper 106 subcarriers.
    _Shape(NARROW_WIFI, 69.5 / 256, 106 / 256, False, 256),
    _Shape(WIDE_WIFI, 0, 117 / 128, True, 128),
)


@functools.cache
def _shapes() -> list[_Shape]:
    shapes = []
    for name in (each for each in BUILT_IN if each != WIDE_WIFI):
        link = built_in(name)
        edges = [format_named(link.format).band_edges(link, user) for user in range(link.users)]
        for index, (low, _) in enumerate(edges):
            for count, (_, high) in enumerate(edges[index:], 1):
                shapes.append(_Shape(name, (low + high) / 2, high - low, count == link.users))
    return [*shapes, *_LATER_WIFI]


def exact_rate(sample_rate: float, ratio: float, denominator: int = _FINE_DENOMINATOR) -> float:
    return float(Fraction(sample_rate) * Fraction(ratio).limit_denominator(denominator))


def likely_rates(sample_rate: float, measured: float, error: float = _RATE_ERROR) -> list[float]:
    """Near the measured one, the roundest first: people choose round rates, or round ratios."""
    factor = sample_rate / measured
    rates = [sample_rate / max(round(factor), 1), float(f"{measured:.1e}")]
    rates += [sample_rate / max(round(factor, 1), 0.1), exact_rate(sample_rate, 1 / factor, 16)]
    rates += [float(f"{measured:.2e}"), exact_rate(sample_rate, 1 / factor)]
    near = [rate for rate in rates if abs(rate / measured - 1) < error]
    return list({round(rate, 3): rate for rate in near}.values())


def guess_tunings(baseband: Baseband, band: Band, sample_rate: float) -> list[list[Tuning]]:
    """Lists of tunings that share one conversion, the likeliest first."""
    ranked: dict[tuple[float, float, bool], tuple[float, list[Tuning]]] = {}
    for shape, ratio, clarity in _measured_ratios(baseband, band):
        link = built_in(shape.profile)
        schemes = format_named(link.format).untold_schemes or (None,)
        # A narrower band measures its lag less exactly.
        rates = likely_rates(sample_rate, ratio * sample_rate, _RATE_ERROR / shape.width)
        for order, rate in enumerate(dict.fromkeys(rates[:2] + rates[-1:])):
            spacing = rate / link.fft_size
            most = int(_FARTHEST_SLIP * link.fft_size / _SLIP_SUBCARRIERS)
            for slip in range(-most, most + 1) if shape.is_whole and not order else (0,):
                for swap_iq in (False, True):
                    centre = band.centre * sample_rate * (-1 if swap_iq else 1)
                    shift = centre - shape.centre * rate + slip * _SLIP_SUBCARRIERS * spacing
                    shift = 0 if abs(shift) < spacing else round(shift)
                    shift = (shift + sample_rate / 2) % sample_rate - sample_rate / 2
                    rank = order + 1.1 * abs(slip) ** 0.5 - 2 * math.log(clarity) - shape.is_whole
                    _, tunings = ranked.setdefault((rate, shift, swap_iq), (rank, []))
                    own = (Tuning(shape.profile, mcs, rate, shift, swap_iq) for mcs in schemes)
                    tunings += [each for each in own if each not in tunings]
    return [tunings for _, tunings in sorted(ranked.values(), key=lambda each: each[0])]


def _measured_ratios(baseband: Baseband, band: Band) -> Iterator[tuple[_Shape, float, float]]:
    """The link's rate over the input's if the band has that shape, and the evidence, from 1 up."""
    correlation, lag_step = baseband.autocorrelation(_LAG_OVERSAMPLING)
    noise = float(np.median(correlation[: _NOISE_LAGS * _LAG_OVERSAMPLING]))
    for shape in _shapes():
        link, rough = built_in(shape.profile), band.width / shape.width
        described = format_named(link.format)
        symbol = described.symbol_samples(link)
        found = []
        if described.is_single_carrier:  # Its power varies at the symbol rate.
            lines, step = baseband.envelope_spectrum()
            place, clarity = _peak(lines, rough / symbol / step, _ROLL_OFF_ERROR)
            found.append((place * step * symbol, clarity / _CLEAR_LINE))
        else:  # The training and a prefix repeat after an FFT, and a known guard after a symbol.
            for lag in [shape.fft_size or link.fft_size] + [symbol] * (link.guard == "known"):
                near = lag / rough / lag_step
                place, clarity = _peak(correlation, near, shape.width_error, noise)
                if shape.fft_size and clarity and clarity * noise < correlation[round(place / 2)]:
                    continue
                found.append((lag / (place * lag_step), clarity / _CLEAR_LAG))
        for ratio, evidence in found:
            if evidence > 1 and _LOWEST_RATIO * 1.1 < ratio < _HIGHEST_RATIO / 1.1:
                yield shape, ratio, evidence


def _peak(
    values: Powers, near: float, error: float, noise: float | None = None
) -> tuple[float, float]:
    """The place of the highest peak near a place, and its height over the noise."""
    first = max(int(near * (1 - error)), 1)
    window = values[first : int(near * (1 + error)) + 1]
    is_peak = (window[1:-1] > window[:-2]) & (window[1:-1] >= window[2:])
    if not is_peak.any():
        return near, 0
    index = int((window[1:-1] * is_peak).argmax()) + 1
    before, top, after = map(float, window[index - 1 : index + 2])
    place = first + index + (before - after) / (before - 2 * top + after) / 2
    return place, top / ((float(np.median(window)) if noise is None else noise) + 1e-30)
