"""The flowgraph of `kofdm rx`."""

import functools
import math
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

from gnuradio import gr
from numpy.typing import NDArray

from .._blocks.link import receiver
from .._graphs import run_graph
from .._io.exports.export import Export
from .._io.recordings.conversion import Conversion
from .._io.recordings.sink import Recorder
from .._pdus import MessageSink, Metadata, unpack
from .common import LONGEST_QUEUE, counted, say
from .link_test import LinkMonitor
from .rx_input import FileInput, RadioInput
from .rx_report import summary

Listener = Callable[[Metadata, NDArray[Any]], None]

_LONGEST_LIVE_QUEUE = {"out": 2**16, "channel": 2**10, "symbols": 2**10}
"""A radio cannot wait, so beyond these the messages are skipped."""

_CLEAR_SNR_DB = 6
"""Bytes that are read with the wrong sign still give robust frames, at about 2 dB."""


class Reception:
    """A source and a receiver, and all that listens to them."""

    def __init__(
        self,
        source: FileInput | RadioInput,
        conversion: Conversion,
        block: receiver,
        monitor: LinkMonitor | None,
    ) -> None:
        self._source, self._block, self._monitor = source, block, monitor
        self._ratio = conversion.ratio
        self._graph = gr.top_block()
        self._ports = source.ports(self._graph, self._must_wait)
        for antenna, port in enumerate(self._ports):
            self._graph.connect(port, *conversion.make_blocks(), (block, antenna))
        self._listeners: dict[str, list[Listener]] = {}
        self._sinks: dict[str, MessageSink] = {}
        self._exports: list[Export] = []
        self._recorder: Recorder | None = None
        self._skipped = 0
        self.warnings: Callable[[], list[str]] = list
        self.remark: Callable[[], str] | None = None
        """These are asked at the end, for lines before the summary and for its last part."""
        self._has_clear_frame = False
        if not self._source.is_live:
            self.listen("out", self._note_snr)
        if monitor:
            self.listen("out", lambda metadata, payload: monitor.add(metadata, payload.tobytes()))

    def listen(self, port: str, listener: Listener) -> None:
        if port not in self._sinks:
            self._sinks[port] = MessageSink(functools.partial(self._hand_out, port))
            self._graph.msg_connect(self._block, port, self._sinks[port], "in")
        self._listeners.setdefault(port, []).append(listener)

    def export(self, export: Export) -> None:
        self._exports.append(export)
        for port in export.ports:
            self.listen(port, functools.partial(_naming_file, export, export.add, port))

    def _note_snr(self, metadata: Metadata, _payload: NDArray[Any]) -> None:
        self._has_clear_frame |= metadata["snr_db"] > _CLEAR_SNR_DB

    def record(self, recorder: Recorder) -> None:
        self._recorder = recorder
        for antenna, port in enumerate(self._ports):
            self._graph.connect(port, (recorder, antenna))

    def run(self, suspects: str) -> None:
        """Leaves whole files and a summary, after Ctrl-C too. That may blame the `suspects`."""
        try:
            with ExitStack() as stack:
                for export in self._exports:
                    stack.callback(_naming_file, export, export.close)
                # When it is interrupted, the receiver still delivers after its listeners stop.
                for sink in self._sinks.values():
                    stack.callback(sink.drain)
                run_graph(self._graph, self._watcher(stack))
                self._raise_any_error()
        except KeyboardInterrupt:
            self._sum_up(suspects)
            raise
        self._sum_up(suspects)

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

    def _hand_out(self, port: str, pdu: Any) -> None:
        if self._source.is_live and self._waiting(port) > _LONGEST_LIVE_QUEUE[port]:
            self._skipped += 1
            return
        metadata, values = unpack(pdu)
        metadata["sample"] = round(metadata["sample"] / self._ratio)
        metadata["samples"] = math.ceil(metadata["samples"] / self._ratio)
        for listener in self._listeners[port]:
            listener(metadata, values)

    def _waiting(self, port: str) -> int:
        counts = self._block.statistics()
        published = counts.frames if port == "out" else counts.transmissions
        return published - self._sinks[port].count

    def _must_wait(self) -> bool:
        return any(self._waiting(port) > LONGEST_QUEUE for port in self._sinks)

    def _raise_any_error(self) -> None:
        errors = [self._source.error(), self._recorder.error if self._recorder else None]
        for error in (*errors, *(sink.error for sink in self._sinks.values())):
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
        if self._skipped:
            say(f"warning: the outputs were too slow, and miss {counted(self._skipped, 'message')}")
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
