"""Receives every link of a stream, and searches it for new ones as it goes."""

import bisect
import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .._checks import Samples
from .._pdus import Metadata
from .bonding import is_readable_at_40_mhz, whole_channel
from .link import Decoding, LinkReceiver, Tuning
from .search import Search, Spans
from .spectrogram import BINS, rows_of

Delivery = tuple[Tuning, str, Metadata, Any]
"""A link, and the port, metadata and values of one of its receiver's outputs."""

STRETCH = 2**21
"""Samples that are searched at once. They hold two of the longest 802.11 frames at 160 MS/s."""
_OVERLAP = 2**18
"""Of each stretch with the last, so that a new link's first frame is not cut."""
_PIECE = 2**16
"""It stays in a core's own cache."""
_LATENCY, _LONGEST_FRAME = 2**14, 2**19
"""At the link's rate: within which a receiver has noticed a preamble, and has ended a frame."""
_LOUD = 1.25
"""A row's power over that of the pauses. Noise varies by 3 %."""
_QUIET_PERCENTILE = 5
_LONGEST_REST = 16
"""In stretches. Searches that find nothing new become rarer, so that they cost little."""
_ROUTINE = 64
"""After so many stretches there is a search in any case, for links that hide under known ones."""
_SAME_START = 32
"""At the link's rate."""
_IMAGE_DB = 15
"""An image is weaker than that. 802.11 itself sends some frames on two channels at once."""


@dataclass(eq=False)
class _Followed:
    receiver: LinkReceiver
    spans: list[tuple[int, int]] = field(default_factory=list)
    """Of its frames that reach into the stretch."""
    wider: list[tuple[int, int]] = field(default_factory=list)
    """The spans of the stretch's 40 MHz frames, of which it has read only the headers."""
    settled: int = 0
    """No further frame begins before this sample."""


