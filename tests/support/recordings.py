"""A short signal, and ways to read it back from recordings."""

import numpy as np
import pmt
from gnuradio import blocks, gr
from gnuradio.kofdm._io.recordings.recording import Stream
from gnuradio.kofdm._simulation import random_payloads

from .links import transmit, with_noise

PAYLOADS = random_payloads(4, 100, seed=0)


def four_frames():
    """Its last frame ends with its last sample."""
    return with_noise(
        transmit(PAYLOADS, mcs="qpsk-1/2", gap=0)[0], 35, np.random.default_rng(1)
    ).astype(np.complex64)


def played(source):
    graph = gr.top_block()
    sinks = [blocks.vector_sink_c() for _ in range(source.antennas())]
    for antenna, sink in enumerate(sinks):
        graph.connect((source, antenna), sink)
    graph.run()
    times = [(t.offset, pmt.to_python(t.value)) for t in sinks[0].tags() if str(t.key) == "rx_time"]
    return np.array([sink.data() for sink in sinks]), times


def payloads(frames):
    return [bytes.fromhex(frame["payload"]) for frame in frames]


def read_whole(recording):
    stream, pieces = Stream(recording), []
    while (count := stream.prepare(333)) or not stream.has_ended:
        pieces.append(stream.take(count)[0].copy())
    stream.close()
    list(recording.times(recording.sample_rate or 1))
    return np.concatenate(pieces)
