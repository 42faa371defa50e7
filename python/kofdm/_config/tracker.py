"""The keyword settings of the flat channel's trackers."""

from dataclasses import dataclass, fields
from typing import Any

from numpy.typing import ArrayLike

from .. import _core
from .._checks import choose, optional_matrix, real, unknown, whole
from .presets import FLAT_PRESETS, preset_settings


@dataclass(frozen=True)
class TrackerSettings:
    """The keyword settings of `flat_tracker` and of the method `track` of a `FlatLink`."""

    tracker: str = "second_order"
    """The filter. All filters work in the eigenbasis of the antennas' correlation, so none inverts
    a matrix for a codeword. The two steady states need a PSK alphabet and a Doppler frequency above
    zero.

    - "second_order": a Kalman filter that follows each gain's slope too.
    - "kalman": the flat paper's reduced-complexity Kalman estimator.
    - "steady_state": that estimator with a constant gain, from the closed Riccati solution.
    - "fading_memory", "fading_steady_state": the previous two, with the covariance multiplied by
      the square of `alpha` at each step.
    - "rls": recursive least squares, the paper's baseline.
    """
    doppler: float = 0.0015
    """The Doppler frequency, in cycles a codeword."""
    snr_db: float = 15
    """The SNR for a channel of unit power, which the trackers assume."""
    tx_correlation: ArrayLike | None = None
    """The transmit antennas' matrix of the Kronecker model."""
    rx_correlation: ArrayLike | None = None
    """The receive antennas' matrix of the Kronecker model."""
    alpha: float = 1.1
    """The fading memory's factor."""
    forgetting: float = 0.98
    """The forgetting factor of "rls"."""
    recover: bool = True
    """Start afresh at a training that contradicts the estimate. The paper's trackers do not."""
    preset: str | None = None
    """"flat-paper" is the paper's best: `tracker="fading_memory", alpha=1.1, recover=False`. Other
    settings override it."""


def tracker_config(antennas: int, settings: dict[str, Any]) -> _core.TrackerConfig:
    names = [field.name for field in fields(TrackerSettings)]
    for name in settings.keys() - names:
        raise unknown("setting", name, names)
    preset = preset_settings(settings.get("preset"), FLAT_PRESETS, TrackerSettings())
    chosen = TrackerSettings(**preset | settings)
    if not -40 <= real("snr_db", chosen.snr_db) <= 80:
        raise ValueError(f"snr_db must be from -40 to 80, not {chosen.snr_db}")
    return _core.TrackerConfig(
        choose("tracker", chosen.tracker, _core.Tracker.__members__),
        whole("antennas", antennas),
        real("doppler", chosen.doppler),
        10 ** (-chosen.snr_db / 10),
        optional_matrix("tx_correlation", chosen.tx_correlation),
        optional_matrix("rx_correlation", chosen.rx_correlation),
        real("alpha", chosen.alpha),
        real("forgetting", chosen.forgetting),
        bool(chosen.recover),
    )
