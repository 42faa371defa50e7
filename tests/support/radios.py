"""Stand-ins for radios. Nothing here opens a real one, or searches for one."""

import math
import re
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pmt
from gnuradio import gr, uhd

from .links import ROOT

SLACK_SECONDS = 30
"""By which a timed burst may miss the stand-in's clock, as the tests' machine may be loaded."""


def soft_hackrf_environment(folder):
    """Under it, SoapySDR knows no driver but that of tests/soft_hackrf."""
    (folder / "no-drivers").mkdir(exist_ok=True)
    return {
        "SOAPY_SDR_PLUGIN_PATH": str(ROOT / "build/tests/soft_hackrf/modules"),
        "SOAPY_SDR_ROOT": str(folder / "no-drivers"),
    }


def soft_hackrf_settings(air):
    """Those in force at the start of each stream."""
    lines = Path(f"{air}.log").read_text().splitlines()
    return [
        {name: float(value) for name, value in re.findall(r"(\w+)=(\S+)", line)}
        for line in lines
        if line != "closed"
    ]


def seconds_on_air(air="air"):
    """Of all that was sent. How many zeros lie before the frames is up to the scheduler."""
    return Path(air).stat().st_size / 2 / soft_hackrf_settings(air)[0]["rate"] + 0.01


def bursts_of(tags, samples, by_length):
    """The start, end and time of each burst, by the rules of gr-uhd's sink. A breach fails."""
    at = {key: {} for key in ("packet_len", "tx_sob", "tx_eob", "tx_time")}
    for offset, key, value in tags:
        at[key][offset] = value
    if by_length:
        spans = [(start, start + length) for start, length in sorted(at["packet_len"].items())]
    else:
        assert all(value is True for key in ("tx_sob", "tx_eob") for value in at[key].values())
        spans = [
            (a, b + 1) for a, b in zip(sorted(at["tx_sob"]), sorted(at["tx_eob"]), strict=True)
        ]
    starts = [start for start, _ in spans]
    assert [*starts, samples] == [0, *(end for _, end in spans)], "a gap or an overlap"
    assert set(at["tx_time"]) <= set(starts), "a time within a burst"
    is_timed = [start in at["tx_time"] for start in starts]
    assert is_timed == sorted(is_timed), "an untimed burst after a timed one"
    return [(start, end, at["tx_time"].get(start)) for start, end in spans]


class _Clock:
    """A USRP's master clock and the count of its ticks: a B210's, or with type=usrp2 an N210's."""

    def __init__(self, arguments):
        self.is_n210 = arguments.get("type") == "usrp2"
        self._is_automatic = not (self.is_n210 or "master_clock_rate" in arguments)
        self.rate = 100e6 if self.is_n210 else float(arguments.get("master_clock_rate", 16e6))
        self.set_time(1000)  # It counts from zero, and has been on for a while.

    def time(self):
        return self._time_at_zero + time.monotonic()

    def set_time(self, seconds):
        self._time_at_zero = seconds - time.monotonic()

    def choose_rate(self, sample_rate, channels):
        """By the rule of UHD's ad936x_manager. The ticks counted so far are not rescaled."""
        if self._is_automatic:
            ticks = self.time() * self.rate
            multiple = 2 ** int(math.log2(61.44e6 / channels / sample_rate))
            self.rate = sample_rate * (1 if multiple == 2 else multiple)
            self.set_time(ticks / self.rate)
        assert self.is_n210 or self.rate * channels <= 61.44e6

    def nearest_sample_rate(self, wanted):
        return min((self.rate / n for n in range(1, 513)), key=lambda rate: abs(rate - wanted))


