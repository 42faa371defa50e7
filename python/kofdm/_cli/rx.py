"""`kofdm rx`."""

import dataclasses
import functools
from collections.abc import Callable, Sequence
from fractions import Fraction
from pathlib import Path
from typing import Any, BinaryIO, Literal, TextIO

import click

from .. import _core
from .._checks import whole
from .._config.formats import FORMATS, format_named
from .._config.presets import RECEIVER_PRESETS
from .._config.profile import Profile, core_link, core_user
from .._config.profile_file import load_profile
from .._config.settings import Settings
from .._io.exports import picture
from .._io.exports.annotations import Annotations
from .._io.exports.channels import Channels
from .._io.exports.export import Export, Origin, Payloads
from .._io.exports.pcap import Pcap
from .._io.exports.raw_frames import RawFrames
from .._io.recordings import sigmf
from .._io.recordings.conversion import Conversion
from .._io.recordings.endings import find_file, with_ending
from .._io.recordings.inputs import is_recording, open_inputs
from .._io.recordings.outputs import STDOUT_NAMES, check_outputs, open_outputs
from .._io.recordings.sink import Recorder
from .._io.recordings.writers import plan_writers
from .._pdus import Metadata
from .._scan.link import Decoding
from .common import (
    FILE,
    HERTZ,
    RADIO_RATE,
    as_input,
    as_output,
    assumed_rate,
    check_seconds,
    choose_radio,
    claim_stdout,
    file_arguments,
    link_options,
    radio_options,
    refuse_unless,
    say,
    signal_width_hz,
)
from .link_test import LinkMonitor
from .rx_auto import AutoInput
from .rx_file import FileInput
from .rx_input import ReceiverArguments
from .rx_radio import RadioInput
from .rx_report import json_line, text_line
from .rx_run import Reception
from .rx_unread import unread_json_line, unread_text_line
from .rx_users import UserCounts
from .rx_window import Window

_MakeExport = Callable[[BinaryIO, Origin], Export]


@dataclasses.dataclass(frozen=True)
class _Options:
    profile: str
    form: str | None
    rate: float | None
    link_rate: float | None
    shift: float
    swap_iq: bool
    mcs: str | None
    user: int | Literal["all"] | None
    preset: str | None
    tracker: str | None
    threads: int
    as_json: bool
    bad_frames: bool
    unread: bool
    link_test: bool
    monitor: bool
    payloads: Path | None
    pcap: Path | None
    channels: Path | None
    annotations: Path | None
    picture: Path | None
    raw_frames: Path | None
    radio: str | None
    freq: float | None
    gain: float | None
    port: str | None
    antennas: int | None
    seconds: float | None
    record: tuple[Path, ...]
    inputs: tuple[Path, ...]

    @property
    def is_auto(self) -> bool:
        return self.profile == "auto"


def _user(text: str) -> int | str:
    try:
        return text if text == "all" else int(text)
    except ValueError:
        raise click.BadParameter(f"{text!r} is neither a number nor 'all'") from None


