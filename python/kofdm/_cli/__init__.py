"""The `kofdm` command."""

import signal
import sys

import click

from .._core import VERSION
from .rx import rx
from .scan import scan
from .setup import doctor, register
from .studies import bench, demo, reproduce
from .tx import tx

_INTERRUPTED = 130


@click.group(
    commands=[tx, rx, scan, demo, reproduce, bench, doctor, register],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(VERSION, message="gr-kofdm %(version)s")
def kofdm() -> None:
    """OFDM links that keep working while the channel moves.

    Rates and frequencies take the prefixes k, M and G, as in 20M and 2.437G. For tx and rx, the
    file - is stdin or stdout; an output to stdout takes the place of the frames' lines.

    Bad input is one line on stderr and a non-zero status. Ctrl-C or SIGTERM ends a command with
    status 130, and leaves whole files. A second one kills the command.
    """


def main() -> None:
    """Runs the command. Bad input is one line on stderr and a non-zero status."""
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, _interrupt)
    try:
        kofdm.main(sys.argv[1:] or ["--help"], prog_name="kofdm", standalone_mode=False)
    except click.Abort:
        sys.exit(_INTERRUPTED)
    except click.ClickException as error:
        _fail(error.format_message(), error.exit_code)
    except BrokenPipeError:
        sys.exit(1)
    except OSError as error:
        _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error), 1)
    except ValueError as error:
        _fail(str(error), 1)


def _interrupt(number: int, _frame: object) -> None:
    """The first Ctrl-C stops cleanly. If that hangs, as on a stalled pipe, the second kills."""
    signal.signal(number, signal.SIG_DFL)
    raise KeyboardInterrupt


def _fail(message: str, status: int) -> None:
    click.echo(f"kofdm: {' '.join(message.split())}", err=True)
    sys.exit(status)
