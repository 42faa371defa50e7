"""One search of a stretch of samples: from its spectrogram to bands, guesses and trials."""

import functools
import itertools
from collections.abc import Callable, Sequence

import numpy as np

from .._checks import Samples
from .bands import Band, find_bands, neighbours
from .baseband import Baseband
from .findings import Finding, decibels, find_clipping, find_tones, is_dsss, wider_frames
from .guesses import guess_tunings
from .link import NARROW_WIFI, Tuning
from .spectrogram import BINS, Mask, Powers, Spectrogram, rows_of
from .trials import Trials

Spans = Sequence[tuple[int, int]]
"""Where frames begin and end in the stretch."""

_MARGIN_ROWS = 2
"""Around a burst, for its preamble and for the pause in which DC and noise are measured."""
_SIGNAL_CONTRAST_DB = 10
_WIDEST_SIGNAL = 0.7
"""A steady band with softer edges, or a wider one, may be noise in the radio's filter."""
_LEAST_ROWS = 4
_QUICK_GUESSES = 4
"""Two rates, mirrored or not. They find most links."""
_THOROUGH_BANDS = 3
_BAND_COST = 2**19
"""Of measuring a band, in the unit of the trials' budget."""
_HOPS, _SAME_WIDTH = 4, 1.5
_WIFI_LAG = 64
"""Its preamble repeats after so many samples."""
_FULL_BAND_SAMPLES = 2**16
_CLEAR_REPETITION = 4
"""In standard deviations. Noise gets there once in nine million searches."""


