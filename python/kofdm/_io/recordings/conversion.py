"""The blocks that bring a signal to the centre and to the link's sample rate."""

import math
from fractions import Fraction

import numpy as np
from gnuradio import blocks, gr

from ... import _core
from ..._checks import flag, real

_REACH = 20
"""Of the filter, in samples at the lower rate. It is flat up to 0.45 of that rate."""
_KAISER_BETA = 6
"""By Kaiser's formula, a stop band of 63 dB."""
_LARGEST_DENOMINATOR = 10_000
_HIGHEST_RATIO = 1000
_SWAP_COMPLEX_FLOATS = 1
"""The `datatype` of the stock block."""


class Conversion:
    """Swaps I and Q if asked to, moves `shift_hz` to 0, then resamples without any delay.

    A shift would turn DC into a tone, so that is removed first, unless `keep_dc` is set.
    """

    def __init__(
        self,
        sample_rate: float,
        link_rate: float | None,
        shift_hz: float,
        swap_iq: bool = False,
        *,
        keep_dc: bool = False,
    ) -> None:
        if not abs(real("the shift", shift_hz)) <= sample_rate / 2:
            raise ValueError(f"the shift must be within ±{sample_rate / 2:g} Hz, not {shift_hz:g}")
        ratio = 1 if link_rate is None else real("the link's rate", link_rate) / sample_rate
        if not 1 / _HIGHEST_RATIO <= ratio <= 4:
            raise ValueError(
                f"the link's rate must be from 1/{_HIGHEST_RATIO} to 4 times the sample rate "
                f"{sample_rate:g}, not {link_rate:g}"
            )
        self.sample_rate, self.shift_hz = sample_rate, shift_hz
        self.swap_iq = flag("swap_iq", swap_iq)
        self.ratio = Fraction(ratio).limit_denominator(_LARGEST_DENOMINATOR)
        self.link_rate = float(Fraction(sample_rate) * self.ratio)
        self._turn = -2 * math.pi * shift_hz / sample_rate
        self._removes_dc = bool(shift_hz) and not keep_dc
        # Half of the filter, in input samples.
        self.reach = 0 if self.ratio == 1 else math.ceil(_REACH / min(self.ratio, Fraction(1)))

    @property
    def padding(self) -> int:
        """The samples after the end that push the last ones out."""
        return 2 * self.reach + math.ceil(2 / self.ratio) if self.reach else 0

    def make_blocks(self, buffer_samples: int = 2**16) -> list[gr.basic_block]:
        """For one antenna, to be connected in this order. Small buffers cost more in waking."""
        stages = [blocks.rotator_cc(self._turn)] if self._turn or self.reach else []
        if self.reach:
            from gnuradio import filter

            up, down = self.ratio.numerator, self.ratio.denominator
            times = np.arange(-self.reach * up, self.reach * up + 1) / max(up, down)
            taps = np.sinc(times) * np.kaiser(len(times), _KAISER_BETA)
            # The resampler begins with a full filter, and so runs early by half of it. A history
            # puts that many zeros ahead and leaves the tags in place; a delay block loses some.
            stages[0].set_history(self.reach + 1)
            stages.append(filter.rational_resampler_ccf(up, down, list(up * taps / taps.sum())))
        if self._removes_dc:
            stages.insert(0, _core.DcRemover(float(1 / self.ratio)))
        if self.swap_iq:
            stages.insert(0, blocks.swap_iq(_SWAP_COMPLEX_FLOATS, gr.sizeof_gr_complex))
        for stage in stages:
            stage.set_min_output_buffer(0, max(buffer_samples, 8 * self.reach))  # The filter fits.
        return stages
