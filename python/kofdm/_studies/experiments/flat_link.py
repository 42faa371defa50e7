"""The experiments of the flat paper. A frame is one channel that lasts many periods."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import toeplitz
from scipy.signal import lfilter
from scipy.special import j0

from ..._arrays.flat import FlatEstimate, FlatLink
from ..._checks import Matrix
from ..symbols import gaussian
from .experiment import Experiment, Trial

TRUE_CHANNEL = "true channel"


@dataclass(frozen=True)
class FlatScene:
    doppler: float
    """Cycles a codeword, during which the channel holds still."""
    alphabet: str = "qpsk"
    tx_correlation: float = 0.4
    rx_correlation: float = 0
    code: str = "alamouti"
    training: int = 25
    period: int = 250
    periods: int = 40
    first_order: bool = False
    """The channel follows the trackers' own model, not Jakes's."""


class FlatFrame:
    """The paper's (1), on gains that fade as its (3) or (4) and are correlated as its (6)."""

    def __init__(self, scene: FlatScene, snr_db: float, generator: np.random.Generator) -> None:
        self.scene, self.snr_db = scene, snr_db
        self.link = FlatLink(scene.code, scene.alphabet, scene.training, scene.period)
        assert self.link.code is not None
        self.code = self.link.code
        antennas = self.code.antennas
        self.tx, self.rx = (
            toeplitz(p ** np.arange(antennas)) for p in (scene.tx_correlation, scene.rx_correlation)
        )

        self.is_data = np.arange(scene.periods * scene.period) % scene.period >= scene.training
        self.labels = generator.integers(
            len(self.link.points), size=self.is_data.sum() * self.code.symbols
        )
        root = np.linalg.cholesky(np.kron(self.rx, self.tx))
        self.channel = (self._fade(generator, antennas**2) @ root.T).reshape(-1, antennas, antennas)
        sent = self.link.transmit(self.labels).reshape(antennas, -1, self.code.slots)
        # A product of so many small matrices is several times slower.
        self.heard = np.einsum("nrt,tns->nrs", self.channel, sent)
        self.heard += 10 ** (-snr_db / 20) * gaussian(generator, *self.heard.shape)

    def _fade(self, generator: np.random.Generator, links: int) -> Matrix:
        count = len(self.is_data)
        if self.scene.first_order:
            beta = j0(2 * np.pi * self.scene.doppler)
            innovations = gaussian(generator, count, links)
            innovations[1:] *= np.sqrt(1 - beta**2)
            return np.asarray(lfilter([1], [1, -beta], innovations, axis=0))
        rays = 48
        arrivals = np.pi * (np.arange(rays) + generator.random(rays)) / rays
        # A wave's phase is that at its period's start plus that within, which spares most sines.
        speeds = 2j * np.pi * self.scene.doppler * np.cos(arrivals)
        within = np.exp(np.outer(np.arange(self.scene.period), speeds))
        starts = np.exp(np.outer(np.arange(0, count, self.scene.period), speeds))
        amplitudes = starts[..., None] * gaussian(generator, rays, links) / np.sqrt(rays)
        return np.asarray(within @ amplitudes).reshape(count, links)

    def track(self, tracker: str) -> FlatEstimate:
        """As in the paper, a tracker is told the statistics and never starts afresh."""
        return self.link.track(
            self.heard.transpose(1, 0, 2).reshape(len(self.rx), -1),
            tracker=tracker,
            doppler=self.scene.doppler,
            snr_db=self.snr_db,
            tx_correlation=self.tx,
            rx_correlation=self.rx,
            recover=False,
        )

    def ideal_labels(self) -> Matrix:
        channel, heard = self.channel[self.is_data], self.heard[self.is_data]
        matched = channel.conj().transpose(0, 2, 1) @ heard
        real = np.einsum("uac,nac->nu", self.code.a.conj(), matched).real
        imaginary = np.einsum("uac,nac->nu", self.code.b.conj(), matched).imag
        # Among points of one modulus, the nearest has the largest projection.
        return np.asarray(
            np.argmax((np.outer(real + 1j * imaginary, self.link.points.conj())).real, axis=1)
        )


@dataclass(frozen=True)
class SymbolErrors:
    scene: FlatScene
    tracker: str

    def __call__(self, snr_db: float, generator: np.random.Generator) -> float:
        frame = FlatFrame(self.scene, snr_db, generator)
        labels = (
            frame.ideal_labels()
            if self.tracker == TRUE_CHANNEL
            else frame.track(self.tracker).labels
        )
        return float(np.mean(labels != frame.labels))


@dataclass(frozen=True)
class TrackingError:
    """The mean squared error of one gain, against the SNR or, given that, against the Doppler."""

    scene: FlatScene
    tracker: str
    snr_db: float | None = None

    def __call__(self, x: float, generator: np.random.Generator) -> float:
        scene = self.scene if self.snr_db is None else replace(self.scene, doppler=x)
        frame = FlatFrame(scene, x if self.snr_db is None else self.snr_db, generator)
        return float(np.mean(abs(frame.track(self.tracker).channel - frame.channel) ** 2))


