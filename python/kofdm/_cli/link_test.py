"""Numbered frames, and what a receiver makes of them."""

import random
import struct
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from statistics import median

from .. import _core
from .._pdus import Metadata, user_of

_HEAD = struct.Struct("<4sQ")
_MARK = b"kofd"
SHORTEST_PAYLOAD = _HEAD.size


def numbered_payloads(size: int, users: int) -> Iterator[bytes]:
    """Each number once for every user, without end."""
    filler = random.Random(0)
    for number in range(2**64):
        for _ in range(users):
            yield _HEAD.pack(_MARK, number) + filler.randbytes(size - _HEAD.size)


@dataclass
class _Tally:
    received: int = 0
    lost: int = 0
    reports: list[Metadata] = field(default_factory=list)

    def loss(self) -> str:
        share = self.lost / max(self.lost + self.received, 1)
        return f"{self.received:,} received, {self.lost:,} lost ({share:.1%})"

    def measures(self) -> str:
        snr, doppler, cfo = (
            median(report[key] for report in self.reports)
            for key in ("snr_db", "doppler_hz", "cfo_hz")
        )
        return (
            f"{self.loss()}  SNR {snr:.1f} dB  Doppler {doppler:.0f} Hz  offset {round(cfo):+d} Hz"
        )


class LinkMonitor:
    """A frame counts as lost once a later one of its user has come."""

    def __init__(self, users: Sequence[int]) -> None:
        self._names = {user: f"user {user}: " if len(users) > 1 else "" for user in users}
        self._total, self._recent = self._tallies(), self._tallies()
        self._next_numbers: dict[int, int] = {}
        self._samples, self._work, self._preambles = 0, 0.0, 0

    def _tallies(self) -> dict[int, _Tally]:
        return {user: _Tally() for user in self._names}

    def add(self, metadata: Metadata, payload: bytes) -> None:
        if len(payload) < _HEAD.size or not payload.startswith(_MARK):
            return
        user, number = user_of(metadata), _HEAD.unpack_from(payload)[1]
        # A lower number means that the transmitter has started again.
        lost = max(number - self._next_numbers.get(user, number), 0)
        self._next_numbers[user] = number + 1
        recent = self._recent[user]
        for tally in (self._total[user], recent):
            tally.received += 1
            tally.lost += lost
        recent.reports.append(metadata)

    def status(self, statistics: _core.Statistics) -> str:
        """Of the time since the last call, with a line for each user that was heard."""
        recent, self._recent = self._recent, self._tallies()
        work = statistics.load * statistics.samples
        load = (work - self._work) / max(statistics.samples - self._samples, 1)
        preambles = statistics.preambles - self._preambles
        self._samples, self._work, self._preambles = statistics.samples, work, statistics.preambles
        lines = [
            f"{self._names[user]}{tally.measures()}  load {load:.0%}"
            for user, tally in recent.items()
            if tally.reports
        ]
        return "\n".join(lines) or f"no numbered frame; preambles: {preambles:,}; load {load:.0%}"

    def summary(self) -> str:
        return "\n".join(
            f"link test: {self._names[user]}{tally.loss()}" for user, tally in self._total.items()
        )
