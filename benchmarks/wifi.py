"""The SNR at which a tenth of 802.11n, ac and ax frames is lost, by default and given the truth.

Usage: ./run python benchmarks/wifi.py [FRAMES]
"""

import sys

import numpy as np
from gnuradio import kofdm
from gnuradio.kofdm._studies.batch import BATCH, Batch, Scene
from sensitivity import crossings

LINK = kofdm.load_profile("wifi", 20e6)
CASES = [
    ("ht-3", 1, 4000, 13),
    ("ht-3+stbc", 1, 4000, 12),
    ("vht-3+stbc", 1, 4000, 12),
    ("vht-3+ldpc", 1, 2000, 12),
    ("ht-11", 2, 2000, 14),
    ("he-3+ldpc", 1, 1000, 11),
]
"""16-QAM 1/2: the receive antennas, the Doppler frequency, and where the search begins."""


def losses(mcs, antennas, doppler_hz, snr_db, seed):
    scene = Scene(LINK, doppler_hz=doppler_hz, mcs=mcs, antennas=antennas)
    batch = Batch(scene, snr_db, np.random.default_rng(seed), with_gains=True, channel_seed=seed)
    return batch.loss({}), batch.loss_given_the_truth()


def main():
    frames = int(sys.argv[1]) if len(sys.argv) > 1 else 300
    print("mcs, receive antennas, Doppler: default and true taps, dB")
    for *case, start_db in CASES:

        def mean_losses(snr_db, case=case):
            return np.mean([losses(*case, snr_db, 100 + n) for n in range(frames // BATCH)], 0)

        found = crossings(mean_losses, start_db, frames)
        print(*case, *(f"{snr_db:.1f}" for snr_db in found), flush=True)


if __name__ == "__main__":
    main()
