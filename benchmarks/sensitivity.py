"""The SNR at which a tenth of the frames is lost, by default and given the true taps.

Usage: ./run python benchmarks/sensitivity.py [FRAMES]
"""

import sys
from dataclasses import replace

import numpy as np
from gnuradio.kofdm._studies.batch import BATCH, Batch, Scene
from gnuradio.kofdm._studies.experiments.mobility import CHEAP_RADIOS, VEHICULAR
from gnuradio.kofdm._studies.experiments.sweep import executor_for

SUBCARRIER_HZ = 10e6 / 64


def scenes() -> list[tuple[Scene, int]]:
    """Each with the SNR at which the search begins."""
    moving = [
        (Scene(name, doppler_hz=hz), 12) for name in ("wifi", "siso") for hz in (0, 1000, 2000)
    ]
    return [
        *moving,
        *((Scene("siso", doppler_hz=hz, mcs="qam16-1/2+ldpc"), 10) for hz in (0, 1000, 2000)),
        *((Scene(name, doppler_hz=4000, mcs="qpsk-1/2"), 7) for name in ("wifi", "siso")),
        (Scene("alamouti", doppler_hz=2000, antennas=2), 6),
        (Scene("wifi", doppler_hz=1000, cfo_hz=1.9 * SUBCARRIER_HZ, impairments=CHEAP_RADIOS), 13),
        (Scene("siso", doppler_hz=1000, cfo_hz=-4 * SUBCARRIER_HZ, impairments=CHEAP_RADIOS), 12),
        *(
            (replace(Scene(), model=model, mcs=mcs, length=length), snr_db)
            for model in VEHICULAR
            for mcs, snr_db in (("qpsk-1/2", 4), ("qam64-3/4", 19))
            for length in (100, 1500)
        ),
    ]


def crossings(losses, start_db: int, frames: int) -> list[float]:
    """Walks in steps of 1 dB until each receiver's loss has crossed, and interpolates."""
    curve = {start_db: losses(start_db)}
    while min(curve[min(curve)]) <= 0.1:
        curve[min(curve) - 1] = losses(min(curve) - 1)
    while max(curve[max(curve)]) > 0.1:
        curve[max(curve) + 1] = losses(max(curve) + 1)
    falling = sorted(curve, reverse=True)
    logs = np.log(np.maximum([curve[snr_db] for snr_db in falling], 0.5 / frames))
    return [float(np.interp(np.log(0.1), np.maximum.accumulate(own), falling)) for own in logs.T]


def thresholds(scene: Scene, start_db: int, frames: int) -> list[float]:
    with_truth = scene.impairments != CHEAP_RADIOS

    def losses(snr_db: int) -> list[float]:
        batches = (
            Batch(scene, snr_db, np.random.default_rng([5, n]), with_truth)
            for n in range(frames // BATCH)
        )
        return list(
            np.mean(
                [
                    [b.loss({}), *([b.loss_given_the_truth()] if with_truth else [])]
                    for b in batches
                ],
                0,
            )
        )

    return crossings(losses, start_db, frames)


def main() -> None:
    frames = int(sys.argv[1]) if len(sys.argv) > 1 else 300
    with executor_for(None) as executor:
        jobs = [
            (scene, executor.submit(thresholds, scene, start, frames)) for scene, start in scenes()
        ]
        print("profile, channel, Doppler, frames: default and true taps, dB")
        for scene, job in jobs:
            cheap = ", cheap radios" if scene.impairments == CHEAP_RADIOS else ""
            label = (
                f"{scene.profile}, {scene.model}, {scene.doppler_hz}, {scene.length} B {scene.mcs}"
            )
            print(f"{label}{cheap}:", *(f"{snr_db:.1f}" for snr_db in job.result()), flush=True)


if __name__ == "__main__":
    main()
