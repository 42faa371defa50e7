"""Whole flowgraphs from file to message, timed beside GNU Radio's own OFDM receiver."""

import statistics
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from gnuradio import blocks, digital, gr
from tqdm import tqdm

from . import _core
from ._blocks import fading_channel, receiver, transmitter
from ._pdus import input_ports
from ._profile_file import load_profile
from ._recordings import Samples
from ._simulation import random_payloads, send

PAYLOAD_BYTES = 496
GAP = 400
CLEAN_SNR_DB = 30
DISTINCT_FRAMES = 200
STOCK = "digital.ofdm_rx"

# Attaches a receiver to the sources, and returns a function that counts its frames.
Attach = Callable[[gr.top_block, list[gr.basic_block]], Callable[[], int]]


@dataclass(frozen=True)
class Case:
    receiver: str
    traffic: str
    attach: Attach
    make_samples: Callable[[], list[Samples]]
    frames: int = DISTINCT_FRAMES


def cases() -> list[Case]:
    def ours(profile: str, mcs: str, antennas: int = 1, doppler_hz: int = 0) -> Case:
        channel = f"moving, {doppler_hz} Hz, 17 dB" if doppler_hz else "clean"
        return Case(
            f"kofdm {profile}" + (f" 2x{antennas}" if antennas > 1 else ""),
            f"{mcs}, {channel}",
            partial(_attach_ours, profile),
            partial(_our_traffic, profile, mcs, antennas, doppler_hz),
        )

    return [
        Case(STOCK, "qpsk, uncoded, clean", _attach_stock, _stock_traffic),
        ours("wifi", "qam16-1/2"),
        ours("wifi", "qpsk-1/2"),
        ours("siso", "qam16-1/2"),
        ours("siso", "qpsk-1/2"),
        ours("alamouti", "qpsk-1/2", antennas=2),
        ours("ofdma", "qpsk-1/2"),
        ours("wifi", "qam16-1/2", doppler_hz=2000),
        ours("siso", "qam16-1/2", doppler_hz=2000),
        ours("alamouti", "qam16-1/2", antennas=2, doppler_hz=2000),
        Case(STOCK, "noise", _attach_stock, _noise, frames=0),
        Case("kofdm siso", "noise", partial(_attach_ours, "siso"), _noise, frames=0),
    ]


def run_bench(quick: bool) -> None:
    rounds, least_samples = (1, 1) if quick else (3, 8_000_000)
    chosen = cases()
    rates: list[list[float]] = [[] for _ in chosen]
    recovered = {}
    with tempfile.TemporaryDirectory(prefix="kofdm-bench-") as folder:
        files = [_save(case, Path(folder) / str(index)) for index, case in enumerate(chosen)]
        # The cases take turns, so that a drift of the machine's speed meets them all.
        for turn in tqdm(range(rounds * len(chosen)), leave=False, disable=None):
            index = turn % len(chosen)
            length = files[index][0].stat().st_size // gr.sizeof_gr_complex
            repeats = -(-least_samples // length)
            seconds, frames = _time(chosen[index], files[index], length * repeats)
            rates[index].append(length * repeats / seconds)
            recovered[index] = f"{frames} of {chosen[index].frames * repeats}"

    print(
        f"{PAYLOAD_BYTES + 4}-byte frames {GAP} samples apart; "
        f"{_core.instruction_sets()[0]}; median of {rounds}"
    )
    print("The ratio is to the stock receiver above; rates count one antenna's samples.\n")
    print(f"{'receiver':<20}{'traffic':<36}{'MS/CPU-s':>9}{'ratio':>7}{'frames':>15}")
    stock_rate = 1.0
    for index, case in enumerate(chosen):
        rate = statistics.median(rates[index])
        stock_rate = rate if case.receiver == STOCK else stock_rate
        print(
            f"{case.receiver:<20}{case.traffic:<36}{rate / 1e6:>9.1f}{rate / stock_rate:>7.1f}"
            f"{recovered[index]:>15}"
        )


def _save(case: Case, stem: Path) -> list[Path]:
    paths = []
    for antenna, samples in enumerate(case.make_samples()):
        paths.append(stem.with_name(f"{stem.name}-{antenna}.cf32"))
        samples.tofile(paths[-1])
    return paths


def _time(case: Case, files: list[Path], samples: int) -> tuple[float, int]:
    """The CPU time of all threads, and the frames recovered."""
    graph = gr.top_block()
    sources = [blocks.head(gr.sizeof_gr_complex, samples) for _ in files]
    for path, head in zip(files, sources, strict=True):
        graph.connect(blocks.file_source(gr.sizeof_gr_complex, str(path), True), head)
    count_frames = case.attach(graph, sources)
    start = time.process_time()
    graph.run()
    return time.process_time() - start, count_frames()


def _attach_ours(
    profile: str, graph: gr.top_block, sources: list[gr.basic_block]
) -> Callable[[], int]:
    block = receiver(profile, antennas=len(sources))
    sink = blocks.message_debug()
    for antenna, source in enumerate(sources):
        graph.connect(source, (block, antenna))
    graph.msg_connect(block, "out", sink, "store")
    return lambda: int(block.statistics().frames)


def _attach_stock(graph: gr.top_block, sources: list[gr.basic_block]) -> Callable[[], int]:
    sink = blocks.vector_sink_b()
    graph.connect(
        sources[0], digital.ofdm_rx(bps_payload=2, packet_length_tag_key="packet_len"), sink
    )
    return lambda: len(sink.data()) // PAYLOAD_BYTES


def _our_traffic(profile: str, mcs: str, antennas: int, doppler_hz: int) -> list[Samples]:
    link = load_profile(profile)
    channel = fading_channel(
        "moving" if doppler_hz else "awgn",
        snr_db=17 if doppler_hz else CLEAN_SNR_DB,
        doppler_hz=doppler_hz,
        tx_antennas=link.tx_antennas,
        rx_antennas=antennas,
    )
    payloads = random_payloads(DISTINCT_FRAMES * link.users, PAYLOAD_BYTES, seed=0)
    return send(
        payloads, transmitter(link, mcs=mcs, gap=GAP), channel, ports=input_ports(link.users)
    )


def _stock_traffic() -> list[Samples]:
    graph = gr.top_block()
    sink = blocks.vector_sink_c()
    graph.connect(
        blocks.vector_source_b(
            list(b"".join(random_payloads(DISTINCT_FRAMES, PAYLOAD_BYTES, seed=0)))
        ),
        blocks.stream_to_tagged_stream(gr.sizeof_char, 1, PAYLOAD_BYTES, "packet_len"),
        digital.ofdm_tx(bps_payload=2, packet_length_tag_key="packet_len"),
        sink,
    )
    graph.run()
    frames = np.array(sink.data(), np.complex64).reshape(DISTINCT_FRAMES, -1)
    samples = np.pad(frames / np.std(frames), ((0, 0), (0, GAP))).ravel()
    return [(samples + 10 ** (-CLEAN_SNR_DB / 20) * _noise(len(samples))[0]).astype(np.complex64)]


def _noise(count: int = 1_000_000) -> list[Samples]:
    parts = np.random.default_rng(0).normal(scale=np.sqrt(0.5), size=2 * count)
    return [parts.astype(np.float32).view(np.complex64)]