class Scanner:
    """Delivers the frames of all links in the order of their starts.

    `watch` is shown each search when that has ended, and its first sample. With it, every
    stretch is searched.
    """

    def __init__(
        self,
        sample_rate: float,
        antennas: int,
        decoding: Decoding,
        watch: Callable[[Search, int], None] | None = None,
    ) -> None:
        self.samples = 0
        self._sample_rate, self._watch = sample_rate, watch
        self._decoding, self._delivers_unread = replace(decoding, unread=True), decoding.unread
        self._stretch = np.empty((antennas, STRETCH), np.complex64)
        self._held = self._fresh = 0
        self._links: list[_Followed] = []
        self._waiting: list[Delivery] = []
        self._quiet = np.inf
        self._rest = self._rested = 0
        self._is_last = False

    @property
    def receivers(self) -> list[LinkReceiver]:
        return [link.receiver for link in self._links]

    def push(self, rows: Sequence[Samples] | Samples) -> list[Delivery]:
        deliveries, first = [], 0
        while count := min(len(rows[0]) - first, STRETCH - self._held, _PIECE):
            piece = [row[first : first + count] for row in rows]
            for kept, row in zip(self._stretch, piece, strict=True):
                kept[self._held : self._held + count] = row
            for link in self._links:
                link.receiver.push(piece)
            first, self.samples = first + count, self.samples + count
            self._held, self._fresh = self._held + count, self._fresh + count
            if self._held == STRETCH:
                self._end_stretch()
                deliveries += self._release(self.samples - _OVERLAP)
        return deliveries

    def pause(self) -> list[Delivery]:
        """For a live input, which should not wait for a whole stretch."""
        if not self._fresh:
            return []
        self._end_stretch()
        return self._release(self.samples)

    def end(self) -> list[Delivery]:
        self._is_last = True
        for link in self._links:
            link.receiver.push(self._stretch[:, :0], is_last=True)
        self._end_stretch()
        waiting, self._waiting = self._waiting, []
        return waiting

    @property
    def _first(self) -> int:
        return self.samples - self._held

    def _end_stretch(self) -> None:
        for link in self._links:
            self._waiting += self._collect(link)
        if self._fresh and self._is_search_due():
            self._search()
        self._bond_wider_frames()
        self._bond_duplicates()
        self._waiting.sort(key=lambda each: each[2]["sample"])
        kept = min(self._held, _OVERLAP)
        self._stretch[:, :kept] = self._stretch[:, self._held - kept : self._held]
        self._held, self._fresh = kept, 0
        for link in self._links:
            link.spans = [span for span in link.spans if span[1] > self._first]

    def _release(self, end: int) -> list[Delivery]:
        if len(self._links) > 1:
            end = min(end, *(link.settled for link in self._links))
        count = sum(each[2]["sample"] < end for each in self._waiting)
        released, self._waiting = self._waiting[:count], self._waiting[count:]
        return released

    def _collect(self, link: _Followed) -> list[Delivery]:
        receiver = link.receiver
        mail = receiver.take()
        link.spans += [_span_of(frame) for port, frame, _ in mail if port != "unread"]
        link.wider = [
            _span_of(header)
            for port, header, _ in mail
            if port == "unread" and header["kind"] == "wide" and is_readable_at_40_mhz(header)
        ]
        unsettled = _LONGEST_FRAME if receiver.statistics().incomplete else _LATENCY
        latest = link.spans[-1][0] if link.spans else 0
        link.settled = max(link.settled, latest, self.samples - round(unsettled / receiver.ratio))
        return [
            (receiver.tuning, *each)
            for each in mail
            if self._delivers_unread or each[0] != "unread"
        ]

    def _spans(self, link: _Followed) -> Spans:
        """With the end of the stretch, where a frame may still be on its way."""
        spans = link.spans if self._is_last else [*link.spans, (link.settled, self.samples)]
        first = self._first
        return [(start - first, end - first) for start, end in spans]

    def _is_search_due(self) -> bool:
        self._rested += 1
        if self._watch or not self._links or self._rested >= _ROUTINE:
            return True
        return self._rested > self._rest and self._has_unexplained_power()

    def _has_unexplained_power(self) -> bool:
        """Between the known links' frames. This needs no FFT."""
        count = self._held // BINS
        is_free = ~rows_of((span for link in self._links for span in self._spans(link)), count)
        if not is_free.any():
            return False
        values = self._stretch[:, : count * BINS].view(np.float32)
        rows = values.reshape(len(values), count, -1)
        if self._quiet < np.inf:  # The frames' own rows then need not be read again.
            rows, is_free = rows[:, is_free], is_free[is_free]
        powers = np.nan_to_num(np.einsum("ark,ark->r", rows, rows))
        self._quiet = min(self._quiet, np.percentile(powers, _QUIET_PERCENTILE))
        return bool(powers[is_free].max() > _LOUD * self._quiet)

    def _search(self) -> None:
        known = len(self._links)
        search = Search(self._stretch[:, : self._held], self._sample_rate)
        for link in self._links:
            search.explain(link.receiver.tuning, self._spans(link))
        search.run(self._follow)
        is_fruitless = known and len(self._links) == known
        self._rest = min(2 * self._rest + 1, _LONGEST_REST) if is_fruitless else 0
        self._rested = 0
        if self._watch:
            self._watch(search, self._first)

    def _follow(self, tuning: Tuning) -> Spans:
        """Receives a new link from the start of the stretch on."""
        antennas = len(self._stretch)
        link = _Followed(
            LinkReceiver(tuning, self._sample_rate, antennas, self._decoding, self._first)
        )
        for first in range(0, self._held, _PIECE):
            end = min(first + _PIECE, self._held)
            link.receiver.push(self._stretch[:, first:end], self._is_last and end == self._held)
        deliveries = self._collect(link)
        if self._replace_images(link, deliveries):
            for half in [each for each in self._links if tuning.covers(each.receiver.tuning)]:
                deliveries = self._take_over(link, half, deliveries)
            self._links.append(link)
            self._waiting += deliveries
        return self._spans(link)

    def _take_over(
        self, whole: _Followed, half: _Followed, deliveries: list[Delivery]
    ) -> list[Delivery]:
        """A 40 MHz channel replaces the link in one of its halves. Both have read this stretch, so
        each frame is kept once. Returns what remains of the whole channel's `deliveries`."""
        old, reach = half.receiver.tuning, _SAME_START / half.receiver.ratio
        side = old.shift_hz - whole.receiver.tuning.shift_hz

        def is_in_half(metadata: Metadata) -> bool:
            return bool(metadata.get("offset_hz", 0) * side >= 0)

        waiting = {metadata["sample"] for tuning, _, metadata, _ in self._waiting if tuning == old}
        gone = sorted(start for start, _ in half.spans if start not in waiting)
        read_again = sorted(each[2]["sample"] for each in deliveries if is_in_half(each[2]))
        inherited, counts = whole.receiver.inherited, half.receiver.statistics()
        inherited.update(out=counts.frames, bad=counts.bad_checksums)

        def without(some: list[Delivery], is_repeat: Callable[[Delivery], bool]) -> list[Delivery]:
            inherited.subtract(each[1] for each in some if is_repeat(each))
            return [each for each in some if not is_repeat(each)]

        self._links.remove(half)
        self._waiting = without(
            self._waiting, lambda each: each[0] == old and _is_near(each[2], read_again, reach)
        )
        return without(
            deliveries, lambda each: is_in_half(each[2]) and _is_near(each[2], gone, reach)
        )

    def _bond_wider_frames(self) -> None:
        samples, first = self._stretch[:, : self._held], self._first
        for link in [each for each in self._links if each.wider]:
            spans = [(start - first, end - first) for start, end in link.wider if start >= first]
            if link in self._links and (
                whole := whole_channel(link.receiver.tuning, spans, samples, self._sample_rate)
            ):
                self._follow(whole)

    def _bond_duplicates(self) -> None:
        """Two adjacent 20 MHz channels that carry one frame at one instant are a 40 MHz channel."""
        links = sorted(self._links, key=lambda link: link.receiver.tuning.shift_hz)
        for lower, upper in itertools.combinations(links, 2):
            whole = lower.receiver.tuning.bonded_with(upper.receiver.tuning)
            if whole and lower in self._links and upper in self._links:
                frames = [each for each in self._waiting if each[0] == upper.receiver.tuning]
                twins = self._twins(upper, frames)
                if any(tuning == lower.receiver.tuning for tuning, _ in twins):
                    self._follow(whole)

    def _twins(self, link: _Followed, deliveries: list[Delivery]) -> list[tuple[Tuning, float]]:
        """For each good frame that another link has too: that link, and the gain over it in dB."""
        heard: dict[bytes, list[tuple[Tuning, Metadata]]] = {}
        for tuning, port, metadata, payload in self._waiting:
            if port == "out":
                heard.setdefault(payload, []).append((tuning, metadata))
        return [
            (tuning, metadata["level_db"] - other["level_db"])
            for _, port, metadata, payload in deliveries
            if port == "out"
            for tuning, other in heard.get(payload, [])
            if abs(other["sample"] - metadata["sample"]) * link.receiver.ratio < _SAME_START
            and not link.receiver.tuning.covers(tuning)
        ]

    def _replace_images(self, new: _Followed, deliveries: list[Delivery]) -> bool:
        """Whether a link has frames of its own. A radio's IQ image or an alias repeats another's,
        and the stronger of the two is kept."""
        frames, twins = sum(each[1] == "out" for each in deliveries), self._twins(new, deliveries)
        if 2 * len(twins) <= frames:
            return frames > 0
        image, gain_db = twins[len(twins) // 2]
        if abs(gain_db) < _IMAGE_DB and _are_apart(image, new.receiver.tuning):
            return True
        if gain_db < _IMAGE_DB:
            return False
        self._links = [link for link in self._links if link.receiver.tuning != image]
        self._waiting = [each for each in self._waiting if each[0] != image]
        return True


def _span_of(frame: Metadata) -> tuple[int, int]:
    return frame["sample"], frame["sample"] + frame["samples"]


def _is_near(frame: Metadata, starts: list[int], reach: float) -> bool:
    """Whether it begins at one of the rising `starts`."""
    return bisect.bisect(starts, frame["sample"] - reach) < bisect.bisect(
        starts, frame["sample"] + reach
    )


def _are_apart(one: Tuning, other: Tuning) -> bool:
    (low, high), (other_low, other_high) = one.edges_hz(), other.edges_hz()
    return high < other_low or other_high < low
