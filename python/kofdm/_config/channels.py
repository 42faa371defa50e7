"""The multipath models of the fading channel."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Number
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._checks import choose, optional_real, real, unknown, whole
from . import tdl
from .taps import Taps, tap_delays_s


@dataclass(frozen=True)
class Path:
    """One path of a channel. A list of paths is a `model` for the `fading_channel`."""

    delay_s: float = 0
    """The path's delay."""
    power_db: float = 0
    """The path's power, relative to the other paths."""
    doppler_hz: float = 0
    """The path's largest Doppler frequency."""
    spectrum: str = "jakes"
    """"jakes" is Rayleigh fading. "one_sided" is Rayleigh fading between zero and the signed
    `doppler_hz`. "line" is a constant amplitude whose phase rotates at `doppler_hz`."""


Model = str | Sequence[Path] | Taps | NDArray[Any]


@dataclass(frozen=True)
class Impairments:
    """What cheap radios add to the `fading_channel`."""

    clock_ppm: float = 0
    """How fast the receiver's sample clock is. To tie the carrier to that clock, set the channel's
    `cfo_hz` too."""
    linewidth_hz: float = 0
    """Phase noise: a random walk whose spectrum has this width."""
    drift_hz_per_s: float = 0
    """The carrier's drift, from each fresh channel on."""
    dc_db: float | None = None
    """DC, relative to the signal's power."""
    iq_gain_db: float = 0
    """The receiver's imbalance of gain between I and Q."""
    iq_phase_deg: float = 0
    """The receiver's imbalance of phase between I and Q."""
    clip_db: float | None = None
    """The converter's full scale on I and Q, above the DC and the signal's root mean square."""
    bits: int = 0
    """The converter's resolution. It needs `clip_db`."""
    drop_every: int = 0
    """Samples are lost once in each so many."""
    drop_count: int = 0
    """How many samples are lost, at the end of each such period."""


def core_impairments(impairments: Impairments | None) -> _core.Impairments:
    if not isinstance(impairments, Impairments | None):
        raise ValueError(f"impairments must be a kofdm.Impairments, not {impairments!r}")
    given = impairments or Impairments()
    return _core.Impairments(
        real("clock_ppm", given.clock_ppm),
        real("linewidth_hz", given.linewidth_hz),
        real("drift_hz_per_s", given.drift_hz_per_s),
        optional_real("dc_db", given.dc_db),
        real("iq_gain_db", given.iq_gain_db),
        real("iq_phase_deg", given.iq_phase_deg),
        optional_real("clip_db", given.clip_db),
        whole("bits", given.bits),
        whole("drop_every", given.drop_every),
        whole("drop_count", given.drop_count),
    )


def _vehicular(delays_ns: list[int], powers_db: list[int], dopplers_hz: list[int]) -> list[Path]:
    echoes = zip(delays_ns, powers_db, dopplers_hz, strict=True)
    return [Path(spectrum="line"), *(Path(ns * 1e-9, db, hz, "one_sided") for ns, db, hz in echoes)]


def _cellular(delays_ns: list[int], powers_db: list[float], doppler_hz: float) -> list[Path]:
    return [Path(ns * 1e-9, db, doppler_hz) for ns, db in zip(delays_ns, powers_db, strict=True)]


