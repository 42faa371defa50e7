"""The block that writes recordings."""

import threading
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pmt
from gnuradio import gr

from ..._blocks.lifetime import KeptAlive
from ..._checks import Samples, optional_real, real, whole
from .capture_tracker import CaptureTracker, Tag
from .inputs import PathLike, as_paths, check_antennas
from .outputs import open_outputs
from .writers import Writer, plan_writers

_PIPE_GRACE_SECONDS = 1.0
_CAPTURE_KEYS = ("rx_time", "rx_freq")


class Recorder(gr.sync_block):
    """Feeds writers, and ends them when it stops. If that fails, `error` holds the cause."""

    def __init__(
        self, writers: list[Writer], files: dict[Path, BinaryIO], *, reads_captures: bool = True
    ) -> None:
        """Unless it `reads_captures`, the files have no date, and depend on the samples alone."""
        antennas = sum(writer.channels for writer in writers)
        super().__init__("kofdm_recording_sink", in_sig=[np.complex64] * antennas, out_sig=None)
        self.samples = 0
        self.error: OSError | None = None
        self._writers = writers
        self._writing = threading.RLock()
        self._is_stopped = False
        first = writers[0]
        self._tracker = (
            CaptureTracker(first.sample_rate, first.frequency_hz) if reads_captures else None
        )
        for writer in writers:
            writer.begin(files)

    def work(self, inputs: list[Samples], _outputs: Any) -> int:
        count = len(inputs[0])
        with self._writing:
            if self._is_stopped or self.error:
                return int(gr.WORK_DONE)
            if self._tracker:
                for capture in self._tracker.captures(self.samples, self._tags(count)):
                    for writer in self._writers:
                        writer.note_capture(capture)
            for index, writer in enumerate(self._writers):
                try:
                    writer.write(np.array(inputs[index : index + writer.channels]))
                except OSError as error:
                    self._fail(writer, error)
        self.samples += count
        return int(gr.WORK_DONE) if self.error else count

    def stop(self) -> bool:
        self._is_stopped = True
        self._for_each_writer(Writer.end)
        return True

    def _for_each_writer(self, action: Callable[[Writer], None]) -> None:
        with self._writing:
            for writer in self._writers:
                try:
                    action(writer)
                except OSError as error:
                    self._fail(writer, error)

    def _fail(self, writer: Writer, error: OSError) -> None:
        self.error = self.error or OSError(error.errno, error.strerror, str(writer.files[0]))

    def _tags(self, count: int) -> list[Tag]:
        # The flowgraph's count begins again after a stop; ours is the file's.
        return [
            Tag(self.samples + tag.offset - self.nitems_read(0), key, pmt.to_python(tag.value))
            for key in _CAPTURE_KEYS
            for tag in self.get_tags_in_window(0, 0, count, pmt.intern(key))
        ]


class recording_sink(KeptAlive, Recorder):
    """Writes a raw file for each antenna, or one SigMF recording for all, as the endings say.

    There is an input for each of the `paths`, unless `antennas` share one SigMF recording.
    docs/recordings.md has the endings and each `format`. `frequency_hz` is the frequency of the
    first sample, even if an `rx_freq` tag on that sample differs, as it does behind a converter.
    Retunes then move the frequency by their steps.

    The files are opened when the block is made. They are whole and closed whenever the flowgraph
    has stopped, and a further run adds to them. If a file has been removed, or a pipe's reader has
    left, the block logs an error at the next samples and ends.

    A pipe ends at once when the stream ends or you call the block's own `stop()`. A block cannot
    tell the flowgraph's `stop()` from `lock()`. So after either, a pipe ends in one second, unless
    the flowgraph runs again by then.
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
        self._scheduler_thread: int | None = None
        self._grace: threading.Timer | None = None

    def start(self) -> bool:
        with self._writing:
            self._is_stopped, self._grace = False, None
            self._scheduler_thread = threading.get_ident()
        return True

    def stop(self) -> bool:
        with self._writing:
            is_scheduler = self._scheduler_thread == threading.get_ident()
            self._scheduler_thread = None
            if not is_scheduler or self.detail().done():
                return super().stop()
            # The flowgraph's lock() and stop() look alike, but a start soon follows a lock.
            self._is_stopped = True
            self._for_each_writer(Writer.pause)
            if any(writer.is_open for writer in self._writers):
                self._grace = threading.Timer(_PIPE_GRACE_SECONDS, self._end_unless_started)
                self._grace.daemon = True
                self._grace.start()
        return True

    def _end_unless_started(self) -> None:
        with self._writing:
            if self._grace is threading.current_thread():
                self._grace = None
                self._for_each_writer(Writer.end)

    def _fail(self, writer: Writer, error: OSError) -> None:
        super()._fail(writer, error)
        gr.logger("kofdm_recording_sink").error(str(self.error))
