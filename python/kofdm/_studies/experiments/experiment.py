"""What an experiment is made of."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np


class Trial(Protocol):
    def __call__(self, x: float, generator: np.random.Generator, /) -> float:
        """The result of one frame. Trials that draw alike see the same channels and noise."""


@dataclass(frozen=True)
class Experiment:
    title: str
    panels: dict[str, dict[str, Trial]]
    """The curves of each plot, by their labels."""
    xs: Sequence[float]
    frames: int
    quantity: str = "bit error rate"
    axis: str = "SNR, dB"
    batch: int = 1
    """The frames in one trial; `frames` counts trials."""
    logarithmic: bool = True
    levels: Sequence[float] = ()
    """Of the quantity, at which the paper compares its curves."""
    linear_up_to: float | None = None
    """Beyond this `x`, its axis is logarithmic."""


@dataclass(frozen=True)
class Point:
    panel: str
    curve: str
    x: float
    frames: int
    mean: float
    low: float
    high: float
    """With `low`, the mean's 95 % confidence interval."""
