"""A run of `kofdm rx`: who gets the frames, and what is said at the end."""

import collections
import functools
import itertools
import math
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack
from fractions import Fraction
from typing import Any

from .. import _core
from .._io.exports.export import Export
from .._pdus import Mail, Metadata
from .common import counted, say
from .link_test import LinkMonitor
from .rx_input import Source
from .rx_report import summary

Listener = Callable[[Metadata, Any], None]

_CLEAR_SNR_DB = 6
"""Bytes that are read with the wrong sign still give robust frames, at about 2 dB."""


class Reception:
    """All that listens to a source's frames. `ratio` is the link's rate over the source's."""

    def __init__(self, source: Source, ratio: Fraction) -> None:
        self._source, self._ratio = source, ratio
        self._listeners: dict[str, list[Listener]] = collections.defaultdict(list)
        self._flushes: list[Callable[[], None]] = []
        self._exports: list[Export] = []
        self._monitor: LinkMonitor | None = None
        self.warnings: Callable[[], list[str]] = list
        self.remark: Callable[[], str] | None = None
        """These are asked at the end, for lines before the summary and for its last part."""
        self.on_watch: Callable[[], None] = lambda: None
        self.lists_unread = False
        self._has_clear_frame = False

    def listen(
        self, port: str, listener: Listener, flush: Callable[[], None] | None = None
    ) -> None:
        self._listeners[port].append(listener)
        self._flushes += [flush] if flush else []

    def export(self, export: Export) -> None:
        self._exports.append(export)
        for port in export.ports:
            add = functools.partial(_add, export, port)
            self.listen(port, add, functools.partial(_naming_file, export, export.flush))

    def monitor(self, monitor: LinkMonitor) -> None:
        self._monitor = monitor
        self.listen("out", monitor.add)

    def statistics(self) -> _core.Statistics:
        return self._source.statistics()

    def run(self, suspects: str) -> None:
        """Leaves whole files and a summary, after Ctrl-C too. That may blame the `suspects`."""
        try:
            with ExitStack() as stack:
                for export in self._exports:
                    stack.callback(_naming_file, export, export.close)
                self._source.run(self._hand_out, self._watcher(stack))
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
            self.on_watch()
            if progress is not None:
                progress.update(self._samples() - progress.n)
            if self._monitor and time.monotonic() > next_status:
                next_status += 1
                say(self._monitor.status(self._source.statistics()))

        return watch

    def _hand_out(self, mail: Mail) -> None:
        ratio = self._ratio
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

    def _samples(self) -> int:
        samples = round(self._source.statistics().samples / self._ratio)
        return min(samples, self._source.length or samples)

    def _sum_up(self, suspects: str) -> None:
        counts = self._source.statistics()
        if counts.not_finite:
            say(f"warning: {counted(counts.not_finite, 'value')} not finite, read as 0")
        for warning in itertools.chain(self.warnings(), *(e.warnings() for e in self._exports)):
            say(f"warning: {warning}")
        if skipped := self._source.skipped():
            say(f"warning: the outputs were too slow, and miss {counted(skipped, 'message')}")
        if self._monitor:
            say(self._monitor.status(counts))
            say(self._monitor.summary())
        line = summary(counts, self._samples(), suspects, self._source.advice(), self.lists_unread)
        say(f"{line}; {self.remark()}" if self.remark else line)
        is_faulty = counts.bad_checksums or not (self._has_clear_frame or counts.unread)
        for hint in self._source.hints(counts.frames > 0) if is_faulty else []:
            say(hint)


def _add(export: Export, port: str, metadata: Metadata, values: Any) -> None:
    export.origin = metadata.get("origin", export.origin)
    _naming_file(export, export.add, port, metadata, values)


def _naming_file(export: Export, action: Callable[..., None], *arguments: Any) -> None:
    try:
        action(*arguments)
    except OSError as error:
        raise OSError(error.errno, error.strerror, export.file.name) from error
