"""The result of a scan, and the scan of arrays."""

import collections
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from statistics import median

from numpy.typing import ArrayLike

from .. import _core
from .._arrays.link import _as_antennas
from .._checks import Samples, positive_hertz
from .._mac import frame_header
from .._pdus import Metadata
from .findings import Finding, wider_frames
from .link import NARROW_WIFI, Decoding, Tuning
from .overview import Overview
from .scanner import Delivery, Scanner
from .search import Search
from .spectrogram import BINS

_PIECE = 2**16
_BUSY_STRETCHES = 4
"""A quick scan ends after so many, or sooner if its searches are hard. At 56 MS/s they still hold
each network's beacon."""
_MOST_WORK = 0.5
"""Of one search's budget, spent in vain."""
_MOST_FAILED_FRAMES = 150
"""Or after so many bad frames, as each costs the receiver's whole effort."""
_LONGEST_QUICK_SCAN = 2**27
_ANNOUNCEMENTS = ("beacon", "probe-response")


@dataclass(frozen=True)
class Network:
    """A Wi-Fi network that a scan has heard, with the address `bssid`."""

    ssid: str
    """The name, with backslash escapes in place of all that is not printable."""
    bssid: str
    beacons: int
    """The number of beacons and probe responses."""
    level_db: float
    """Their median level."""


@dataclass(frozen=True)
class Link:
    """A link that a scan has found.

    `profile`, `mcs`, `link_rate`, `shift_hz` and `swap_iq` are the options with which `kofdm rx`
    reads it. `frames`, `bad_checksums` and `unread` count its frames, and `level_db` and `snr_db`
    are their medians. `standards` and `users` list what was heard.
    """

    profile: str
    mcs: str | None
    link_rate: float
    shift_hz: float
    swap_iq: bool
    frequency_hz: float | None
    """The link's centre, if the samples' centre is known."""
    frames: int
    bad_checksums: int
    unread: int
    level_db: float
    snr_db: float
    standards: tuple[str, ...]
    users: tuple[int, ...]
    networks: tuple[Network, ...]
    """Each Wi-Fi `Network`, the strongest first."""


@dataclass(frozen=True)
class Scan:
    """The result of `scan`, and the fields of `kofdm scan --json`."""

    links: tuple[Link, ...]
    """Each `Link`, by rising frequency."""
    others: tuple[Finding, ...]
    """A `Finding` for everything that is no link."""
    samples: int
    """The number of samples that were looked at."""
    sample_rate: float
    """Their rate."""


@dataclass
class _Tally:
    levels: list[float] = field(default_factory=list)
    snrs: list[float] = field(default_factory=list)
    standards: set[str] = field(default_factory=set)
    users: set[int] = field(default_factory=set)
    beacons: dict[tuple[str, str], list[float]] = field(default_factory=dict)

    def add(self, metadata: Metadata, payload: bytes) -> None:
        self.levels.append(metadata["level_db"])
        self.snrs.append(metadata["snr_db"])
        if "user" in metadata:
            self.users.add(metadata["user"])
        if "standard" in metadata:
            self.standards.add(metadata["standard"])
            header = frame_header(payload)
            if header.get("subtype") in _ANNOUNCEMENTS and "ssid" in header:
                key = header["ssid"], header["bssid"]
                self.beacons.setdefault(key, []).append(metadata["level_db"])

    def merge(self, other: "_Tally") -> None:
        self.levels += other.levels
        self.snrs += other.snrs
        self.standards |= other.standards
        self.users |= other.users
        for key, levels in other.beacons.items():
            self.beacons.setdefault(key, []).extend(levels)

    def networks(self) -> tuple[Network, ...]:
        found = [Network(*key, len(each), median(each)) for key, each in self.beacons.items()]
        return tuple(sorted(found, key=lambda network: -network.level_db))


