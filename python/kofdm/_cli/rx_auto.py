"""`kofdm rx --profile auto`: every link of a recording or a radio, as one input."""

import bisect
import collections
import dataclasses
from collections.abc import Callable
from fractions import Fraction
from types import SimpleNamespace
from typing import Any, cast

from .. import _core
from .._checks import Samples
from .._io.exports.export import Origin
from .._pdus import Mail, Metadata
from .._scan.link import Decoding, Tuning
from .._scan.scanner import Delivery, Scanner
from .common import counted
from .rx_file import FileInput
from .rx_input import HandOut
from .rx_radio import RadioInput
from .scan_report import tuning_options

_COUNTS = [
    "overflows",
    "preambles",
    "bad_headers",
    "incomplete",
    "bad_checksums",
    "frames",
    "errors",
    "jammed",
    "phase_noise",
    "collisions",
    "hurried",
    "dropped",
    "rescued",
    "impulses",
    "bursts",
    "long_echoes",
    "ici",
    "iq_images",
]


class AutoInput:
    def __init__(self, source: FileInput | RadioInput, decoding: Decoding, origin: Origin) -> None:
        self.is_live, self.length = source.is_live, source.length
        self.note_frame, self.hints = source.note_frame, source.hints
        self._source, self._origin = source, origin
        self._scanner = Scanner(source.sample_rate, source.antennas, decoding)
        self._labels: dict[Tuning, Metadata] = {}
        recording = source.recording
        self._times = list(recording.times(source.sample_rate)) if recording else []
        self._centres = (
            list(recording.frequencies()) if recording else [(0, source.captures()[0].frequency_hz)]
        )

    def run(self, hand_out: HandOut, watch: Callable[[], None]) -> None:
        def take(rows: list[Samples]) -> None:
            if deliveries := self._scanner.push(rows) if len(rows[0]) else self._scanner.pause():
                hand_out(self._mail(deliveries))
            watch()

        self._source.stream(take, lambda: hand_out(self._mail(self._scanner.end())))

    def _mail(self, deliveries: list[Delivery]) -> Mail:
        for tuning, _, metadata, _ in deliveries:
            metadata |= self._labels.get(tuning) or self._label(tuning)
            sample = metadata["sample"]
            if self._centres and (centre := _latest(self._centres, sample)) and centre[1]:
                metadata["frequency_hz"] = (
                    centre[1] + tuning.shift_hz + metadata.get("offset_hz", 0)
                )
            if self._times and (mark := _latest(self._times, sample)):
                time = mark[1] + (sample - mark[0]) / Fraction(self._source.sample_rate)
                metadata["rx_time"] = int(time), float(time % 1)
        return [each[1:] for each in deliveries]

    def _label(self, tuning: Tuning) -> Metadata:
        self._labels[tuning] = {
            "profile": tuning.profile,
            "link_rate": tuning.link_rate,
            "shift_hz": tuning.shift_hz,
            "origin": dataclasses.replace(
                self._origin,
                link=tuning.link,
                users=range(tuning.link.users),
                shift_hz=tuning.shift_hz,
                is_mirrored=tuning.swap_iq,
            ),
        }
        return self._labels[tuning]

    def statistics(self) -> _core.Statistics:
        """Of all links together. What lies at a frequency or an antenna of one link is left out."""
        receivers = self._scanner.receivers
        links = [receiver.statistics() for receiver in receivers]
        total = SimpleNamespace(
            **{name: sum(each.count(name) for each in receivers) for name in _COUNTS},
            samples=self._scanner.samples,
            not_finite=max((each.not_finite for each in links), default=0),
            unread=sum((collections.Counter(each.unread) for each in links), collections.Counter()),
            nulled_db=max((each.nulled_db for each in links), default=0),
            linewidth_hz=max((each.linewidth_hz for each in links), default=0),
            tones_hz=[],
            antenna_unused=[],
            antenna_delays=[],
        )
        return cast(_core.Statistics, total)

    def remark(self) -> str:
        links = [
            f"{counted(each.count('frames'), 'frame')} with "
            + " ".join(tuning_options(each.tuning, self._source.sample_rate))
            for each in sorted(self._scanner.receivers, key=lambda each: each.tuning.shift_hz)
        ]
        return "; ".join(links) or "no link found"

    def warnings(self) -> list[str]:
        return self._source.stream_warnings() if isinstance(self._source, RadioInput) else []

    def skipped(self) -> int:
        return 0

    def advice(self) -> str:
        return "--freq and --gain" if self.is_live else "--format, and that there is a signal"


def _latest(marks: list[tuple[int, Any]], sample: int) -> tuple[int, Any] | None:
    count = bisect.bisect(marks, sample, key=lambda mark: mark[0])
    return marks[count - 1] if count else None
