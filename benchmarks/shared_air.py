"""The share of frames lost to jammers, oscillators and collisions, for docs/losses.csv.

Usage: ./run python benchmarks/shared_air.py [FRAMES]
"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
from gnuradio import kofdm
from loss_table import LEVEL, Panel, measure

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from support import shared_air as air
from support.dirty_band import Band

FRAMES = int(sys.argv[1]) if len(sys.argv) > 1 else 100
# Each seed draws a new place for the interferer, which the receiver must learn anew.
FRAMES_A_SEED = 25
TWO, ONE, DENSE = air.TWO_ANTENNAS, air.INDOORS, air.DENSE
HE = "he-3+ldpc"


def lost(link, interferers, antennas):
    shares = []
    for seed in range(FRAMES // FRAMES_A_SEED):
        band = Band(link, FRAMES_A_SEED, 5000 + seed, *interferers)
        read = {frame.payload for frame in kofdm.receive(band.samples[:antennas], link.profile)}
        shares.append(np.mean([payload not in read for payload in band.sent]))
    return np.mean(shares)


def curve(link, make, *arguments, count=1, used=None, **changes):
    return lambda x: lost(replace(link, **changes), [make(x, *arguments)] * count, used)


def colliding(link):
    return lambda apart_db: air.collision_loss(FRAMES // 2, apart_db, 50, link, link)


def jammer_panels():
    curves = {"one antenna": curve(TWO, air.jammer, used=1), "two antennas": curve(TWO, air.jammer)}
    yield Panel("jammer", "A white jammer", LEVEL, range(-25, 36, 5), curves)
    curves = {
        "one jammer, two antennas": curve(TWO, air.jammer),
        "the same, alamouti at 1.5 kHz": curve(
            TWO, air.jammer, profile="alamouti", doppler_hz=1500
        ),
        "two jammers, four antennas": curve(TWO, air.jammer, count=2, antennas=4),
        "ht-11, three antennas": curve(TWO, air.jammer, antennas=3, mcs="ht-11"),
        f"{HE}, two antennas": curve(TWO, air.jammer, mcs=HE),
        f"{HE}, two jammers, four antennas": curve(TWO, air.jammer, count=2, antennas=4, mcs=HE),
    }
    yield Panel("shared-air", "White jammers", LEVEL, (0, 14, 20, 30), curves)
    curves = {
        "through one tap": curve(TWO, air.jammer, 1, 0.5),
        "through three taps": curve(TWO, air.jammer, 3, 0.5),
        f"{HE}, one tap": curve(TWO, air.jammer, 1, 0.5, mcs=HE),
        f"{HE}, three taps": curve(TWO, air.jammer, 3, 0.5, mcs=HE),
    }
    yield Panel("shared-air", "A jammer on half of each payload", LEVEL, (-6, 0, 6, 12), curves)


def other_panels():
    title = "Narrow interferers, one antenna"
    curves = {
        "noise two subcarriers wide": curve(ONE, air.narrow_noise),
        "three tones of 150 Hz linewidth": curve(ONE, air.wandering_tone, 150, count=3),
        f"{HE}, that noise": curve(ONE, air.narrow_noise, mcs=HE),
        f"{HE}, those tones": curve(ONE, air.wandering_tone, 150, count=3, mcs=HE),
    }
    yield Panel("shared-air", title, LEVEL, (0, 10, 20, 30), curves)
    curves = {
        "FM, 75 kHz of deviation": curve(ONE, air.fm_carrier),
        f"{HE}, that FM": curve(ONE, air.fm_carrier, mcs=HE),
    }
    yield Panel("shared-air", title, LEVEL, (0, 5, 20, 30), curves)
    curves = {
        "QPSK 1/2": curve(air.QPSK, air.long_impulses, 28),
        HE: curve(ONE, air.long_impulses, 28, mcs=HE),
    }
    title = "An impulse of 28 samples in each frame"
    yield Panel("shared-air", title, LEVEL, (10, 20, 28, 40), curves)
    curves = {
        "64-QAM 2/3, 32 dB": curve(ONE, air.steps, mcs="qam64-2/3", snr_db=32),
        HE: curve(ONE, air.steps, mcs=HE),
    }
    title = "A step of gain and of any phase"
    yield Panel("shared-air", title, "step up or down, dB", (0, 3, 6, 12), curves)
    curves = {
        "QPSK 1/2, the stronger at 30 dB": colliding(air.QPSK),
        HE: colliding(replace(ONE, mcs=HE)),
    }
    axis = "the weaker below the stronger, dB"
    yield Panel("shared-air", "Two frames that overlap", axis, (5, 10, 15, 20), curves)
    curves = {
        mcs: curve(DENSE, air.phase_noise, mcs=mcs)
        for mcs in ("ht-7", "ht-6+stbc", "vht-8+ldpc", HE)
    }
    curves["ht-14, two antennas"] = curve(DENSE, air.phase_noise, mcs="ht-14", antennas=2)
    yield Panel("phase-noise", "Phase noise", "linewidth, Hz", (300, 600, 1200, 2400), curves)


if __name__ == "__main__":
    measure([*jammer_panels(), *other_panels()])
