"""Every mode of 802.11ax and of 40 MHz, and a short way to send and receive them."""

import dataclasses
import itertools

import numpy as np
from gnuradio import kofdm

TRAININGS = [(1, 0.8), (2, 0.8), (2, 1.6), (4, 3.2), (4, 0.8)]
LEGACY = ["bpsk-1/2", "bpsk-3/4", "qpsk-1/2", "qam16-3/4", "qam64-2/3"]
MIXING = np.array([[1, 0.6j], [-0.4, 0.9 + 0.3j]])


def _joined(*parts):
    return list(map("".join, itertools.product(*parts)))


def _is_allowed(name):
    index = int(name.split("+")[0].split("x")[0][3:])
    return (
        (index < 10 or "+ldpc" in name)
        and ("+dcm" not in name or (index in (0, 1, 3, 4) and "+stbc" not in name))
        and ("+er" not in name or (index <= 2 and "x2" not in name))
    )


_STREAMS, _CODES = ("", "x2", "+stbc"), ("", "+ldpc")
HE = _joined([f"he-{n}" for n in range(12)], _STREAMS, _CODES, ("", "+dcm"), ("", "+er"))
HE = list(filter(_is_allowed, HE))
WIDE = _joined(
    [f"ht-{n}" for n in range(16)]
    + [f"ht-{n}+stbc" for n in range(8)]
    + _joined([f"vht-{n}" for n in range(10)], _STREAMS),
    _CODES,
    ["+40"],
    ("", "+sgi"),
) + [name + "+40" for name in LEGACY]


def narrow(**he):
    return dataclasses.replace(kofdm.load_profile("wifi", 20e6), he=kofdm.He(**he))


def wide(primary="lower", **he):
    return dataclasses.replace(kofdm.load_profile("wifi-40"), primary=primary, he=kofdm.He(**he))


def can_send(mcs, ltf, guard_us):
    return (ltf, guard_us) != (4, 0.8) or not ("+dcm" in mcs or "+stbc" in mcs)


def on_two_antennas(sent):
    return MIXING[:, : len(sent)] @ sent


def named(frames):
    return [(frame.mcs, frame.payload) for frame in frames]