class Search:
    def __init__(self, samples: Samples, sample_rate: float) -> None:
        self._sample_rate = sample_rate
        self._count = samples.shape[1]
        self._samples, self._scale = _normalised(samples)
        self._spectrogram = Spectrogram(self._samples)
        self._trials = Trials(sample_rate)
        self._known: list[Tuning] = []
        self._failed: list[Band] = []
        self._unread: list[Finding] = []

    def explain(self, tuning: Tuning, spans: Spans) -> None:
        self._known.append(tuning)
        low, high = (edge / self._sample_rate for edge in tuning.edges_hz())
        self._spectrogram.explain(rows_of(spans, len(self._spectrogram.powers)), low, high)

    def run(self, receive: Callable[[Tuning], Spans]) -> None:
        """Hands each new link to `receive`, which says where its frames are."""
        if not self._scale:
            return
        for rows in self._spectrogram.groups():
            bands = find_bands(self._spectrogram.powers[rows].mean(axis=0))
            # The best bands get their likeliest guesses before a false one can spend the budget.
            best, others = bands[:_THOROUGH_BANDS], bands[_THOROUGH_BANDS:]
            for some, is_thorough in ((best, False), (best, True), (others, False)):
                for band in some:
                    active = self._spectrogram.active_rows(rows, band.low, band.high)
                    if active.any() and (tuning := self._identify(band, active, is_thorough)):
                        self.explain(tuning, receive(tuning))
        if not self._known and not self._trials.too_wide and (tuning := self._identify_full_band()):
            self.explain(tuning, receive(tuning))

    @property
    def work(self) -> float:
        """From 0 to 1, which is all that a search may do in vain."""
        return self._trials.work

    def powers(self) -> tuple[Powers, float]:
        """The spectrogram, and the power that a 1 in it stands for."""
        return self._spectrogram.powers, self._scale

    def findings(self) -> list[Finding]:
        """What else there is. Bands may overlap each other, and the links."""
        if not self._scale:
            return [Finding("silence")]
        powers = self._spectrogram.powers
        tones = find_tones(powers, self._sample_rate, self._scale)
        # Beside the zeros that pad a few samples, plain noise would pass for bursts.
        is_padded = self._count < _LEAST_ROWS * BINS
        unread = [] if is_padded else self._unread
        power = np.mean(abs(self._samples[:, : self._count]) ** 2) if is_padded else powers.mean()
        noise = Finding("noise", level_db=decibels(float(power) * self._scale))
        wider = map(wider_frames, dict.fromkeys(self._trials.too_wide))
        return [*wider, *unread, *tones, *find_clipping(self._samples), noise]

    def _identify(self, band: Band, active: Mask, is_thorough: bool) -> Tuning | None:
        # There, most of what is left are frames that the known link cannot read.
        if is_thorough and any(map(functools.partial(self._holds, band), self._known)):
            return None
        if self._has_failed_often(band) or not self._trials.charge(_BAND_COST):
            self._name(band, active, None)
            return None
        samples = self._samples_of(active)
        baseband = Baseband(samples, band)
        guesses = (
            [each for each in tunings if not self._is_known(each)]
            for tunings in guess_tunings(baseband, band, self._sample_rate)
        )
        ranks = (_QUICK_GUESSES, None) if is_thorough else (0, _QUICK_GUESSES)
        tuning = self._trials.confirm(samples, itertools.islice(guesses, *ranks), is_thorough)
        if tuning is None and not is_thorough:
            self._name(band, active, baseband)
            self._failed.append(band)
        return None if not tuning or self._is_known(tuning) else tuning

    def _identify_full_band(self) -> Tuning | None:
        """A wider 802.11 frame can fill a recording of one channel, and then shows no edges."""
        powers = self._spectrogram.powers.mean(axis=1)
        samples = self._samples_of(powers > powers.max() / 2)
        part = samples[:, :_FULL_BAND_SAMPLES]
        products = part[:, _WIFI_LAG:] * part[:, :-_WIFI_LAG].conj()
        if abs(products.sum()) <= _CLEAR_REPETITION * np.linalg.norm(products):
            return None
        guesses = ([Tuning(NARROW_WIFI, None, self._sample_rate, 0, own)] for own in (False, True))
        return self._trials.confirm(samples, guesses, is_thorough=False)

    def _samples_of(self, active: Mask) -> Samples:
        kept = neighbours(active, 2 * _MARGIN_ROWS + 1).any(axis=1)
        rows = self._samples.reshape(len(self._samples), -1, BINS)
        return self._samples if kept.all() else rows[:, kept].reshape(len(rows), -1)

    def _is_known(self, tuning: Tuning) -> bool:
        return any(each.covers(tuning) for each in self._known)

    def _has_failed_often(self, band: Band) -> bool:
        """A hopper such as Bluetooth shows the same width in many places."""
        alike = [
            each for each in self._failed if 1 / _SAME_WIDTH < each.width / band.width < _SAME_WIDTH
        ]
        places = {round(each.centre / band.width) for each in alike}
        return len(places) >= _HOPS

    def _holds(self, band: Band, tuning: Tuning) -> bool:
        low, high = tuning.edges_hz()
        return low < band.centre * self._sample_rate < high

    def _name(self, band: Band, active: Mask, baseband: Baseband | None) -> None:
        bins = np.arange(round((band.low + 0.5) * BINS), round((band.high + 0.5) * BINS)) % BINS
        spectrum = self._spectrogram.powers[active].mean(axis=0)[bins].astype(float)
        if baseband and is_dsss(baseband, band, self._sample_rate):
            kind = "802.11b"
        elif spectrum.max() > spectrum.sum() / 4:  # A tone's lobes.
            return
        elif self._spectrogram.has_bursts(active, band.low, band.high):
            kind = "bursts"
        elif band.contrast_db > _SIGNAL_CONTRAST_DB and band.width < _WIDEST_SIGNAL:
            kind = "signal"
        else:
            return
        level_db = decibels(spectrum.sum() / BINS * self._scale)
        offset, width = band.centre * self._sample_rate, band.width * self._sample_rate
        self._unread.append(Finding(kind, offset, width, level_db))


def _normalised(samples: Samples) -> tuple[Samples, float]:
    """In whole rows, finite and at most 1, so that powers fit floats; and the power of that 1."""
    count = samples.shape[1]
    rows = np.zeros((len(samples), max(-(-count // BINS), _LEAST_ROWS) * BINS), np.complex64)
    rows[:, :count] = samples
    values = rows.view(np.float32)
    if not np.isfinite([values.min(), values.max()]).all():
        values[~np.isfinite(values)] = 0
    peak = float(max(values.max(), -values.min()))
    if peak:
        values /= peak
    return rows, peak**2
