"""The link of the Kalman OFDM papers: FFT 64, 16-QAM, ideal synchronisation, known statistics."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np

from ..._arrays.ofdm import Estimate, Llrs, detect, estimate
from ..._checks import Matrix
from ..._config.codes import SpaceTimeCode
from ..._config.prior import Prior
from ..symbols import Message, gaussian, modulate

FFT_SIZE = 64
BITS = 4
DECAY = 0.2


@dataclass(frozen=True)
class GridLink:
    """The taps follow h[t+1] = f h[t] + u, with powers exp(-0.2 k) that sum to 1.

    This is (1) of the SISO paper, and (2) of the MIMO paper.
    """

    correlation: float
    """f, or the MIMO paper's alpha."""
    pilots: int
    first_pilots: int = 16
    steps: int = 5
    taps: int = 16
    subcarriers: int = FFT_SIZE
    """Fewer make it one user's band, whose pilots lie midway in their shares of it."""
    rank: int = 0
    alamouti: bool = False
    """With two antennas at each end."""
    tx_correlation: float = 0
    coded: bool = False


@cache
def _alamouti() -> SpaceTimeCode:
    return SpaceTimeCode.named("alamouti")


@cache
def _prior(link: GridLink) -> Prior:
    prior = Prior.exponential(link.taps, DECAY)
    if link.tx_correlation:
        prior = prior.correlated([[1, link.tx_correlation], [link.tx_correlation, 1]])
    return prior.reduced(link.rank) if link.rank else prior


class GridFrame:
    """One frame through the channel: (2) of the SISO paper, or (6) of the MIMO paper."""

    def __init__(self, link: GridLink, snr_db: float, generator: np.random.Generator) -> None:
        self.link = link
        self.code = _alamouti() if link.alamouti else None
        self.noise_variance = 10 ** (-snr_db / 10)
        size = 2 if link.alamouti else 1  # antennas at each end, and symbols and slots in a step

        taps = self._draw_taps(generator, size)
        noise = np.sqrt(self.noise_variance) * gaussian(
            generator, size, link.steps * size, FFT_SIZE + link.taps
        )
        symbols = modulate(
            generator.integers(0, 2, (link.steps * size, link.subcarriers, 2), np.uint8)
        )
        self.is_data = np.repeat(self._data_subcarriers(), size, axis=0)
        self.pilots = np.where(self.is_data, np.nan, symbols)
        self.message = Message(generator, BITS * int(self.is_data.sum()), link.coded)
        symbols[self.is_data] = modulate(self.message.sent.reshape(-1, BITS))

        sent = self.code.encode(symbols) if self.code else symbols[None]
        self.channel = np.fft.fft(taps, FFT_SIZE)[..., : link.subcarriers]
        by_slot = np.repeat(self.channel, size, axis=0)
        self.received = np.einsum("srtk,tsk->rsk", by_slot, sent) + noise[..., : link.subcarriers]
        self._taps, self._symbols, self._prefix_noise = taps, symbols, noise[0, :, FFT_SIZE + 1 :]

    def _draw_taps(self, generator: np.random.Generator, size: int) -> Matrix:
        link = self.link
        powers = np.exp(-DECAY * np.arange(link.taps))
        taps = gaussian(generator, link.steps, size, size, link.taps) * np.sqrt(
            powers / powers.sum()
        )
        for step in range(1, link.steps):
            taps[step] = (
                link.correlation * taps[step - 1] + np.sqrt(1 - link.correlation**2) * taps[step]
            )
        spatial = np.eye(size) + link.tx_correlation * (1 - np.eye(size))
        return np.asarray(np.linalg.cholesky(spatial) @ taps)

    def _data_subcarriers(self) -> Any:
        link = self.link
        is_data = np.ones((link.steps, link.subcarriers), bool)
        offset = 0.5 if link.subcarriers < FFT_SIZE else 0
        for step, row in enumerate(is_data):
            count = link.pilots if step else link.first_pilots
            places = (np.arange(count) + offset) * link.subcarriers / max(count, 1)
            row[places.astype(int)] = False
        return is_data

    def prefix(self) -> Matrix:
        """What one antenna receives during each prefix, as long as the channel's memory.

        This is (4) of the SISO paper.
        """
        length = self.link.taps - 1
        tails = np.fft.ifft(self._symbols, norm="ortho")[:, -length:]
        sent = np.hstack([np.vstack([np.zeros(length), tails[:-1]]), tails])
        heard = [np.convolve(x, h, "valid") for x, h in zip(sent, self._taps[:, 0, 0], strict=True)]
        return np.asarray(heard + self._prefix_noise)

    def extrinsic(self, llrs: Llrs) -> Llrs:
        reply = np.zeros_like(llrs)
        reply[self.is_data] = self.message.extrinsic(llrs[self.is_data].ravel()).reshape(-1, BITS)
        return reply

    def error_rate(self, llrs: Llrs) -> float:
        return self.message.error_rate(llrs[self.is_data].ravel())

    def estimate(
        self, rows: slice = slice(None), pilots: Matrix | None = None, **settings: Any
    ) -> Estimate:
        return estimate(
            self.received[:, rows],
            self.pilots[rows] if pilots is None else pilots,
            _prior(self.link),
            code=self.code,
            fft_size=FFT_SIZE,
            noise_variance=self.noise_variance,
            **{"correlation": self.link.correlation, "tolerance": 0, **settings},
        )

    def detect(self, channel: Any, rows: slice = slice(None)) -> Llrs:
        return detect(
            self.received[:, rows], channel, self.noise_variance, code=self.code
        ).soft_bits


