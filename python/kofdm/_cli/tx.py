"""`kofdm tx`."""

import itertools
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click
from gnuradio import gr

from .._blocks.link import transmitter
from .._config.profile import Profile
from .._config.profile_file import load_profile
from .._graphs import running
from .._io.radios import Radio
from .._io.recordings.outputs import check_outputs, open_outputs
from .._io.recordings.sink import Recorder
from .._io.recordings.writers import plan_writers
from .._pdus import finish, input_ports, post
from .common import (
    FILE,
    as_input,
    as_output,
    choose_radio,
    claim_stdout,
    counted,
    link_options,
    radio_options,
    refuse_unless,
    say,
    signal_width_hz,
)
from .link_test import SHORTEST_PAYLOAD, numbered_payloads
from .tx_wifi import WIFI_KEYS, wifi_options, with_wifi_options

_LONGEST_QUEUE = 256
"""In frames. Message queues have no limit of their own."""
_USRP_DRAIN_SECONDS = 0.3
"""For the bursts that wait in the radio when the flowgraph ends."""


@dataclass(frozen=True)
class _Options:
    profile: str
    form: str | None
    rate: float | None
    mcs: str | None
    payload_size: int
    aggregate: int
    gap: int
    user: int | None
    link_test: bool
    count: int | None
    radio: str | None
    freq: float | None
    gain: float | None
    port: str | None
    files: tuple[Path, ...]


@click.command()
@link_options
@click.option(
    "--mcs",
    metavar="M",
    help="Modulation and code rate, such as qam16-1/2, vht-3+ldpc, he-7 or ht-3+40.  "
    "[default: the profile's]",
)
@click.option(
    "--payload-size",
    type=click.IntRange(1, 2**16),
    default=496,
    show_default=True,
    metavar="BYTES",
    help="The bytes in a payload, without the four of the CRC: up to 4,091, or more for "
    "802.11n, ac and ax. The last payload may be shorter.",
)
@click.option(
    "--aggregate",
    type=int,
    default=1,
    show_default=True,
    metavar="N",
    help="The most payloads in an 802.11n, ac or ax frame, up to 64.",
)
@click.option(
    "--gap",
    type=int,
    default=400,
    show_default=True,
    metavar="SAMPLES",
    help="Zeros after each frame.",
)
@click.option(
    "--user",
    type=int,
    metavar="N",
    help="Send in this user's band only.  [default: deal the payloads to the users in turn]",
)
@click.option("--link-test", is_flag=True, help="Send numbered frames in place of IN.")
@click.option(
    "--count",
    type=click.IntRange(1),
    metavar="N",
    help="End after so many payloads. A link test into a file needs it.",
)
@wifi_options
@radio_options
@click.argument("files", metavar="IN OUT...", type=FILE, nargs=-1)
def tx(**values: Any) -> None:
    """Cut the file IN into frames, and send them to files of samples or to a radio.

    OUT is a file for each antenna that ends in .cf32, .ci16, .ci8 or .cu8, or one SigMF recording
    that ends in .sigmf-meta or .sigmf. It holds each frame and its gap, and nothing else. The
    samples stay within the unit circle.
    """
    wifi_values = {key: values.pop(key) for key in WIFI_KEYS}
    given = _Options(**values)
    link = load_profile(given.profile, given.rate)
    link = with_wifi_options(link, given.mcs or link.mcs, wifi_values)
    link.frame_samples(1, user=given.user or 0)
    try:
        link.frame_samples(given.payload_size, user=given.user or 0)
    except ValueError as error:
        raise click.BadParameter(str(error), param_hint="--payload-size") from error
    radio = choose_radio(given, link.sample_rate, link.tx_antennas)
    sources, outputs = _split_files(given)
    ports = input_ports(link.users)
    if given.user is not None:
        ports = [ports[given.user]]
    mode = radio.transmitter_mode if radio else "frames"
    block = transmitter(
        link, gap=given.gap, lockstep=given.user is None, mode=mode, aggregate=given.aggregate
    )

    with ExitStack() as stack:
        if sources:
            payloads = _pieces(stack, sources[0], given.payload_size)
        else:
            payloads = numbered_payloads(given.payload_size, len(ports))
        packets = zip(itertools.islice(payloads, given.count), itertools.cycle(ports))
        if radio:
            users = range(link.users) if given.user is None else [given.user]
            _to_radio(block, packets, radio, signal_width_hz(link, users))
        else:
            _to_files(block, packets, given, link, [*sources, Path(given.profile)], outputs)


