"""The flowgraph of `kofdm rx`."""

import collections
import functools
import math
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from gnuradio import gr

from .. import _core
from .._graphs import run_graph
from .._io.exports.export import Export
from .._io.recordings.conversion import Conversion
from .._io.recordings.sink import Recorder
from .._pdus import Metadata
from .common import counted, say
from .link_test import LinkMonitor
from .rx_input import FileInput, RadioInput
from .rx_report import summary

Listener = Callable[[Metadata, Any], None]

_MAIL_BYTES, _LIVE_MAIL_BYTES = 2**21, 2**26
"""A radio cannot wait, so beyond that many the messages are skipped."""
_MAIL_SECONDS, _LIVE_MAIL_SECONDS = 0.02, 0.002
"""Frames are handed out in batches, as waking Python costs more than printing a line."""

_CLEAR_SNR_DB = 6
"""Bytes that are read with the wrong sign still give robust frames, at about 2 dB."""


class Reception:
    """A source and a receiver, and all that listens to them."""

    def __init__(
        self,
        source: FileInput | RadioInput,
        conversion: Conversion,
        make_block: Callable[[_core.Mailbox], _core.receiver],
    ) -> None:
        self._source, self._conversion = source, conversion
        self._ratio = conversion.ratio
        most_bytes = _LIVE_MAIL_BYTES if source.is_live else _MAIL_BYTES
        self._mailbox = _core.Mailbox(most_bytes, source.is_live)
        self._block = make_block(self._mailbox)
        self._error: Exception | None = None
        self._listeners: dict[str, list[Listener]] = collections.defaultdict(list)
        self._flushes: list[Callable[[], None]] = []
        self._exports: list[Export] = []
        self._recorder: Recorder | None = None
        self._monitor: LinkMonitor | None = None
        self.warnings: Callable[[], list[str]] = list
        self.remark: Callable[[], str] | None = None
        """These are asked at the end, for lines before the summary and for its last part."""
        self._has_clear_frame = False

    def listen(
        self, port: str, listener: Listener, flush: Callable[[], None] | None = None
    ) -> None:
        self._listeners[port].append(listener)
        self._flushes += [flush] if flush else []

    def export(self, export: Export) -> None:
        self._exports.append(export)
        for port in export.ports:
            add = functools.partial(_naming_file, export, export.add, port)
            self.listen(port, add, functools.partial(_naming_file, export, export.flush))

    def monitor(self, monitor: LinkMonitor) -> None:
        self._monitor = monitor
        self.listen("out", monitor.add)

    def record(self, recorder: Recorder) -> None:
        self._recorder = recorder

    def run(self, suspects: str) -> None:
        """Leaves whole files and a summary, after Ctrl-C too. That may blame the `suspects`."""
        try:
            with ExitStack() as stack:
                for export in self._exports:
                    stack.callback(_naming_file, export, export.close)
                graph = self._make_graph()
                with self._handing_out():
                    run_graph(graph, self._watcher(stack))
                self._raise_any_error()
        except KeyboardInterrupt:
            self._sum_up(suspects)
            raise
        self._sum_up(suspects)

    def _make_graph(self) -> gr.top_block:
        graph = gr.top_block()
        for antenna, port in enumerate(self._source.ports(graph)):
            graph.connect(port, *self._conversion.make_blocks(), (self._block, antenna))
            if self._recorder:
                graph.connect(port, (self._recorder, antenna))
        return graph

    @contextmanager
    def _handing_out(self) -> Iterator[None]:
        """On a thread of its own, where Ctrl-C cannot strike in the middle of a line."""
        is_last = threading.Event()

        def work() -> None:
            try:
                while not is_last.is_set():
                    self._hand_out()
                self._hand_out()
            except Exception as error:
                self._error = error
                self._mailbox.close()  # A receiver that waits for room could not stop.

        thread = threading.Thread(target=work, daemon=True)
        thread.start()
        try:
            yield
        finally:
            is_last.set()
            self._mailbox.close()
            thread.join()

    def _watcher(self, stack: ExitStack) -> Callable[[], None]:
        progress = None
        if sys.stderr.isatty() and not self._source.is_live and not self._monitor:
            from tqdm import tqdm

            bar = tqdm(total=self._source.length, unit="S", unit_scale=True, delay=1, leave=False)
            progress = stack.enter_context(bar)
        next_status = time.monotonic() + 1

        def watch() -> None:
            nonlocal next_status
            self._raise_any_error()
            if progress is not None:
                progress.update(self._samples() - progress.n)
            if self._monitor and time.monotonic() > next_status:
                next_status += 1
                say(self._monitor.status(self._block.statistics()))

        return watch

    def _hand_out(self) -> None:
        ratio = self._ratio
        mail = self._mailbox.take(_LIVE_MAIL_SECONDS if self._source.is_live else _MAIL_SECONDS)
        is_resampled = ratio != 1
        for port, metadata, values in mail:
            if is_resampled:
                metadata["sample"] = round(metadata["sample"] / ratio)
                metadata["samples"] = math.ceil(metadata["samples"] / ratio)
            self._has_clear_frame |= port == "out" and metadata["snr_db"] > _CLEAR_SNR_DB
            for listener in self._listeners[port]:
                listener(metadata, values)
        if self._has_clear_frame:
            self._source.note_frame()
        for flush in self._flushes:
            flush()

    def _raise_any_error(self) -> None:
        for error in (
            self._source.error(),
            self._recorder.error if self._recorder else None,
            self._error,
        ):
            if error:
                raise error

    def _samples(self) -> int:
        samples = round(self._block.statistics().samples / self._ratio)
        return min(samples, self._source.length or samples)

    def _sum_up(self, suspects: str) -> None:
        counts = self._block.statistics()
        if counts.not_finite:
            say(f"warning: {counted(counts.not_finite, 'value')} not finite, read as 0")
        for warning in self.warnings():
            say(f"warning: {warning}")
        if skipped := self._mailbox.skipped():
            say(f"warning: the outputs were too slow, and miss {counted(skipped, 'message')}")
        if self._monitor:
            say(self._monitor.status(counts))
            say(self._monitor.summary())
        line = summary(counts, self._samples(), suspects, self._source.advice())
        say(f"{line}; {self.remark()}" if self.remark else line)
        is_faulty = counts.bad_checksums or not (self._has_clear_frame or counts.unread)
        if is_faulty and (hint := self._source.hint(counts.frames > 0)):
            say(f"hint: {hint}")


def _naming_file(export: Export, action: Callable[..., None], *arguments: Any) -> None:
    try:
        action(*arguments)
    except OSError as error:
        raise OSError(error.errno, error.strerror, export.file.name) from error