@dataclass(frozen=True)
class PredictedVariance:
    """Of one eigenvector, at a codeword."""

    tracker: str
    mode: int

    def __call__(self, codeword: float, generator: np.random.Generator) -> float:
        frame = FlatFrame(FlatScene(0.0015, "psk8", 0.8, 0.4, periods=2), 15, generator)
        return float(frame.track(self.tracker).variance[int(codeword), self.mode])


Curves = dict[str, dict[str, tuple[FlatScene, str]]]
"""Each curve's scene and tracker, by panel and label."""


def _by_scene(scenes: dict[str, FlatScene], *trackers: str) -> Curves:
    return {
        panel: {name: (scene, name) for name in (*trackers, TRUE_CHANNEL)}
        for panel, scene in scenes.items()
    }


def _by_training() -> Curves:
    scenes = {
        f"{n} training codewords": FlatScene(0.0015, training=n, period=160, periods=60)
        for n in range(4, 36, 4)
    }
    shortest = "4 training codewords"
    return {
        name: {label: (scene, name) for label, scene in scenes.items()}
        for name in ("steady_state", "fading_steady_state")
    } | _by_scene({shortest: scenes[shortest]}, "fading_memory", "second_order")


def _squared_errors(title: str, curves: Curves, snrs: range) -> Experiment:
    panels: dict[str, dict[str, Trial]] = {
        panel: {
            label: TrackingError(*each) for label, each in own.items() if each[1] != TRUE_CHANNEL
        }
        for panel, own in curves.items()
    }
    return Experiment(
        f"Flat paper, {title}", panels, snrs, 20, "mean squared error", levels=(1e-2,)
    )


def _error_rates(title: str, curves: Curves, snrs: range, frames: int) -> Experiment:
    panels: dict[str, dict[str, Trial]] = {
        panel: {label: SymbolErrors(*each) for label, each in own.items()}
        for panel, own in curves.items()
    }
    return Experiment(
        f"Flat paper, {title}", panels, snrs, frames, "symbol error rate", levels=(1e-3, 1e-4)
    )


def flat_experiments() -> dict[str, Experiment]:
    psk = FlatScene(0.0015, "psk8")
    models = {
        f"{'first order' if own else 'Jakes'}, Doppler {doppler}": replace(
            psk, doppler=doppler, first_order=own
        )
        for own in (False, True)
        for doppler in (0.0015, 0.0075)
    }
    correlated = {f"pt = {p}": FlatScene(0.0045, tx_correlation=p) for p in (0.2, 0.8)}
    large = {
        f"Doppler {d}": FlatScene(d, "qpsk", 0.8, 0.4, "four-1/2", periods=10)
        for d in (0.0015, 0.0045)
    }
    steady = _by_scene(models, "kalman", "steady_state")
    by_correlation, by_speed = (
        _by_scene(scenes, "steady_state", "rls", "second_order") for scenes in (correlated, large)
    )
    by_doppler: dict[str, Trial] = {
        name: TrackingError(psk, name, 20) for name in ("kalman", "steady_state")
    }
    convergence: dict[str, Trial] = {
        f"{name}, eigenvector {mode}": PredictedVariance(name, mode)
        for name in ("kalman", "steady_state")
        for mode in (0, 3)
    }

    return {
        "flat-doppler": Experiment(
            "Flat paper, figure 1: the steady state against the Doppler",
            {"20 dB": by_doppler},
            (1e-6, 1e-5, 1e-4, 3e-4, 1e-3, 2e-3, 4e-3, 7.5e-3),
            40,
            "mean squared error",
            "Doppler, cycles a codeword",
        ),
        "flat-convergence": Experiment(
            "Flat paper, figure 3: the predicted variance",
            {"15 dB": convergence},
            (0, 5, 10, 25, 50, 100, 150, 200, 300, 400),
            2,
            "variance",
            "codeword",
        ),
        "flat-steady": _error_rates(
            "figures 2 and 4: the steady state", steady, range(8, 38, 3), 60
        ),
        "flat-correlation-error": _squared_errors(
            "figure 5: transmit correlation", by_correlation, range(6, 33, 3)
        ),
        "flat-correlation": _error_rates(
            "figure 6: transmit correlation", by_correlation, range(6, 33, 3), 100
        ),
        "flat-4x4-error": _squared_errors(
            "figure 7: four antennas at each end", by_speed, range(-4, 24, 4)
        ),
        "flat-4x4": _error_rates(
            "figure 8: four antennas at each end", by_speed, range(-4, 13, 2), 80
        ),
        "flat-memory-error": _squared_errors(
            "figure 9: fading memory", _by_training(), range(4, 24, 2)
        ),
        "flat-memory": _error_rates(
            "figure 10: fading memory", _by_training(), range(8, 28, 2), 100
        ),
    }
