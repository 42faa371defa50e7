"""A link's place in a recording, and a receiver for it."""

import collections
import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .. import _core
from .._checks import Samples
from .._config.formats import format_named
from .._config.profile import Profile, core_link
from .._config.profile_file import load_profile
from .._config.settings import Settings
from .._io.recordings.conversion import Conversion
from .._pdus import Mail

_SAME_RATE = 0.01
_SAME_SHIFT_SUBCARRIERS = 2
"""Every receiver acquires so much CFO."""
NARROW_WIFI, WIDE_WIFI = "wifi", "wifi-40"
HE_EDGE = 122.5 / 256
"""In cycles a sample. 802.11ax reaches further out than the legacy frames of its profile."""


@functools.cache
def built_in(name: str, mcs: str | None = None) -> Profile:
    profile = load_profile(name)
    return replace(profile, mcs=mcs) if mcs else profile


@functools.lru_cache
def _at_rate(name: str, mcs: str | None, rate: float) -> tuple[Profile, _core.LinkConfig]:
    """Checking a profile costs more than a trial does."""
    profile = load_profile(built_in(name, mcs), rate)
    return profile, core_link(profile)


@dataclass(frozen=True)
class Tuning:
    """The options of `kofdm rx` that read a link. `mcs` is set where the header names none."""

    profile: str
    mcs: str | None
    link_rate: float
    shift_hz: float
    swap_iq: bool

    @property
    def link(self) -> Profile:
        return _at_rate(self.profile, self.mcs, self.link_rate)[0]

    @property
    def spacing_hz(self) -> float:
        return self.link_rate / built_in(self.profile).fft_size

    def edges_hz(self) -> tuple[float, float]:
        """Of the signal, where the recording shows it."""
        link = built_in(self.profile)
        described = format_named(link.format)
        edges = described.band_edges(link, 0)[0], described.band_edges(link, link.users - 1)[1]
        if self.profile == NARROW_WIFI:
            edges = -HE_EDGE, HE_EDGE
        sign = -1 if self.swap_iq else 1
        low, high = sorted(sign * (self.shift_hz + edge * self.link_rate) for edge in edges)
        return low, high

    def halves(self) -> list["Tuning"]:
        """The lower and the upper 20 MHz channel of a 40 MHz channel. Other links have none."""
        if self.profile != WIDE_WIFI:
            return []
        shifts = (self.shift_hz + side * self.link_rate / 4 for side in (-1, 1))
        return [Tuning(NARROW_WIFI, None, self.link_rate / 2, at, self.swap_iq) for at in shifts]

    def bonded_with(self, upper: "Tuning") -> "Tuning | None":
        """The 40 MHz channel whose halves are this link and `upper`, if they lie like that."""
        shift_hz = (self.shift_hz + upper.shift_hz) / 2
        whole = Tuning(WIDE_WIFI, None, 2 * self.link_rate, shift_hz, self.swap_iq)
        return whole if all(map(Tuning.reads_the_same_as, whole.halves(), (self, upper))) else None

    def covers(self, other: "Tuning") -> bool:
        """Whether its receiver reads all that the other's would."""
        return any(map(other.reads_the_same_as, [self, *self.halves()]))

    def reads_the_same_as(self, other: "Tuning") -> bool:
        return (
            (self.profile, self.mcs, self.swap_iq) == (other.profile, other.mcs, other.swap_iq)
            and abs(self.link_rate / other.link_rate - 1) < _SAME_RATE
            and abs(self.shift_hz - other.shift_hz) < _SAME_SHIFT_SUBCARRIERS * self.spacing_hz
        )


@dataclass(frozen=True)
class Decoding:
    """What the receivers of all links share."""

    config: _core.ReceiverConfig
    threads: int = 1
    details: bool = False
    unread: bool = False

    @classmethod
    def plain(cls, threads: int = 1) -> "Decoding":
        return cls(Settings().receiver_config(), threads)

    def make_receiver(self, tuning: Tuning, antennas: int) -> _core.ArrayReceiver:
        profile, link = _at_rate(tuning.profile, tuning.mcs, tuning.link_rate)
        user = _core.ALL_USERS if profile.users > 1 else 0
        request = _core.Request(self.details, True, False, self.unread)
        return _core.ArrayReceiver(link, user, antennas, self.config, self.threads, request)


class Tuner:
    """Brings each antenna's successive arrays to a link's centre and rate."""

    def __init__(self, tuning: Tuning, sample_rate: float, antennas: int) -> None:
        conversion = Conversion(sample_rate, tuning.link_rate, tuning.shift_hz, tuning.swap_iq)
        self.ratio, self._padding = float(conversion.ratio), conversion.padding
        self._converters = [conversion.make_function() for _ in range(antennas)]

    def convert(self, rows: Sequence[Samples] | Samples, is_last: bool) -> list[Samples]:
        if is_last:
            rows = [np.pad(row, (0, self._padding)) for row in rows]
        return [convert(row) for convert, row in zip(self._converters, rows, strict=True)]


class LinkReceiver:
    """Receives one link from the input's sample `first` on, and counts in the input's samples."""

    def __init__(
        self, tuning: Tuning, sample_rate: float, antennas: int, decoding: Decoding, first: int
    ) -> None:
        self.tuning, self._first = tuning, first
        self._tuner = Tuner(tuning, sample_rate, antennas)
        self.ratio = self._tuner.ratio
        self._core = decoding.make_receiver(tuning, antennas)
        self.statistics = self._core.statistics
        self.inherited: collections.Counter[str] = collections.Counter()
        """Of a 40 MHz channel: the frames that only its halves' earlier receivers had, by port."""

    def count(self, name: str) -> int:
        """One of the statistics' counts, with what was inherited."""
        port = {"frames": "out", "bad_checksums": "bad"}.get(name, "")
        return int(getattr(self.statistics(), name)) + self.inherited[port]

    def push(self, rows: Sequence[Samples] | Samples, is_last: bool = False) -> None:
        self._core.push(self._tuner.convert(rows, is_last), is_last)

    def take(self) -> Mail:
        """All that the samples so far give. A frame that is lost to an error is only counted."""
        self._core.finish()
        mail: Mail = self._core.take()[0]
        if self._first or self.ratio != 1:
            for _, metadata, _ in mail:
                metadata["sample"] = self._first + round(metadata["sample"] / self.ratio)
                metadata["samples"] = math.ceil(metadata["samples"] / self.ratio)
        return mail
