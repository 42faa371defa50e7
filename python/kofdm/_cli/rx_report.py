"""What `kofdm rx` prints."""

import json

from .. import _core
from .._pdus import Metadata
from .common import counted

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


def json_line(metadata: Metadata, payload: bytes) -> str:
    values = {key: metadata[key] for key in _JSON_KEYS}
    rounded = {k: round(v, 2) if isinstance(v, float) else v for k, v in values.items()}
    time = {"rx_time": metadata["rx_time"]} if "rx_time" in metadata else {}
    return json.dumps({"payload": payload.hex(), **rounded, **time})


def text_line(metadata: Metadata, payload: bytes) -> str:
    return (
        "sample {sample:>10}  {size:>4} bytes  {mcs:<9}  SNR {snr_db:4.1f} dB  "
        "offset {cfo:+7d} Hz  Doppler {doppler_hz:5.0f} Hz"
    ).format(size=len(payload), cfo=round(metadata["cfo_hz"]), **metadata)


def summary(statistics: _core.Statistics, samples: int, suspects: str, advice: str) -> str:
    """`suspects` are options of the link; `advice` is for when there is no preamble."""
    parts = [f"{counted(statistics.frames, 'frame')} in {counted(samples, 'sample')}"]
    for count, noun, remark in (
        (statistics.bad_headers, "bad header", ""),
        (statistics.bad_checksums, "bad checksum", ""),
        (statistics.incomplete, "frame", " cut off by the end"),
        (statistics.overflows, "overflow", " of the radio"),
        (statistics.hurried, "frame", " hurried for load"),
        (statistics.dropped, "frame", " dropped for load"),
        (statistics.errors, "frame", " lost to errors"),
    ):
        if count:
            parts.append(counted(count, noun) + remark)
    if statistics.preambles == 0:
        parts.append(f"no preamble found: check {suspects}, {advice}")
    elif statistics.frames == 0 and statistics.bad_headers + statistics.bad_checksums:
        parts.append(f"the signal is too weak or distorted, or {suspects} is not the transmitter's")
    return "; ".join(parts)
