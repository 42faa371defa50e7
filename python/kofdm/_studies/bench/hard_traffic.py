"""Traffic on which a receiver's first pass is not enough."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d

from ..._checks import Samples
from ..._config.interferers import Interferers, Jammer
from ..._config.profile_file import load_profile
from .cases import GAP, Case, link_case

_SNR_DB = 25
_FRAMES = 400
_SIGNAL_RMS = 0.2
_PAYLOAD_START = 400
_COMMAND_SAMPLES = 15_000_000

Wave = Callable[[np.random.Generator], NDArray[Any]]


def hard_cases() -> list[Case]:
    fast = load_profile("wifi", 20e6)
    chosen = [
        link_case("wifi", "qam64-3/4", doppler_hz=2000, snr_db=19, frames=_FRAMES),
        link_case("wifi", "qam64-3/4", snr_db=13),
        link_case("wifi", "ht-11", link=fast, antennas=2, doppler_hz=1000, snr_db=22, size=996),
        _in_each_frame("Bluetooth at +3 dB", _bluetooth, 3, _PAYLOAD_START),
        *lasting_cases(),
    ]
    return [replace(case, command_samples=_COMMAND_SAMPLES) for case in chosen]


def lasting_cases() -> list[Case]:
    """Those that a live receiver must keep up with."""
    return [
        _in_each_frame("an impulse of +24 dB", _impulse, 24, 0),
        _disturbed("a neighbour at +15 dB", Interferers(neighbour_db=15)),
        _disturbed("a jammer at +14 dB", Interferers(jammers=[Jammer(14, taps=3)]), antennas=2),
    ]


def _disturbed(name: str, interferers: Interferers | None = None, antennas: int = 1) -> Case:
    # A fading channel gives the signal another direction than a jammer's.
    motion = 150 if antennas > 1 else 0
    case = link_case(
        "wifi",
        "qam16-1/2",
        antennas=antennas,
        doppler_hz=motion,
        snr_db=_SNR_DB,
        frames=_FRAMES,
        interferers=interferers,
    )
    return replace(case, traffic=f"16-QAM, {name}")


def _in_each_frame(name: str, wave: Wave, level_db: float, earliest: int) -> Case:
    case = _disturbed(name)

    def make_samples() -> list[Samples]:
        generator = np.random.default_rng(0)
        frames = case.make_samples()[0].reshape(_FRAMES, -1).copy()
        for frame in frames:
            added = _SIGNAL_RMS * 10 ** (level_db / 20) * wave(generator)
            first = generator.integers(earliest, len(frame) - GAP - len(added))
            frame[first : first + len(added)] += added
        return [frames.ravel()]

    return replace(case, make_samples=make_samples)


def _impulse(generator: np.random.Generator) -> NDArray[Any]:
    return np.asarray(np.exp(2j * np.pi * generator.random(3)))


def _bluetooth(generator: np.random.Generator) -> NDArray[Any]:
    """100 bits of GFSK with BT 0.5 and index 0.32, at ten samples a bit."""
    bits = np.repeat(generator.choice([-1.0, 1.0], 100), 10)
    turns = 0.016 * gaussian_filter1d(bits, 2.65) + generator.uniform(-0.4, 0.4)
    return np.asarray(np.exp(2j * np.pi * np.cumsum(turns)))
