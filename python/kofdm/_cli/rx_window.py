"""`kofdm rx --monitor`: the Link Monitor's widget in a window of its own."""

import functools
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from .._monitor.feed import PORTS, Feed
from .._monitor.qt import make_widget, qt_widgets
from .rx_input import Background
from .rx_run import Reception

_SIZE = 1100, 680
_POLL_SECONDS = 0.02
_DISPLAYS = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")


class Window:
    def __init__(self) -> None:
        # Qt would abort the process.
        if sys.platform == "linux" and not any(map(os.environ.get, _DISPLAYS)):
            raise ValueError("--monitor needs a display, but DISPLAY is not set")
        widgets = qt_widgets()
        self._application = widgets.QApplication.instance() or widgets.QApplication(["kofdm"])
        self._feed = Feed()
        self._widget = make_widget(self._feed)

    def show_during(self, reception: Reception, run: Callable[[], None]) -> None:
        """Qt needs the main thread, so `run` gets another. The window outlasts the input."""
        for port in PORTS:
            reception.listen(port, functools.partial(self._feed.put_frame, port))
        self._widget.setWindowTitle("kofdm rx")
        self._widget.resize(*_SIZE)
        self._widget.show()

        def receive(must_end: threading.Event) -> None:
            def watch() -> None:
                self._feed.unread = sum(reception.statistics().unread.values())
                if must_end.is_set():
                    raise KeyboardInterrupt

            reception.on_watch = watch
            with suppress(KeyboardInterrupt):
                run()
                watch()

        background = Background(receive)
        with background.running(), _deferred_interrupt() as is_interrupted:
            while self._widget.isVisible() and not is_interrupted.is_set():
                self._application.processEvents()
                background.raise_any_error()
                time.sleep(_POLL_SECONDS)


@contextmanager
def _deferred_interrupt() -> Iterator[threading.Event]:
    """Qt would swallow a KeyboardInterrupt that strikes in one of its calls to Python."""
    is_interrupted = threading.Event()
    numbers = signal.SIGINT, signal.SIGTERM
    handlers = [signal.signal(number, lambda *_: is_interrupted.set()) for number in numbers]
    try:
        yield is_interrupted
    finally:
        for number, handler in zip(numbers, handlers, strict=True):
            signal.signal(number, handler)
    if is_interrupted.is_set():
        raise KeyboardInterrupt
