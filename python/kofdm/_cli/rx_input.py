"""What a recording and a radio have in common, as the input of `kofdm rx`."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple, Protocol

from .. import _core
from .._pdus import Mail

HandOut = Callable[[Mail], None]

_POLL_SECONDS = 0.1


class ReceiverArguments(NamedTuple):
    link: _core.LinkConfig
    user: int
    antennas: int
    config: _core.ReceiverConfig
    threads: int
    request: _core.Request


class Source(Protocol):
    """What a reception needs of its input."""

    is_live: bool
    length: int | None

    def run(self, hand_out: HandOut, watch: Callable[[], None]) -> None: ...
    def statistics(self) -> _core.Statistics: ...
    def skipped(self) -> int: ...
    def note_frame(self) -> None: ...
    def advice(self) -> str: ...
    def hints(self, has_frames: bool) -> list[str]: ...


class Background:
    """Works on a thread of its own, where Ctrl-C cannot strike in the middle of a line."""

    def __init__(self, work: Callable[[threading.Event], None]) -> None:
        """The work is to end once the event is set."""
        self._work = work
        self._must_end, self._has_ended = threading.Event(), threading.Event()
        self._error: BaseException | None = None

    @contextmanager
    def running(self) -> Iterator[None]:
        threading.Thread(target=self._run, daemon=True).start()
        try:
            yield
        finally:
            self._must_end.set()
            self.wait()
        self.raise_any_error()

    def wait(self) -> None:
        while not self._has_ended.wait(_POLL_SECONDS):  # A signal may not wake this thread.
            pass

    def raise_any_error(self) -> None:
        if self._error:
            raise self._error

    def _run(self) -> None:
        try:
            self._work(self._must_end)
        except (Exception, KeyboardInterrupt) as error:  # Closing a window raises the latter.
            self._error = error
        finally:
            self._has_ended.set()