class Survey:
    """Adds up what a scanner finds."""

    def __init__(self, sample_rate: float, antennas: int, frequency_hz: float | None) -> None:
        self._sample_rate, self._frequency_hz = sample_rate, frequency_hz
        decoding = Decoding.plain(_core.useful_threads())
        self._scanner = Scanner(sample_rate, antennas, decoding, self._note_search)
        self._tallies: dict[Tuning, _Tally] = collections.defaultdict(_Tally)
        self._findings: list[Finding] = []
        self._busy_stretches, self._failures = 0.0, 0
        self.overview = Overview()

    def run(self, pieces: Iterable[Sequence[Samples] | Samples], *, is_quick: bool = False) -> Scan:
        for rows in pieces:
            self.push(rows)
            if is_quick and self._has_seen_enough():
                break
        return self.end()

    def push(self, rows: Sequence[Samples] | Samples) -> None:
        self._count(self._scanner.push(rows))

    def end(self) -> Scan:
        self._count(self._scanner.end())
        links = sorted(self._links(), key=lambda link: link.shift_hz)
        return Scan(tuple(links), self._others(), self._scanner.samples, self._sample_rate)

    def _has_seen_enough(self) -> bool:
        return (
            self._busy_stretches >= _BUSY_STRETCHES
            or self._failures > _MOST_FAILED_FRAMES
            or self._scanner.samples >= _LONGEST_QUICK_SCAN
        )

    def _count(self, deliveries: list[Delivery]) -> None:
        for tuning, port, metadata, payload in deliveries:
            if port == "out":
                self._tallies[tuning].add(metadata, payload)
            else:
                self._failures += 1

    def _note_search(self, search: Search, first: int) -> None:
        self.overview.add(*search.powers(), first)
        findings = search.findings()
        is_busy = bool(self._scanner.receivers or any(each.width_hz for each in findings))
        self._busy_stretches += max(is_busy, _BUSY_STRETCHES * search.work / _MOST_WORK)
        for finding in findings:
            if not any(self._repeats(finding, earlier) for earlier in self._findings):
                self._findings.append(finding)

    def _repeats(self, finding: Finding, earlier: Finding) -> bool:
        if finding.kind != earlier.kind:
            return False
        if finding.offset_hz is None or earlier.offset_hz is None:
            return True
        reach = max(finding.width_hz or 0, earlier.width_hz or 0) / 2 + 2 * self._sample_rate / BINS
        return abs(finding.offset_hz - earlier.offset_hz) < reach

    def _others(self) -> tuple[Finding, ...]:
        """A link's bad frames and skirts look like bursts, and so does the payload of 802.11b."""
        bands = [receiver.tuning.edges_hz() for receiver in self._scanner.receivers]
        wider = self._wider_frames(bands)
        bands += [
            (each.offset_hz - each.width_hz, each.offset_hz + each.width_hz)
            for each in [*self._findings, *wider]
            if each.kind in ("802.11b", "wider frames")
            and each.offset_hz is not None
            and each.width_hz
        ]
        others = wider + [
            each
            for each in self._findings
            if each.kind not in ("noise", "silence", "wider frames")
            and (each.kind == "802.11b" or not any(each.overlaps(*band) for band in bands))
        ]
        if others or bands:
            return tuple(sorted(others, key=lambda each: (each.kind, each.offset_hz or 0)))
        return (next((f for f in self._findings if f.kind == "noise"), Finding("silence")),)

    def _wider_frames(self, bands: list[tuple[float, float]]) -> list[Finding]:
        """Within the links' `bands`, their own receivers know better than a trial."""
        return [
            wider_frames(receiver.tuning)
            for receiver in self._scanner.receivers
            if receiver.tuning.profile == NARROW_WIFI and "wide" in receiver.statistics().unread
        ] + [
            each
            for each in self._findings
            if each.kind == "wider frames" and not any(each.overlaps(*band) for band in bands)
        ]

    def _links(self) -> Iterator[Link]:
        for receiver in self._scanner.receivers:
            tuning, counts = receiver.tuning, receiver.statistics()
            tally = _Tally()
            # A 40 MHz channel's halves may have been links of their own at first.
            for each in filter(tuning.covers, self._tallies):
                tally.merge(self._tallies[each])
            yield Link(
                tuning.profile,
                tuning.mcs,
                tuning.link_rate,
                tuning.shift_hz,
                tuning.swap_iq,
                self._frequency_hz + tuning.shift_hz if self._frequency_hz else None,
                len(tally.levels),
                receiver.count("bad_checksums"),
                sum(counts.unread.values()),
                median(tally.levels),
                median(tally.snrs),
                tuple(sorted(tally.standards)),
                tuple(sorted(tally.users)),
                tally.networks(),
            )


def scan(samples: ArrayLike, sample_rate: float, *, frequency_hz: float | None = None) -> Scan:
    """Finds the links in `samples`, names the rest, and returns a `Scan`.

    `samples` is (antennas, samples) or one antenna's vector, and all of it is looked at.
    `frequency_hz` is the frequency of the samples' centre, from which each link gets its own.
    """
    rows = _as_antennas(samples)
    centre = None if frequency_hz is None else positive_hertz("frequency_hz", frequency_hz)
    survey = Survey(positive_hertz("sample_rate", sample_rate), len(rows), centre)
    return survey.run(rows[:, first : first + _PIECE] for first in range(0, rows.shape[1], _PIECE))