@click.command()
@link_options
@click.option(
    "--link-rate",
    type=HERTZ,
    metavar="HZ",
    help="The link's own sample rate, to which the input is resampled.  [default: the input's]",
)
@click.option(
    "--shift",
    type=HERTZ,
    default=0,
    metavar="HZ",
    help="How far the signal lies above the input's centre. DC is removed before the shift.",
)
@click.option("--swap-iq", is_flag=True, help="Exchange I and Q, for a mirrored spectrum.")
@click.option(
    "--mcs",
    metavar="M",
    help="For gr-ofdm, whose header does not name it: bpsk, qpsk or psk8.  "
    "[default: the profile's]",
)
@click.option(
    "--user",
    type=_user,
    metavar="N|all",
    help="The user whose band to receive. With all, the summary and the link test count each "
    "user apart.  [default: 0]",
)
@click.option(
    "--preset",
    metavar="NAME",
    help=f"A paper's best receiver: {', '.join(RECEIVER_PRESETS)}.  [default: kofdm's own]",
)
@click.option(
    "--tracker",
    metavar="NAME",
    help="For the profile flat: a forward tracker, such as kalman.  [default: the smoother]",
)
@click.option(
    "--threads",
    type=int,
    default=_core.useful_threads(),
    metavar="N",
    help="The threads that search and decode. The output is the same for any number.  "
    "[default: one for each core, up to 8]",
)
@click.option(
    "--json",
    "as_json",
    is_flag=True,
    help="Print each frame as one line of JSON, with the payload in hex and the metadata.",
)
@click.option(
    "--bad-frames",
    is_flag=True,
    help="Also print the frames whose CRC fails, with their bytes as decoded. Each JSON line "
    "then has checksum_ok.",
)
@click.option(
    "--unread",
    is_flag=True,
    help="Also list the 802.11 frames that cannot be read, such as multi-user ones, with all that "
    "their headers say. A JSON line then has a kind in place of a payload, and a packet of --pcap "
    "is a radiotap header alone.",
)
@click.option(
    "--link-test",
    is_flag=True,
    help="Show loss, SNR, Doppler and load of numbered frames each second.",
)
@click.option(
    "--monitor",
    is_flag=True,
    help="Show the channel and the frames in a window. The window stays open after the input "
    "ends, and closing it ends the run.",
)
@click.option("--payloads", type=FILE, help="Write the payloads, one after another.")
@click.option("--pcap", type=FILE, help="Write a capture for Wireshark.")
@click.option("--channels", type=FILE, help="Write the channel estimates as a NumPy .npz file.")
@click.option("--annotations", type=FILE, help="Write a .sigmf-meta file that marks the frames.")
@click.option("--picture", type=FILE, help="Draw the last frame's channel and constellation.")
@click.option("--raw-frames", type=FILE, help="Write each frame's samples to a .sigmf-meta pair.")
@radio_options
@click.option(
    "--antennas",
    type=click.IntRange(1, _core.MAX_ANTENNAS),
    metavar="N",
    help="The number of the radio's channels.  [default: 1]",
)
@click.option(
    "--seconds",
    type=float,
    metavar="S",
    help="How long the radio listens.  [default: until Ctrl-C]",
)
@click.option(
    "--record",
    type=FILE,
    multiple=True,
    help="Write the radio's samples as they came, before any swap, shift or resampling. Give "
    "it once for SigMF, or once for each antenna's raw file.",
)
@click.argument("inputs", metavar="IN...", type=FILE, nargs=-1)
def rx(**values: Any) -> None:
    """Print the frames whose CRC is good, from recordings or from a radio.

    IN is a file for each antenna: raw, WAV, SigMF, .npy, .mat or of a File Meta Sink. One SigMF,
    .npy or .mat file may hold several antennas, up to four. FILE.mat:NAME chooses a variable.

    Each frame is a line on stdout. A Doppler of ? marks a frame that is too short to measure it.
    On a link of several users the line ends with the user. For wifi it ends with the MAC header:
    the subtype, transmitter > receiver, any network name, and whether the frame is protected.
    For wifi-40 the frame's half of the channel comes before that header, and the frames are in the
    order of their ends. Closing stdout, as head does, ends the run.

    Warnings, the link test and the summary go to stderr. On a terminal, so does the progress
    through a long file. Finding no frame is status 0, and the summary then says why.
    """
    given = _Options(**values)
    output = claim_stdout()
    exports = _chosen_exports(given)
    link = _link(given)
    # `kofdm bench` brings a source of its own.
    source = click.get_current_context().find_object(RadioInput) or _source(given, link)
    rate, antennas, user = source.sample_rate, source.antennas, given.user or 0
    conversion = Conversion(rate, given.link_rate, given.shift, given.swap_iq)
    link = load_profile(link, conversion.link_rate)
    settings: dict[str, Any] = {"preset": given.preset} | (
        {"tracker": given.tracker} if given.tracker else {}
    )
    arguments = ReceiverArguments(
        core_link(link),
        core_user(user),
        antennas,
        Settings().changed(settings).receiver_config(),
        whole("threads", given.threads),
        _core.Request(
            _needs_details(given),
            given.bad_frames or given.monitor,
            bool(given.raw_frames),
            given.unread,
        ),
    )
    source.prepare(conversion, arguments)
    if isinstance(source, FileInput):
        source.header_names_mcs = format_named(link.format).header_names_mcs
    window = Window() if given.monitor else None

    writers = (
        plan_writers(list(map(as_output, given.record)), antennas, given.form, rate, given.freq)
        if given.record
        else []
    )
    cutters = (
        plan_writers([given.raw_frames], antennas, None, link.sample_rate, None)
        if given.raw_frames
        else []
    )
    paths = [path for each in writers + cutters for path in each.files] + [
        path for path, _ in exports
    ]
    check_outputs([Path(given.profile), *source.files], paths)
    stdout_is_taken = any(path in STDOUT_NAMES for path in paths)
    if stdout_is_taken and given.as_json:
        raise ValueError("--json and an output cannot share stdout")
    _spare_recordings(given, source.files or paths)
    users = range(link.users) if user == "all" else [user]
    source.open(0 if given.is_auto else signal_width_hz(link, users, given.shift))
    recording = writers[0].as_recording() if writers else source.recording
    captures = (lambda: writers[0].captures) if writers else source.captures

    files = open_outputs(paths, output.fileno())
    for warning in source.warnings:
        say(f"warning: {warning}")
    if source.is_rate_assumed:
        say(assumed_rate(given.inputs[0], rate, format_named(link.format).has_halves))
    origin = Origin(
        link,
        users,
        rate,
        given.shift,
        captures,
        source.start_time,
        recording,
        given.swap_iq,
        given.is_auto,
    )
    reception = (
        _auto_reception(given, source, arguments, origin)
        if given.is_auto
        else Reception(source, conversion.ratio)
    )
    reception.lists_unread = given.unread
    if given.as_json or not (given.link_test or stdout_is_taken):
        _print_frames(reception, given, output, rate)
    for path, kind in exports:
        reception.export(kind(files[path], origin))
    for cutter in cutters:
        reception.export(RawFrames(cutter, files, origin))
    if writers and isinstance(source, RadioInput):
        source.recorder = Recorder(writers, files)
    _run(reception, given, origin, window, paths)


