"""NumPy's .npy files. NumPy reads only the header, so nothing is unpickled or held in memory."""

import io
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from .arrays import antenna_runs
from .formats import SampleFormat
from .recording import Recording, Segment

_LONGEST_HEADER = 4096


def is_npy(head: bytes) -> bool:
    return head.startswith(np.lib.format.MAGIC_PREFIX)


def read_npy(path: Path) -> list[Recording]:
    with path.open("rb") as file:
        header = io.BytesIO(file.read(_LONGEST_HEADER))
    shape, is_column_major, dtype = _parse(header)
    if dtype.kind in "fiu":
        raise ValueError(f"its array is real ({dtype.name}), but a receiver needs I + 1j * Q")
    if dtype.name not in ("complex64", "complex128"):
        raise ValueError(f"its array must be of complex64 or complex128, not of {dtype.name}")
    form = SampleFormat("f", dtype.itemsize // 2, dtype.str[0])
    offset, size = header.tell(), form.sample_bytes
    runs, remarks = antenna_runs(shape, is_column_major, (path.stat().st_size - offset) // size)
    return [
        Recording(
            path,
            form,
            [Segment(offset + run.first * size, run.count * size)],
            run.channels,
            warnings=[] if run.first else remarks,
        )
        for run in runs
    ]


def _parse(header: io.BytesIO) -> tuple[tuple[int, ...], bool, "np.dtype[Any]"]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            layout = np.lib.format
            is_short = layout.read_magic(header)[0] == 1
            read = layout.read_array_header_1_0 if is_short else layout.read_array_header_2_0
            shape, is_column_major, dtype = read(header)
    except Exception as error:  # The header is Python source, which fails in many ways.
        raise ValueError("its NumPy header is damaged") from error
    return shape, is_column_major, dtype
