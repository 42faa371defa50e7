"""Raw files of interleaved I and Q samples."""

import select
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
    """Streams one unbuffered file for each antenna, until the first of them ends.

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
        self._unread = [b""] * len(files)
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
        try:
            ended = [not self._read(port, len(output)) for port, output in enumerate(outputs)]
        except OSError as error:
            self.error = error
            return int(gr.WORK_DONE)
        sizes = [form.sample_bytes for _, form in self._inputs]
        counts = [len(data) // size for data, size in zip(self._unread, sizes, strict=True)]
        if any(end and count == 0 for end, count in zip(ended, counts, strict=True)):
            return int(gr.WORK_DONE)
        count = min(len(outputs[0]), *counts)
        for port, (output, size) in enumerate(zip(outputs, sizes, strict=True)):
            output[:count] = self._inputs[port][1].decode(self._unread[port][: count * size])
            self._unread[port] = self._unread[port][count * size :]
        return count

    def _read(self, port: int, samples: int) -> bool:
        """Takes what has come, without waiting long for an idle pipe. False at the file's end."""
        file, form = self._inputs[port]
        wanted = samples * form.sample_bytes - len(self._unread[port])
        if wanted <= 0 or not select.select([file], [], [], 0.05)[0]:
            return True
        data = file.read(wanted)
        self._unread[port] += data
        return bool(data)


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
            self.error = OSError(error.errno, error.strerror, file.name)
            return int(gr.WORK_DONE)
        self.samples += len(inputs[0])
        return len(inputs[0])
