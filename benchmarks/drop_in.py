"""The frames that `digital.ofdm_rx` and `kofdm.ofdm_rx` lose of the stock transmitter's.

Usage: ./run python benchmarks/drop_in.py
"""

import numpy as np
from gnuradio import blocks, digital, gr, kofdm
from gnuradio.kofdm._simulation import random_payloads

FRAMES = 2000
PAYLOAD_BYTES = 496
CASES = [
    ("awgn", 0, 13),
    ("moving", 0, 40),
    ("moving", 625, 40),
    ("moving", 625, 30),
    ("moving", 2000, 40),
]


def losses(model: str, doppler_hz: int, snr_db: int) -> list[float]:
    graph, key = gr.top_block(), "packet_length"
    # The stock transmitter has 48 subcarriers of power 4, and 4 of power 1.
    channel = kofdm.fading_channel(
        model, snr_db=snr_db, doppler_hz=doppler_hz, signal_power=196, redraw_tag=key, seed=7
    )
    without_tags = blocks.tag_gate(gr.sizeof_gr_complex)
    graph.connect(
        blocks.vector_source_b(list(b"".join(random_payloads(FRAMES, PAYLOAD_BYTES, seed=7)))),
        blocks.stream_to_tagged_stream(gr.sizeof_char, 1, PAYLOAD_BYTES, key),
        digital.ofdm_tx(bps_payload=2),
        digital.burst_shaper_cc([], 0, 400, False, key),
        channel,
        without_tags,
    )
    heard = blocks.vector_sink_c()
    graph.connect(without_tags, heard)
    graph.run()
    samples = np.pad(heard.data(), 2000)
    return [lost(receiver(bps_payload=2), samples) for receiver in (digital.ofdm_rx, kofdm.ofdm_rx)]


def lost(receiver: gr.basic_block, samples: np.ndarray) -> float:
    graph, sink = gr.top_block(), blocks.vector_sink_b()
    graph.connect(blocks.vector_source_c(samples), receiver, sink)
    graph.run()
    return 1 - len(sink.data()) / PAYLOAD_BYTES / FRAMES


if __name__ == "__main__":
    gr.logging().set_default_level(gr.log_levels.warn)  # The stock block logs each bad header.
    for case in CASES:
        print(
            "{}, {} Hz, {} dB: stock {:.1%}, kofdm {:.1%}".format(*case, *losses(*case)), flush=True
        )
