"""`kofdm scan`."""

import dataclasses
import json
import re
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import Any, NamedTuple

import click

from .. import _core
from .._checks import Samples, positive_hertz
from .._config.profile_file import load_profile
from .._io.exports import picture
from .._io.radios import Radio
from .._io.recordings.inputs import Inputs, open_inputs
from .._io.recordings.outputs import check_outputs, open_outputs
from .._io.recordings.recording import Streams
from .._scan.overview import Overview
from .._scan.survey import Scan, Survey
from . import scan_picture
from .common import (
    FILE,
    HERTZ,
    RADIO_RATE,
    as_input,
    assumed_rate,
    check_seconds,
    claim_stdout,
    counted,
    file_arguments,
    front_end_options,
    prefixed,
    refuse_unless,
    sample_options,
    say,
)
from .rx_radio import RadioInput
from .scan_report import scan_fields, scan_lines

_PIECE = 2**16
_DWELL_SECONDS = 0.25
"""Most networks send a beacon every 102 ms."""
_CHANNELS_HZ = (
    {number: 2407e6 + 5e6 * number for number in range(1, 14)}
    | {14: 2484e6}
    | {number: 5000e6 + 5e6 * number for number in range(32, 185)}
)


@dataclasses.dataclass(frozen=True)
class _Options:
    form: str | None
    rate: float | None
    radio: str | None
    frequencies: tuple[str, ...]
    wifi_channels: tuple[str, ...]
    gain: float | None
    port: str | None
    antennas: int | None
    seconds: float | None
    whole: bool
    as_json: bool
    picture: Path | None
    inputs: tuple[Path, ...]


class _Look(NamedTuple):
    result: Scan
    overview: Overview
    centre_hz: float | None
    source: list[str]
    """What names it on a command line."""
    length: int | None = None


@click.command()
@sample_options
@click.option(
    "--radio",
    metavar="NAME[:ARGS]",
    help="Scan with a radio: uhd, hackrf or soapy. Its --rate is 20M by default.",
)
@click.option(
    "--freq",
    "frequencies",
    multiple=True,
    metavar="HZ[,HZ...]",
    help="The centre frequency. A radio steps through several.",
)
@click.option(
    "--wifi-channels",
    multiple=True,
    metavar="LIST",
    help="The channels for a radio to step through, such as 1,6,11 or 1-13,36-48. A range "
    "holds its 20 MHz channels.",
)
@front_end_options
@click.option(
    "--antennas",
    type=click.IntRange(1, _core.MAX_ANTENNAS),
    metavar="N",
    help="The number of the radio's channels.",
)
@click.option(
    "--seconds",
    type=float,
    metavar="S",
    help="How much to look at.  "
    "[default: 0.25 on each of a radio's frequencies; a busy part of a recording]",
)
@click.option(
    "--all",
    "whole",
    is_flag=True,
    help="Look at the whole recording. Otherwise the scan ends after about 7.6 million busy "
    "samples, sooner if they are hard to decode, and after 134 million samples in any case.",
)
@click.option(
    "--json",
    "as_json",
    is_flag=True,
    help="Print one line of JSON for each frequency. It has the fields of kofdm.Scan, "
    "frequency_hz, total_samples, and each link's command.",
)
@click.option(
    "--picture",
    type=FILE,
    help="Draw the spectrogram, with the links marked, as .png, .pdf or .svg.",
)
@click.argument("inputs", metavar="IN...", type=FILE, nargs=-1)
def scan(**values: Any) -> None:
    """Tell what is in a recording or on the air, and how `kofdm rx` reads each link.

    IN is a file for each antenna, as for `kofdm rx`.
    """
    given = _Options(**values)
    _check(given)
    output, centres = claim_stdout(), _centres(given)
    paths = [given.picture] if given.picture else []
    if given.radio:
        each_look = _radio_looks(given.radio, given, centres)
    else:
        inputs = open_inputs(list(map(as_input, given.inputs)), given.form, given.rate)
        check_outputs(inputs.files, paths)
        each_look = _file_looks(inputs, given, centres)
    drawn = []
    for look in each_look:
        output.write("".join(f"{line}\n" for line in _lines(look, given.as_json)))
        output.flush()
        drawn += [look[:3]] * len(paths)
    for file in open_outputs(paths, output.fileno()).values():
        with file:
            scan_picture.draw(file, drawn)


def _check(given: _Options) -> None:
    if bool(given.inputs) == bool(given.radio):
        raise click.UsageError("give either the files IN or --radio")
    check_seconds(given.seconds)
    if given.whole and given.seconds:
        raise ValueError("give either --all or --seconds")
    if given.picture and given.picture.suffix.lower() not in picture.ENDINGS:
        raise ValueError(f"--picture needs a name that ends in {' or '.join(picture.ENDINGS)}")
    if given.radio:
        refuse_unless("a recording", {"--format": given.form, "--all": given.whole or None})
    else:
        live = {"--gain": given.gain, "--port": given.port, "--antennas": given.antennas}
        refuse_unless("--radio", live | {"--wifi-channels": given.wifi_channels or None})


