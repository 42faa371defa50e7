"""The share of frames lost to each interferer, to echoes and to fast fading, for docs/losses.csv.

Usage: ./run python benchmarks/interference.py [FRAMES]
"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
from loss_table import LEVEL, Panel, measure

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from support import dirty_band as band

FRAMES = int(sys.argv[1]) if len(sys.argv) > 1 else 200
# Each seed draws new frequencies for the tones.
FRAMES_A_SEED = 10

STILL = band.Link()
MOVING = band.Link(paths=band.MOVING, doppler_hz=1500, snr_db=22)
LINKS = {
    "still, flat, 25 dB": STILL,
    "moving, 1.5 kHz, 22 dB": MOVING,
    "he-3+ldpc, still": replace(STILL, mcs="he-3+ldpc"),
    "he-3+ldpc, moving": replace(MOVING, mcs="he-3+ldpc"),
}
INTERFERERS = (
    ("Three tones at random frequencies", LEVEL, (-20, -10, 0, 10, 30), band.tone, 3),
    ("An impulse of 4 samples in each frame", LEVEL, (0, 10, 20, 30, 50), band.impulses, 1),
    ("100 µs of Bluetooth in each payload", LEVEL, (-5, 0, 5, 10, 15), band.bluetooth, 1),
    ("An adjacent channel", LEVEL, (8, 12, 16, 20, 24), band.neighbour, 1),
    ("An AGC step in the STF", "step, dB", (-30, 10, 20, 30, 50), band.agc_step, 1),
)
RATES = {
    "QPSK 1/2, 20 dB": band.Link(mcs="qpsk-1/2", snr_db=20),
    "16-QAM 1/2, 25 dB": STILL,
    "64-QAM 3/4, 35 dB": band.Link(mcs="qam64-3/4", snr_db=35),
    "he-3+ldpc, 25 dB": band.Link(mcs="he-3+ldpc"),
}


def lost(link, interferers=(), **settings):
    seeds = range(5000, 5000 + FRAMES // FRAMES_A_SEED)
    return np.mean(
        [band.Band(link, FRAMES_A_SEED, n, *interferers).loss(**settings) for n in seeds]
    )


def against(link, interferer, count):
    return lambda level: lost(link, [interferer(level)] * count)


def with_echo(link):
    return lambda last: lost(replace(link, paths=band.echo_paths(last), doppler_hz=500))


def in_motion(link):
    return lambda khz: lost(replace(link, paths=band.MOVING, doppler_hz=1e3 * khz))


def panels():
    for title, axis, places, *interferers in INTERFERERS:
        curves = {name: against(link, *interferers) for name, link in LINKS.items()}
        yield Panel("dirty-band", title, axis, places, curves)
    for title, axis, places, vary in (
        ("Long echoes", "delay of the last path, samples", (18, 24, 32, 40, 48), with_echo),
        ("Fast fading", "Doppler, kHz", (2, 4, 6, 8, 10, 12, 16), in_motion),
    ):
        curves = {name: vary(link) for name, link in RATES.items()}
        yield Panel("echoes-and-doppler", title, axis, places, curves)


if __name__ == "__main__":
    measure(panels())
    for title, interferer in (("impulse", band.impulses(30)), ("Bluetooth", band.bluetooth(5))):
        held = lost(STILL, [interferer], method="held", assume_white_noise=True)
        print(f"A held estimate in white noise loses {held:.0%} to that {title}")
