"""The Es/N0 at which `flat` loses a tenth of its frames: by each tracker, and given the true gains.

Usage: ./run python benchmarks/flat.py [FRAMES]
"""

import sys

import numpy as np
from gnuradio import kofdm
from gnuradio.filter import firdes
from gnuradio.kofdm import _core
from gnuradio.kofdm._config.profile import core_link
from gnuradio.kofdm._simulation import random_payloads, receive, send
from numpy.lib.stride_tricks import sliding_window_view

LINK = kofdm.load_profile("flat")
BATCH = 50
TRACKERS = [None, "second_order", "fading_memory"]
PULSE = np.array(firdes.root_raised_cosine(1, 4, 1, 0.35, 49))
PULSE /= np.linalg.norm(PULSE)
STF_SYMBOLS, OPENING_STEPS, CODEWORDS = 160, 4, 32


def through_the_channel(payloads, doppler_hz, es_n0_db, seed, ppm):
    """Both antennas' samples, the true gains, and the channel's delay."""
    channel = kofdm.fading_channel(
        "flat",
        snr_db=es_n0_db - 10 * np.log10(4),
        doppler_hz=doppler_hz,
        sample_rate=LINK.sample_rate,
        cfo_hz=915 * ppm,
        impairments=kofdm.Impairments(clock_ppm=ppm),
        tx_antennas=2,
        rx_antennas=2,
        seed=seed,
    )
    *samples, gains = send(payloads, kofdm.transmitter(LINK), channel, outputs=3)
    return samples, gains, channel.latency()


def lost_given_the_truth(payloads, samples, gains, latency, es_n0_db):
    """With the true timing, header, noise and gains, and neither CFO nor clock error."""
    heard = np.reshape(samples, (2, BATCH, -1))
    gains = gains.reshape(BATCH, -1, 2, 2)
    first = 4 * (STF_SYMBOLS + OPENING_STEPS * 2 * CODEWORDS)
    starts = latency + np.arange(first, LINK.frame_samples(len(payloads[0])) - 48, 4)
    amplitude = 2 * _core.TRANSMIT_AMPLITUDE
    lost = 0
    for index, payload in enumerate(payloads):
        symbols = sliding_window_view(heard[:, index], len(PULSE), 1)[:, starts] @ PULSE
        result = kofdm.detect(
            symbols.reshape(2, -1, CODEWORDS, 2).swapaxes(2, 3).reshape(2, -1, CODEWORDS),
            amplitude
            * gains[index, starts[::2] + 26].reshape(-1, CODEWORDS, 2, 2).transpose(0, 2, 3, 1),
            amplitude**2 * 10 ** (-es_n0_db / 10),
            modulation="qpsk",
            code=LINK.space_time_code,
        )
        llrs = result.soft_bits.transpose(0, 2, 1).reshape(-1, CODEWORDS)
        lost += core_link(LINK).decode(LINK.mcs, len(payload), index, llrs) != payload
    return lost


def losses(doppler_hz, es_n0_db, frames, trackers):
    """Of each tracker with 30 ppm on carrier and clock, or for none of them given the truth."""
    lost = np.zeros(len(trackers) or 1)
    for seed in range(frames // BATCH):
        payloads = random_payloads(BATCH, 496, seed)
        heard = through_the_channel(payloads, doppler_hz, es_n0_db, seed, 30 if trackers else 0)
        for index, tracker in enumerate(trackers):
            (pdus,) = receive(heard[0], kofdm.receiver(LINK, antennas=2, tracker=tracker))
            lost[index] += BATCH - len(pdus)
        if not trackers:
            lost += lost_given_the_truth(payloads, *heard, es_n0_db)
    return lost / frames


def thresholds(doppler_hz, frames, trackers):
    """Walks up in steps of 1 dB until each loss has crossed, and interpolates."""
    found, last = {}, {}
    for es_n0_db in range(3 if doppler_hz == 0 else 1, 20):
        left = [each for each in trackers if each not in found]
        for name, lost in zip(
            left or ["truth"], losses(doppler_hz, es_n0_db, frames, left), strict=True
        ):
            logarithm = np.log(max(lost, 0.5 / frames) / 0.1)
            if logarithm <= 0:
                found[name] = es_n0_db + logarithm / (last.get(name, np.nan) - logarithm)
            last[name] = logarithm
        if len(found) == max(len(trackers), 1):
            break
    return [found.get(name, np.nan) for name in trackers or ["truth"]]


def main():
    frames = int(sys.argv[1]) if len(sys.argv) > 1 else 200
    print("Doppler, Hz: true gains, default,", ", ".join(TRACKERS[1:]))
    for doppler_hz in (0, 100, 500):
        row = thresholds(doppler_hz, frames, []) + thresholds(doppler_hz, frames, TRACKERS)
        print(f"{doppler_hz}:", *(f"{es_n0_db:.1f}" for es_n0_db in row), flush=True)


if __name__ == "__main__":
    main()
