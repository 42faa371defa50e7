"""The keyword settings of the flat channel's trackers. docs/flat-channels.md describes each."""

from dataclasses import dataclass, fields
from typing import Any

from numpy.typing import ArrayLike

from .. import _core
from .._checks import choose, optional_matrix, real, unknown, whole
from .presets import FLAT_PRESETS, preset_settings


@dataclass(frozen=True)
class TrackerSettings:
    tracker: str = "second_order"
    doppler: float = 0.0015
    snr_db: float = 15
    tx_correlation: ArrayLike | None = None
    rx_correlation: ArrayLike | None = None
    alpha: float = 1.1
    forgetting: float = 0.98
    recover: bool = True
    preset: str | None = None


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