def models(sample_rate: float) -> dict[str, list[Path]]:
    """Vehicular models from Kahn, IEEE 802.11-14/0259r0; cellular ones from 3GPP TS 36.104."""
    return {
        "moving": [
            Path(k / sample_rate, 10 * math.log10(math.exp(-0.2 * k)), 1000) for k in range(8)
        ],
        "awgn": [Path(spectrum="line")],
        "flat": [Path(doppler_hz=1000)],
        "rural-los": _vehicular([83, 183], [-14, -17], [492, -295]),
        "urban-approaching-los": _vehicular([117, 183, 333], [-8, -10, -15], [236, -157, 492]),
        "urban-crossing-nlos": _vehicular([267, 400, 533], [-3, -5, -10], [295, -98, 591]),
        "highway-los": _vehicular([100, 167, 500], [-10, -15, -20], [689, -492, 886]),
        "highway-nlos": _vehicular([200, 433, 700], [-2, -5, -7], [689, -492, 886]),
        "epa": _cellular([0, 30, 70, 90, 110, 190, 410], [0, -1, -2, -3, -8, -17.2, -20.8], 5),
        "eva": _cellular(
            [0, 30, 150, 310, 370, 710, 1090, 1730, 2510],
            [0, -1.5, -1.4, -3.6, -0.6, -9.1, -7, -12, -16.9],
            70,
        ),
        "etu": _cellular(
            [0, 50, 120, 200, 230, 500, 1600, 2300, 5000], [-1, -1, -1, 0, 0, 0, -3, -5, -7], 300
        ),
    }


def _tdl_paths(table: tdl.Tdl, delay_spread_s: float | None) -> list[Path]:
    spread = tdl.NOMINAL_DELAY_SPREAD_S if delay_spread_s is None else delay_spread_s
    if not 0 <= real("delay_spread_s", spread) < 1:
        raise ValueError(f"delay_spread_s must be in seconds, such as 300e-9, not {spread}")
    taps = zip(table.delays, table.powers_db, strict=True)
    paths = [Path(delay * spread, db, tdl.DOPPLER_HZ) for delay, db in taps]
    if table.los_db is None:
        return paths
    return [Path(0, table.los_db, tdl.LOS_DOPPLER_SHARE * tdl.DOPPLER_HZ, "line"), *paths]


def checked_model(
    model: Any, sample_rate: float, delay_spread_s: float | None = None
) -> list[Path] | Taps:
    """The paths that a name stands for. An array of numbers is taken for measured taps."""
    if not real("sample_rate", sample_rate) > 0:
        raise ValueError(f"sample_rate must be positive, not {sample_rate}")
    if isinstance(model, str):
        if model in tdl.TDL_MODELS:
            return _tdl_paths(tdl.TDL_MODELS[model], delay_spread_s)
        named = models(sample_rate)
        if model not in named:
            raise unknown("channel model", model, [*named, *tdl.TDL_MODELS])
        model = named[model]
    if delay_spread_s is not None:
        raise ValueError("delay_spread_s is for the models tdl-a to tdl-e; others have their own")
    if isinstance(model, Taps):
        return model
    if isinstance(model, Sequence) and all(isinstance(path, Path) for path in model):
        return list(model)
    if isinstance(model, np.ndarray) or (
        isinstance(model, Sequence) and isinstance(model[0], Number | list | np.ndarray)
    ):
        return Taps(model)
    raise ValueError("model must be a name, a list of kofdm.Path, or an array of taps")


def model_paths(model: Model, sample_rate: float) -> list[Path]:
    """Of measured taps, the paths have only the delays."""
    checked = checked_model(model, sample_rate)
    if isinstance(checked, Taps):
        return [Path(delay) for delay in tap_delays_s(checked, sample_rate)]
    return checked


def core_paths(model: Model, sample_rate: float) -> tuple[list[_core.Path], float]:
    """The paths as the core takes them, and the largest of their Doppler frequencies."""
    paths = model_paths(model, sample_rate)
    largest = max((abs(real("doppler_hz", path.doppler_hz)) for path in paths), default=0)
    return [
        _core.Path(
            real("delay_s", path.delay_s) * sample_rate,
            10 ** (min(real("power_db", path.power_db), 1000) / 10),
            # Where no path moves yet, all that fade will once a Doppler frequency is set.
            path.doppler_hz / largest if largest else float(path.spectrum != "line"),
            choose("spectrum", path.spectrum, _core.Spectrum.__members__),
        )
        for path in paths
    ], largest