def _run(
    reception: Reception, given: _Options, origin: Origin, window: Window | None, paths: list[Path]
) -> None:
    suspects = "--rate"
    if not given.is_auto:
        _follow_users(reception, given, origin.link, origin.users)
        suspects = _suspects(origin.link, origin.users)
    try:
        if window:
            window.show_during(reception, functools.partial(reception.run, suspects))
        else:
            reception.run(suspects)
    except BrokenPipeError:
        if any(path not in STDOUT_NAMES for path in paths):
            say("warning: stdout was closed, so the files that were written end early")
        raise


def _needs_details(given: _Options) -> bool:
    return bool(given.channels or given.picture or given.monitor)


def _auto_reception(
    given: _Options, source: FileInput | RadioInput, arguments: ReceiverArguments, origin: Origin
) -> Reception:
    decoding = Decoding(arguments.config, arguments.threads, _needs_details(given), given.unread)
    auto = AutoInput(source, decoding, origin)
    reception = Reception(auto, Fraction(1))
    reception.remark, reception.warnings = auto.remark, auto.warnings
    return reception


def _follow_users(
    reception: Reception, given: _Options, link: Profile, users: Sequence[int]
) -> None:
    if given.payloads and given.user is None and link.users > 1:
        say(f"warning: the payloads are those of user 0 alone, of {link.users}; see --user all")
    if given.link_test:
        reception.monitor(LinkMonitor(users))
    counts = UserCounts(users, format_named(link.format).sequence_numbers)
    if given.payloads or len(users) > 1:
        reception.listen("out", lambda metadata, _payload: counts.add(metadata))
    if given.payloads:
        reception.warnings = counts.payload_warnings
    if len(users) > 1:
        reception.remark = counts.summary
    elif given.user is None and link.users > 1:
        reception.remark = lambda: f"this is user 0 alone: --user all receives all {link.users}"


def _suspects(link: Profile, users: Sequence[int]) -> str:
    """The options that must match the transmitter's."""
    if not format_named(link.format).header_names_mcs:
        return "--profile or --mcs"
    return "--profile or --user" if link.users > len(users) else "--profile"


