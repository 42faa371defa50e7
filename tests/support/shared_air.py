"""Jammers, real oscillators and collisions, for a `dirty_band.Band`. Levels are over the signal."""

from dataclasses import replace

import numpy as np
from scipy import signal

from support.dirty_band import RATE, Band, Link
from support.links import SIGNAL_POWER, gaussian, loss, payloads_of, with_noise

ROOM = {0: 0, 1: -2, 2: -4, 3: -6}
INDOORS = Link(paths=ROOM, doppler_hz=150)
QPSK = replace(INDOORS, mcs="qpsk-1/2")
TWO_ANTENNAS = replace(INDOORS, snr_db=28, antennas=2)
DENSE = Link(mcs="ht-7", snr_db=38, paths=ROOM, size=1496)


def jammer(level_db, taps=3, payload_share=None):
    """White noise from one place; all the time, or on the last share of each frame's payload."""

    def add(band):
        noise = gaussian(band.rng, band.samples.shape[1])
        if payload_share:
            is_on = np.zeros(len(noise), bool)
            for end in band.starts + band.length:
                is_on[end - int(payload_share * (band.length - band.first_symbol)) : end] = True
            noise *= is_on
        gains = gaussian(band.rng, len(band.samples), taps)
        gains *= np.sqrt(SIGNAL_POWER * 10 ** (level_db / 10) * len(gains)) / np.linalg.norm(gains)
        band.samples += [signal.lfilter(own, 1, noise) for own in gains]

    return add


def narrow_noise(level_db, subcarriers=2):
    def add(band):
        count, centre = band.samples.shape[1], band.rng.uniform(-0.37, 0.37)
        is_inside = abs(np.fft.fftfreq(count) - centre) < subcarriers / 128
        wave = np.fft.ifft(np.fft.fft(gaussian(band.rng, count)) * is_inside)
        band.add(0, wave / np.sqrt(np.mean(is_inside)), level_db)

    return add


def _walk(rng, count, linewidth):
    """`linewidth` is in cycles a sample."""
    return np.exp(1j * np.cumsum(np.sqrt(2 * np.pi * linewidth) * rng.normal(size=count)))


def wandering_tone(level_db, linewidth_hz):
    def add(band):
        n = np.arange(band.samples.shape[1])
        carrier = np.exp(2j * np.pi * band.rng.uniform(-0.4, 0.4) * n)
        band.add(0, carrier * _walk(band.rng, len(n), linewidth_hz / RATE), level_db)

    return add


def fm_carrier(level_db, deviation_hz=75e3, audio_hz=7e3):
    def add(band):
        n = np.arange(band.samples.shape[1])
        swing = deviation_hz / audio_hz * np.sin(2 * np.pi * audio_hz / RATE * n)
        band.add(0, np.exp(1j * (swing + 2 * np.pi * band.rng.uniform(-0.4, 0.4) * n)), level_db)

    return add


def long_impulses(level_db, length):
    def add(band):
        for start in band.starts + band.rng.integers(0, band.length, len(band.starts)):
            band.add(start, gaussian(band.rng, length), level_db)

    return add


def phase_noise(linewidth_hz, rate=20e6):
    def add(band):
        band.samples *= _walk(band.rng, band.samples.shape[1], linewidth_hz / rate)

    return add


def steps(gain_db):
    """Of any phase and up or down, between two symbols of each payload."""

    def add(band):
        for start in band.starts:
            symbols = (band.length - band.first_symbol) // band.pitch
            first = start + band.first_symbol + band.pitch * band.rng.integers(1, symbols - 1)
            size = 10 ** (band.rng.choice([-1, 1]) * gain_db / 20)
            band.samples[:, first : start + band.length + 20] *= size * band._phase()

    return add


def collisions(pairs, apart_db, seed, strong=QPSK, weak=QPSK):
    """The payloads, and samples in which either frame of each pair begins first."""
    rng = np.random.default_rng(seed)
    sent, pieces = [], []
    for pair in range(pairs):
        bands = [Band(link, 1, 1000 * seed + 2 * pair + n) for n, link in enumerate((strong, weak))]
        frames = [band.antenna(np.inf) for band in bands]
        frames = [
            each * np.sqrt(SIGNAL_POWER * band.length / np.vdot(each, each).real)
            for each, band in zip(frames, bands, strict=True)
        ]
        frames[1] = frames[1] * 10 ** (-apart_db / 20)
        frames[1] = frames[1] * np.exp(
            2j * np.pi * rng.uniform(-0.01, 0.01) * np.arange(len(frames[1]))
        )
        first = pair % 2
        late = rng.integers(200, bands[first].length - 200)
        piece = np.zeros(late + max(map(len, frames)), complex)
        piece[: len(frames[first])] += frames[first]
        piece[late:][: len(frames[1 - first])] += frames[1 - first]
        pieces.append(piece)
        sent += [band.sent[0] for band in bands]
    return sent, with_noise(np.concatenate(pieces), 30, rng)


def collision_loss(*arguments, **options):
    sent, samples = collisions(*arguments, **options)
    received = payloads_of(samples, "wifi")
    assert len(set(received)) == len(received)
    return loss(sent, sorted(received, key=sent.index))