class _Usrp(gr.sync_block):
    """Keeps what it is told, if the real block has a method of that name."""

    def __init__(self, real, air, inputs, outputs):
        super().__init__("usrp", [np.complex64] * inputs, [np.complex64] * outputs)
        self.air, self.settings = air, {}
        self._sends, self._channels = inputs > 0, inputs + outputs
        for name in dir(real):
            if name.startswith("set_") and not hasattr(self, name):
                setattr(
                    self, name, lambda value, channel=0, name=name: self._set(name, value, channel)
                )
        assert all(hasattr(real, name) for name in vars(_Usrp) if name.startswith(("get_", "set_")))

    def _set(self, name, value, channel):
        self.settings[name, channel] = value

    def output_buffers(self):
        ports = range(0 if self._sends else self._channels)
        return [self.min_output_buffer(port) for port in ports]

    def start(self):
        """Only now are the streamers made, from which a B210 learns the number of channels."""
        self.air.clock.choose_rate(self.settings["set_samp_rate", 0], self._channels)
        return True

    def set_samp_rate(self, rate):
        self._set("set_samp_rate", rate, 0)
        self.air.clock.choose_rate(rate, channels=1)

    def get_samp_rate(self):
        return self.air.clock.nearest_sample_rate(self.settings["set_samp_rate", 0])

    def get_center_freq(self, channel):
        return min(max(self.settings["set_center_freq", channel], 70e6), 6e9)

    def get_bandwidth(self, _channel=0):
        return 40e6 if self.air.clock.is_n210 else 56e6

    def get_gain_range(self, _channel=0):
        sending, receiving = (31.5, 38) if self.air.clock.is_n210 else (89.75, 76)  # With an SBX.
        return uhd.meta_range_t(0, sending if self._sends else receiving, 0.25)

    def set_time_now(self, time_spec, _board=0):
        self.air.clock.set_time(time_spec.get_real_secs())

    def get_time_now(self):
        return uhd.time_spec_t(self.air.clock.time())


class _Sink(_Usrp):
    _is_on_time = True

    def work(self, inputs, _outputs):
        """A late burst is dropped, and one that is far too early waits for ever."""
        piece, first = np.array(inputs), self.nitems_read(0)
        is_sent = np.full(piece.shape[1], self._is_on_time)
        for tag in self.get_tags_in_window(0, 0, piece.shape[1]):
            key, value = str(tag.key), pmt.to_python(tag.value)
            self.air.tags.append((tag.offset, key, value))
            if key == "tx_time":
                self._is_on_time = abs(sum(value) - self.air.clock.time()) < SLACK_SECONDS
                is_sent[tag.offset - first :] = self._is_on_time
        self.air.pieces.append(piece * is_sent)
        return piece.shape[1]


class _Source(_Usrp):
    def work(self, _inputs, outputs):
        if self.nitems_written(0) == 0 and self.air.needs_time:
            self.air.needs_time = False
            self.add_item_tag(0, 0, pmt.intern("rx_time"), pmt.to_pmt((7, 0.25)))
        if not self.air.pieces:
            time.sleep(0.01)
            return int(gr.WORK_DONE) if self.air.ends else 0
        piece = self.air.pieces.pop(0)
        count = min(piece.shape[1], len(outputs[0]))
        if count < piece.shape[1]:
            self.air.pieces.insert(0, piece[:, count:])
        for index, output in enumerate(outputs):
            noise = self.air.rng.normal(scale=0.004, size=2 * count).view(complex)
            output[:count] = (0.8 * 1j**index) ** np.arange(1, len(piece) + 1) @ piece[
                :, :count
            ] + noise
        return count


class Stall(gr.sync_block):
    """Takes no sample until its source has written so many, as a stalled receiver takes none."""

    def __init__(self, source, channels, samples):
        super().__init__("stall", [np.complex64] * channels, None)
        self.held = None
        self._source, self._samples = source, samples

    def work(self, inputs, _outputs):
        deadline = time.monotonic() + SLACK_SECONDS
        while self.held is None:
            time.sleep(0.01)
            written = self._source.nitems_written(0)
            if written >= self._samples or time.monotonic() > deadline:
                self.held = written
        return len(inputs[0])


def replace_usrps(replace, ends=True):
    """Makes gr-uhd give blocks of one device and one air. `replace` is like `setattr`."""
    air = SimpleNamespace(pieces=[], tags=[], blocks=[], clock=None, needs_time=True, ends=ends)
    air.rng = np.random.default_rng(0)
    real_sink, real_source = uhd.usrp_sink, uhd.usrp_source

    def make(kind, real, address, inputs, outputs):
        arguments = dict(pair.split("=") for pair in address.split(",") if pair)
        air.clock = air.clock or _Clock(arguments)
        air.blocks.append(kind(real, air, inputs, outputs))
        return air.blocks[-1]

    def sink(address, stream, length_key=""):
        air.length_key = length_key
        return make(_Sink, real_sink, address, len(stream.channels), 0)

    def source(address, stream):
        return make(_Source, real_source, address, 0, len(stream.channels))

    replace(uhd, "usrp_sink", sink)
    replace(uhd, "usrp_source", source)
    return air


def run_in_process(monkeypatch, *arguments):
    """Runs `kofdm` where it finds the stand-ins."""
    from gnuradio.kofdm._cli import kofdm as command

    monkeypatch.setattr(sys.modules["gnuradio.kofdm._cli.rx"], "claim_stdout", lambda: sys.stdout)
    command.main(list(arguments), standalone_mode=False)
