"""Counts a receiver's errors in each frame of a batch, against what the simulator knows."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arrays.frames import Frame
from .._arrays.link import receive
from .alignment import aligned
from .batch import Batch
from .payload import is_aggregate, payload_of
from .symbols import Bits, demodulate
from .true_channel import Response, true_response

Scores = NDArray[np.void]
SCORE = np.dtype(
    [
        ("is_lost", bool),
        ("is_found", bool),
        ("bit_errors", float),
        ("bits", float),
        ("uncoded_errors", float),
        ("uncoded_bits", float),
        ("squared_error", float),
        ("channel_power", float),
    ]
)
"""Of one frame. The last two are 0 where the estimate's error is unknown."""

_DELIMITER_BYTES = 4
"""Ahead of the payload in an A-MPDU, which every 802.11ac and ax frame is."""


class Scorer:
    """A frame that was never found has half of its bits wrong, as a guess would."""

    def __init__(self, batch: Batch) -> None:
        self._batch = batch
        self._payload = payload_of(batch.link, len(batch.payloads[0]))
        # The transmitter's own samples, with no channel or noise, show the symbols that it sent.
        clean = receive(batch.sent, batch.link, details=True)
        self._sent = [self._decisions(frame) for frame in clean]
        if len(clean) != len(batch.payloads):
            raise ValueError("this link loses frames even without a channel")
        self._period = batch.sent.shape[1] // len(clean)
        self._responses = [self._response(index) for index in range(len(clean))]

    def of_receiver(self, settings: dict[str, Any]) -> Scores:
        batch, scores = self._batch, self._all_missed()
        options = settings | {"details": True, "bad_frames": True}
        frames = receive(batch.samples, batch.link, **options)
        # Dropped samples shorten the stream evenly.
        period = batch.samples.shape[1] / len(scores)
        for frame in sorted(frames, key=lambda frame: frame.checksum_ok):
            index = min(round(frame.sample / period), len(scores) - 1)
            if frame.checksum_ok and frame.payload != batch.payloads[index]:
                index = (
                    batch.payloads.index(frame.payload) if frame.payload in batch.payloads else -1
                )
            if index >= 0 and self._count(
                scores[index], index, frame.payload, frame.checksum_ok, self._decisions(frame)
            ):
                self._measure_estimate(scores[index], index, frame)
        return scores

    def of_true_channel(self, ideal: Batch) -> Scores:
        """`ideal` has the same payloads."""
        scores = self._all_missed()
        for index, decoded in enumerate(ideal.decoded_given_the_truth()):
            self._count(scores[index], index, *decoded)
        scores["channel_power"] = 1
        return scores

    def _all_missed(self) -> Scores:
        scores = np.zeros(len(self._sent), SCORE)
        scores["is_lost"] = True
        scores["bits"] = [8 * len(payload) for payload in self._batch.payloads]
        scores["uncoded_bits"] = [sent.size for sent in self._sent]
        scores["bit_errors"] = scores["bits"] / 2
        scores["uncoded_errors"] = scores["uncoded_bits"] / 2
        return scores

    def _decisions(self, frame: Frame) -> Bits:
        symbols = np.zeros(0) if frame.symbols is None else np.nan_to_num(frame.symbols)
        return demodulate(symbols, self._payload.bits)

    def _count(
        self, score: np.void, index: int, payload: bytes, checksum_ok: bool, decisions: Bits
    ) -> bool:
        """False if it is not that frame, as after a false header."""
        sent = self._batch.payloads[index]
        if is_aggregate(self._batch.link) and not checksum_ok:
            payload = payload[_DELIMITER_BYTES:][: len(sent)]
        if len(payload) != len(sent) or decisions.shape != self._sent[index].shape:
            return False
        score["is_found"] = True
        score["is_lost"] = not checksum_ok or payload != sent
        wrong = int.from_bytes(payload, "big") ^ int.from_bytes(sent, "big")
        score["bit_errors"] = wrong.bit_count()
        score["uncoded_errors"] = np.count_nonzero(decisions != self._sent[index])
        return True

    def _response(self, index: int) -> Response | None:
        """Dropped samples leave none."""
        batch, radios = self._batch, self._batch.scene.impairments
        if radios.drop_count:
            return None
        first = round(index * self._period * (1 + radios.clock_ppm * 1e-6))
        frame = slice(first, first + self._period)
        gains = batch.gains[frame]
        if batch.radio_gains is not None:
            gains = gains * batch.radio_gains[frame, None, None, None]
        return true_response(batch.link, batch.scene.paths(), gains, len(batch.payloads[index]))

    def _measure_estimate(self, score: np.void, index: int, frame: Frame) -> None:
        """The receiver reports the channel from its own timing and CFO, so the truth gets those."""
        truth, batch, link = self._responses[index], self._batch, self._batch.link
        if truth is None or frame.channel is None:
            return
        estimate = frame.channel[truth.steps]
        first = index * self._period
        sent_at = first + truth.times
        lateness = batch.scene.impairments.clock_ppm * 1e-6 * (sent_at + batch.latency)
        times = sent_at + lateness
        simulated = batch.scene.cfo_hz * (times + batch.latency)
        guard = max(link.guard_samples, self._payload.guard_samples)
        reach = np.arange(-guard, guard + 1)
        # A frame that seems to begin before the stream is reported at sample 0.
        starts = [frame.sample] if frame.sample or truth.has_own_timing else reach[reach <= 0]
        errors = []
        for start in starts:
            cycles = (simulated - frame.cfo_hz * (times - start)) / link.sample_rate
            cycles = cycles[:, None] + np.outer(start - first - lateness, truth.frequencies)
            turned = truth.channel * np.exp(2j * np.pi * cycles)[:, None, None]
            shifts = reach if truth.has_own_timing else np.zeros(1, int)
            seen = aligned(truth._replace(channel=turned), estimate, shifts)
            errors.append(np.mean(abs(estimate - seen) ** 2))
        score["squared_error"] = min(errors)
        score["channel_power"] = np.mean(abs(truth.channel) ** 2)
