"""Radios through gr-uhd and gr-soapy, as the command line names them."""

import importlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from .._checks import unknown

RADIO_BUFFER_SAMPLES = 2**19
"""Room for four of a HackRF's buffers."""

_NEEDS = {
    "uhd": "a B210 needs Debian's uhd-host, and the images that `sudo uhd_images_downloader` gets",
    "hackrf": "on Debian it needs soapysdr-module-hackrf",
    "soapy": "on Debian it needs its driver, one of the packages soapysdr-module-*",
}
_KINDS = tuple(_NEEDS)
_TX_BACKOFF_DB = 20
"""Of the default gain from the highest. The ranges differ by 60 dB, the full powers far less."""
_HACKRF_STAGES = ({"AMP", "VGA"}, {"AMP", "LNA", "VGA"})
_HACKRF_TX_GAIN, _HACKRF_LNA_GAIN, _HACKRF_VGA_GAIN = 47, 40, 62


@dataclass(frozen=True)
class Radio:
    """`name` is uhd, hackrf or soapy, then optionally a colon and the device's arguments."""

    name: str
    frequency_hz: float
    sample_rate: float
    channels: int
    gain_db: float | None = None
    port: str | None = None

    def __post_init__(self) -> None:
        if self.kind not in _KINDS:
            raise unknown("radio", self.kind, _KINDS)
        if self.kind == "hackrf" and self.channels != 1:
            raise ValueError(f"a HackRF has one antenna, not {self.channels}")
        if self.kind == "hackrf" and (
            self.sample_rate % 1e6 or not 1e6 <= self.sample_rate <= 20e6
        ):
            raise ValueError(f"a HackRF runs at 1 to 20 whole MS/s, not at {self.sample_rate:g} Hz")

    @property
    def kind(self) -> str:
        return self.name.partition(":")[0]

    @property
    def transmitter_mode(self) -> str:
        return "burst" if self.kind == "uhd" else "continuous"

    def open(self, *, sends: bool) -> Any:
        """The tuned source or sink block."""
        module = "uhd" if self.kind == "uhd" else "soapy"
        with self._failures():
            driver = importlib.import_module(f"gnuradio.{module}")
            return (self._open_uhd if module == "uhd" else self._open_soapy)(driver, sends)

    def _open_uhd(self, uhd: Any, sends: bool) -> Any:
        arguments = self.name.partition(":")[2]
        stream = uhd.stream_args(cpu_format="fc32", channels=list(range(self.channels)))
        block = (
            uhd.usrp_sink(arguments, stream, "packet_len")
            if sends
            else uhd.usrp_source(arguments, stream)
        )
        block.set_samp_rate(self.sample_rate)
        self._check_rate(block.get_samp_rate())
        for channel in range(self.channels):
            block.set_center_freq(self.frequency_hz, channel)
            self._check_frequency(block.get_center_freq(channel))
            gains = block.get_gain_range(channel)
            block.set_gain(self._gain(gains.start(), gains.stop(), sends), channel)
            if self.port:
                block.set_antenna(self.port, channel)
        return block

    def _open_soapy(self, soapy: Any, sends: bool) -> Any:
        device = "driver=hackrf" if self.kind == "hackrf" else ""
        arguments = self.name.partition(":")[2]
        block = (soapy.sink if sends else soapy.source)(
            device, "fc32", self.channels, arguments, "", [""], [""]
        )
        for channel in range(self.channels):
            block.set_sample_rate(channel, self.sample_rate)
            self._check_rate(block.get_sample_rate(channel))
            self._set_soapy_filter(block, channel)
            # A HackRF reports whatever it was told.
            ranges = block.get_frequency_range(channel)
            if not any(each.minimum() <= self.frequency_hz <= each.maximum() for each in ranges):
                raise ValueError(f"it cannot tune to {self.frequency_hz:g} Hz")
            block.set_frequency(channel, self.frequency_hz)
            self._check_frequency(block.get_frequency(channel))
            self._set_soapy_gain(block, channel, sends)
            if self.port:
                block.set_antenna(channel, self.port)
            if not sends:
                block.set_min_output_buffer(channel, RADIO_BUFFER_SAMPLES)
        return block

    def _set_soapy_filter(self, block: Any, channel: int) -> None:
        """The narrowest that spans the sample rate. A HackRF's own choice cuts into the signal."""
        nearest = [
            min(max(self.sample_rate, each.minimum()), each.maximum())
            for each in block.get_bandwidth_range(channel)
        ]
        if nearest:
            wide_enough = [bandwidth for bandwidth in nearest if bandwidth >= self.sample_rate]
            block.set_bandwidth(channel, min(wide_enough, default=max(nearest)))

    def _set_soapy_gain(self, block: Any, channel: int, sends: bool) -> None:
        # Python is not told the driver's name, and the arguments need not hold it.
        if set(block.list_gains(channel)) in _HACKRF_STAGES:
            self._set_hackrf_gains(block, sends)
            return
        if not sends:
            block.set_gain_mode(channel, False)  # AGC ignores the gain, and moves within a frame.
        gains = block.get_gain_range(channel)
        block.set_gain(channel, self._gain(gains.minimum(), gains.maximum(), sends))

    def _set_hackrf_gains(self, block: Any, sends: bool) -> None:
        """The amplifier stays off, as a strong signal destroys it; the overall gain uses it."""
        block.set_gain(0, "AMP", 0)
        if sends:
            block.set_gain(0, "VGA", self._gain(0, _HACKRF_TX_GAIN, sends))
            return
        gain = self._gain(0, _HACKRF_LNA_GAIN + _HACKRF_VGA_GAIN, sends)
        first = min(gain // 16 * 8, _HACKRF_LNA_GAIN)
        block.set_gain(0, "LNA", first)
        block.set_gain(0, "VGA", gain - first)

    def _gain(self, lowest: float, highest: float, sends: bool) -> float:
        if self.gain_db is None:
            usual = highest - _TX_BACKOFF_DB if sends else (lowest + highest) / 2
            return max(round(usual), lowest)
        if not lowest <= self.gain_db <= highest:
            raise ValueError(
                f"--gain must be from {lowest:g} to {highest:g} dB, not {self.gain_db:g}"
            )
        return self.gain_db

    def _check_rate(self, actual: float) -> None:
        if abs(actual / self.sample_rate - 1) > 1e-5:
            raise ValueError(
                f"it runs at {actual:.9g} Hz and not at {self.sample_rate:.9g}: give that --rate"
            )

    def _check_frequency(self, actual: float) -> None:
        """A driver tunes to the nearest frequency that it has, which may be in another band."""
        if abs(actual - self.frequency_hz) > 1e3:
            raise ValueError(f"it cannot tune to {self.frequency_hz:g} Hz, only to {actual:g}")

    @contextmanager
    def _failures(self) -> Iterator[None]:
        try:
            yield
        except ImportError as error:
            raise ValueError(
                f"radio {self.name}: this GNU Radio lacks its blocks: {error}"
            ) from error
        except RuntimeError as error:
            raise ValueError(
                f"radio {self.name} did not open: {error} ({_NEEDS[self.kind]})"
            ) from error
        except (ValueError, LookupError) as error:
            raise ValueError(f"radio {self.name}: {error}") from error
