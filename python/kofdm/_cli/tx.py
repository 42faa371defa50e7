"""`kofdm tx`."""

import itertools
import time
from contextlib import ExitStack
from pathlib import Path
from typing import BinaryIO

import click
from gnuradio import gr

from .. import _core
from .._blocks import transmitter
from .._graphs import running
from .._pdus import finish, input_ports, post
from .._profile import Profile
from .._profile_file import load_profile
from .._recordings import RecordingSink, format_of
from .common import FILE, counted, profile_option, say

_LONGEST_QUEUE = 256


@click.command()
@profile_option
@click.option(
    "--mcs", help="Modulation and code rate, such as qam16-1/2.  [default: the profile's]"
)
@click.option(
    "--payload-size",
    type=click.IntRange(1, _core.MAX_PAYLOAD_BYTES),
    default=496,
    show_default=True,
    metavar="BYTES",
    help="Without the four bytes of checksum.",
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
    help="Send in this band only.  [default: deal the payloads to all]",
)
@click.argument("source", metavar="IN", type=FILE)
@click.argument("outputs", metavar="OUT...", type=FILE, nargs=-1, required=True)
def tx(
    profile: str,
    mcs: str | None,
    payload_size: int,
    gap: int,
    user: int | None,
    source: Path,
    outputs: tuple[Path, ...],
) -> None:
    """Cut the file IN into frames, and write one file of samples for each antenna.

    The format follows the ending: .cf32, .ci16, .ci8 or .cu8.
    """
    link = load_profile(profile)
    ports = input_ports(link.users)
    if user is not None:
        link.frame_samples(payload_size, user=user)
        ports = [ports[user]]
    block = transmitter(link, mcs=mcs, gap=gap, lockstep=user is None)
    _check_outputs(link, [source, Path(profile)], outputs)
    formats = [format_of(path) for path in outputs]

    with ExitStack() as stack:
        data = stack.enter_context(source.open("rb"))
        if not data.peek(1):
            raise ValueError(f"{source}: the file is empty")
        # Nothing is emptied until every output has opened.
        files: list[BinaryIO] = [stack.enter_context(path.open("ab")) for path in outputs]
        for path, file in zip(outputs, files, strict=True):
            if path.is_file():
                file.truncate(0)
        sink = RecordingSink(files, formats)
        graph = gr.top_block()
        for antenna in range(link.tx_antennas):
            graph.connect((block, antenna), (sink, antenna))
        with running(graph):
            payloads = iter(lambda: data.read(payload_size), b"")
            for count, (payload, port) in enumerate(zip(payloads, itertools.cycle(ports))):
                while count - block.sent() > _LONGEST_QUEUE and not sink.error:
                    time.sleep(0.001)
                if sink.error:
                    break
                post(block, payload, port)
            finish(block)
        if sink.error:
            raise sink.error
    say(f"{counted(block.sent(), 'payload')} in {counted(sink.samples, 'sample')}")


def _check_outputs(link: Profile, inputs: list[Path], outputs: tuple[Path, ...]) -> None:
    if len(outputs) != link.tx_antennas:
        raise ValueError(
            f"the profile has {counted(link.tx_antennas, 'transmit antenna')} and needs an output "
            f"file for each, but got {len(outputs)}"
        )
    for index, output in enumerate(outputs):
        for other in (*inputs, *outputs[:index]):
            both_exist = output.exists() and other.exists()
            if output.samefile(other) if both_exist else output.resolve() == other.resolve():
                raise ValueError(f"{output}: this output would overwrite {other}")
