"""What `tx` and `rx` share."""

import os
import sys
from pathlib import Path
from typing import TextIO

import click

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
    if sys.stdout is None:
        raise ValueError("stdout is closed")
    own = os.fdopen(os.dup(sys.stdout.fileno()), "w", buffering=1)
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    return own


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
