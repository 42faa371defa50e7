"""What `tx` and `rx` share."""

import os
import re
import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, TextIO

import click

from .._checks import positive_hertz
from .._config.formats import format_named
from .._config.profile import Profile
from .._io.radios import Radio
from .._io.recordings.formats import FORMATS
from .._io.recordings.outputs import STDOUT_NAMES

FILE = click.Path(dir_okay=False, path_type=Path)
RADIO_RATE = 20e6
"""At which a radio is scanned: that of a Wi-Fi channel, and a HackRF's highest."""
_PIPE_BYTES = 2**16
"""Each write wakes the reader."""

_PREFIXED = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)) ?([kKMGg]?)(?i:Hz|S/s|sps)?")
_EXPONENTS = {"": 0, "K": 3, "M": 6, "G": 9}

Command = Callable[..., None]


class _Hertz(click.ParamType):
    name = "hertz"

    def convert(self, value: Any, param: Any, ctx: Any) -> float:
        parts = _PREFIXED.fullmatch(str(value).strip())
        try:
            return float(f"{parts[1]}e{_EXPONENTS[parts[2].upper()]}" if parts else value)
        except ValueError:
            self.fail(f"{value!r} is not a number such as 20e6, 250k, 20M or 2.437G", param, ctx)


HERTZ = _Hertz()


def options(*each: Callable[[Command], Command]) -> Callable[[Command], Command]:
    def add_all(command: Command) -> Command:
        for option in reversed(each):
            command = option(command)
        return command

    return add_all


sample_options = options(
    click.option(
        "--format",
        "form",
        type=click.Choice(list(FORMATS)),
        help="The type of the samples in a file.  [default: the file's]",
    ),
    click.option(
        "--rate",
        type=HERTZ,
        metavar="HZ",
        help="The sample rate.  [default: the recording's, or else the profile's]",
    ),
)

link_options = options(
    click.option(
        "--profile",
        default="siso",
        show_default=True,
        metavar="P",
        help="The link: siso, alamouti, ofdma, ksp, wifi, wifi-40, gr-ofdm, flat, or the path of a "
        "profile. rx also takes auto, which receives every link that a scan finds.",
    ),
    sample_options,
)

front_end_options = options(
    click.option(
        "--gain",
        type=float,
        metavar="DB",
        help="The radio's gain.  "
        "[default: 20 dB below its highest to send, half its range to receive]",
    ),
    click.option(
        "--port", metavar="NAME", help="The radio's antenna port.  [default: the driver's]"
    ),
)

radio_options = options(
    click.option(
        "--radio",
        metavar="NAME[:ARGS]",
        help="Use a radio in place of files: uhd, hackrf or soapy, with the device's arguments.",
    ),
    click.option(
        "--freq",
        type=HERTZ,
        metavar="HZ",
        help="The centre frequency. A radio needs it. With files it goes into the metadata, and "
        "replaces the recording's.",
    ),
    front_end_options,
)


def choose_radio(given: Any, rate: float, channels: int) -> Radio | None:
    """From the values of `radio_options`."""
    if given.freq is not None:
        positive_hertz("--freq", given.freq)
    if given.radio is None:
        refuse_unless("--radio", {"--gain": given.gain, "--port": given.port})
        return None
    if given.freq is None:
        raise ValueError("a radio needs --freq: there is no default frequency")
    return Radio(given.radio, given.freq, rate, channels, given.gain, given.port)


def signal_width_hz(link: Profile, users: Iterable[int], shift_hz: float = 0) -> float:
    """Of the narrowest band about a radio's centre that holds these users' signals."""
    edges = [edge for user in users for edge in format_named(link.format).band_edges(link, user)]
    # The subcarrier at half the sample rate reaches beyond it, which no radio can help.
    return 2 * max(abs(shift_hz + max(edge, -0.5) * link.sample_rate) for edge in edges)


def file_arguments(
    paths: Iterable[Path], form: str | None, rate: float | None, frequency_hz: float | None
) -> list[str]:
    """What names these recordings on a command line."""
    options = ["--format", form] if form else []
    options += ["--rate", prefixed(rate)] if rate else []
    options += ["--freq", prefixed(frequency_hz)] if frequency_hz else []
    # Path drops the ./ that keeps a name from passing for an option.
    return [*options, *(re.sub(r"^-(?=.)", "./-", str(path)) for path in paths)]


def as_input(path: Path) -> Path:
    return Path("/dev/stdin") if str(path) == "-" else path


def as_output(path: Path) -> Path:
    return STDOUT_NAMES[0] if str(path) == "-" else path


def refuse_unless(needed: str, given: dict[str, Any]) -> None:
    for name, value in given.items():
        if value is not None:
            raise ValueError(f"{name} needs {needed}")


def say(message: str) -> None:
    click.echo(message, err=True)


def claim_stdout() -> TextIO:
    """The only way to stdout from now on: GNU Radio's log, which writes there too, gets stderr."""
    if sys.stdout is None:
        raise ValueError("stdout is closed")
    own = os.fdopen(os.dup(sys.stdout.fileno()), "w", buffering=_PIPE_BYTES)
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    return own


def prefixed(hertz: float) -> str:
    """As `HERTZ` reads it."""
    prefix, unit = next(
        (each for each in (("G", 1e9), ("M", 1e6), ("k", 1e3)) if abs(hertz) >= each[1]), ("", 1)
    )
    return f"{hertz / unit:.10g}{prefix}"


def assumed_rate(path: Path, rate: float, has_halves: bool = False) -> str:
    usual = "a channel of 40 MHz has 40M" if has_halves else "802.11a, g, n and ac have 20M"
    return (
        f"note: {path} states no sample rate, so {rate / 1e6:g} MS/s is assumed, and all times "
        f"and frequencies rest on that; --rate sets it, and {usual}"
    )


def check_seconds(seconds: float | None) -> None:
    if seconds is not None and not 0 < seconds < 1e9:
        raise ValueError(f"--seconds must be positive, not {seconds:g}")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
