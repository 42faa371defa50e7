"""Radios through gr-uhd and gr-soapy, as the command line names them."""

import importlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from .._checks import unknown
from .soapy_devices import identify

RADIO_BUFFER_SAMPLES = 2**19
"""Room for four of a HackRF's buffers, and for a stall of 50 ms at 10 MS/s."""

_NEEDS = {
    "uhd": "a B210 needs Debian's uhd-host, and the images that `sudo uhd_images_downloader` gets",
    "hackrf": "on Debian it needs soapysdr-module-hackrf",
    "soapy": "it needs its driver: on Debian a package soapysdr-module-*, but Debian 12 and 13 "
    "have none for a Pluto or an SDRplay, so build SoapyPlutoSDR or SoapySDRPlay3",
}
_KINDS = tuple(_NEEDS)
_TX_BACKOFF_DB = 20
"""Of the default gain from the highest. The ranges differ by 60 dB, the full powers far less."""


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
            raise ValueError(
                f"a HackRF runs at 1 to 20 whole MS/s, not at {self.sample_rate / 1e6:.9g} MS/s"
            )

    @property
    def kind(self) -> str:
        return self.name.partition(":")[0]

    @property
    def transmitter_mode(self) -> str:
        return "burst" if self.kind == "uhd" else "continuous"

    def open(self, *, sends: bool, signal_width_hz: float) -> tuple[Any, list[str]]:
        """The tuned source or sink block, and warnings.

        A filter about the radio's centre must have `signal_width_hz` to pass the signal.
        """
        module = "uhd" if self.kind == "uhd" else "soapy"
        with self._failures():
            driver = importlib.import_module(f"gnuradio.{module}")
            block = (self._open_uhd if module == "uhd" else self._open_soapy)(driver, sends)
            warnings = self._filter_warnings(block, signal_width_hz)
            if not sends:
                for channel in range(self.channels):
                    block.set_min_output_buffer(channel, RADIO_BUFFER_SAMPLES)
                if module == "soapy" and (warning := identify(block, 0, sends).overflow_warning):
                    warnings.append(warning)
        return block, warnings

    def _filter_warnings(self, block: Any, signal_width_hz: float) -> list[str]:
        """The sample rate limits the band too. A driver that knows no filter reports 0."""
        filters = [block.get_bandwidth(channel) for channel in range(self.channels)]
        passband = min([self.sample_rate, *(width for width in filters if width > 0)])
        if passband >= signal_width_hz:
            return []
        return [
            f"the radio's filter passes {passband / 1e6:.4g} MHz, but the signal needs "
            f"{signal_width_hz / 1e6:.4g} MHz, so its edge is weakened: try another --rate"
        ]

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
        driver = "driver=hackrf" if self.kind == "hackrf" else ""
        arguments = self.name.partition(":")[2]
        block = (soapy.sink if sends else soapy.source)(
            driver, "fc32", self.channels, arguments, "", [""], [""]
        )
        for channel in range(self.channels):
            block.set_sample_rate(channel, self.sample_rate)
            self._check_rate(block.get_sample_rate(channel))
            device = identify(block, channel, sends)
            device.set_filter(self.sample_rate)
            # A HackRF reports whatever it was told.
            ranges = block.get_frequency_range(channel)
            if not any(each.minimum() <= self.frequency_hz <= each.maximum() for each in ranges):
                raise ValueError(f"it cannot tune to {self.frequency_hz:g} Hz")
            block.set_frequency(channel, self.frequency_hz)
            self._check_frequency(block.get_frequency(channel))
            if not sends:
                block.set_gain_mode(channel, False)  # AGC ignores the gain, and moves in a frame.
            device.set_gain(self._gain(*device.gain_range(), sends))
            if self.port:
                block.set_antenna(channel, self.port)
        return block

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