def _centres(given: _Options) -> list[float]:
    texts = [text for each in given.frequencies for text in each.split(",")]
    try:
        centres = [positive_hertz("--freq", HERTZ.convert(text, None, None)) for text in texts]
    except click.BadParameter as error:
        raise click.BadParameter(error.message, param_hint="'--freq'") from None
    for text in (text.strip() for each in given.wifi_channels for text in each.split(",")):
        ends = re.fullmatch(r"(\d{1,3})(?:-(\d{1,3}))?", text)
        first, last = (int(ends[1]), int(ends[2] or ends[1])) if ends else (0, 0)
        if not (first in _CHANNELS_HZ and last in _CHANNELS_HZ and first <= last):
            raise ValueError(f"--wifi-channels takes 1 to 14, 32 to 184 and ranges, not {text!r}")
        numbers = range(first, last + 1)
        centres += [_CHANNELS_HZ[n] for n in numbers if first == last or _is_20_mhz_channel(n)]
    if given.radio and not centres:
        raise ValueError("a radio needs --freq or --wifi-channels: there is no default frequency")
    if given.inputs and len(centres) > 1:
        raise ValueError("several frequencies need --radio")
    return centres


def _is_20_mhz_channel(number: int) -> bool:
    is_lower_5_ghz = (32 <= number <= 64 or 100 <= number <= 144) and number % 4 == 0
    return number <= 14 or is_lower_5_ghz or (149 <= number <= 177 and number % 4 == 1)


def _lines(look: _Look, as_json: bool) -> list[str]:
    result = look.result
    if as_json:
        more = {"frequency_hz": look.centre_hz, "total_samples": look.length}
        return [json.dumps(scan_fields(result, look.source) | more)]
    share = ""
    if look.length:
        is_whole = result.samples >= look.length
        share = ", the whole recording" if is_whole else f" of {look.length:,}; --all reads on"
    around = f" around {look.centre_hz / 1e6:.9g} MHz" if look.centre_hz else ""
    return [
        *scan_lines(result, look.source),
        f"{counted(len(result.links), 'link')}{around}; looked at "
        f"{result.samples / result.sample_rate:.3g} s, {counted(result.samples, 'sample')}{share}",
    ]


def _file_looks(inputs: Inputs, given: _Options, centres: list[float]) -> Iterator[_Look]:
    for warning in inputs.warnings:
        say(f"warning: {warning}")
    rate = inputs.sample_rate or load_profile().sample_rate
    if inputs.sample_rate is None:
        say(assumed_rate(given.inputs[0], rate))
    stated = {hertz for _, hertz in inputs.recordings[0].frequencies()}
    if len(stated) > 1 and not centres:
        say("warning: the recording is retuned, so links are given by their offsets alone")
    named = centres[0] if centres else None
    centre = named or (stated.pop() if len(stated) == 1 else None)
    survey = Survey(rate, inputs.antennas, centre)
    most = max(round(given.seconds * rate), 1) if given.seconds else 2**63
    result = survey.run(_pieces(inputs, most), is_quick=not (given.whole or given.seconds))
    source = file_arguments(given.inputs, given.form, inputs.sample_rate, named)
    yield _Look(result, survey.overview, centre, source, inputs.samples)


def _pieces(inputs: Inputs, most: int) -> Iterator[list[Samples]]:
    with closing(Streams(inputs.recordings)) as streams:
        while most and (rows := streams.read(min(_PIECE, most))) is not None:
            most -= len(rows[0])
            yield rows


def _radio_looks(name: str, given: _Options, centres: list[float]) -> Iterator[_Look]:
    """The radio is opened anew for each frequency, so that no earlier sample is left in it."""
    rate = positive_hertz("--rate", RADIO_RATE if given.rate is None else given.rate)
    settings = {"--gain": given.gain, "--port": given.port, "--antennas": given.antennas}
    options = [str(word) for pair in settings.items() if pair[1] is not None for word in pair]
    said: set[str] = set()
    for centre in centres:
        radio = Radio(name, centre, rate, given.antennas or 1, given.gain, given.port)
        survey = Survey(rate, radio.channels, centre)
        for warning in _listen(radio, given.seconds or _DWELL_SECONDS, survey):
            if warning not in said:
                said.add(warning)
                say(f"warning: {warning}")
        source = ["--radio", name, "--freq", prefixed(centre), "--rate", prefixed(rate), *options]
        yield _Look(survey.end(), survey.overview, centre, source)


def _listen(radio: Radio, seconds: float, survey: Survey) -> list[str]:
    """Returns warnings."""
    source = RadioInput(radio, seconds)
    source.open(0)
    source.stream(survey.push, lambda: None)
    return source.warnings + source.stream_warnings()