def _source(given: _Options, link: Profile) -> FileInput | RadioInput:
    """Nothing is opened for samples yet."""
    _check_source(given)
    rate = load_profile(link, given.rate).sample_rate
    if radio := choose_radio(given, rate, given.antennas or 1):
        return RadioInput(radio, given.seconds)
    inputs = open_inputs(list(map(as_input, given.inputs)), given.form, given.rate)
    return FileInput(
        inputs,
        inputs.sample_rate or rate,
        given.freq,
        file_arguments(given.inputs, given.form, inputs.sample_rate, given.freq),
    )


def _check_source(given: _Options) -> None:
    if bool(given.inputs) == bool(given.radio):
        raise click.UsageError("give either the files IN or --radio")
    if given.inputs:
        only_live = {
            "--antennas": given.antennas,
            "--seconds": given.seconds,
            "--record": given.record or None,
        }
        refuse_unless("--radio", only_live)
    elif not given.record:
        refuse_unless("--record", {"--format": given.form})
    check_seconds(given.seconds)


def _link(given: _Options) -> Profile:
    if given.is_auto:
        of_one_link = {
            "--link-rate": given.link_rate,
            "--shift": given.shift or None,
            "--swap-iq": given.swap_iq or None,
            "--mcs": given.mcs,
            "--user": None if given.user == "all" else given.user,
            "--preset": given.preset,
            "--tracker": given.tracker,
            "--link-test": given.link_test or None,
            "--channels": given.channels,
            "--raw-frames": given.raw_frames,
        }
        refuse_unless("one link's --profile, which `kofdm scan` tells, and not auto", of_one_link)
        return load_profile(sample_rate=RADIO_RATE if given.radio else None)
    link = load_profile(given.profile)
    if format_named(link.format).header_names_mcs:
        others = " or ".join(name for name, each in FORMATS.items() if not each.header_names_mcs)
        refuse_unless(f"the format {others}, as other frames name their own", {"--mcs": given.mcs})
    if not format_named(link.format).mac_standards:
        refuse_unless("the --profile wifi, wifi-40 or auto", {"--unread": given.unread or None})
    return dataclasses.replace(link, mcs=given.mcs or link.mcs)


def _chosen_exports(given: _Options) -> list[tuple[Path, _MakeExport]]:
    for name, path, endings in (
        ("--picture", given.picture, picture.ENDINGS),
        ("--annotations", given.annotations, (sigmf.META,)),
        ("--raw-frames", given.raw_frames, (sigmf.META,)),
    ):
        if path and path.suffix.lower() not in endings:
            raise ValueError(f"{name} needs a name that ends in {' or '.join(endings)}")
    every: list[tuple[Path | None, _MakeExport]] = [
        (given.payloads, Payloads),
        (given.pcap, Pcap),
        (given.channels, Channels),
        (given.annotations, Annotations),
        (given.picture, picture.Picture),
    ]
    return [(as_output(path), kind) for path, kind in every if path]


def _spare_recordings(given: _Options, own_files: list[Path]) -> None:
    """When an option's file is forgotten, the first input takes its place."""
    for path in filter(None, (given.payloads, given.pcap, given.channels)):
        if path not in STDOUT_NAMES and is_recording(path):
            raise ValueError(f"{path}: this output would overwrite a recording; remove it first")
    if given.raw_frames and (cuts := find_file(with_ending(given.raw_frames, sigmf.DATA))):
        raise ValueError(f"{cuts}: this output would overwrite a recording; remove it first")
    data = find_file(with_ending(given.annotations, sigmf.DATA)) if given.annotations else None
    if data and not any(own.exists() and data.samefile(own) for own in own_files):
        raise ValueError(f"{given.annotations}: this output would overwrite the metadata of {data}")


def _print_frames(reception: Reception, given: _Options, output: TextIO, rate: float) -> None:
    line = json_line if given.as_json else text_line

    def print_frame(metadata: Metadata, payload: bytes) -> None:
        if given.bad_frames:
            metadata.setdefault("checksum_ok", True)
        output.write(line(metadata, payload) + "\n")

    def print_unread(metadata: Metadata, _no_payload: bytes) -> None:
        text = unread_json_line(metadata) if given.as_json else unread_text_line(metadata, rate)
        output.write(text + "\n")

    reception.listen("out", print_frame, output.flush)
    reception.listen("unread", print_unread)
    if given.bad_frames:
        reception.listen("bad", print_frame)
