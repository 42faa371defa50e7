"""What a receiver makes of a long stream without a frame.

Usage: ./run python benchmarks/false_frames.py
"""

import numpy as np
from gnuradio import blocks, gr, kofdm

SAMPLES = {"noise": 10**9, "dc": 10**9, "tone": 10**9, "bursts": 10**8}
POOL = 2**23


def bursts() -> np.ndarray:
    """A thousand Bluetooth bursts and as many impulses a second, 25 and 40 dB above the noise."""
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    others = kofdm.Interferers(burst_db=45, impulse_db=60, impulse_samples=4)
    channel = kofdm.fading_channel("awgn", snr_db=50, interferers=others)
    silence = blocks.null_source(gr.sizeof_gr_complex)
    graph.connect(silence, channel, blocks.head(gr.sizeof_gr_complex, POOL), sink)
    graph.run()
    return np.array(sink.data(), np.complex64)


class Noise(gr.sync_block):
    """Sums two pools of noise at ever new offsets, which is faster than drawing it all."""

    def __init__(self, kind: str) -> None:
        super().__init__("noise", None, [np.complex64])
        self.set_min_output_buffer(0, 2**17)
        self.random = np.random.default_rng(0)
        self.pools = self.random.standard_normal((2, 2 * POOL), np.float32).view(np.complex64)
        turns = np.arange(POOL) * 131 % 1024 / 1024
        self.pools[0] += {"noise": 0, "dc": 8, "tone": 8 * np.exp(2j * np.pi * turns)}.get(kind, 0)
        if kind == "bursts":
            self.pools[0] += bursts()
        self.sent, self.samples = 0, SAMPLES[kind]

    def work(self, _inputs, outputs):
        count = min(len(outputs[0]), self.samples - self.sent, POOL - self.sent % POOL)
        steady, moving = self.sent % POOL, self.random.integers(POOL - count)
        np.add(
            self.pools[0, steady:][:count], self.pools[1, moving:][:count], out=outputs[0][:count]
        )
        self.sent += count
        return count or int(gr.WORK_DONE)


for kind in SAMPLES:
    graph, source = gr.top_block(), Noise(kind)
    receivers = {name: kofdm.receiver(name) for name in ("siso", "wifi")}
    for receiver in receivers.values():
        graph.connect(source, receiver)
    graph.run()
    for name, receiver in receivers.items():
        counts = receiver.statistics()
        print(
            f"{kind}, {name}: {counts.samples:.0e} samples, "
            f"{counts.preambles} preambles, {counts.frames} frames"
        )
