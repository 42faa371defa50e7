"""`kofdm rx`, fed as a radio would feed it, with a capture written into a pipe."""

import json
import os
import struct
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..._arrays.link import receive
from .cases import Case

_MODULE = f"{__name__.split('._studies')[0]}._cli.rx_paced"
_FILE_HEADER_BYTES = 24
_PACKET_HEADER = struct.Struct("<III4x")


def paced_row(case: Case, rate: float, seconds: float, folder: Path) -> dict[str, Any]:
    """The delay runs from the moment at which a frame's last sample is on the air, to that at which
    its packet is read.

    It includes the source's own, which shows how long the system kept the cores away.
    """
    samples = np.array(case.make_samples(), np.complex64)
    length = samples.shape[1]
    np.save(file := folder / "paced.npy", samples)
    command = [sys.executable, "-m", _MODULE, case.profile, str(file)]
    with subprocess.Popen(
        [*command, str(rate), str(seconds)], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    ) as process:
        assert process.stdout
        arrivals, starts = np.transpose(list(_packets(process.stdout.fileno())))
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    results = json.loads(file.with_suffix(".json").read_text())

    # The first loop teaches the receiver what lasts.
    heard = receive(np.tile(samples, 2), case.profile, bad_frames=True)
    frames = [frame for frame in heard if frame.sample + frame.samples // 2 >= length]
    ends = np.array([frame.sample + frame.samples - length for frame in frames])
    places = np.rint(starts * rate) % length
    left = np.append(ends, ends[0] + length)[np.searchsorted(ends, places)] - places
    delays = arrivals - results.pop("start") - starts - left / rate
    median, worst = 1e3 * np.percentile(delays, [50, 99])
    loops, rest = divmod(int(rate * seconds), length)
    return {
        "profile": case.profile,
        "traffic": case.traffic,
        "rate": rate / 1e6,
        "seconds": seconds,
        "sent": loops * case.frames + int(np.sum(ends <= rest)),
        "share_from_file": sum(frame.checksum_ok for frame in frames) / case.frames,
        "median_delay_ms": float(median),
        "delay_99_ms": float(worst),
        **results,
    }


def _packets(pipe: int) -> Iterator[tuple[float, float]]:
    """When each came, and the time that it states."""
    data, at = b"", _FILE_HEADER_BYTES
    while piece := os.read(pipe, 2**20):
        now, data = time.monotonic(), data + piece
        while at + _PACKET_HEADER.size <= len(data):
            seconds, nanoseconds, size = _PACKET_HEADER.unpack_from(data, at)
            yield now, seconds + nanoseconds / 1e9
            at += _PACKET_HEADER.size + size
        done = min(at, len(data))
        data, at = data[done:], at - done