@dataclass(frozen=True)
class Kalman:
    """The papers' receiver, soft and cyclic with four iterations, or a variant of it."""

    link: GridLink
    settings: dict[str, Any] = field(default_factory=dict)
    use_prefix: bool = False

    def __call__(self, snr_db: float, generator: np.random.Generator) -> float:
        frame = GridFrame(self.link, snr_db, generator)
        result = frame.estimate(
            prefix=frame.prefix() if self.use_prefix else None,
            decoder=frame.extrinsic if self.link.coded else None,
            **{"method": "em", "schedule": "cyclic", "iterations": 4, **self.settings},
        )
        return frame.error_rate(result.soft_bits)


@dataclass(frozen=True)
class EqualEffort:
    """Soft EM on any schedule, with `passes` squared E-steps at each step.

    In the loop the decoder replies between the passes, so after every `passes` E-steps. A helix
    works so by itself; a cyclic schedule would ask before every E-step, and gets the last reply.
    """

    link: GridLink
    schedule: str
    passes: int
    decoder_in_loop: bool = True

    def __call__(self, snr_db: float, generator: np.random.Generator) -> float:
        frame = GridFrame(self.link, snr_db, generator)
        iterations = self.passes**2
        decoder: Callable[[Llrs], Llrs] | None = None
        if self.decoder_in_loop and self.schedule in ("helix", "forward"):
            iterations, decoder = self.passes, frame.extrinsic
        elif self.decoder_in_loop:
            decoder = _rationed(frame.extrinsic, self.passes)
        result = frame.estimate(
            method="em", schedule=self.schedule, iterations=iterations, decoder=decoder
        )
        return frame.error_rate(result.soft_bits)


def _rationed(decoder: Callable[[Llrs], Llrs], period: int) -> Callable[[Llrs], Llrs]:
    calls, reply = itertools.count(), np.zeros(0, np.float32)

    def ask(llrs: Llrs) -> Llrs:
        nonlocal reply
        if (call := next(calls)) % period == 0:
            reply = decoder(llrs) if call else np.zeros_like(llrs)
        return reply

    return ask


@dataclass(frozen=True)
class TrueChannel:
    link: GridLink

    def __call__(self, snr_db: float, generator: np.random.Generator) -> float:
        frame = GridFrame(self.link, snr_db, generator)
        return frame.error_rate(frame.detect(frame.channel))


@dataclass(frozen=True)
class EmMmse:
    """The chapter's benchmark, with the channel as EM's hidden variable.

    Each step starts from the estimate of the one before, and takes hard decisions and the MMSE
    channel under them in turn. It has no model of time. Its E-steps and its use of the decoder are
    those of `EqualEffort`.
    """

    link: GridLink
    passes: int
    decoder_in_loop: bool = True

    def __call__(self, snr_db: float, generator: np.random.Generator) -> float:
        frame = GridFrame(self.link, snr_db, generator)
        sweeps = self.passes if self.decoder_in_loop else 1
        iterations = self.passes**2 // sweeps
        llrs = self._sweep(frame, np.zeros((*frame.pilots.shape, BITS), np.float32), iterations)
        for _ in range(sweeps - 1):
            llrs = self._sweep(frame, frame.extrinsic(llrs), iterations)
        return frame.error_rate(llrs)

    def _sweep(self, frame: GridFrame, prior_llrs: Llrs, iterations: int) -> Llrs:
        size = len(frame.pilots) // self.link.steps
        channel = frame.estimate(slice(size), method="pilots").channel
        llrs = []
        for step in range(self.link.steps):
            rows = slice(step * size, (step + 1) * size)
            for _ in range(iterations):
                bits = frame.detect(channel, rows) + prior_llrs[rows] > 0
                decided = modulate(bits.astype(np.uint8))
                symbols = np.where(frame.is_data[rows], decided, frame.pilots[rows])
                channel = frame.estimate(rows, symbols, method="pilots").channel
            llrs.append(frame.detect(channel, rows))
        return np.concatenate(llrs)
