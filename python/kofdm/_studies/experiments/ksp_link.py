"""The experiments of the KSP paper: N = 1024, a guard of 7, 8 equal taps and BPSK."""

from dataclasses import dataclass

import numpy as np

from ..._arrays.ofdm import detect, estimate_padded
from ..._checks import Matrix
from ..symbols import gaussian
from .experiment import Experiment, Trial

SIZE = 1024
GUARD = 7
TAPS = 8
DUTY = SIZE / (SIZE + GUARD)


class KspBlock:
    """One block through the channel: (1) and (2). `pilots` is the paper's M, with the guard."""

    def __init__(
        self, generator: np.random.Generator, snr_db: float, pilots: int, random: bool
    ) -> None:
        self.noise_variance = 10 ** (-snr_db / 10)
        # The transmitter's normalisation is counted as part of the channel.
        self.taps = np.sqrt(DUTY / TAPS) * gaussian(generator, TAPS)
        self.symbols = generator.choice([-1.0, 1.0], SIZE)
        self.guard = generator.choice([-1.0, 1.0], GUARD)
        sent = np.concatenate([np.fft.ifft(self.symbols, norm="ortho"), self.guard])
        self.samples = np.convolve(np.concatenate([self.guard, sent]), self.taps, "valid")
        self.samples += np.sqrt(self.noise_variance) * gaussian(generator, SIZE + GUARD)

        count = pilots - GUARD
        spacing = SIZE // count
        comb = generator.integers(SIZE - (count - 1) * spacing) + spacing * np.arange(count)
        self.is_data = np.ones(SIZE, bool)
        self.is_data[generator.permutation(SIZE)[:count] if random else comb] = False

    def estimate(self, iterations: int, method: str = "em") -> Matrix:
        """The taps, from the pilots alone if there are no iterations."""
        result = estimate_padded(
            self.samples[None],
            np.where(self.is_data, np.nan, self.symbols)[None],
            self.guard,
            TAPS,
            modulation="bpsk",
            noise_variance=self.noise_variance,
            method=method if iterations else "pilots",
            schedule="cyclic",
            iterations=max(iterations, 1),
            tolerance=0,
        )
        return np.fft.ifft(result.channel[0, 0, 0])[:TAPS]

    def error_rate(self, taps: Matrix) -> float:
        """Takes out the guard, adds the overlap and detects, as the paper's section II does."""
        guards = np.concatenate([self.guard, np.zeros(SIZE), self.guard])
        data = self.samples - np.convolve(guards, taps, "valid")
        data[:GUARD] += data[SIZE:]
        received, channel = np.fft.fft(data[:SIZE], norm="ortho"), np.fft.fft(taps, SIZE)
        result = detect(
            received[None], channel.reshape(1, 1, 1, -1), self.noise_variance, modulation="bpsk"
        )
        return float(np.mean((result.soft_bits[0, :, 0] * self.symbols < 0)[self.is_data]))


@dataclass(frozen=True)
class ChannelError:
    """The squared error of all taps, against Es/N0 or, given that, against M."""

    iterations: int
    snr_db: float | None = None
    random: bool = False
    normalised: bool = False
    method: str = "em"

    def __call__(self, x: float, generator: np.random.Generator) -> float:
        snr_db, pilots = (x, 40) if self.snr_db is None else (self.snr_db, int(x))
        block = KspBlock(generator, snr_db, pilots, self.random)
        error = np.sum(abs(block.estimate(self.iterations, self.method) - block.taps) ** 2) / DUTY
        return float(error * DUTY / block.noise_variance if self.normalised else error)


@dataclass(frozen=True)
class Bound:
    """(20) for the pilots alone, or (36) if all symbols were pilots."""

    all_pilots: bool
    snr_db: float | None = None
    normalised: bool = False

    def __call__(self, x: float, _generator: np.random.Generator) -> float:
        snr_db, pilots = (x, 40) if self.snr_db is None else (self.snr_db, x)
        share = TAPS / (SIZE + GUARD if self.all_pilots else pilots - GUARD)
        return share if self.normalised else share / DUTY * 10 ** (-snr_db / 10)


@dataclass(frozen=True)
class BitErrors:
    iterations: int | None
    """None for the true channel."""
    method: str = "em"

    def __call__(self, snr_db: float, generator: np.random.Generator) -> float:
        block = KspBlock(generator, snr_db, 40, random=False)
        return block.error_rate(
            block.taps if self.iterations is None else block.estimate(self.iterations, self.method)
        )


def analytic_error_rate(snr_db: float, _generator: np.random.Generator) -> float:
    """(37), the bit error rate under the true channel."""
    alpha = DUTY**2 * 10 ** (snr_db / 10)
    return float(1 - np.sqrt(alpha / (1 + alpha))) / 2


def ksp_experiments() -> dict[str, Experiment]:
    def errors(normalised: bool) -> dict[str, Trial]:
        return {
            "pilots only": ChannelError(0, normalised=normalised),
            **{f"EM, iterations: {n}": ChannelError(n, normalised=normalised) for n in (1, 2, 10)},
            "EM as printed": ChannelError(10, normalised=normalised, method="em_matched"),
            "bound (20)": Bound(False, normalised=normalised),
            "bound (36)": Bound(True, normalised=normalised),
        }

    by_pilots: dict[str, dict[str, Trial]] = {
        "pilots only": {
            "comb": ChannelError(0, 20),
            "random": ChannelError(0, 20, random=True),
            "bound (20)": Bound(False, 20),
        },
        "EM": {
            "comb": ChannelError(10, 20),
            "random": ChannelError(10, 20, random=True),
            "bound (36)": Bound(True, 20),
        },
    }
    error_rates: dict[str, Trial] = {
        "pilots only": BitErrors(0),
        "EM": BitErrors(10),
        "EM as printed": BitErrors(10, "em_matched"),
        "true channel": BitErrors(None),
        "analytic (37)": analytic_error_rate,
    }
    snrs, es_n0, mse = range(0, 45, 5), "Es/N0, dB", "mean squared error"
    pilots = (23, 40, 71, 135, 263, 360, 519, 600, 800)
    return {
        "ksp-error": Experiment(
            "KSP paper, figures 2 and 3: the channel's error",
            {"as it is": errors(False), "times the SNR": errors(True)},
            snrs,
            400,
            mse,
            es_n0,
        ),
        "ksp-pilots": Experiment(
            "KSP paper, figures 4 and 5: the number of pilots, at 20 dB",
            by_pilots,
            pilots,
            200,
            mse,
            "M",
        ),
        "ksp-bits": Experiment(
            "KSP paper, figure 6: bit errors", {"M = 40": error_rates}, snrs[:7], 1500, axis=es_n0
        ),
    }
