"""The linear minimum mean squared error (LMMSE) estimate over time and frequency."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._checks import Matrix
from .._config.user_estimator import ReceivedGrid
from ._known import KnownStatistics, known_symbols, square_root


@dataclass(frozen=True)
class Lmmse(KnownStatistics):
    """The two-dimensional Wiener filter, from all known cells of the frame to every cell.

    The channel's covariance is that over time, A Aᴴ, times that over frequency, B Bᴴ. So

        H[t, k] = (A[t] ⊗ B[k]) c = g[t, k] c                                           (1)

    for a few white coefficients c. The known symbols X, in noise of variance σ², give

        P = (I + Σ |X|² gᴴ g / σ²)⁻¹,    ĉ = P Σ gᴴ X* Y / σ²                            (2)
        Ĥ = g ĉ,    Var Ĥ = g P gᴴ                                                      (3)

    That equals the textbook's R_hp (R_pp + σ² I)⁻¹ Ĥ_LS, but its cost does not grow with the cube
    of the number of pilots.
    """

    def __call__(self, grid: ReceivedGrid) -> tuple[Matrix, NDArray[np.float64]]:
        sent, steps = known_symbols(grid), np.arange(len(grid.received))
        lags = (steps[:, None] - steps) * self._step_length(grid)
        a = square_root(self.time_correlation(lags)).real
        b = self.frequency_basis(grid)
        ranks, size = (a.shape[1], b.shape[1]), a.shape[1] * b.shape[1]

        weights = abs(sent) ** 2 / grid.cell_noise
        targets = (sent.conj() / grid.cell_noise)[:, None] * grid.received
        pairs = a[:, :, None] * a[:, None]
        by_step = b.conj().T @ (weights[..., None] * b)
        information = np.tensordot(pairs, by_step, (0, 0)).swapaxes(1, 2).reshape(size, size)
        covariance = np.linalg.inv(np.eye(size) + information)  # (2)
        sums = a.T @ (targets @ b.conj()).swapaxes(0, 1)
        coefficients = (sums.reshape(-1, size) @ covariance.T).reshape(-1, *ranks)

        channel = (a @ coefficients @ b.T).swapaxes(0, 1)  # (3)
        of_step = np.tensordot(pairs, covariance.reshape(*ranks, *ranks), ((1, 2), (0, 2)))
        return channel, abs((b @ of_step * b.conj()).sum(-1))
