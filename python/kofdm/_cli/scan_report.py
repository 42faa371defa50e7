"""What is printed of a scan."""

import dataclasses
import shlex
from collections.abc import Iterator
from typing import Any

from .._scan.findings import Finding
from .._scan.link import Tuning, built_in
from .._scan.survey import Link, Scan
from .common import counted, prefixed
from .rx_mac import quoted

_DESCRIPTIONS = {
    "802.11b": "802.11b, which is not read, {place}",
    "wider frames": "headers of 802.11 frames of 40 MHz or more {place}: 802.11n and ac at 40 MHz "
    "are read from a recording of their whole channel",
    "tone": "a tone {place}",
    "bursts": "other bursts {place}",
    "signal": "another signal {place}",
    "clipping": "clipping in {share:.1%} of the values: lower the gain",
    "noise": "nothing but noise, level {level_db:.1f} dB",
    "silence": "silence: every sample is zero or not finite",
}


def tuning_options(found: Tuning | Link, sample_rate: float) -> list[str]:
    options = ["--profile", found.profile]
    options += ["--mcs", found.mcs] if found.mcs else []
    options += ["--user", "all"] if built_in(found.profile).users > 1 else []
    options += ["--link-rate", prefixed(found.link_rate)] if found.link_rate != sample_rate else []
    options += ["--shift", prefixed(found.shift_hz)] if found.shift_hz else []
    return options + ["--swap-iq"] * found.swap_iq


def _command(link: Link, result: Scan, source: list[str]) -> str:
    # An assumed rate is left out where it can be, so that `rx` goes on saying that it is assumed.
    needs_rate = "--rate" not in source and (link.shift_hz or link.link_rate != result.sample_rate)
    rate = ["--rate", prefixed(result.sample_rate)] if needs_rate else []
    return shlex.join(["kofdm", "rx", *tuning_options(link, result.sample_rate), *rate, *source])


def _link_line(link: Link) -> str:
    place = f"{link.shift_hz / 1e6:+.3f} MHz"
    if link.frequency_hz:
        place = f"{link.frequency_hz / 1e6:.3f} MHz ({place})"
    kinds = ", ".join([*link.standards, *(f"user {user}" for user in link.users)])
    parts = [f"{link.link_rate / 1e6:.6g} MS/s", *["I and Q swapped"] * link.swap_iq]
    parts.append(counted(link.frames, "frame"))
    parts += [counted(link.bad_checksums, "bad CRC")] if link.bad_checksums else []
    parts += [f"{link.unread:,} not read"] if link.unread else []
    parts += [f"level {link.level_db:.1f} dB", f"SNR {link.snr_db:.1f} dB"]
    return f"{link.profile}{f' ({kinds})' if kinds else ''} at {place}: {', '.join(parts)}"


def _finding_line(finding: Finding) -> str:
    place = ""
    if finding.offset_hz is not None:
        width = f", {finding.width_hz / 1e6:.3g} MHz wide" if finding.width_hz else ""
        offset = round(finding.offset_hz / 1e6, 3) or 0
        size = "" if finding.level_db is None else f"{width}, level {finding.level_db:.1f} dB"
        place = f"at {offset:+.3f} MHz{size}"
    return _DESCRIPTIONS[finding.kind].format(place=place, **dataclasses.asdict(finding))


def scan_lines(result: Scan, source: list[str]) -> Iterator[str]:
    """`source` names the input on a command line."""
    for link in result.links:
        yield _link_line(link)
        for network in link.networks:
            name = quoted(network.ssid) if network.ssid else "without a name"
            beacons = counted(network.beacons, "beacon")
            yield f"  network {name}, {network.bssid}: {beacons}, level {network.level_db:.1f} dB"
        yield f"  {_command(link, result, source)}"
    yield from map(_finding_line, result.others)


def scan_fields(result: Scan, source: list[str]) -> dict[str, Any]:
    fields = dataclasses.asdict(result)
    for link, entry in zip(result.links, fields["links"], strict=True):
        entry["command"] = _command(link, result, source)
    return fields
