"""Counts a receiver's errors in each frame of a batch, against what the simulator knows."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arrays.frames import Frame
from .._arrays.link import receive
from .._config.channels import Impairments
from .batch import Batch
from .symbols import Bits, demodulate
from .true_channel import Response, bits_per_symbol, true_response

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
"""Ahead of the payload in an A-MPDU, which every 802.11ac frame is."""


class Scorer:
    """A frame that was never found has half of its bits wrong, as a guess would."""

    def __init__(self, batch: Batch) -> None:
        self._batch = batch
        self._bits = bits_per_symbol(batch.link)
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
        return demodulate(symbols, self._bits)

    def _count(
        self, score: np.void, index: int, payload: bytes, checksum_ok: bool, decisions: Bits
    ) -> bool:
        """False if it is not that frame, as after a false header."""
        sent = self._batch.payloads[index]
        if self._batch.link.mcs.startswith("vht") and not checksum_ok:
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
        batch = self._batch
        if _moves_the_phase(batch.scene.impairments):
            return None
        gains = batch.gains[index * self._period :][: self._period]
        return true_response(batch.link, batch.scene.paths(), gains, len(batch.payloads[index]))

    def _measure_estimate(self, score: np.void, index: int, frame: Frame) -> None:
        """The receiver reports the channel from its own timing and CFO, so the truth gets those."""
        truth, link = self._responses[index], self._batch.link
        if truth is None or frame.channel is None:
            return
        estimate = frame.channel[-len(truth.channel) :]
        first = index * self._period
        times = first + truth.times
        simulated = self._batch.scene.cfo_hz * (times + self._batch.latency)
        reach = np.arange(-link.guard_samples, link.guard_samples + 1)
        errors = []
        # A frame that seems to begin before the stream is reported at sample 0.
        starts = np.array([frame.sample]) if frame.sample else reach[reach <= 0]
        for start in first + reach if truth.has_own_timing else starts:
            cycles = (simulated - frame.cfo_hz * (times - start)) / link.sample_rate
            turned = truth.channel * np.exp(2j * np.pi * cycles)[:, None, None, None]
            shifts = reach if truth.has_own_timing else np.array([start - first])
            ramps = np.exp(2j * np.pi * shifts[:, None] * truth.frequencies)
            best = (ramps @ (turned * estimate.conj()).sum((0, 1, 2))).real.argmax()
            errors.append(np.mean(abs(estimate - turned * ramps[best]) ** 2))
        score["squared_error"] = min(errors)
        score["channel_power"] = np.mean(abs(truth.channel) ** 2)


def _moves_the_phase(impairments: Impairments) -> bool:
    """The simulator's gains then are not the whole channel that the receiver must follow."""
    moving = ("clock_ppm", "linewidth_hz", "drift_hz_per_s", "drop_count")
    return impairments != replace(impairments, **dict.fromkeys(moving, 0))
