"""Wide recordings with several things in them."""

import numpy as np
from gnuradio import kofdm
from scipy import signal

from .links import gaussian

BARKER = [1, -1, 1, 1, -1, 1, 1, 1, -1, -1, -1]


def random_frames(rng, count, profile="wifi", **options):
    """Their payloads, and their samples at a power of 1 from all antennas together."""
    sent = [rng.bytes(int(rng.integers(40, 300))) for _ in range(count)]
    return sent, np.pad(kofdm.transmit(sent, profile, **options).sum(axis=0) / 0.2, 1000)


def placed(samples, up, down, cycles):
    """Resampled, and moved up by so many `cycles` a sample."""
    wide = signal.resample_poly(samples, up, down)
    return wide * np.exp(2j * np.pi * cycles * np.arange(len(wide)))


def mixed(rng, *parts, noise_db=-30):
    length = max(map(len, parts))
    total = sum(np.pad(part, (0, length - len(part))) for part in parts)
    return (total + 10 ** (noise_db / 20) * gaussian(rng, length)).astype(np.complex64)


def two_channels(rng, count):
    """At 56 MS/s, 25 MHz apart; the upper one is 10 dB weaker. With the payloads of each."""
    (lower, strong), (upper, weak) = (random_frames(rng, count, gap=gap) for gap in (400, 700))
    parts = placed(strong, 14, 5, -12 / 56), 10**-0.5 * placed(weak, 14, 5, 13 / 56)
    return lower, upper, mixed(rng, *parts)


def dsss(rng):
    """802.11b at 1 Mbit/s and 20 MS/s, in bursts."""
    symbols = rng.choice([-1.0, 1.0], 4000) * (np.arange(4000) % 1000 < 600)
    return placed(np.repeat(np.kron(symbols, BARKER), 2), 10, 11, 0.002)


def beacon(ssid, number):
    address = bytes([2, 0, 0, 0, 0, number])
    header = b"\x80\0\0\0" + b"\xff" * 6 + address * 2 + bytes(2)
    return header + bytes(12) + bytes([0, len(ssid)]) + ssid
