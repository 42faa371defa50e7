"""Whole flowgraphs from file to message, timed beside GNU Radio's own OFDM receiver."""

import statistics
import tempfile
import time
from pathlib import Path

from gnuradio import blocks, gr
from tqdm import tqdm

from .. import _core
from .._graphs import run_graph
from .cases import GAP, STOCK, Case, cases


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

    print(f"Frames {GAP} samples apart; {_core.instruction_sets()[0]}; median of {rounds}")
    print("The ratio is to the stock receiver above; rates count one antenna's samples.\n")
    print(f"{'receiver':<30}{'traffic':<34}{'MS/CPU-s':>9}{'ratio':>7}{'frames':>16}")
    stock_rate = 1.0
    for index, case in enumerate(chosen):
        rate = statistics.median(rates[index])
        stock_rate = rate if case.receiver == STOCK else stock_rate
        print(
            f"{case.receiver:<30}{case.traffic:<34}{rate / 1e6:>9.1f}{rate / stock_rate:>7.1f}"
            f"{recovered[index]:>16}"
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
    run_graph(graph)
    return time.process_time() - start, count_frames()
