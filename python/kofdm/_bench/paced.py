"""A live receiver, fed as a radio would feed it."""

import bisect
import time
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .._blocks import receiver
from .._graphs import run_graph
from .._pdus import MessageSink
from .._profile_file import load_profile
from .._recordings import Samples

_CHUNK_SECONDS = 0.001


class _PacedSource(gr.sync_block):
    """Plays samples in a loop, no sooner than a radio would have them."""

    def __init__(self, samples: Samples, rate: float, seconds: float) -> None:
        super().__init__("kofdm_paced_source", None, [np.complex64])
        self.set_min_output_buffer(0, 2**18)
        self._samples, self._rate, self._total = samples, rate, int(rate * seconds)
        self._start = 0.0
        self.counts, self.times = [0], [0.0]
        """How many samples had left, and when."""

    def lateness(self) -> float:
        return self.times[-1] - self._start - self._total / self._rate

    def work(self, _inputs: Any, outputs: list[Samples]) -> int:
        sent = self.counts[-1]
        self._start = self._start or time.perf_counter()
        time.sleep(max(0, self._start + sent / self._rate + _CHUNK_SECONDS - time.perf_counter()))
        due = min(int((time.perf_counter() - self._start) * self._rate), self._total)
        piece = self._samples[sent % len(self._samples) :][: min(due - sent, len(outputs[0]))]
        outputs[0][: len(piece)] = piece
        self.counts.append(sent + len(piece))
        self.times.append(time.perf_counter())
        return len(piece) if sent < self._total else int(gr.WORK_DONE)


def paced_row(profile: str, samples: Samples, rate: float, seconds: float) -> dict[str, Any]:
    """The delay runs from the moment at which a frame's last sample is handed over."""
    key = pmt.intern("sample")
    arrivals: list[tuple[float, int]] = []

    def note(pdu: Any) -> None:
        # Only some frames are timed, since this shares the cores with the receiver.
        if sink.count % 7 == 0:
            now = time.perf_counter()
            arrivals.append((now, pmt.to_long(pmt.dict_ref(pmt.car(pdu), key, key))))

    graph = gr.top_block()
    source, block, sink = (
        _PacedSource(samples, rate, seconds),
        receiver(profile, live=True),
        MessageSink(note),
    )
    graph.connect(source, block)
    graph.msg_connect(block, "out", sink, "in")
    run_graph(graph)

    length = load_profile(profile).frame_samples(496)
    last = len(source.counts) - 1
    delays = [
        at - source.times[min(bisect.bisect_left(source.counts, start + length), last)]
        for at, start in arrivals
    ]
    median, worst = 1e3 * np.percentile(delays, [50, 99])
    counts = block.statistics()
    return {
        "profile": profile,
        "rate": rate / 1e6,
        "seconds": seconds,
        "late_ms": 1e3 * source.lateness(),
        "median_delay_ms": float(median),
        "delay_99_ms": float(worst),
        "found": counts.preambles - counts.bad_headers - counts.incomplete,
        **{
            name: getattr(counts, name)
            for name in ("frames", "bad_checksums", "hurried", "dropped")
        },
    }
