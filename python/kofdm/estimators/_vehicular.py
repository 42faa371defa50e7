"""The estimators that the 802.11p literature compares with.

Each gives a symbol the channel that the symbols before it have shown, as its paper does. They take
one transmit antenna, and combine several that receive.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._checks import Samples
from .._config.user_estimator import ReceivedGrid
from ._known import trained_channel


@dataclass(frozen=True)
class SpectralTemporalAveraging:
    """Each symbol's decisions give an estimate, which is averaged over 2 `beta` + 1 subcarriers and
    joins the earlier one with the weight 1 / `alpha`.

    Fernandez, Stancil and Bai, "Dynamic channel equalization for IEEE 802.11p waveforms in the
    vehicle-to-vehicle channel", 2010.
    """

    alpha: float = 2
    beta: int = 2

    def __call__(self, grid: ReceivedGrid) -> tuple[Samples, float]:
        # Where the FFT window lies tilts the phase, which averaging would take for selectivity.
        first = _least_squares(grid)
        tilt = np.exp(1j * np.angle(np.vdot(first[:, :-1], first[:, 1:])) * grid.subcarriers)
        is_near = abs(grid.subcarriers[:, None] - grid.subcarriers) <= self.beta
        averaging = is_near / is_near.sum(0) * tilt / tilt[:, None]

        def update(step: int, channel: Samples) -> Samples:
            averaged = _from_decisions(grid, step, channel) @ averaging
            return np.asarray(channel + (averaged - channel) / self.alpha, np.complex64)

        return _track(grid, update)


def constructed_data_pilots(grid: ReceivedGrid) -> tuple[Samples, float]:
    """A subcarrier takes its new estimate only if that decides the symbol before as the old did.

    Zhao, Cheng, Wen, Jiao and Wang, "Channel estimation schemes for IEEE 802.11p standard", 2013.
    """

    def update(step: int, channel: Samples) -> Samples:
        new = _from_decisions(grid, step, channel)
        agree = _nearest(grid, step - 1, new) == _nearest(grid, step - 1, channel)
        return np.where(agree | ~grid.is_data[step] | ~grid.is_data[step - 1], new, channel)

    return _track(grid, update)


def _track(grid: ReceivedGrid, update: Callable[[int, Samples], Samples]) -> tuple[Samples, float]:
    channels = np.repeat([_least_squares(grid)], len(grid.received), 0)
    for step in range(grid.training_steps, len(channels) - 1):
        channels[step + 1] = update(step, channels[step])
    return channels, grid.noise_variance / 2


def _least_squares(grid: ReceivedGrid) -> Samples:
    return np.asarray(trained_channel(grid, grid.training_steps)[0], np.complex64)


def _nearest(grid: ReceivedGrid, step: int, channel: Samples) -> Samples:
    errors = abs(grid.received[step, ..., None] - channel[..., None] * grid.points) ** 2
    return np.asarray(grid.points[errors.sum(0).argmin(-1)])


def _from_decisions(grid: ReceivedGrid, step: int, channel: Samples) -> Samples:
    sent = np.where(grid.is_data[step], _nearest(grid, step, channel), grid.pilots[step, 0])
    return np.asarray(np.divide(grid.received[step], sent, out=channel.copy(), where=sent != 0))