def _split_files(given: _Options) -> tuple[list[Path], list[Path]]:
    first_output = 0 if given.link_test else 1
    sources, outputs = (
        list(map(as_input, given.files[:first_output])),
        list(map(as_output, given.files[first_output:])),
    )
    if not (sources or given.link_test):
        raise click.UsageError("give the file IN, or --link-test")
    if bool(outputs) == bool(given.radio):
        raise click.UsageError("give either the files OUT or --radio")
    if given.radio:
        refuse_unless("a file to write", {"--format": given.form})
    if given.link_test and given.payload_size < SHORTEST_PAYLOAD:
        raise ValueError(f"a link test needs a --payload-size of at least {SHORTEST_PAYLOAD}")
    if given.link_test and outputs and given.count is None:
        raise ValueError("a link test into a file needs --count")
    return sources, outputs


def _pieces(stack: ExitStack, source: Path, size: int) -> Iterator[bytes]:
    data = stack.enter_context(source.open("rb"))
    if not data.peek(1):
        raise ValueError(f"{source}: the file is empty")
    return iter(lambda: data.read(size), b"")


def _connect(block: transmitter, sink: gr.basic_block) -> gr.top_block:
    graph = gr.top_block()
    for antenna in range(block.output_signature().min_streams()):
        block.set_min_output_buffer(antenna, 2**17)  # Or waking the sink is much of the cost.
        graph.connect((block, antenna), (sink, antenna))
    return graph


def _feed(
    block: transmitter, packets: Iterator[tuple[bytes, str]], goes_on: Callable[[], bool]
) -> None:
    for count, (payload, port) in enumerate(packets):
        while count - block.sent() > _LONGEST_QUEUE and goes_on():
            time.sleep(0.001)
        if not goes_on():
            break
        post(block, payload, port)
    finish(block)


def _to_files(
    block: transmitter,
    packets: Iterator[tuple[bytes, str]],
    given: _Options,
    link: Profile,
    inputs: list[Path],
    outputs: list[Path],
) -> None:
    writers = plan_writers(outputs, link.tx_antennas, given.form, link.sample_rate, given.freq)
    paths = [path for writer in writers for path in writer.files]
    check_outputs(inputs, paths)
    with claim_stdout() as stdout:
        sink = Recorder(writers, open_outputs(paths, stdout.fileno()), reads_captures=False)
    graph = _connect(block, sink)
    with running(graph) as wait:
        try:
            _feed(block, packets, lambda: sink.error is None)
            wait()
        except KeyboardInterrupt:
            finish(block)  # The file then ends with a whole frame.
            wait()
            say(counted(block.sent(), "payload"))
            raise
    if sink.error:
        raise sink.error
    say(f"{counted(block.sent(), 'payload')} in {counted(sink.samples, 'sample')}")


def _to_radio(
    block: transmitter, packets: Iterator[tuple[bytes, str]], radio: Radio, width_hz: float
) -> None:
    sink, warnings = radio.open(sends=True, signal_width_hz=width_hz)
    for warning in warnings:
        say(f"warning: {warning}")
    next_reading = 0.0

    def follow_clock() -> bool:
        """Timed bursts need the radio's time. It drifts, and a B210's jumps at the start."""
        nonlocal next_reading
        if radio.kind == "uhd" and time.monotonic() > next_reading:
            block.set_radio_time(sink.get_time_now().get_real_secs())
            next_reading = time.monotonic() + 10
        return True

    say(f"sending at {radio.frequency_hz / 1e6:.10g} MHz and {radio.sample_rate / 1e6:.10g} MS/s")
    try:
        with running(_connect(block, sink)):
            _feed(block, packets, follow_clock)
        time.sleep(_USRP_DRAIN_SECONDS if radio.kind == "uhd" else 0)
    finally:
        say(counted(block.sent(), "payload"))
