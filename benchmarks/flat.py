"""The Es/N0 at which `flat` loses a tenth of its frames: by each tracker, and given the true gains.

Usage: ./run python benchmarks/flat.py [FRAMES]
"""

import sys

import numpy as np
from gnuradio import kofdm
from gnuradio.kofdm._studies.batch import Batch, Scene
from sensitivity import crossings

BATCH = 50
TRUTH = "true gains"
TRACKERS = [TRUTH, None, "second_order", "fading_memory"]
CARRIER_HZ, SAMPLES_PER_SYMBOL = 915e6, 4


def loss(doppler_hz, es_n0_db, frames, tracker):
    """With 30 ppm on the carrier and the clock, unless the truth is given."""
    is_truth = tracker == TRUTH
    ppm = 0 if is_truth else 30
    scene = Scene(
        "flat",
        "flat",
        doppler_hz,
        "qpsk-1/2",
        antennas=2,
        cfo_hz=CARRIER_HZ * ppm / 1e6,
        impairments=kofdm.Impairments(clock_ppm=ppm),
    )
    snr_db, losses = es_n0_db - 10 * np.log10(SAMPLES_PER_SYMBOL), []
    for seed in range(100, 100 + frames // BATCH):
        batch = Batch(scene, snr_db, np.random.default_rng(seed), is_truth, BATCH, seed)
        losses.append(
            batch.loss_given_the_truth() if is_truth else batch.loss({"tracker": tracker})
        )
    return np.mean(losses)


def main():
    frames = int(sys.argv[1]) if len(sys.argv) > 1 else 200
    for doppler_hz, start_db in ((0, 4), (100, 4), (500, 2)):
        for tracker in TRACKERS:
            (es_n0_db,) = crossings(
                lambda level, hz=doppler_hz, own=tracker: [loss(hz, level, frames, own)],
                start_db,
                frames,
            )
            print(f"{doppler_hz} Hz, {tracker or 'default'}: {es_n0_db:.1f} dB", flush=True)


if __name__ == "__main__":
    main()
