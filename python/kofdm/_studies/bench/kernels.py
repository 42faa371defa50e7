"""Single kernels beside the stock blocks that do the same."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np
from gnuradio import blocks, digital, fec, gr, trellis
from numpy.typing import NDArray

from ... import _core
from ..._arrays.ofdm import estimate
from ..._blocks.chain import frame_sync
from ..._config.prior import Prior
from ..._graphs import run_graph

_FRAME_BITS = 4000

Row = dict[str, Any]


def kernel_rows(frames: int) -> list[Row]:
    return [kernel(frames) for kernel in (_viterbi, _bcjr, _demapper, _detector, _smoother)]


def _cpu_seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def _stream_seconds(values: NDArray[Any], repeats: int, *stages: gr.basic_block) -> float:
    """Of a flowgraph that plays the values so often into the stages."""
    source = blocks.vector_source_c(values, True)
    graph = gr.top_block()
    graph.connect(source, blocks.head(values.itemsize, repeats * len(values)), *stages)
    outputs = stages[-1].output_signature()
    for port in range(outputs.min_streams()):
        graph.connect((stages[-1], port), blocks.null_sink(outputs.sizeof_stream_item(port)))
    return _cpu_seconds(lambda: run_graph(graph))


def _viterbi(frames: int) -> Row:
    """At Eb/N0 = 3 dB."""
    generator = np.random.default_rng(0)
    bits = generator.integers(0, 2, (frames, _FRAME_BITS), np.uint8)
    coded = np.array([_core.convolve(np.pad(row, (0, 6))) for row in bits])
    heard = 2.0 * coded - 1 + generator.normal(scale=10**-0.15, size=coded.shape)
    llrs = (2 * 10**0.3 * heard).astype(np.float32)
    ours: list[Any] = []
    our_seconds = _cpu_seconds(lambda: ours.extend(map(_core.viterbi, llrs)))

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
    peer = digital.constellation_soft_decoder_cf(constellation)
    millions = frames * symbols.size / 1e6
    return {
        "kernel": "16-QAM soft bits, Msymbol",
        "peer": "constellation_soft_decoder_cf",
        "rate": millions / our_seconds,
        "peer_rate": millions / _stream_seconds(symbols.ravel(), frames, peer),
    }


def _bcjr(frames: int) -> Row:
    """Both are max-log, and give the coded bits' extrinsic LLRs."""
    llrs = np.random.default_rng(0).normal(size=2 * _FRAME_BITS).astype(np.float32)
    our_seconds = _cpu_seconds(lambda: [len(_core.extrinsic(llrs)) for _ in range(frames)])

    code, peer_frames = trellis.fsm(1, 2, [0o133, 0o171]), frames // 20
    peer = trellis.siso_f(code, _FRAME_BITS, 0, 0, False, True, trellis.TRELLIS_MIN_SUM)
    graph = gr.top_block()
    for port, width in enumerate((code.I(), code.O())):
        metrics = blocks.vector_source_f(np.resize(llrs, peer_frames * _FRAME_BITS * width))
        graph.connect(metrics, (peer, port))
    graph.connect(peer, blocks.null_sink(gr.sizeof_float))
    return {
        "kernel": "BCJR, Mbit",
        "peer": "trellis.siso_f",
        "rate": frames * _FRAME_BITS / our_seconds / 1e6,
        "peer_rate": peer_frames * _FRAME_BITS / _cpu_seconds(lambda: run_graph(graph)) / 1e6,
    }


def _detector(frames: int) -> Row:
    noise = np.random.default_rng(0).normal(size=100_000).astype(np.float32).view(np.complex64)
    repeats = frames // 10
    millions = repeats * len(noise) / 1e6
    return {
        "kernel": "Detection on noise, MS",
        "peer": "ofdm_sync_sc_cfb",
        "rate": millions / _stream_seconds(noise, repeats, frame_sync()),
        "peer_rate": millions / _stream_seconds(noise, repeats, digital.ofdm_sync_sc_cfb(64, 16)),
    }


def _smoother(frames: int) -> Row:
    """One exact pass on QPSK, against the stock equaliser, which tracks each subcarrier alone."""
    steps, size = 50, 64
    symbols = np.exp(
        0.5j * np.pi * (np.random.default_rng(0).integers(4, size=(steps, size)) + 0.5)
    )
    pilots = np.where(np.arange(size) % 8 == 0, symbols, np.nan)
    prior = Prior.exponential(8)
    our_seconds = _cpu_seconds(
        lambda: [
            estimate(
                symbols,
                pilots,
                prior,
                noise_variance=0.01,
                modulation="qpsk",
                doppler=0.01,
                iterations=1,
            ).iterations
            for _ in range(frames // 4)
        ]
    )

    equalizer = digital.ofdm_equalizer_simpledfe(size, digital.constellation_qpsk().base())
    peer_seconds = _stream_seconds(
        symbols.astype(np.complex64).ravel(),
        frames // 4,
        blocks.stream_to_vector(gr.sizeof_gr_complex, size),
        digital.ofdm_frame_equalizer_vcvc(equalizer.base(), 16, "", False, steps),
    )
    millions = frames // 4 * symbols.size / 1e6
    return {
        "kernel": "Smoother with expectation propagation, Mtone",
        "peer": "ofdm_equalizer_simpledfe",
        "rate": millions / our_seconds,
        "peer_rate": millions / peer_seconds,
    }
