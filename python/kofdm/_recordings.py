"""Raw files of interleaved I and Q samples."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from gnuradio import gr
from numpy.typing import NDArray

from ._checks import choose

Samples = NDArray[np.complex64]


@dataclass(frozen=True)
class SampleFormat:
    dtype: str
    full_scale: float = 1
    zero: float = 0

    @property
    def sample_bytes(self) -> int:
        return 2 * np.dtype(self.dtype).itemsize

    def decode(self, data: bytes) -> Samples:
        parts = np.frombuffer(data, self.dtype, len(data) // self.sample_bytes * 2)
        if parts.dtype.kind != "f":
            parts = (parts.astype(np.float32) - self.zero) / self.full_scale
        return parts.astype(np.float32, copy=False).view(np.complex64)

    def encode(self, samples: Samples) -> bytes:
        parts = samples.view(np.float32)
        if np.dtype(self.dtype).kind != "f":
            parts = np.rint(parts * self.full_scale + self.zero)
        return parts.astype(self.dtype).tobytes()


FORMATS = {
    "cf32": SampleFormat("<f4"),
    "ci16": SampleFormat("<i2", 32767),
    "ci8": SampleFormat("i1", 127),
    "cu8": SampleFormat("u1", 127.5, 127.5),
}


def format_of(path: Path, name: str | None = None) -> SampleFormat:
    """The named format, or else the one that the file's ending names."""
    if name is None and path.suffix[1:].lower() not in FORMATS:
        endings = ", ".join(f".{ending}" for ending in FORMATS)
        raise ValueError(
            f"{path}: the sample format is unknown, as the name ends in none of {endings}"
        )
    return choose("format", name or path.suffix[1:].lower(), FORMATS)


class RecordingSource(gr.sync_block):
    """Streams one open file for each antenna, until the first of them ends.

    It pauses while `must_wait` is true, since message queues have no back-pressure of their own.
    """

    def __init__(
        self,
        files: list[BinaryIO],
        formats: list[SampleFormat],
        must_wait: Callable[[], bool],
        must_end: Callable[[], bool],
    ) -> None:
        super().__init__("kofdm_recording_source", in_sig=None, out_sig=[np.complex64] * len(files))
        self.error: OSError | None = None
        self._inputs = list(zip(files, formats, strict=True))
        self._must_wait = must_wait
        self._must_end = must_end
        for port in range(len(files)):
            self.set_min_output_buffer(port, 2**17)  # Fewer calls into Python.

    def work(self, _inputs: Any, outputs: list[Samples]) -> int:
        if self._must_end():
            return int(gr.WORK_DONE)
        if self._must_wait():
            time.sleep(0.001)
            return 0
        count = len(outputs[0])
        try:
            for (file, form), output in zip(self._inputs, outputs, strict=True):
                samples = form.decode(file.read(len(output) * form.sample_bytes))
                output[: len(samples)] = samples
                count = min(count, len(samples))
        except OSError as error:
            self.error = error
            count = 0
        return count or int(gr.WORK_DONE)


class RecordingSink(gr.sync_block):
    """Writes one open file for each antenna. If that fails, it ends and `error` holds the cause."""

    def __init__(self, files: list[BinaryIO], formats: list[SampleFormat]) -> None:
        super().__init__("kofdm_recording_sink", in_sig=[np.complex64] * len(files), out_sig=None)
        self.samples = 0
        self.error: OSError | None = None
        self._outputs = list(zip(files, formats, strict=True))

    def work(self, inputs: list[Samples], _outputs: Any) -> int:
        try:
            for (file, form), samples in zip(self._outputs, inputs, strict=True):
                file.write(form.encode(samples))
        except OSError as error:
            self.error = error
            return int(gr.WORK_DONE)
        self.samples += len(inputs[0])
        return len(inputs[0])
