"""The share of frames lost to jammers, oscillators and collisions, against each one's level.
It also draws the white jammer's picture for the manual.

Usage: ./run python benchmarks/shared_air.py [FRAMES [PICTURE]]
"""

import sys
from dataclasses import replace
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from gnuradio import kofdm

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from support import shared_air as air
from support.dirty_band import Band

# Each seed draws a new place for the interferer, which the receiver must learn anew.
FRAMES_A_SEED = 25
TWO, ONE, DENSE = air.TWO_ANTENNAS, air.INDOORS, air.DENSE
WIDE, NARROW, WIDTHS = (0, 14, 20, 30), (0, 10, 20, 30), (300, 600, 1200, 2400)


def jammers(count):
    return lambda level: [air.jammer(level)] * count


def wandering(hertz):
    return [air.phase_noise(hertz)]


ROWS = {
    "jammer": (TWO, jammers(1), WIDE),
    "jammer, alamouti": (replace(TWO, profile="alamouti", doppler_hz=1500), jammers(1), WIDE),
    "two jammers, four antennas": (replace(TWO, antennas=4), jammers(2), WIDE),
    "jammer, two streams": (replace(TWO, antennas=3, mcs="ht-11"), jammers(1), WIDE),
    "half a payload, one tap": (TWO, lambda db: [air.jammer(db, 1, 0.5)], (-6, 0, 6, 12)),
    "half a payload, three taps": (TWO, lambda db: [air.jammer(db, 3, 0.5)], (-6, 0, 6, 12)),
    "narrow noise": (ONE, lambda db: [air.narrow_noise(db)], NARROW),
    "three tones": (ONE, lambda db: [air.wandering_tone(db, 150)] * 3, NARROW),
    "FM": (ONE, lambda db: [air.fm_carrier(db)], (0, 5, 20, 30)),
    "impulse": (air.QPSK, lambda db: [air.long_impulses(db, 28)], (10, 20, 28, 40)),
    "ht-7": (DENSE, wandering, WIDTHS),
    "ht-6+stbc": (replace(DENSE, mcs="ht-6+stbc"), wandering, WIDTHS),
    "vht-8+ldpc": (replace(DENSE, mcs="vht-8+ldpc"), wandering, WIDTHS),
    "ht-14": (replace(DENSE, mcs="ht-14", antennas=2), wandering, WIDTHS),
    "step": (replace(ONE, mcs="qam64-2/3", snr_db=32), lambda db: [air.steps(db)], (0, 3, 6, 12)),
}


def lost(link, interferers, frames, antennas=slice(None)):
    shares = []
    for seed in range(frames // FRAMES_A_SEED):
        band = Band(link, FRAMES_A_SEED, 5000 + seed, *interferers)
        read = {frame.payload for frame in kofdm.receive(band.samples[antennas], link.profile)}
        shares.append(np.mean([payload not in read for payload in band.sent]))
    return 100 * np.mean(shares)


def draw(frames, path):
    levels = np.arange(-25, 36, 5)
    figure, axes = plt.subplots(figsize=(6, 3.2), layout="constrained")
    for antennas, label in ((slice(1), "one antenna"), (slice(2), "two antennas")):
        losses = [lost(TWO, [air.jammer(level)], frames, antennas) for level in levels]
        axes.plot(levels, losses, "o-", label=label)
    axes.set(xlabel="White jammer over the signal, dB", ylabel="Frames lost, %")
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(path, dpi=110)


def main():
    frames = int(sys.argv[1]) if len(sys.argv) > 1 else 100
    print("Lost, %")
    for name, (link, make, levels) in ROWS.items():
        cells = (f"{level}: {lost(link, make(level), frames):.0f}" for level in levels)
        print(name, *cells, sep=" | ", flush=True)
    cells = (f"{db}: {100 * air.collision_loss(frames // 2, db, 50):.0f}" for db in (5, 10, 15, 20))
    print("collision", *cells, sep=" | ")
    if sys.argv[2:]:
        draw(frames, sys.argv[2])


if __name__ == "__main__":
    main()
