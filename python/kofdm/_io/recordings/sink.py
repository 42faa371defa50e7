"""The block that writes recordings."""

import threading
from collections.abc import Callable, Sequence
from fractions import Fraction
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pmt
from gnuradio import gr

from ..._checks import Samples, optional_real, real, whole
from .inputs import PathLike, as_paths, check_antennas
from .lifetime import FileBlock, keep_alive
from .outputs import open_outputs
from .writers import Writer, plan_writers


class Recorder(FileBlock):
    """Feeds writers, and closes them when it stops. If that fails, `error` holds the cause."""

    def __init__(self, writers: list[Writer], files: dict[Path, BinaryIO]) -> None:
        antennas = sum(writer.channels for writer in writers)
        super().__init__("kofdm_recording_sink", in_sig=[np.complex64] * antennas, out_sig=None)
        self.samples = 0
        self.error: OSError | None = None
        self._writers = writers
        self._writing = threading.RLock()
        self._first_time: Fraction | None = None
        self._lost = 0
        for writer in writers:
            writer.begin(files)

    def work(self, inputs: list[Samples], _outputs: Any) -> int:
        count = len(inputs[0])
        with self._writing:
            # The flowgraph's count begins again after a stop; ours is the file's.
            for tag in self.get_tags_in_window(0, 0, count, pmt.intern("rx_time")):
                sample = self.samples + tag.offset - self.nitems_read(0)
                self._note_time(sample, pmt.to_python(tag.value))
            for index, writer in enumerate(self._writers):
                try:
                    writer.write(np.array(inputs[index : index + writer.channels]))
                except OSError as error:
                    self._fail(writer, error)
        self.samples += count
        return int(gr.WORK_DONE) if self.error else count

    def stop(self) -> bool:
        self.close()
        return super().stop()

    def close(self) -> None:
        with self._writing:
            self._for_each_writer(Writer.close)
            self._writers = []

    def _for_each_writer(self, action: Callable[[Writer], None]) -> None:
        with self._writing:
            for writer in self._writers:
                try:
                    action(writer)
                except OSError as error:
                    self._fail(writer, error)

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
        elif lost < self._lost - 1:  # The clock was set back, by more than a rounding.
            self._first_time = time_of_start - self._lost / rate


class _ResumingRecorder(Recorder):
    """For a user's flowgraph: `lock()` stops a block just as the end does, so files stay open."""

    def complete(self) -> None:
        self._for_each_writer(Writer.complete)

    def stop(self) -> bool:
        self.complete()
        return FileBlock.stop(self)

    def _fail(self, writer: Writer, error: OSError) -> None:
        super()._fail(writer, error)
        gr.logger("kofdm_recording_sink").error(str(self.error))


class recording_sink(gr.hier_block2):
    """Writes a file for each antenna, or one SigMF recording for all, as the endings say.

    The files are whole whenever the flowgraph has stopped, and a further run adds to them.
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
        files = open_outputs([path for each in writers for path in each.files])
        self._recorder = _ResumingRecorder(writers, files)
        super().__init__(
            "kofdm_recording_sink",
            gr.io_signature(count, count, gr.sizeof_gr_complex),
            gr.io_signature(0, 0, 0),
        )
        for antenna in range(count):
            self.connect((self, antenna), (self._recorder, antenna))
        keep_alive(self._recorder, self)

    def __getattr__(self, name: str) -> Any:
        """What only a plain block has, such as `nitems_read`, is the recorder's."""
        try:
            return super().__getattr__(name)
        except AttributeError:
            return getattr(self._recorder, name)

    def work(self, inputs: list[Samples], _outputs: Any) -> int:
        return self._recorder.work(inputs, _outputs)

    def stop(self) -> bool:
        """Makes the files whole."""
        self._recorder.complete()
        return True

    def close(self) -> None:
        """Ends the files for good, as the reader of a pipe needs. Later samples are dropped."""
        self._recorder.close()
