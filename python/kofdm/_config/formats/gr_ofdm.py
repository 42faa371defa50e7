"""The frame of GNU Radio's `digital.ofdm_tx`, by that block's arguments."""

import cmath
import numbers
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

import numpy as np

from ... import _core
from ..._checks import choose, flag, whole
from .description import FrameFormat
from .parameters import Bands, GrOfdm, Parameters

Value = TypeVar("Value")

MODULATIONS = {1: "bpsk", 2: "qpsk", 3: "psk8"}
"""By their bits a symbol."""

_PILOT_SUBCARRIERS = (-21, -7, 7, 21)
_OCCUPIED_SUBCARRIERS = tuple(k for k in range(-26, 27) if k and k not in _PILOT_SUBCARRIERS)
_SYNC_SEED = 42
"""That of `digital.ofdm_tx`, whose default sync words must come out."""
_SMALLEST_FFT, _LARGEST_FFT = 32, 8192
"""The core's range. The sync words are made before the core sees the size."""


class _GrOfdmFormat(FrameFormat):
    def bands(self, profile: Parameters) -> Bands:
        occupied, pilots = _subcarrier_sets(profile.gr_ofdm, whole("fft_size", profile.fft_size))
        return (tuple(sorted({k for each in occupied + pilots for k in each})),)

    def core_frame(self, profile: Parameters, mcs: str) -> _core.StockFrame:
        return _core_frame(profile.gr_ofdm, int(profile.fft_size), mcs)


GR_OFDM = _GrOfdmFormat(
    "gr-ofdm",
    sequence_numbers=2**12,
    header_names_mcs=False,
    untold_schemes=tuple(MODULATIONS.values()),
    own_key="gr_ofdm",
    file_defaults={"mcs": "qpsk"},
)


def modulation_of(name: str, bits: int) -> str:
    if whole(name, bits) not in MODULATIONS:
        raise ValueError(f"{name} must be 1, 2 or 3, not {bits}")
    return MODULATIONS[bits]


def _core_frame(frame: GrOfdm, fft_size: int, mcs: str) -> _core.StockFrame:
    occupied, pilots = _subcarrier_sets(frame, fft_size)
    symbols = _usual_pilots() if frame.pilot_symbols is None else frame.pilot_symbols
    active = {subcarrier % fft_size for subcarrier in occupied[0] + pilots[0]}
    first, second = frame.sync_word1, frame.sync_word2
    if first is None:
        first = _random_word(fft_size, {k for k in active if k % 2}, np.sqrt(2))
    if second is None:
        second = _random_word(fft_size, active, 1)
    words = [_each("sync_word1", first, _symbol), _each("sync_word2", second, _symbol)]
    modulations = {name: _core.Modulation.__members__[name] for name in MODULATIONS.values()}
    return _core.StockFrame(
        occupied,
        pilots,
        _sets("pilot_symbols", symbols, _symbol),
        words if words[1] else words[:1],
        modulations[modulation_of("bps_header", frame.bps_header)],
        choose("gr-ofdm mcs", mcs, modulations),
        flag("scramble_bits", frame.scramble_bits),
    )


def _subcarrier_sets(frame: GrOfdm, fft_size: int) -> tuple[list[list[int]], list[list[int]]]:
    """The occupied and the pilot subcarriers, with 0 at the centre."""
    if not _SMALLEST_FFT <= fft_size <= _LARGEST_FFT:
        raise ValueError(f"fft_size must be from {_SMALLEST_FFT} to {_LARGEST_FFT}, not {fft_size}")

    def subcarrier(name: str, value: Any) -> int:
        if not -fft_size <= whole(f"each of {name}", value) < fft_size:
            raise ValueError(f"{name} has subcarrier {value}, beyond an FFT of {fft_size}")
        return (int(value) + fft_size // 2) % fft_size - fft_size // 2

    def sets(name: str, given: Any, default: tuple[int, ...]) -> list[list[int]]:
        return _sets(name, (default,) if given is None else given, subcarrier)

    return (
        sets("occupied_carriers", frame.occupied_carriers, _OCCUPIED_SUBCARRIERS),
        sets("pilot_carriers", frame.pilot_carriers, _PILOT_SUBCARRIERS),
    )


def _usual_pilots() -> list[tuple[float, ...]]:
    """Those of IEEE 802.11."""
    return [(sign, sign, sign, -sign) for sign in map(_core.polarity, range(127))]


def _random_word(fft_size: int, bins: set[int], amplitude: float) -> list[complex]:
    generator = np.random.RandomState(_SYNC_SEED)
    word = np.zeros(fft_size, complex)
    for index in sorted(bins):
        word[index] = amplitude * (1 - 2 * generator.randint(2))
    word[0] = 0
    return list(np.fft.fftshift(word))


def _symbol(name: str, value: Any) -> complex:
    try:
        number = complex(value.replace(" ", "") if isinstance(value, str) else value)
    except (TypeError, ValueError, OverflowError):
        number = cmath.nan
    is_number = isinstance(value, numbers.Number | str) and not isinstance(value, bool)
    if not (is_number and (number == 0 or 1e-3 <= abs(number) <= 1e3)):
        raise ValueError(f"each of {name} must be 0 or from 0.001 to 1000 in size, not {value!r}")
    return number


def _each(name: str, values: Any, convert: Callable[[str, Any], Value]) -> list[Value]:
    if isinstance(values, str | dict) or not isinstance(values, Iterable):
        raise ValueError(f"{name} must be a list, not {values!r}")
    return [convert(name, value) for value in values]


def _sets(name: str, sets: Any, convert: Callable[[str, Any], Value]) -> list[list[Value]]:
    result = _each(
        name,
        sets,
        lambda _, each: _each(f"each set of {name}", each, lambda _, value: convert(name, value)),
    )
    if not result:
        raise ValueError(f"{name} must have a set for each symbol in turn, such as ((),)")
    return result
