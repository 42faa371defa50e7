"""802.11 frames that the receiver cannot read, with headers written from the standard.

Each builder gives a frame's fields up to its last header symbol, at 20 MS/s. The fields of a
header are {first bit: value}.
"""

import math

import numpy as np
from scipy.signal import resample_poly

from . import waveforms

_PILOTS = [-21, -7, 7, 21]
_PREAMBLE = 320
_GAP = 400


def _packed(fields):
    return sum(value << first for first, value in fields.items())


def _symbol(index, subcarriers, values):
    pilots = waveforms.POLARITY[index] * np.array([1, 1, 1, -1])
    return waveforms.wave([*values, *pilots], [*subcarriers, *_PILOTS], -16, 64)


def _he_signal_rows(fields):
    bits, register = waveforms.field(_packed(fields), 42), 0xFF
    for bit in bits:
        register = register << 1 & 0xFF ^ 7 * (bit ^ register >> 7)
    coded = waveforms.encode(bits + waveforms.field(~register, 8)[:3:-1] + [0] * 6, "1/2")
    return 2.0 * coded.reshape(2, 4, 13).transpose(0, 2, 1).reshape(2, 52) - 1


def _he(length, rows):
    data = [k for k in range(-28, 29) if k and k not in _PILOTS]
    legacy = [-1, -1, *waveforms.wifi_signal(length), -1, 1]
    symbols = [_symbol(n, data, row) for n, row in enumerate([legacy, legacy, *rows])]
    return np.concatenate([waveforms.wifi_samples([]), *symbols])


def he_multi_user(fields, length=152):
    return _lasting(_he(length, _he_signal_rows({33: 1} | fields)), length)


def he_trigger_based(fields, length=151):
    return _lasting(_he(length, _he_signal_rows({23: 1, 33: 511} | fields)), length)


def he_single_user(fields, length=151):
    return _lasting(_he(length, _he_signal_rows({0: 1, 14: 1, 40: 1} | fields)), length)


def later_than_he(length=150):
    """802.11be repeats an L-SIG whose length is a multiple of three."""
    return _lasting(_he(length, _he_signal_rows({})), length)


def vht(fields, length=150):
    rows = waveforms.amended_signal(_packed({2: 1, 23: 1, 33: 1} | fields), (1, 1j))
    return _lasting(waveforms.wifi_samples([waveforms.wifi_signal(length), *rows]), length)


def ht(fields, length=150):
    rows = waveforms.amended_signal(_packed({24: 7} | fields), (1j, 1j))
    return _lasting(waveforms.wifi_samples([waveforms.wifi_signal(length), *rows]), length)


def greenfield(fields, length=150):
    rows = waveforms.amended_signal(_packed({24: 7} | fields), (1j, 1j))
    return _lasting(waveforms.wifi_samples(rows), length)


def _lasting(opening, length):
    """Random symbols fill the time that L-SIG announces, and a gap follows."""
    count = (_PREAMBLE - len(opening)) // 80 + 2 + math.ceil(length / 3)
    signs = np.random.default_rng(length).choice([-1, 1], (count, 2, 48))
    filler = waveforms.wifi_samples((signs[:, 0] + 1j * signs[:, 1]) / math.sqrt(2))
    return np.concatenate([opening, filler[_PREAMBLE:], np.zeros(_GAP)])


def in_halves(samples, *sides):
    """At 40 MS/s, in the lower half for the side -1 and in the upper half for 1."""
    doubled = resample_poly(samples, 2, 1, window=("kaiser", 5))
    turns = np.arange(len(doubled))
    return sum(doubled * (side * 1j) ** (turns % 4) * 1j ** (side > 0) for side in sides)
