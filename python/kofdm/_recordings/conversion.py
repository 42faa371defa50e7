"""The stock blocks that bring a signal to the centre and to the link's sample rate."""

import math
from fractions import Fraction

import numpy as np
from gnuradio import blocks, gr

from .._checks import real

_REACH = 20
"""Of the filter, in samples at the lower rate. It is flat up to 0.45 of that rate."""
_KAISER_BETA = 6
_LARGEST_DENOMINATOR = 10_000
_HIGHEST_RATIO = 1000


class Conversion:
    """Moves `shift_hz` to 0, then resamples without any delay."""

    def __init__(self, sample_rate: float, link_rate: float | None, shift_hz: float) -> None:
        if not abs(real("the shift", shift_hz)) <= sample_rate / 2:
            raise ValueError(f"the shift must be within ±{sample_rate / 2:g} Hz, not {shift_hz:g}")
        ratio = 1 if link_rate is None else real("the link's rate", link_rate) / sample_rate
        if not 1 / _HIGHEST_RATIO <= ratio <= 4:
            raise ValueError(
                f"the link's rate must be from 1/{_HIGHEST_RATIO} to 4 times the sample rate "
                f"{sample_rate:g}, not {link_rate:g}"
            )
        self.ratio = Fraction(ratio).limit_denominator(_LARGEST_DENOMINATOR)
        self.link_rate = float(Fraction(sample_rate) * self.ratio)
        self._turn = -2 * math.pi * shift_hz / sample_rate
        # Half of the filter, in input samples.
        self._reach = 0 if self.ratio == 1 else math.ceil(_REACH / min(self.ratio, Fraction(1)))

    @property
    def padding(self) -> int:
        """The samples after the end that push the last ones out."""
        return 2 * self._reach + math.ceil(2 / self.ratio) if self._reach else 0

    def make_blocks(self) -> list[gr.basic_block]:
        """For one antenna, to be connected in this order."""
        stages = [blocks.rotator_cc(self._turn)] if self._turn or self._reach else []
        if self._reach:
            from gnuradio import filter

            up, down = self.ratio.numerator, self.ratio.denominator
            times = np.arange(-self._reach * up, self._reach * up + 1) / max(up, down)
            taps = np.sinc(times) * np.kaiser(len(times), _KAISER_BETA)
            # The resampler begins with a full filter, and so runs early by half of it. A history
            # puts that many zeros ahead and leaves the tags in place; a delay block loses some.
            stages[0].set_history(self._reach + 1)
            stages.append(filter.rational_resampler_ccf(up, down, list(up * taps / taps.sum())))
        for stage in stages:
            # The filter must fit, and with less waking the threads is much of the cost.
            stage.set_min_output_buffer(0, max(2**16, 8 * self._reach))
        return stages
