"""What `kofdm rx` prints."""

import functools
import json
import operator

from .. import _core
from .._pdus import Metadata, half_of
from .common import counted
from .rx_mac import mac_columns, mac_fields

_JSON_KEYS = {
    "sample": "%d",
    "snr_db": "%.2f",
    "cfo_hz": "%.2f",
    "doppler_hz": "%.2f",
    "delay_span": "%d",
    "delay_spread": "%.2f",
    "iterations": "%d",
    "mcs": '"%s"',
    "sequence": "%d",
    "samples": "%d",
    "level_db": "%.2f",
    "evm_db": "%.2f",
}
"""Every frame has these. A template writes them faster than `json` does."""
_JSON_TEMPLATE = "".join(f', "{key}": {form}' for key, form in _JSON_KEYS.items())
_json_values = operator.itemgetter(*_JSON_KEYS)
_encode = json.JSONEncoder(check_circular=False).encode
_OPTIONAL_KEYS = (
    "doppler_measured",
    "rx_time",
    "frequency_hz",
    "offset_hz",
    "profile",
    "link_rate",
    "shift_hz",
    "scrambler_seed",
    "user",
    "standard",
    "smoothing",
    "guard_us",
    "ltf",
    "midamble",
    "extension_us",
    "ru",
    "bss_color",
    "uplink",
    "beam_change",
    "spatial_reuse",
    "txop",
    "ampdu_index",
    "ampdu_count",
    "checksum_ok",
)

_UNREAD_KINDS = {
    "wide": "of 40 MHz or more",
    "streams": "with more streams than antennas, or than two",
    "multi_user": "multi-user",
    "trigger_based": "trigger-based",
    "greenfield": "greenfield",
    "ax": "of 802.11ax or later",
    "sounding": "sounding, without data",
    "other": "with another MCS",
}


@functools.lru_cache(typed=True)
def _json_entry(key: str, value: object) -> str:
    return f', "{key}": {json.dumps(value)}'


@functools.lru_cache
def _json_form(keys: tuple[str, ...], antennas: int) -> tuple[str, list[str]]:
    """The template up to the optional keys, and which of those there are."""
    levels = ", ".join(["%.2f"] * antennas)
    template = f'{{"payload": "%s"{_JSON_TEMPLATE}, "antenna_levels_db": [{levels}]'
    return template, [key for key in _OPTIONAL_KEYS if key in keys]


def json_line(metadata: Metadata, payload: bytes) -> str:
    levels = metadata["antenna_levels_db"]
    template, optional = _json_form(tuple(metadata), len(levels))
    line = template % (payload.hex(), *_json_values(metadata), *levels)
    for key in optional:
        line += _json_entry(key, metadata[key])
    if metadata.get("checksum_ok", True) and (mac := mac_fields(metadata, payload)):
        return f"{line}, {_encode(mac)[1:]}"
    return line + "}"


def owner_columns(metadata: Metadata) -> str:
    """The link, the half and the user, each where there may be several."""
    user = f"  user {metadata['user']}" if "user" in metadata else ""
    if "profile" in metadata:
        hertz = metadata.get("frequency_hz")
        shift_hz = metadata["shift_hz"] + metadata.get("offset_hz", 0)
        place = f"{hertz / 1e6:.3f}" if hertz else f"{shift_hz / 1e6:+.3f}"
        return f"  {metadata['profile']} at {place} MHz{user}"
    return f"  {half_of(metadata) or 'full width'}" if "offset_hz" in metadata else user


def text_line(metadata: Metadata, payload: bytes) -> str:
    owner = owner_columns(metadata)
    doppler = f"{metadata['doppler_hz']:5.0f}" if metadata["doppler_measured"] else "    ?"
    line = (
        "sample {sample:>10}  {size:>4} bytes  {mcs:<9}  SNR {snr_db:4.1f} dB  "
        "offset {cfo:+7d} Hz  Doppler {doppler} Hz{owner}"
    ).format(
        size=len(payload), cfo=round(metadata["cfo_hz"]), doppler=doppler, owner=owner, **metadata
    )
    if not metadata.get("checksum_ok", True):
        return f"{line}  bad CRC: {payload.hex()}"
    return line + mac_columns(metadata, payload)


def _findings(statistics: _core.Statistics) -> list[str]:
    """What is wrong with the band or the antennas."""
    parts = []
    if tones := statistics.tones_hz:
        places = ", ".join(f"{frequency / 1e3:+.1f}" for frequency in tones)
        parts.append(f"{counted(len(tones), 'tone')} removed, at {places} kHz")
    if statistics.nulled_db:
        parts.append(
            f"a jammer or other lasting interference nulled by {statistics.nulled_db:.0f} dB"
        )
    if statistics.collisions:
        parts.append(f"{counted(statistics.collisions, 'frame')} won from collisions")
    if statistics.rescued:
        width = statistics.linewidth_hz
        oscillator = (
            f"phase noise of {width:.0f} Hz linewidth" if width else "a step of phase or gain"
        )
        causes = [
            f"{count} with {cause}"
            for count, cause in (
                (statistics.impulses, "impulses"),
                (statistics.bursts, "bursts or a neighbour in the band"),
                (statistics.long_echoes, "echoes beyond the guard"),
                (statistics.ici, "inter-carrier interference"),
                (statistics.iq_images, "the transmitter's IQ image"),
                (statistics.jammed, "a jammer on a part"),
                (statistics.phase_noise, oscillator),
            )
            if count
        ]
        remark = f" ({', '.join(causes)})" if causes else ""
        parts.append(f"{counted(statistics.rescued, 'frame')} rescued{remark}")
    headers = statistics.preambles - statistics.bad_headers
    antennas = zip(statistics.antenna_unused, statistics.antenna_delays, strict=True)
    for antenna, (unused, delay) in enumerate(antennas):
        if 2 * unused > headers:  # A fade leaves any antenna out now and then.
            parts.append(f"antenna {antenna} was of no use in {counted(unused, 'frame')}")
        elif delay:
            parts.append(f"antenna {antenna} is {counted(delay, 'sample')} late")
    return parts


def summary(
    statistics: _core.Statistics, samples: int, suspects: str, advice: str, lists_unread: bool
) -> str:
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
    if unread := statistics.unread:
        kinds = ", ".join(f"{count:,} {_UNREAD_KINDS[kind]}" for kind, count in unread.items())
        pointer = "" if lists_unread else ", which --unread lists"
        parts.append(f"{counted(sum(unread.values()), 'frame')} not read ({kinds}){pointer}")
    parts += _findings(statistics)
    if statistics.preambles == 0:
        parts.append(f"no preamble found: check {suspects}, {advice}")
    elif statistics.frames == 0 and statistics.bad_headers + statistics.bad_checksums:
        parts.append(f"the signal is too weak or distorted, or {suspects} is not the transmitter's")
    return "; ".join(parts)
