"""Runs flowgraphs so that Ctrl-C reaches the caller."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from gnuradio import gr


@contextmanager
def running(graph: gr.top_block) -> Iterator[None]:
    """Starts a flowgraph, and waits for its end after the body; an exception stops it at once."""
    graph.handle_sigint = False  # Or an interrupted graph looks like one that has ended.
    graph.start()
    try:
        yield
        graph.wait()
    except BaseException:
        graph.stop()
        graph.wait()
        raise


def run_graph(graph: gr.top_block) -> None:
    with running(graph):
        pass


def watch_graph(graph: gr.top_block, watch: Callable[[], None]) -> None:
    """Runs a flowgraph, and calls `watch` ten times a second; an exception from that stops it."""
    has_ended = threading.Event()

    def wait() -> None:
        graph.wait()
        has_ended.set()

    graph.handle_sigint = False
    graph.start()
    threading.Thread(target=wait, daemon=True).start()
    try:
        while not has_ended.wait(0.1):
            watch()
    except BaseException:
        graph.stop()
        has_ended.wait()
        raise
