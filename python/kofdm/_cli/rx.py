"""`kofdm rx`."""

import json
import os
from contextlib import ExitStack
from pathlib import Path
from typing import Any, BinaryIO

import click
from gnuradio import gr

from .. import _core
from .._blocks import receiver
from .._graphs import run_graph
from .._pdus import MessageSink, unpack
from .._recordings import FORMATS, RecordingSource, SampleFormat, format_of
from .common import FILE, claim_stdout, counted, profile_option, say

_LONGEST_QUEUE = 256
_JSON_KEYS = (
    "sample",
    "snr_db",
    "cfo_hz",
    "doppler_hz",
    "delay_span",
    "delay_spread",
    "iterations",
    "mcs",
    "sequence",
)


@click.command()
@profile_option
@click.option(
    "--format", "form", type=click.Choice(list(FORMATS)), help="[default: the file's ending]"
)
@click.option("--rate", type=float, metavar="HZ", help="The sample rate.  [default: the profile's]")
@click.option(
    "--user", type=int, default=0, show_default=True, metavar="N", help="The band to receive."
)
@click.option(
    "--threads",
    type=int,
    default=min(os.cpu_count() or 1, 8),
    metavar="N",
    help="That decode.  [default: one for each core]",
)
@click.option("--json", "as_json", is_flag=True, help="Print each frame as one line of JSON.")
@click.argument("inputs", metavar="IN...", type=FILE, nargs=-1, required=True)
def rx(
    profile: str,
    form: str | None,
    rate: float | None,
    user: int,
    threads: int,
    as_json: bool,
    inputs: tuple[Path, ...],
) -> None:
    """Print the frames whose checksum is good, from one file of samples for each antenna."""
    output = claim_stdout()
    block = receiver(profile, antennas=len(inputs), user=user, sample_rate=rate, threads=threads)
    sink = MessageSink(lambda pdu: print(_as_json(pdu) if as_json else _as_text(pdu), file=output))

    def must_wait() -> bool:
        return block.statistics().frames - sink.count > _LONGEST_QUEUE

    with ExitStack() as stack:
        files: list[BinaryIO] = [
            stack.enter_context(path.open("rb", buffering=0)) for path in inputs
        ]
        formats = [format_of(path, form) for path in inputs]
        _check_sizes(inputs, formats)
        source = RecordingSource(files, formats, must_wait, must_end=lambda: sink.error is not None)
        graph = gr.top_block()
        for antenna in range(len(inputs)):
            graph.connect((source, antenna), (block, antenna))
        graph.msg_connect(block, "out", sink, "in")
        run_graph(graph)
    if error := source.error or sink.error:
        raise error
    say(_summary(block.statistics()))


def _check_sizes(inputs: tuple[Path, ...], formats: list[SampleFormat]) -> None:
    lengths = set()
    for path, form in zip(inputs, formats, strict=True):
        if path.is_file():
            samples, rest = divmod(path.stat().st_size, form.sample_bytes)
            if samples == 0:
                raise ValueError(f"{path}: the file is empty")
            if rest:
                say(f"warning: {path} ends within a sample")
            lengths.add(samples)
    if len(lengths) > 1:
        say(f"warning: the files differ in length; reading {min(lengths):,} samples of each")


def _as_json(pdu: Any) -> str:
    metadata, payload = unpack(pdu)
    values = {key: metadata[key] for key in _JSON_KEYS}
    rounded = {k: round(v, 2) if isinstance(v, float) else v for k, v in values.items()}
    return json.dumps({"payload": payload.tobytes().hex(), **rounded})


def _as_text(pdu: Any) -> str:
    metadata, payload = unpack(pdu)
    return (
        "sample {sample:>10}  {size:>4} bytes  {mcs:<9}  SNR {snr_db:4.1f} dB  "
        "offset {cfo_hz:+7.0f} Hz  Doppler {doppler_hz:5.0f} Hz"
    ).format(size=len(payload), **metadata)


def _summary(statistics: _core.Statistics) -> str:
    parts = [f"{counted(statistics.frames, 'frame')} in {counted(statistics.samples, 'sample')}"]
    for count, noun, remark in (
        (statistics.bad_headers, "bad header", ""),
        (statistics.bad_checksums, "bad checksum", ""),
        (statistics.incomplete, "frame", " cut off by the end"),
        (statistics.not_finite, "value", " not finite, read as 0"),
    ):
        if count:
            parts.append(counted(count, noun) + remark)
    if statistics.preambles == 0:
        parts.append("no preamble found: check --profile and --format, and that there is a signal")
    elif statistics.frames == 0 and statistics.bad_headers + statistics.bad_checksums:
        parts.append("the signal is too weak or distorted, or --profile is not the transmitter's")
    return "; ".join(parts)
