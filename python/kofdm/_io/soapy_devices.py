"""Where SoapySDR's drivers differ: gain stages, filters, and what they do not report."""

import math
from typing import Any

_HACKRF_TX_GAIN, _HACKRF_LNA_GAIN, _HACKRF_VGA_GAIN = 47, 40, 62
_PLUTO_NARROWEST_FILTER, _PLUTO_WIDEST_TX_FILTER, _PLUTO_WIDEST_RX_FILTER = 0.2e6, 40e6, 56e6
"""Those of its transceiver. The driver lists none above 10 MHz, but passes any on."""
_SDRPLAY_HIGHEST_LOW_IF_RATE, _SDRPLAY_WIDEST_LOW_IF_FILTER = 2e6, 1.536e6
_AIRSPY_LOWEST_VGA = 4
"""The gain tables of libairspy never go below it."""


class SoapyDevice:
    """One channel of a gr-soapy block, whose driver does as SoapySDR describes."""

    overflow_warning: str | None = None

    def __init__(self, block: Any, channel: int, sends: bool) -> None:
        self._block, self._channel, self._sends = block, channel, sends

    def set_filter(self, sample_rate: float) -> None:
        """The narrowest that spans the sample rate. A HackRF's own choice cuts into the signal."""
        nearest = [min(max(sample_rate, low), high) for low, high in self._filters(sample_rate)]
        if nearest:
            wide_enough = [bandwidth for bandwidth in nearest if bandwidth >= sample_rate]
            self._block.set_bandwidth(self._channel, min(wide_enough, default=max(nearest)))

    def gain_range(self) -> tuple[float, float]:
        return _limits(self._block.get_gain_range(self._channel))

    def set_gain(self, gain: float) -> None:
        self._block.set_gain(self._channel, gain)

    def _filters(self, _sample_rate: float) -> list[tuple[float, float]]:
        return list(map(_limits, self._block.get_bandwidth_range(self._channel)))

    def _set_stages(self, **gains: float) -> None:
        for stage, gain in gains.items():
            self._block.set_gain(self._channel, stage, gain)


class _HackRf(SoapyDevice):
    """The amplifier stays off, as a strong signal destroys it; the driver's own gain uses it."""

    def gain_range(self) -> tuple[float, float]:
        return 0, _HACKRF_TX_GAIN if self._sends else _HACKRF_LNA_GAIN + _HACKRF_VGA_GAIN

    def set_gain(self, gain: float) -> None:
        if self._sends:
            self._set_stages(AMP=0, VGA=gain)
        else:
            lna = min(gain // 16 * 8, _HACKRF_LNA_GAIN)
            self._set_stages(AMP=0, LNA=lna, VGA=gain - lna)


class _Pluto(SoapyDevice):
    overflow_warning = "a Pluto reports no overflow, so lost samples show only as lost frames"

    def _filters(self, _sample_rate: float) -> list[tuple[float, float]]:
        widest = _PLUTO_WIDEST_TX_FILTER if self._sends else _PLUTO_WIDEST_RX_FILTER
        return [(_PLUTO_NARROWEST_FILTER, widest)]


class _Lime(SoapyDevice):
    overflow_warning = (
        "gr-soapy reports no overflow of a LimeSDR, so lost samples show only as lost frames, "
        "and make the later times wrong"
    )


class _SdrPlay(SoapyDevice):
    """Its stages are gain reductions. Each takes a share of what the gain is below its highest."""

    def set_gain(self, gain: float) -> None:
        lowest, highest = self.gain_range()
        reduction = round(highest - gain)
        least_if, _ = _limits(self._block.get_gain_range(self._channel, "IFGR"))
        _, most_rf = _limits(self._block.get_gain_range(self._channel, "RFGR"))
        rf = round(most_rf * reduction / (highest - lowest))
        self._set_stages(RFGR=rf, IFGR=least_if + reduction - rf)

    def _filters(self, sample_rate: float) -> list[tuple[float, float]]:
        filters = super()._filters(sample_rate)
        if sample_rate > _SDRPLAY_HIGHEST_LOW_IF_RATE:
            return filters
        return [(low, high) for low, high in filters if high <= _SDRPLAY_WIDEST_LOW_IF_FILTER]


class _Airspy(SoapyDevice):
    """The driver's own gain fills the LNA and the mixer before it gives the VGA any."""

    def set_gain(self, gain: float) -> None:
        steps = round(gain)
        vga = max(math.ceil(steps / 3), min(steps, _AIRSPY_LOWEST_VGA))
        mixer = (steps - vga) // 2
        self._set_stages(LNA=steps - vga - mixer, MIX=mixer, VGA=vga)


def identify(block: Any, channel: int, sends: bool) -> SoapyDevice:
    """By its controls: Python is not told the driver's name, and the arguments need not hold it."""
    stages = set(block.list_gains(channel))
    kind = SoapyDevice
    if stages in ({"AMP", "VGA"}, {"AMP", "LNA", "VGA"}):
        kind = _HackRf
    elif stages == {"IFGR", "RFGR"}:
        kind = _SdrPlay
    elif stages == {"LNA", "MIX", "VGA"}:
        kind = _Airspy
    elif stages >= {"LNA", "TIA", "PGA"}:
        kind = _Lime
    # A B210 under SoapyUHD has the same one stage, but other ports.
    elif stages == {"PGA"} and {"A", "A_BALANCED"} & set(block.list_antennas(channel)):
        kind = _Pluto
    return kind(block, channel, sends)


def _limits(values: Any) -> tuple[float, float]:
    return values.minimum(), values.maximum()
