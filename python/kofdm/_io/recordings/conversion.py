"""What brings a signal to the centre and to the link's sample rate."""

import math
from collections.abc import Callable
from fractions import Fraction

import numpy as np
from gnuradio import gr

from ... import _core
from ..._checks import Samples, flag, real

_REACH = 20
"""Of the filter, in samples at the lower rate. It is flat up to 0.45 of that rate."""
_KAISER_BETA = 6
"""By Kaiser's formula, a stop band of 63 dB."""
_LARGEST_DENOMINATOR = 10_000
_HIGHEST_RATIO = 1000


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
        self._removes_dc = bool(shift_hz) and not keep_dc
        # Half of the filter, in input samples.
        self.reach = 0 if self.ratio == 1 else math.ceil(_REACH / min(self.ratio, Fraction(1)))

    @property
    def padding(self) -> int:
        """The samples after the end that push the last ones out."""
        return self.reach + math.ceil(2 / self.ratio) if self.reach else 0

    def shifted_centre_hz(self, centre_hz: float | None) -> float:
        """Of the output; NaN if unknown. The shift follows any swap, so it is a true one."""
        return math.nan if centre_hz is None else centre_hz + self.shift_hz

    def make_blocks(self, buffer_samples: int = 2**16) -> list[gr.basic_block]:
        """For one antenna: one block, or none. Small buffers cost more in waking."""
        if not (config := self._config()):
            return []
        block = _core.ConverterBlock(config)
        block.set_min_output_buffer(0, buffer_samples)
        return [block]

    def make_function(self) -> Callable[[Samples], Samples]:
        """The same for one antenna's successive arrays."""
        config = self._config()
        return _core.Converter(config).convert if config else lambda samples: samples

    def _config(self) -> _core.ConverterConfig | None:
        if not (self.swap_iq or self.shift_hz or self.reach):
            return None
        up, down = self.ratio.numerator, self.ratio.denominator
        times = np.arange(-self.reach * up, self.reach * up + 1) / max(up, down)
        taps = np.sinc(times) * np.kaiser(len(times), _KAISER_BETA)
        return _core.ConverterConfig(
            self.swap_iq,
            self._removes_dc,
            self.shift_hz / self.sample_rate,
            up,
            down,
            (up * taps / taps.sum()).tolist() if self.reach else [],
        )
