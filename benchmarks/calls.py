"""The CPU time of 100 calls of `kofdm.receive` on one frame each, over that of one on 1,000 frames.

Usage: ./run python benchmarks/calls.py
"""

import time

import numpy as np
from gnuradio import kofdm

FRAMES, CALLS = 1000, 100


def cpu_seconds(pieces: list[np.ndarray], profile: str) -> float:
    start = time.process_time()
    for piece in pieces:
        kofdm.receive(piece, profile)
    return time.process_time() - start


def main() -> None:
    generator = np.random.default_rng(0)
    for profile in ("siso", "wifi", "alamouti", "ksp", "ofdma", "flat", "gr-ofdm"):
        sent = kofdm.transmit([generator.bytes(496) for _ in range(FRAMES)], profile, user=0)
        heard = kofdm.simulate_channel(sent, "awgn", profile=profile, snr_db=25)
        frames = np.split(heard, FRAMES, axis=1)
        cpu_seconds(frames[:1], profile)  # The first call makes what the others reuse.
        single, whole = cpu_seconds(frames[:CALLS], profile), cpu_seconds([heard], profile)
        print(f"{profile:>8}: {1e3 * single / CALLS:.2f} ms a call, ratio {single / whole:.2f}")


if __name__ == "__main__":
    main()
