"""Turns a radio's `rx_time` and `rx_freq` tags into the captures of a recording."""

import itertools
import math
import time
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from .captures import Capture, Date

_YEAR_2000 = 946_684_800
"""An earlier time counts from when the radio was switched on."""
_FURTHEST_AHEAD_SECONDS = 20 * 365 * 86_400
"""A B210 that changes its master clock doubles its time, which then lies decades ahead."""


class Tag(NamedTuple):
    sample: int
    """Counted from the recording's start."""
    key: str
    value: Any


class CaptureTracker:
    """A capture begins at the first sample, at each retune, and wherever the time jumps.

    `frequency_hz` is that of the first sample, whatever a tag there says, as a converter may lie
    before the radio. Retunes then move it by their steps.
    """

    def __init__(self, sample_rate: float, frequency_hz: float | None) -> None:
        self._rate = Fraction(sample_rate)
        self._frequency_hz, self._offset_hz = frequency_hz, 0.0
        self._lost = 0
        # These are of the sample whose global index is 0: on the radio's clock, and since 1970.
        self._first_time: Fraction | None = None
        self._first_date: Fraction | None = None

    def captures(self, start: int, tags: Sequence[Tag]) -> Iterator[Capture]:
        """Those of the samples from `start` on, which have just arrived with their `tags`."""
        if start == 0:
            self._first_date = Fraction(time.time_ns(), 10**9)
            yield self._capture(0)
        in_order = sorted(tags, key=lambda tag: tag.sample)
        for sample, group in itertools.groupby(in_order, lambda tag: tag.sample):
            values = {tag.key: tag.value for tag in group}
            has_jumped = self._note_time(sample, values.get("rx_time"))
            if self._note_frequency(sample, values.get("rx_freq")) or has_jumped:
                yield self._capture(sample)

    def _capture(self, sample: int) -> Capture:
        index, date = sample + self._lost, None
        # Without the radio's clock, samples may have been lost since the first one unseen.
        if self._first_date is not None and (sample == 0 or self._first_time is not None):
            date = Date(self._first_date + index / self._rate)
        return Capture(sample, index, self._frequency_hz, date)

    def _note_frequency(self, sample: int, hertz: Any) -> bool:
        if not isinstance(hertz, int | float) or isinstance(hertz, bool):
            return False
        is_known = math.isfinite(hertz) and hertz != 0
        if sample == 0 and self._frequency_hz:
            self._offset_hz = self._frequency_hz - hertz if is_known else 0
            return False
        earlier = self._frequency_hz
        self._frequency_hz = hertz + self._offset_hz if is_known else None
        return self._frequency_hz != earlier

    def _note_time(self, sample: int, stamp: Any) -> bool:
        """A time that is ahead of the count shows that the radio has lost samples."""
        if not (isinstance(stamp, tuple) and len(stamp) == 2):
            return False
        seconds = int(stamp[0]) + Fraction(stamp[1])
        time_of_start = seconds - sample / self._rate
        self._first_time = time_of_start if self._first_time is None else self._first_time
        lost = round((time_of_start - self._first_time) * self._rate)
        has_jumped = lost > self._lost
        if has_jumped:
            self._lost = lost
        elif lost < self._lost - 1:  # The clock was set back, by more than a rounding.
            self._first_time = time_of_start - self._lost / self._rate
        if _YEAR_2000 <= seconds < time.time() + _FURTHEST_AHEAD_SECONDS:
            first_date = time_of_start - self._lost / self._rate
            if abs(first_date - (self._first_date or 0)) * self._rate > 1:
                self._first_date, has_jumped = first_date, True
        return has_jumped
