"""Least squares at the known cells, and interpolation between them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._checks import Matrix, unknown
from .._config.user_estimator import ReceivedGrid
from ._known import known_symbols, phase_tilt, trained_channel

_INTERPOLATIONS = ("linear", "hold")


@dataclass(frozen=True)
class LeastSquares:
    """Needs no statistics of the channel. Over cells that share one H, with known symbols X:

        Ĥ = Σ X* Y / Σ |X|²,    Var Ĥ = σ² / Σ |X|²                                    (1)

    The steps ahead of the first data share (1), and are the frame's opening.
    With `interpolation="hold"`, that estimate serves the whole frame.
    With `"linear"`, each later pilot has its own (1), and shows how far the channel has moved from
    the opening's estimate. That change is interpolated along time on the pilots' subcarriers, and
    then across the subcarriers.
    """

    interpolation: str = "linear"

    def __post_init__(self) -> None:
        if self.interpolation not in _INTERPOLATIONS:
            raise unknown("interpolation", self.interpolation, _INTERPOLATIONS)

    def __call__(self, grid: ReceivedGrid) -> tuple[Matrix, NDArray[np.float64]]:
        sent, steps = known_symbols(grid), np.arange(len(grid.received))
        opening = max(int(grid.is_data.any(1).argmax()), grid.training_steps)
        first, variance = trained_channel(grid, opening)
        columns = np.flatnonzero(sent[opening:].any(0))
        if self.interpolation == "hold" or not len(columns):
            return first[None], variance

        change = np.empty((*grid.received.shape[:2], len(columns)), complex)
        for place, column in enumerate(columns):
            rows = opening + np.flatnonzero(sent[opening:, column])
            moved = grid.received[rows, :, column] / sent[rows, column, None] - first[:, column]
            change[..., place] = _linear(steps, np.append((opening - 1) / 2, rows))[:, 1:] @ moved

        tilt = phase_tilt(first, grid.subcarriers, grid.subcarriers)
        across = _linear(grid.subcarriers, grid.subcarriers[columns])
        return first + (
            change / tilt[columns]
        ) @ across.T * tilt, variance + grid.noise_variance / 2


def _linear(wanted: NDArray[Any], given: NDArray[Any]) -> NDArray[np.float64]:
    """The weights of linear interpolation, as (wanted, given). Beyond each end it is flat."""
    return np.stack([np.interp(wanted, given, unit) for unit in np.eye(len(given))], 1)
