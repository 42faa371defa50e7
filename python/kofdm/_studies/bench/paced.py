"""A live receiver, fed as a radio would feed it."""

from typing import Any

import numpy as np
from gnuradio import gr

from ... import _core
from ..._blocks.link import receiver
from ..._checks import Samples
from ..._config.profile_file import load_profile
from ..._graphs import run_graph
from .cases import PAYLOAD_BYTES


def paced_row(profile: str, samples: Samples, rate: float, seconds: float) -> dict[str, Any]:
    """The delay runs from the moment at which a frame's last sample is on the air.

    It includes the source's own, which shows how long the system kept the cores away.
    """
    graph = gr.top_block()
    source, block = _core.PacedSource(samples, rate, seconds), receiver(profile, live=True)
    meter = _core.AgeMeter(source)
    graph.connect(source, block)
    graph.msg_connect(block, "out", meter, "in")
    run_graph(graph)

    frame_seconds = load_profile(profile).frame_samples(PAYLOAD_BYTES) / rate
    median, worst = 1e3 * (np.percentile(meter.ages, [50, 99]) - frame_seconds)
    counts = block.statistics()
    return {
        "profile": profile,
        "rate": rate / 1e6,
        "seconds": seconds,
        "late_ms": 1e3 * source.ages[-1],
        "source_delay_99_ms": 1e3 * float(np.percentile(source.ages, 99)),
        "median_delay_ms": float(median),
        "delay_99_ms": float(worst),
        "found": counts.preambles - counts.bad_headers - counts.incomplete,
        **{
            name: getattr(counts, name)
            for name in ("frames", "bad_checksums", "hurried", "dropped")
        },
    }
