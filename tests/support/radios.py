"""Stand-ins for radios. Nothing here opens a real one, or searches for one."""

import time
from types import SimpleNamespace

import numpy as np
import pmt
from gnuradio import gr, uhd

from .links import ROOT


def soft_hackrf_environment(folder):
    """Under it, SoapySDR knows no driver but that of tests/soft_hackrf."""
    (folder / "no-drivers").mkdir(exist_ok=True)
    return {
        "SOAPY_SDR_PLUGIN_PATH": str(ROOT / "build/tests/soft_hackrf/modules"),
        "SOAPY_SDR_ROOT": str(folder / "no-drivers"),
    }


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


class _Usrp(gr.sync_block):
    """Keeps what it is told, if the real block has a method of that name."""

    def __init__(self, real, air, inputs, outputs):
        super().__init__("usrp", [np.complex64] * inputs, [np.complex64] * outputs)
        self.air, self.settings, self._real, self._born = air, {}, real, time.monotonic()
        for name in dir(real):
            if (
                name.startswith("set_")
                and not hasattr(gr.sync_block, name)
                and not hasattr(self.gateway, name)
            ):
                setattr(
                    self, name, lambda value, channel=0, name=name: self._set(name, value, channel)
                )
        assert all(hasattr(real, name) for name in vars(_Usrp) if name.startswith("get_"))

    def _set(self, name, value, channel):
        self.settings[name, channel] = value

    def get_samp_rate(self):
        return 32e6 / round(32e6 / self.settings["set_samp_rate", 0])

    def get_center_freq(self, channel):
        return min(max(self.settings["set_center_freq", channel], 70e6), 6e9)

    def get_gain_range(self, _channel):
        return uhd.meta_range_t(0, 75, 1)

    def get_time_now(self):
        return uhd.time_spec_t(1000 + time.monotonic() - self._born)


class _Sink(_Usrp):
    def work(self, inputs, _outputs):
        self.air.pieces.append(np.array(inputs))
        for tag in self.get_tags_in_window(0, 0, len(inputs[0])):
            self.air.tags.append((tag.offset, str(tag.key), pmt.to_python(tag.value)))
        return len(inputs[0])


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


def replace_usrps(replace, ends=True):
    """Makes gr-uhd give blocks that share one air. `replace` is like `setattr`."""
    air = SimpleNamespace(
        pieces=[], tags=[], blocks=[], needs_time=True, ends=ends, rng=np.random.default_rng(0)
    )
    real_sink, real_source = uhd.usrp_sink, uhd.usrp_source

    def make(block):
        air.blocks.append(block)
        return block

    def sink(_address, stream, length_key=""):
        air.length_key = length_key
        return make(_Sink(real_sink, air, len(stream.channels), 0))

    replace(uhd, "usrp_sink", sink)
    replace(
        uhd,
        "usrp_source",
        lambda _address, stream: make(_Source(real_source, air, 0, len(stream.channels))),
    )
    return air
