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
from sensitivity import crossings

LINK = kofdm.load_profile("flat")
BATCH = 50
TRUTH = "true gains"
TRACKERS = [TRUTH, None, "second_order", "fading_memory"]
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


def loss(doppler_hz, es_n0_db, frames, tracker):
    """With 30 ppm on the carrier and the clock, unless the truth is given."""
    lost = 0
    for seed in range(100, 100 + frames // BATCH):
        payloads = random_payloads(BATCH, 496, seed)
        heard = through_the_channel(payloads, doppler_hz, es_n0_db, seed, 30 * (tracker != TRUTH))
        if tracker == TRUTH:
            lost += lost_given_the_truth(payloads, *heard, es_n0_db)
        else:
            (pdus,) = receive(heard[0], kofdm.receiver(LINK, antennas=2, tracker=tracker))
            lost += BATCH - len(pdus)
    return lost / frames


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
