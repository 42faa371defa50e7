"""The block that writes recordings."""

from collections.abc import Sequence
from fractions import Fraction
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pmt
from gnuradio import gr

from .._checks import Samples, optional_real, real, whole
from .inputs import PathLike, as_paths, check_antennas
from .outputs import open_outputs
from .writers import Writer, plan_writers


class Recorder(gr.sync_block):
    """Feeds writers, and ends them when it stops. If that fails, `error` holds the cause."""

    def __init__(self, writers: list[Writer], files: dict[Path, BinaryIO]) -> None:
        antennas = sum(writer.channels for writer in writers)
        super().__init__("kofdm_recording_sink", in_sig=[np.complex64] * antennas, out_sig=None)
        self.samples = 0
        self.error: OSError | None = None
        self._writers = writers
        self._first_time: Fraction | None = None
        self._lost = 0
        for writer in writers:
            writer.begin(files)

    def work(self, inputs: list[Samples], _outputs: Any) -> int:
        count = len(inputs[0])
        for tag in self.get_tags_in_window(0, 0, count, pmt.intern("rx_time")):
            self._note_time(tag.offset, pmt.to_python(tag.value))
        for index, writer in enumerate(self._writers):
            try:
                writer.write(np.array(inputs[index : index + writer.channels]))
            except OSError as error:
                self._fail(writer, error)
        self.samples += count
        return count if self._writers and not self.error else int(gr.WORK_DONE)

    def stop(self) -> bool:
        writers, self._writers = self._writers, []
        for writer in writers:
            try:
                writer.end()
            except OSError as error:
                self._fail(writer, error)
        return True

    def _fail(self, writer: Writer, error: OSError) -> None:
        self.error = self.error or OSError(error.errno, error.strerror, str(writer.files[0]))

    def _note_time(self, sample: int, stamp: Any) -> None:
        """A time that is ahead of the count shows that the radio has lost samples."""
        if not (self._writers and isinstance(stamp, tuple) and len(stamp) == 2):
            return
        rate = Fraction(self._writers[0].sample_rate)
        time_of_start = int(stamp[0]) + Fraction(stamp[1]) - sample / rate
        self._first_time = time_of_start if self._first_time is None else self._first_time
        if (lost := round((time_of_start - self._first_time) * rate)) > self._lost:
            self._lost = lost
            for writer in self._writers:
                writer.note_capture(sample, sample + lost)


class recording_sink(Recorder):
    """Writes a file for each antenna, or one SigMF recording for all, as the endings say.

    The files are whole once the flowgraph has stopped.
    """

    def __init__(
        self,
        paths: PathLike | Sequence[PathLike],
        *,
        sample_rate: float = 10e6,
        frequency_hz: float | None = None,
        format: str | None = None,
        antennas: int | None = None,
    ) -> None:
        names = as_paths(paths)
        count = len(names) if antennas is None else whole("antennas", antennas)
        check_antennas(count)
        writers = plan_writers(
            names,
            count,
            format,
            real("sample_rate", sample_rate),
            optional_real("frequency_hz", frequency_hz),
        )
        super().__init__(writers, open_outputs([path for each in writers for path in each.files]))

    def _fail(self, writer: Writer, error: OSError) -> None:
        super()._fail(writer, error)
        gr.logger("kofdm_recording_sink").error(str(self.error))
