"""What `tx` and `rx` share."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

import click
from gnuradio import gr

FILE = click.Path(dir_okay=False, path_type=Path)

profile_option = click.option(
    "--profile",
    default="siso",
    show_default=True,
    help="siso, alamouti, ofdma, ksp, wifi, or the path of a profile.",
)


def say(message: str) -> None:
    click.echo(message, err=True)


def claim_stdout() -> TextIO:
    """The only way to stdout from now on: GNU Radio's log, which writes there too, gets stderr."""
    own = os.fdopen(os.dup(sys.stdout.fileno()), "w", buffering=1)
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    return own


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


@contextmanager
def running(graph: gr.top_block) -> Iterator[None]:
    """Starts a flowgraph, and waits for its end after the body; an exception stops it at once."""
    graph.start()
    try:
        yield
        graph.wait()
    except BaseException:
        graph.stop()
        graph.wait()
        raise
