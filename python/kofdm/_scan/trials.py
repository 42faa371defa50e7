"""Confirms a guess by decoding, and then corrects its rate and shift from the frames."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from statistics import mean, median

from .._checks import Samples
from .._pdus import Metadata
from .guesses import exact_rate, likely_rates
from .link import WIDE_WIFI, Decoding, LinkReceiver, Tuner, Tuning

_PIECE = 2**13
_PATIENCE = 2**17 + 2**15
"""These count at the link's rate. The longest 802.11 frame ends within the second."""
_LONGEST_TRIAL = 2**20
_MOST_FAILURES = 12
"""Preambles without a good frame. A link that loses a third of its frames then fails once in
half a million trials."""
_BUDGET = 2**25
"""Of one search, in samples that are converted or received. It takes a second or two."""
_START_COST, _FAILURE_COST = 2**17, 2**15
"""What making a receiver and a failed frame cost, in the same unit."""
_SAMPLE = 2**15
"""At the link's rate. Tunings are compared on so many samples after the first good frame."""
_CLEARLY_BETTER_DB = 1.5
"""Less than that does not outweigh a rounder rate."""
_RATE_STEPS = (1.6e-3, 8e-4, 4e-4, 2e-4, 1e-4)
"""The receiver's own clock tracking takes what the last leaves."""
_ROUND_STEP = 6e-4
"""The roundest rate stands if those so far from it are not clearly better."""
_CENTRED_SUBCARRIERS, _ROUNDED_SUBCARRIERS = 0.75, 0.3
"""A CFO of less than that is the transmitter's error. Two radios within 20 ppm differ by 0.74
subcarriers at 5.8 GHz, and by 0.31 at 2.4 GHz."""
_RASTERS_HZ = (1e6, 5e5, 1e5, 1e4, 1e3, 1e2, 10, 1)


class Trials:
    """Their work is counted in samples, so the result does not depend on the machine's speed."""

    def __init__(self, sample_rate: float) -> None:
        self._sample_rate, self._budget = sample_rate, _BUDGET
        self._decoding = replace(Decoding.plain(), unread=True)
        self.too_wide: list[Tuning] = []
        """The 20 MHz channels in which a trial has read the header of a wider frame."""

    def charge(self, samples: int) -> bool:
        """For other work of the search. Returns whether the budget allowed it."""
        self._budget -= samples
        return self._budget > 0

    @property
    def work(self) -> float:
        """The share of the budget that has gone into failures."""
        return min(max(1 - self._budget / _BUDGET, 0), 1)

    def confirm(
        self, samples: Samples, guesses: Iterable[Sequence[Tuning]], is_thorough: bool
    ) -> Tuning | None:
        """The first guess that gives a frame with a good CRC. For `wifi-40` that frame must fill
        both halves, or they may be two independent channels.

        Thorough trials leave half the budget.
        """
        reserve = _BUDGET // 2 if is_thorough else 0
        for tunings in guesses:
            if self._budget <= reserve:
                break
            if tunings and (found := self._first_frame(samples, tunings)):
                self._budget += _BUDGET // 8  # The number of links is not limited.
                return self._refine(samples, *found)
        return None

    def _first_frame(
        self, samples: Samples, tunings: Sequence[Tuning]
    ) -> tuple[Tuning, Metadata] | None:
        tuner = Tuner(tunings[0], self._sample_rate, len(samples))
        receivers = {each: self._decoding.make_receiver(each, len(samples)) for each in tunings}
        self._budget -= _START_COST * len(receivers)
        step = math.ceil(_PIECE / tuner.ratio)
        for first in range(0, samples.shape[1], step):
            is_last = first + step >= samples.shape[1]
            rows = tuner.convert(samples[:, first : first + step], is_last)
            self._budget -= step + _PIECE * len(receivers)
            for tuning, receiver in list(receivers.items()):
                receiver.push(rows, is_last)
                receiver.finish()
                for port, metadata, _ in receiver.take()[0]:
                    if port == "out" and not metadata.get("offset_hz"):
                        return tuning, metadata
                    if port == "unread" and metadata["kind"] == "wide":
                        self._note_too_wide(tuning, metadata)
                    self._budget -= _FAILURE_COST * (port == "bad")
                counts = receiver.statistics()
                patience = _LONGEST_TRIAL if counts.incomplete else _PATIENCE
                if counts.preambles > _MOST_FAILURES * tuning.link.users or (
                    counts.samples > patience
                ):
                    del receivers[tuning]
            if not receivers:
                break
        return None

    def _note_too_wide(self, tuning: Tuning, header: Metadata) -> None:
        if tuning.profile != WIDE_WIFI:
            self.too_wide.append(self._rounded(tuning, tuning.shift_hz + header["cfo_hz"]))

    def _refine(self, samples: Samples, tuning: Tuning, frame: Metadata) -> Tuning:
        scale = self._sample_rate / tuning.link_rate
        first = max(round((frame["sample"] - _PIECE) * scale), 0)
        part = samples[:, first : round((frame["sample"] + frame["samples"] + _SAMPLE) * scale)]
        tuning = self._moved(tuning, tuning.shift_hz + frame["cfo_hz"])
        tuning = self._best_rate(part, tuning)
        cfos = [each["cfo_hz"] for each in self._frames(part, tuning)]
        return self._rounded(tuning, tuning.shift_hz + median(cfos or [0]))

    def _rounded(self, tuning: Tuning, centre: float) -> Tuning:
        if abs(centre) < _CENTRED_SUBCARRIERS * tuning.spacing_hz:
            return replace(tuning, shift_hz=0.0)
        rounded = (round(centre / raster) * raster for raster in _RASTERS_HZ)
        reach = _ROUNDED_SUBCARRIERS * tuning.spacing_hz
        return self._moved(tuning, next((f for f in rounded if abs(f - centre) < reach), centre))

    def _moved(self, tuning: Tuning, shift_hz: float) -> Tuning:
        half = self._sample_rate / 2
        return replace(tuning, shift_hz=float(min(max(shift_hz, -half), half)))

    def _best_rate(self, samples: Samples, tuning: Tuning) -> Tuning:
        """Short frames decode at a rate that is too far off for long ones, but with more errors."""
        scores: dict[float, float] = {}

        def score(rate: float) -> float:
            if rate not in scores:
                frames = self._frames(samples, replace(tuning, link_rate=rate))
                scores[rate] = (
                    10 * math.log10(len(frames)) - mean(each["evm_db"] for each in frames)
                    if frames
                    else -math.inf
                )
            return scores[rate]

        def around(rate: float, step: float) -> list[float]:
            ratios = (rate / self._sample_rate * (1 + sign * step) for sign in (-1, 1))
            return [exact_rate(self._sample_rate, ratio) for ratio in ratios]

        best = tuning.link_rate
        if best == likely_rates(self._sample_rate, best)[0] and all(
            score(rate) < score(best) + _CLEARLY_BETTER_DB for rate in around(best, _ROUND_STEP)
        ):
            return tuning
        for step in _RATE_STEPS:
            best = max([best, *around(best, step)], key=score)
        rounder = [*likely_rates(self._sample_rate, best), best]
        rate = next(each for each in rounder if score(each) >= score(best) - _CLEARLY_BETTER_DB)
        return replace(tuning, link_rate=rate)

    def _frames(self, samples: Samples, tuning: Tuning) -> list[Metadata]:
        receiver = LinkReceiver(tuning, self._sample_rate, len(samples), self._decoding, 0)
        receiver.push(samples, is_last=True)
        return [metadata for port, metadata, _ in receiver.take() if port == "out"]
