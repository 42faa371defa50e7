"""The SNR at which a tenth of 802.11n and ac frames is lost, by default and given the true taps.

Usage: ./run python benchmarks/wifi.py [FRAMES]
"""

import sys

import numpy as np
from gnuradio import kofdm
from gnuradio.kofdm import _core
from gnuradio.kofdm._config.profile import core_link
from gnuradio.kofdm._simulation import random_payloads, receive, send
from sensitivity import crossings

LINK = kofdm.load_profile("wifi", 20e6)
BATCH = 25
CASES = [
    ("ht-3", 1, 4000, 13),
    ("ht-3+stbc", 1, 4000, 12),
    ("vht-3+stbc", 1, 4000, 12),
    ("vht-3+ldpc", 1, 2000, 12),
    ("ht-11", 2, 2000, 14),
]
"""16-QAM 1/2: the receive antennas, the Doppler frequency, and where the search begins."""

BAND = np.array([*range(-28, 0), *range(1, 29)])
EARLY = 4
LABELS = np.arange(16)[:, None] >> np.arange(3, -1, -1) & 1
POINTS = np.array([-3, -1, 3, 1])[LABELS.reshape(16, 2, 2) @ [2, 1]] @ [1, 1j] / np.sqrt(10)


def bit_llrs(metrics):
    """From (..., subcarrier, point) to (..., bit, subcarrier)."""
    sides = [[metrics[..., bit == value].max(-1) for bit in LABELS.T] for value in (0, 1)]
    return np.moveaxis(np.subtract(sides[1], sides[0]), 0, -2)


def true_llrs(mcs, y, h):
    """y is (symbol, subcarrier, antenna) and h has the streams too. The noise has unit power."""
    if h.shape[-1] == 1:
        return bit_llrs(-(abs(y[..., None] - h * POINTS) ** 2).sum(2))
    if "stbc" in mcs:
        a, b = POINTS[:, None], POINTS
        sent = np.reshape(np.broadcast_arrays(a, -b.conj(), b, a.conj()), (2, 2, 256))
        errors = [y[slot::2, ..., None] - h[slot::2] @ sent[slot] for slot in (0, 1)]
    else:
        errors = [
            y[..., None] - h @ np.reshape(np.meshgrid(POINTS, POINTS, indexing="ij"), (2, 256))
        ]
    metrics = -sum((abs(error) ** 2).sum(2) for error in errors).reshape(-1, len(BAND), 16, 16)
    return np.stack([bit_llrs(metrics.max(3)), bit_llrs(metrics.max(2))], 1)


def losses(mcs, antennas, doppler_hz, snr_db, seed):
    payloads = random_payloads(BATCH, 496, seed)
    streams = LINK.antennas_for(mcs)
    channel = kofdm.fading_channel(
        snr_db=snr_db,
        doppler_hz=doppler_hz,
        sample_rate=20e6,
        tx_antennas=streams,
        rx_antennas=antennas,
        seed=seed,
    )
    *samples, gains = send(
        payloads, kofdm.transmitter(LINK, mcs=mcs), channel, outputs=antennas + 1
    )
    (pdus,) = receive(samples, kofdm.receiver(LINK, antennas=antennas))

    # With the true timing, header, noise and taps: a search over all symbols, and one decoding.
    core = core_link(LINK)
    starts = np.array(core.symbol_starts(mcs, 496)) + channel.latency() - EARLY
    delays = np.arange(8) + EARLY - 8 * np.arange(streams)[:, None]
    response = np.exp(-2j * np.pi * delays[..., None] * BAND / 64) * np.sqrt(64 / 56 / streams)
    heard = np.reshape(samples, (antennas, BATCH, -1)) / _core.TRANSMIT_AMPLITUDE
    gains = gains.reshape(BATCH, -1, antennas, streams, 8)
    scale, lost = 10 ** (snr_db / 20), 0
    for index, payload in enumerate(payloads):
        y = np.fft.fft(heard[:, index, starts[:, None] + np.arange(64)], norm="ortho")[..., BAND]
        h = np.einsum("nrtd,tdk->nkrt", gains[index, starts + 32], response)
        llrs = true_llrs(mcs, (scale * y.transpose(1, 2, 0)).astype("F"), (scale * h).astype("F"))
        lost += core.decode(mcs, len(payload), index, llrs.reshape(-1, len(BAND))) != payload
    return 1 - len(pdus) / BATCH, lost / BATCH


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
