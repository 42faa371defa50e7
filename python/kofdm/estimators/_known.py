"""What an estimator knows beforehand: the pilots, and the statistics that it is told."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._checks import Matrix, Samples, optional_real
from .._config.channels import Path, checked_model
from .._config.profile_file import ProfileLike, load_profile
from .._config.user_estimator import ReceivedGrid

_SHIFTS_A_SAMPLE = 4
"""A delay is then at most 1/8 sample from a shift, which rotates the band's edge by 0.3 rad."""
_LEAST_EIGENVALUE = 1e-7
"""Of the largest: below the noise at any SNR that the receiver's single precision holds."""


def known_symbols(grid: ReceivedGrid) -> Samples:
    """As (steps, subcarriers), with 0 for data."""
    if grid.pilots.shape[1] > 1:
        raise ValueError("this estimator takes one transmit antenna")
    return grid.pilots[:, 0]


def square_root(covariance: NDArray[Any]) -> Matrix:
    """B with B Bᴴ = `covariance`, and as few columns as matter."""
    values, vectors = np.linalg.eigh(covariance)
    matter = values > _LEAST_EIGENVALUE * values[-1]
    return np.asarray(vectors[:, matter] * np.sqrt(values[matter]))


@dataclass(frozen=True)
class KnownStatistics:
    """An estimator that is told a channel's delay profile and Doppler frequency."""

    model: str | Sequence[Path] = "moving"
    """The channel's model, as for `simulate_channel`."""
    _: KW_ONLY
    doppler_hz: float | None = None
    """The Doppler frequency, by default the model's."""
    delay_spread_s: float | None = None
    """The delay spread of the models "tdl-a" to "tdl-e"."""
    profile: ProfileLike = "siso"
    """The link's profile."""
    first_path: float | None = None
    """The delay in samples at which the model begins in the grid. In a received frame that delay
    depends on the synchroniser, so by default it is found from the training."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "profile", load_profile(self.profile))
        for name in ("doppler_hz", "first_path"):
            if not np.isfinite(optional_real(name, getattr(self, name)) or 0):
                raise ValueError(f"{name} must be finite")
        self._paths()

    def time_correlation(self, steps: NDArray[np.int_]) -> NDArray[np.float64]:
        """Jakes's J0(2π f_D T n), between steps that are n apart."""
        from scipy.special import j0  # SciPy takes half a second to import

        own_hz = max(abs(path.doppler_hz) for path in self._paths())
        doppler_hz = own_hz if self.doppler_hz is None else self.doppler_hz
        cycles = doppler_hz * load_profile(self.profile).step_seconds
        return np.asarray(j0(2 * np.pi * cycles * steps))

    def frequency_basis(self, grid: ReceivedGrid) -> Matrix:
        """B, as (subcarriers, rank), such that a step's channel is B x for white x of unit power.

        B Bᴴ is R[k, l] = Σ p exp(-2πj (k - l) τ / N), over the paths' powers p and delays τ.
        """
        link, paths = load_profile(self.profile), self._paths()
        powers = 10 ** (np.array([path.power_db for path in paths]) / 10)
        delays = np.array([path.delay_s for path in paths]) * link.sample_rate
        per_sample = -2j * np.pi * grid.subcarriers[:, None] / link.fft_size
        factor = np.exp(per_sample * delays) * np.sqrt(powers / powers.sum())
        if self.first_path is not None:
            return square_root(_gram(np.exp(per_sample * self.first_path) * factor))
        reach = 2 * link.guard_samples
        shifts = np.exp(per_sample * np.arange(-reach, reach, 1 / _SHIFTS_A_SAMPLE))
        chances = _chances_of_shifts(grid, factor, shifts)
        return square_root(_gram(factor) * _gram(shifts * np.sqrt(chances)))

    def _paths(self) -> list[Path]:
        rate = load_profile(self.profile).sample_rate
        paths = checked_model(self.model, rate, self.delay_spread_s)
        if not isinstance(paths, list) or not paths:
            raise ValueError("an estimator's model must be a name or a list of kofdm.Path")
        return paths


def _gram(factor: Matrix) -> Matrix:
    return factor @ factor.conj().T


def _chances_of_shifts(grid: ReceivedGrid, factor: Matrix, shifts: Matrix) -> NDArray[np.float64]:
    """The probability of each column of `shifts`, given the training."""
    sent = known_symbols(grid)[: grid.training_steps, None]
    noise = grid.cell_noise[: grid.training_steps, None]
    weights = (abs(sent) ** 2 / noise).sum(0).T
    targets = (sent.conj() * grid.received[: grid.training_steps] / noise).sum(0)
    information = np.eye(factor.shape[1]) + factor.conj().T @ (weights * factor)
    whitened = np.linalg.solve(np.linalg.cholesky(information), factor.conj().T)
    evidence = (abs(whitened @ (targets[..., None] * shifts.conj())) ** 2).sum((0, 1))
    chances = np.exp(evidence - evidence.max())
    return np.asarray(chances / chances.sum())
