"""Runs flowgraphs so that Ctrl-C reaches the caller."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from gnuradio import gr

_WATCH_SECONDS = 0.1

Action = Callable[[], None]


@contextmanager
def running(graph: gr.top_block, watch: Action | None = None) -> Iterator[Action]:
    """Starts a flowgraph, and waits for its end after the body; an exception stops it at once.

    The body gets that wait too. During it, `watch` is called ten times a second.
    """
    has_ended = threading.Event()

    def note_end() -> None:
        graph.wait()
        has_ended.set()

    def wait() -> None:
        while not has_ended.wait(_WATCH_SECONDS):
            if watch:
                watch()

    graph.start()
    # Python interrupts only the main thread, where `graph.wait` would pass Ctrl-C off as the end.
    threading.Thread(target=note_end, daemon=True).start()
    try:
        yield wait
        wait()
    except BaseException:
        graph.stop()
        has_ended.wait()
        raise


def run_graph(graph: gr.top_block, watch: Action | None = None) -> None:
    with running(graph, watch):
        pass
