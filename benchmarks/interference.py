"""The share of frames lost against each interferer's level, by default and as a textbook
receiver does it: with a held estimate, in white noise.

Usage: ./run python benchmarks/interference.py [FRAMES]
"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from support import dirty_band as band

STILL = band.Link()
MOVING = band.Link(paths=band.MOVING, doppler_hz=1500, snr_db=22)

# Each seed draws new frequencies for the tones.
FRAMES_A_SEED = 10

INTERFERERS = {
    "three tones": (lambda level: [band.tone(level)] * 3, (-20, -10, 0, 10, 30)),
    "impulse": (lambda level: [band.impulses(level)], (0, 10, 20, 30, 50)),
    "Bluetooth": (lambda level: [band.bluetooth(level)], (-5, 0, 5, 10, 15)),
    "neighbour": (lambda level: [band.neighbour(level)], (8, 12, 16, 20, 24)),
    "AGC step": (lambda level: [band.agc_step(level)], (-30, 10, 20, 30, 50)),
}
RATES = (("qpsk-1/2", 20), ("qam16-1/2", 25), ("qam64-3/4", 35))


def lost(link, interferers, frames):
    bands = (
        band.Band(link, FRAMES_A_SEED, 5000 + seed, *interferers)
        for seed in range(frames // FRAMES_A_SEED)
    )
    default, held = 100 * np.mean(
        [(b.loss(), b.loss(method="held", assume_white_noise=True)) for b in bands], 0
    )
    return f"{default:.1f} ({held:.0f})"


def main():
    frames = int(sys.argv[1]) if len(sys.argv) > 1 else 200
    print("Lost, %: the default (held)")
    for name, (make, levels) in INTERFERERS.items():
        for label, link in (("still", STILL), ("moving", MOVING)):
            cells = (f"{level:+} dB: {lost(link, make(level), frames)}" for level in levels)
            print(f"{name}, {label}", *cells, sep=" | ", flush=True)
    for mcs, snr_db in RATES:
        link = band.Link(mcs=mcs, snr_db=snr_db, doppler_hz=500)
        echoes = (
            f"{last}: {lost(replace(link, paths=band.echo_paths(last)), [], frames)}"
            for last in (18, 24, 32, 40, 48)
        )
        print(f"echo, {mcs}", *echoes, sep=" | ", flush=True)
        speeds = (
            f"{khz} kHz: {lost(replace(link, paths=band.MOVING, doppler_hz=1e3 * khz), [], frames)}"
            for khz in (6, 8, 10, 12, 16)
        )
        print(f"Doppler, {mcs}", *speeds, sep=" | ", flush=True)


if __name__ == "__main__":
    main()
