"""The frames that `--profile auto` reads, against those that the right options read.

Usage: ./run python benchmarks/scan_sweep.py [CASES [SEED]]
"""

import sys
import time
from fractions import Fraction

import numpy as np
from gnuradio import kofdm
from gnuradio.kofdm._config.profile_file import BUILT_IN
from gnuradio.kofdm._io.recordings.conversion import Conversion
from scipy import signal

FACTORS = (1, 1.25, 1.5, 2, 2.5, 2.8, 3, 3.37, 4, 5.6, 8)
MODELS = ("flat", "moving", "epa", "awgn")


def oversampled(rng, name, factor, model):
    """Twenty frames of one link, with a mean power of 1 before the channel."""
    link = kofdm.load_profile(name)
    payloads = [rng.bytes(int(rng.integers(20, 500))) for _ in range(20)]
    user = int(rng.integers(link.users)) if rng.random() < 0.5 else None
    sent = kofdm.transmit(payloads, name, gap=int(rng.choice([100, 400, 5000])), user=user)
    sent = np.pad(sent, ((0, 0), (2000, 2000)))
    if model == "awgn":
        heard = sent.sum(axis=0)
    else:
        seed = int(rng.integers(2**30))
        settings = {"snr_db": 80, "doppler_hz": 50, "sample_rate": link.sample_rate, "seed": seed}
        heard = kofdm.simulate_channel(sent, model, **settings)[0]
    ratio = Fraction(factor).limit_denominator(100)
    return signal.resample_poly(heard / 0.2, ratio.numerator, ratio.denominator)


def right_frames(samples, rate, name, link_rate, shift, swap_iq):
    conversion = Conversion(rate, link_rate, shift, swap_iq)
    converted = conversion.make_function()(np.pad(samples, (0, conversion.padding)))
    user = "all" if kofdm.load_profile(name).users > 1 else 0
    return len(kofdm.receive(converted, name, sample_rate=link_rate, user=user))


def case(rng, name):
    factor, swap_iq = float(rng.choice(FACTORS)), bool(rng.integers(2))
    model = str(rng.choice(MODELS[:: 3 if name == "flat" else 1]))
    link_rate, snr_db = kofdm.load_profile(name).sample_rate, rng.uniform(12, 35)
    rate = factor * link_rate
    shift = rng.uniform(-0.5, 0.5) * (rate - 0.9 * link_rate)
    samples = oversampled(rng, name, factor, model)
    samples = samples * np.exp(2j * np.pi * shift / rate * np.arange(len(samples)))
    noise = rng.standard_normal(2 * len(samples)).view(complex)
    samples += noise * np.sqrt(factor / 2) * 10 ** (-snr_db / 20)
    samples = (1j * samples.conj() if swap_iq else samples).astype(np.complex64)
    right = right_frames(samples, rate, name, link_rate, shift, swap_iq)
    start = time.process_time()
    links = kofdm.scan(samples, rate).links
    found = sum(link.frames for link in links)
    print(
        f"{name:8} x{factor:<4} {model:6} {snr_db:2.0f} dB {shift / 1e6:+7.3f} MHz {swap_iq!s:5} "
        f"{found:2} of {right:2} in {time.process_time() - start:.2f} s:",
        *(f"{each.profile} {each.link_rate:.0f} {each.shift_hz:+.0f}" for each in links),
        flush=True,
    )
    return min(found, right), right


def main(cases=105, seed=1):
    names = list(BUILT_IN)
    counts = [case(np.random.default_rng([seed, n]), names[n % len(names)]) for n in range(cases)]
    found, right = np.sum(counts, axis=0)
    print(f"auto read {found} of {right} frames, and lost {1 - found / right:.1%}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
