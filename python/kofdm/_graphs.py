"""Runs flowgraphs so that Ctrl-C reaches the caller."""

from collections.abc import Iterator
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
