"""Times receivers on files."""

import os
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from gnuradio import blocks, gr

from ... import _core
from ..._checks import Samples
from ..._graphs import run_graph
from ..._io.recordings.formats import FORMATS
from .cases import Case, with_noise
from .command import time_command

LIQUID_PEER = Path(_core.__file__).with_name("liquid_peer")


@dataclass(frozen=True)
class Timing:
    cpu_seconds: float
    """Of all threads."""
    wall_seconds: float
    frames: int


@dataclass(frozen=True)
class Recording:
    files: list[Path]
    samples: int
    repeats: int


def record(case: Case, stem: Path, least_samples: int) -> Recording:
    """Writes the case's traffic as often as it takes."""
    antennas = case.make_samples()
    repeats = -(-least_samples // len(antennas[0]))
    files = [
        stem.with_name(f"{stem.name}-{antenna}.{case.format}") for antenna in range(len(antennas))
    ]
    for path, samples in zip(files, antennas, strict=True):
        data = FORMATS[case.format].encode(np.asarray(samples, np.complex64))
        with path.open("wb") as file:
            file.writelines([data] * repeats)
            os.fsync(file)  # Or the system would write it out while a receiver is timed.
    return Recording(files, repeats * len(antennas[0]), repeats)


def time_case(case: Case, recording: Recording) -> Timing:
    if case.attach is None:
        seconds, frames = _ask_liquid("read", str(recording.files[0])).split()
        return Timing(float(seconds), float(seconds), int(frames))
    if case.options:
        return Timing(*time_command(case.options, recording.files))
    graph = gr.top_block()
    sources = [blocks.file_source(gr.sizeof_gr_complex, str(path)) for path in recording.files]
    for source in sources:
        source.set_min_output_buffer(0, 2**16)  # Or waking the threads is much of the cost.
    count_frames = case.attach(graph, sources)
    cpu, wall = time.process_time(), time.perf_counter()
    run_graph(graph)
    return Timing(time.process_time() - cpu, time.perf_counter() - wall, count_frames())


def liquid_case(folder: Path, frames: int) -> Case:
    def make_samples() -> list[Samples]:
        _ask_liquid("write", str(folder / "liquid"), str(frames))
        return [with_noise(np.fromfile(folder / "liquid", np.complex64))]

    return Case("liquid-dsp", "500 B, qpsk, uncoded, clean", None, make_samples, frames)


def _ask_liquid(*arguments: str) -> str:
    return subprocess.run(
        [LIQUID_PEER, *arguments], check=True, capture_output=True, text=True
    ).stdout
