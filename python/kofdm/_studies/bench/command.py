"""`kofdm rx --json` as a whole process, from a file into a pipe, less its start-up."""

import resource
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from .cases import Case, link_case, moving_link, on_noise

_MAIN = f"from {__name__.split('._studies')[0]}._cli import main; main()"
_START_UP_SAMPLES = 1000


def command_cases() -> list[Case]:
    cyclic = ("wifi", "siso")
    return [
        *(link_case(name, mcs) for mcs in ("qpsk-1/2", "qam16-1/2") for name in cyclic),
        *map(moving_link, cyclic),
        link_case("wifi", "qam64-3/4", doppler_hz=2000, snr_db=13),
        link_case("ksp", "qpsk-1/2"),
        on_noise(link_case("wifi", "qpsk-1/2")),
    ]


def as_command(case: Case, threads: int) -> Case:
    name = case.receiver.removeprefix("kofdm ")
    options = (f"--profile={name}", f"--threads={threads}")
    return replace(case, options=options)


def time_command(options: tuple[str, ...], file: Path) -> tuple[float, float, int]:
    """The seconds of CPU and of wall clock, and the frames."""
    short = file.with_name("start-up.cf32")
    np.zeros(_START_UP_SAMPLES, np.complex64).tofile(short)
    whole, start_up = _run(options, file), _run(options, short)
    return whole[0] - start_up[0], whole[1] - start_up[1], whole[2]


def _run(options: tuple[str, ...], file: Path) -> tuple[float, float, int]:
    def cpu_seconds() -> float:
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    cpu, wall = cpu_seconds(), time.perf_counter()
    command = [sys.executable, "-c", _MAIN, "rx", "--json", *options, str(file)]
    lines = subprocess.run(command, check=True, capture_output=True).stdout.count(b"\n")
    return cpu_seconds() - cpu, time.perf_counter() - wall, lines
