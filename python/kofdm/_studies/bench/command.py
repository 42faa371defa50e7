"""`kofdm rx` as a whole process, from a file into a pipe, less its start-up."""

import re
import resource
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy import signal

from ..._checks import Samples
from .cases import Case, broken_headers, link_case, mixed_wifi, moving_link, on_noise, short_frames
from .hard_traffic import hard_cases

_MAIN = f"from {__name__.split('._studies')[0]}._cli import main; main()"
_START_UP_SAMPLES = 1000


def command_cases() -> list[Case]:
    cyclic = ("wifi", "siso")
    clean = link_case("wifi", "qam16-1/2")

    def varied(traffic: str, *options: str, **changes: Any) -> Case:
        return replace(clean, traffic=f"16-QAM, clean: {traffic}", options=options, **changes)

    def off_centre() -> list[Samples]:
        wide = signal.resample_poly(clean.make_samples()[0], 2, 1)
        return [wide * 1j ** (np.arange(len(wide)) % 4)]

    as_json = [
        *(link_case(name, mcs) for mcs in ("qpsk-1/2", "qam16-1/2") for name in cyclic),
        *map(moving_link, cyclic),
        link_case("wifi", "qam64-3/4", doppler_hz=2000, snr_db=13),
        link_case("ksp", "qpsk-1/2"),
        link_case("wifi", "he-7+ldpc", size=1496),
        link_case("wifi-40", "ht-7+40", size=1496),
        link_case("wifi-40", "qam16-1/2"),
        on_noise(clean),
        short_frames(),
        mixed_wifi(),
        broken_headers(50),
        broken_headers(1),
        *hard_cases(),
    ]
    conversion = ("--rate=20e6", "--link-rate=10e6", "--shift=5e6")
    return [
        *(replace(case, options=("--json",)) for case in as_json),
        varied("lines"),
        varied("a pcap", "--pcap=-"),
        varied("from ci8", "--json", format="ci8"),
        varied("shifted, halved", "--json", *conversion, make_samples=off_centre),
    ]


def as_command(case: Case, threads: int) -> Case:
    options = (*case.options, f"--profile={case.profile}", f"--threads={threads}")
    return replace(case, options=options)


def time_command(options: tuple[str, ...], files: list[Path]) -> tuple[float, float, int]:
    """The seconds of CPU and of wall clock, and the frames."""
    short = files[0].with_name("start-up.cf32")
    np.zeros(_START_UP_SAMPLES, np.complex64).tofile(short)
    whole, start_up = _run(options, files), _run(options, [short] * len(files))
    return whole[0] - start_up[0], whole[1] - start_up[1], whole[2]


def _run(options: tuple[str, ...], files: list[Path]) -> tuple[float, float, int]:
    def cpu_seconds() -> float:
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    cpu, wall = cpu_seconds(), time.perf_counter()
    command = [sys.executable, "-c", _MAIN, "rx", *options, *map(str, files)]
    said = subprocess.run(command, check=True, capture_output=True).stderr.decode()
    seconds = cpu_seconds() - cpu, time.perf_counter() - wall
    counted = re.search(r"^([\d,]+) frames? in", said, re.MULTILINE)
    return *seconds, int(counted[1].replace(",", "")) if counted else 0
