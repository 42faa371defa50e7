"""Numbered frames, and what a receiver makes of them."""

import random
import struct
from collections.abc import Iterator
from dataclasses import dataclass, field
from statistics import median

from .. import _core
from .._pdus import Metadata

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


class LinkMonitor:
    """A frame counts as lost once a later one has come."""

    def __init__(self) -> None:
        self._total, self._recent = _Tally(), _Tally()
        self._next_number: int | None = None
        self._samples, self._work, self._preambles = 0, 0.0, 0

    def add(self, metadata: Metadata, payload: bytes) -> None:
        if len(payload) < _HEAD.size or not payload.startswith(_MARK):
            return
        number = _HEAD.unpack_from(payload)[1]
        # A lower number means that the transmitter has started again.
        lost = 0 if self._next_number is None else max(number - self._next_number, 0)
        self._next_number = number + 1
        recent = self._recent
        for tally in (self._total, recent):
            tally.received += 1
            tally.lost += lost
        recent.reports.append(metadata)

    def status(self, statistics: _core.Statistics) -> str:
        """Of the time since the last call."""
        recent, self._recent = self._recent, _Tally()
        work = statistics.load * statistics.samples
        load = (work - self._work) / max(statistics.samples - self._samples, 1)
        preambles = statistics.preambles - self._preambles
        self._samples, self._work, self._preambles = statistics.samples, work, statistics.preambles
        if not recent.reports:
            return f"no numbered frame; preambles: {preambles:,}; load {load:.0%}"
        snr, doppler, cfo = (
            median(report[key] for report in recent.reports)
            for key in ("snr_db", "doppler_hz", "cfo_hz")
        )
        return (
            f"{recent.loss()}  SNR {snr:.1f} dB  Doppler {doppler:.0f} Hz  "
            f"offset {round(cfo):+d} Hz  load {load:.0%}"
        )

    def summary(self) -> str:
        return f"link test: {self._total.loss()}"
