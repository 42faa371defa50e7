"""Single kernels beside the stock blocks that do the same."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np
from gnuradio import blocks, digital, fec, gr

from .. import _core
from .._graphs import run_graph

_FRAME_BITS = 4000

Row = dict[str, Any]


def kernel_rows(frames: int) -> list[Row]:
    return [_viterbi(frames), _demapper(frames)]


def _cpu_seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def _viterbi(frames: int) -> Row:
    """At Eb/N0 = 3 dB."""
    generator = np.random.default_rng(0)
    bits = generator.integers(0, 2, (frames, _FRAME_BITS), np.uint8)
    coded = np.array([_core.convolve(np.pad(row, (0, 6))) for row in bits])
    heard = 2.0 * coded - 1 + generator.normal(scale=10**-0.15, size=coded.shape)
    soft = (2 * 10**0.3 * heard).astype(np.float32)
    ours: list[Any] = []
    our_seconds = _cpu_seconds(lambda: ours.extend(map(_core.viterbi, soft)))

    graph, sink = gr.top_block(), blocks.vector_sink_b(1, bits.size)
    code = fec.cc_decoder.make(_FRAME_BITS, 7, 2, [109, 79], 0, -1, fec.CC_TERMINATED, False)
    levels = np.clip(128 + 48 * heard, 0, 255).astype(np.uint8)
    graph.connect(blocks.vector_source_b(levels.ravel().tolist()), fec.decoder(code, 1, 1), sink)
    peer_seconds = _cpu_seconds(lambda: run_graph(graph))
    theirs = np.array(sink.data())
    return {
        "kernel": "Viterbi, Mbit",
        "peer": "fec.cc_decoder",
        "rate": bits.size / our_seconds / 1e6,
        "peer_rate": len(theirs) / peer_seconds / 1e6,
        "errors": float(np.mean(np.array(ours)[:, :_FRAME_BITS] != bits)),
        "peer_errors": float(np.mean(theirs != bits.ravel()[: len(theirs)])),
    }


def _demapper(frames: int) -> Row:
    """Ours also equalises, and copies its results into arrays."""
    symbols = np.random.default_rng(0).normal(size=(50, 128)).astype(np.float32).view(np.complex64)
    grid = _core.Grid(_core.CodeMatrices([], []), 1, symbols, 0 * symbols, np.ones(symbols.shape))
    channel, qam16 = np.ones_like(symbols), _core.Modulation.__members__["qam16"]
    our_seconds = _cpu_seconds(
        lambda: [_core.detect(grid, channel, qam16, 1)[4] for _ in range(frames)]
    )

    constellation = digital.constellation_16qam().base()
    constellation.gen_soft_dec_lut(8)
    graph = gr.top_block()
    graph.connect(
        blocks.vector_source_c(symbols.ravel(), True),
        blocks.head(gr.sizeof_gr_complex, frames * symbols.size),
        digital.constellation_soft_decoder_cf(constellation),
        blocks.null_sink(gr.sizeof_float),
    )
    millions = frames * symbols.size / 1e6
    return {
        "kernel": "16-QAM soft bits, Msymbol",
        "peer": "constellation_soft_decoder_cf",
        "rate": millions / our_seconds,
        "peer_rate": millions / _cpu_seconds(lambda: run_graph(graph)),
    }
