"""What an estimator knows beforehand: the pilots, and the statistics that it is told."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._checks import Matrix, Samples, optional_real
from .._config.channels import Path, checked_model
from .._config.formats import format_named
from .._config.profile_file import ProfileLike, load_profile
from .._config.user_estimator import ReceivedGrid

_SHIFTS_A_SAMPLE = 4
"""A delay is then at most 1/8 sample from a shift, which rotates the band's edge by 0.3 rad."""
_LEAST_EIGENVALUE = 1e-7
"""Of the largest: below the noise at any SNR that the receiver's single precision holds."""
_HE_LAST_SUBCARRIER, _HE_STRETCH = 122, 4
"""802.11ax's subcarriers end there, and its FFT is so many times as long as the profile's."""
_LEGACY_FFT_US, _LEGACY_SYMBOL_US = 3.2, 4


def known_symbols(grid: ReceivedGrid) -> Samples:
    """As (steps, subcarriers), with 0 for data."""
    if grid.pilots.shape[1] > 1:
        raise ValueError("this estimator takes one transmit antenna")
    return grid.pilots[:, 0]


def trained_channel(grid: ReceivedGrid, steps: int) -> tuple[Matrix, NDArray[np.float64]]:
    """Least squares over the first `steps`, as (receive antennas, subcarriers), and its variance.

    802.11ax may train only every second or fourth subcarrier. The others are interpolated.
    """
    sent = known_symbols(grid)[:steps, None]
    energy = (abs(sent) ** 2).sum((0, 1))
    is_trained = energy > 0
    trained = grid.subcarriers[is_trained]
    channel = (sent.conj() * grid.received[:steps]).sum(0)[:, is_trained] / energy[is_trained]
    flat = channel / phase_tilt(channel, trained, trained)
    filled = np.array([np.interp(grid.subcarriers, trained, row) for row in flat])
    variance = np.interp(grid.subcarriers, trained, grid.noise_variance / energy[is_trained])
    return filled * phase_tilt(channel, trained, grid.subcarriers), variance


def phase_tilt(channel: Matrix, given: NDArray[Any], wanted: NDArray[Any]) -> Matrix:
    """The rotation of the `wanted` subcarriers by the mean delay of a channel on the `given` ones.

    That delay depends on where the FFT window lies, and straight lines would cut its circle short.
    """
    distances = np.diff(given)
    turns = (channel[:, :-1].conj() * channel[:, 1:])[:, distances == distances.min()]
    return np.asarray(np.exp(1j * np.angle(turns.sum()) / distances.min() * wanted))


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

    def time_correlation(self, steps: NDArray[Any]) -> NDArray[np.float64]:
        """Jakes's J0(2π f_D T n), between times that are n of the profile's steps apart."""
        from scipy.special import j0  # SciPy takes half a second to import

        own_hz = max(abs(path.doppler_hz) for path in self._paths())
        doppler_hz = own_hz if self.doppler_hz is None else self.doppler_hz
        cycles = doppler_hz * load_profile(self.profile).step_seconds
        return np.asarray(j0(2 * np.pi * cycles * steps))

    def _step_length(self, grid: ReceivedGrid) -> float:
        """In the profile's steps. A midamble is taken to last as long as a data symbol."""
        if not self._is_he(grid):
            return 1
        guard_us = load_profile(self.profile).he.guard_us
        return (_HE_STRETCH * _LEGACY_FFT_US + guard_us) / _LEGACY_SYMBOL_US

    def _is_he(self, grid: ReceivedGrid) -> bool:
        takes_he = format_named(load_profile(self.profile).format).takes_he
        return takes_he and grid.subcarriers[-1] == _HE_LAST_SUBCARRIER

    def frequency_basis(self, grid: ReceivedGrid) -> Matrix:
        """B, as (subcarriers, rank), such that a step's channel is B x for white x of unit power.

        B Bᴴ is R[k, l] = Σ p exp(-2πj (k - l) τ / N), over the paths' powers p and delays τ.
        """
        link, paths = load_profile(self.profile), self._paths()
        powers = 10 ** (np.array([path.power_db for path in paths]) / 10)
        delays = np.array([path.delay_s for path in paths]) * link.sample_rate
        fft_size = link.fft_size * (_HE_STRETCH if self._is_he(grid) else 1)
        if abs(grid.subcarriers).max() > fft_size / 2:
            raise ValueError(
                "this frame has more subcarriers than the estimator's profile: "
                "give the estimator the link's profile"
            )
        per_sample = -2j * np.pi * grid.subcarriers[:, None] / fft_size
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
