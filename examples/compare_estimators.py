"""BER and MSE against SNR on 3GPP's TDL-C: three textbook estimators, ours and the true channel.

Usage: ./run python examples/compare_estimators.py [--frames N] [--output STEM]
"""

import argparse
import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from typing import Any

from gnuradio import kofdm
from gnuradio.kofdm.estimators import KalmanEm, LeastSquares, Lmmse

CHANNEL: dict[str, Any] = {"model": "tdl-c", "delay_spread_s": 150e-9, "doppler_hz": 1500}

# Each has the best settings of those that were tried on another seed. The receiver takes a frame's
# mean Doppler shift out with the CFO, so the spectrum that is left reaches further on one side.
RECEIVERS: dict[str, dict[str, Any]] = {
    "least squares": {"estimator": LeastSquares("linear")},
    "2-D LMMSE": {"estimator": Lmmse(**CHANNEL | {"doppler_hz": 2000})},
    "Kalman EM": {"estimator": KalmanEm(**CHANNEL, correlation=0.993, iterations=8)},
    # By default it would stop improving its estimate at the first good CRC.
    "kofdm": {"stop_on_checksum": False},
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--frames", type=int, default=200, help="for each SNR")
    parser.add_argument("--output", default="estimators", help="of the .png and the .csv")
    options = parser.parse_args()

    # The noise is white here, so no receiver need try a failed frame again for interference.
    receivers = {name: own | {"assume_white_noise": True} for name, own in RECEIVERS.items()}
    # Estimators in Python hold the GIL, so only processes let them share the cores.
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as executor:
        result = kofdm.compare(
            receivers,
            "siso",
            snr_db=[8, 11, 14, 17, 20, 23],
            frames=options.frames,
            executor=executor,
            **CHANNEL,
        )
    result.plot(f"{options.output}.png", ["ber", "uncoded_ber", "mse"])
    result.to_csv(f"{options.output}.csv")
    for name, snr_db in result.crossing(0.05, "uncoded_ber").items():
        print(f"{name:>14}: 5 % of the bits are wrong before the decoder at {snr_db:.1f} dB")


if __name__ == "__main__":
    main()
