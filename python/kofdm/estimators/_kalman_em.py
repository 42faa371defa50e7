"""The SISO paper's expectation maximisation (EM) with a forward-backward Kalman filter."""

from dataclasses import KW_ONLY, dataclass

import numpy as np
from numpy.typing import NDArray

from .._checks import Matrix, real, whole
from .._config.user_estimator import ReceivedGrid
from ._known import KnownStatistics, known_symbols

_Reals = NDArray[np.float64]


@dataclass(frozen=True)
class KalmanEm(KnownStatistics):
    """The preset `siso-paper` without the cyclic prefix's samples. Its model is

        Y[t, k] = X[t, k] B[k] x[t] + noise,    x[t + 1] = f x[t] + √(1 - f²) u[t]       (1)

    with white x and u. f is `correlation`, by default the paper's J0(2π f_D T). A first run of the
    smoother uses the pilots. Then, `iterations` times, the E-step gives each
    constellation point a of a data cell the probability

        P(a) ∝ exp(-|Y - a Ĥ|² / σ²)                                                    (2)

    and the smoother runs again. It needs only these sums over each step's subcarriers:

        J = Σ E|X|² B[k]ᴴ B[k] / σ²,    j = Σ B[k]ᴴ E[X]* Y / σ²                          (3)
    """

    _: KW_ONLY
    iterations: int = 4
    correlation: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if whole("iterations", self.iterations) < 0:
            raise ValueError(f"iterations must not be negative, but is {self.iterations}")
        if self.correlation is not None and not 0 <= real("correlation", self.correlation) <= 1:
            raise ValueError(f"correlation must be from 0 to 1, not {self.correlation}")

    def __call__(self, grid: ReceivedGrid) -> tuple[Matrix, _Reals]:
        basis, f = self.frequency_basis(grid), self.correlation
        if f is None:
            f = float(self.time_correlation(np.array(self._step_length(grid))))
        pilots = known_symbols(grid).astype(complex)
        channel, variance = _smooth(grid, basis, f, pilots, np.square(abs(pilots)))
        for _ in range(int(self.iterations)):
            channel, variance = _smooth(grid, basis, f, *_e_step(grid, channel))
        return channel, variance


def _e_step(grid: ReceivedGrid, channel: Matrix) -> tuple[Matrix, _Reals]:
    """E[X] and E|X|² of each cell, by (2)."""
    distances = (abs(grid.received[..., None] - channel[..., None] * grid.points) ** 2).sum(1)
    chances = np.exp((distances.min(-1, keepdims=True) - distances) / grid.cell_noise[..., None])
    chances /= chances.sum(-1, keepdims=True)
    pilots = known_symbols(grid)
    return (
        np.where(grid.is_data, chances @ grid.points, pilots),
        np.where(grid.is_data, chances @ abs(grid.points) ** 2, abs(pilots) ** 2),
    )


def _smooth(
    grid: ReceivedGrid, basis: Matrix, f: float, mean: Matrix, energy: _Reals
) -> tuple[Matrix, _Reals]:
    """The channel and its variance. The state has a column for each receive antenna."""
    information = basis.conj().T @ ((energy / grid.cell_noise)[..., None] * basis)  # (3)
    targets = (mean.conj() / grid.cell_noise)[:, None] * grid.received
    sums = basis.conj().T @ targets.swapaxes(1, 2)
    identity = np.eye(basis.shape[1])

    # Forward: update each step by what it shows, and predict the next by (1).
    states, covariances = np.empty_like(sums), np.empty_like(information)
    state, predicted = np.zeros_like(sums[0]), identity
    for t in range(len(sums)):
        covariances[t] = np.linalg.solve(identity + predicted @ information[t], predicted)
        states[t] = state + covariances[t] @ (sums[t] - information[t] @ state)
        state, predicted = f * states[t], f**2 * covariances[t] + (1 - f**2) * identity

    # Backward, in Rauch, Tung and Striebel's form: correct each step by what the later ones show.
    predictions = f**2 * covariances + (1 - f**2) * identity
    gains = f * covariances @ np.linalg.inv(predictions)
    for t in reversed(range(len(sums) - 1)):
        states[t] += gains[t] @ (states[t + 1] - f * states[t])
        covariances[t] += gains[t] @ (covariances[t + 1] - predictions[t]) @ gains[t].conj().T

    return (basis @ states).swapaxes(1, 2), abs((basis @ covariances * basis.conj()).sum(-1))
