"""Frames in a real band. Like `moving_link`, it shares no code with the module's simulator.

An interferer is a function of a `Band` that changes its samples. Levels are in dB over the signal.
"""

from dataclasses import dataclass

import numpy as np
from gnuradio import kofdm
from gnuradio.kofdm._simulation import random_payloads
from scipy import signal

from support.links import SIGNAL_POWER, gaussian, loss, payloads_of, transmit, with_noise

RATE = 10e6
LEAD = 800
MOVING = {delay: -0.87 * delay for delay in range(8)}


def echo_paths(last):
    return {0: 0, 2: -2, 5: -4, last: -3}


@dataclass(frozen=True)
class Link:
    """`paths` are Rayleigh, with their levels by delay. Without any, the channel is a wire."""

    profile: str = "wifi"
    mcs: str = "qam16-1/2"
    snr_db: float = 25
    paths: dict | None = None
    doppler_hz: float = 0
    image_db: float | None = None  # of the transmitter's IQ imbalance
    gap: int = 400
    size: int = 496
    antennas: int = 1  # that receive
    beamformed: bool = False  # by a random phase on each subcarrier


class Band:
    def __init__(self, link, frames, seed, *interferers):
        profile = kofdm.load_profile(link.profile)
        self.link, self.rng, self.fft_size = link, np.random.default_rng(seed), profile.fft_size
        mcs = {} if link.profile == "gr-ofdm" else {"mcs": link.mcs}
        payloads = random_payloads(frames * profile.users, link.size, seed)
        self.sent = payloads[:: profile.users]
        self._sent = transmit(payloads, link.profile, gap=link.gap, **mcs)
        if link.image_db is not None:
            self._sent = self._sent + self._phase() * 10 ** (link.image_db / 20) * self._sent.conj()
        pitch = self._sent.shape[1] // frames
        self.starts, self.length = LEAD + pitch * np.arange(frames), pitch - link.gap
        # Of the payload, for one antenna and 802.11ax's usual training.
        self.first_symbol, self.pitch = (864, 272) if link.mcs.startswith("he") else (400, 80)
        if link.beamformed:
            self._beamform()
        self.samples = np.array([self.antenna(link.snr_db) for _ in range(link.antennas)])
        for interferer in interferers:
            interferer(self)

    def _beamform(self):
        """Each 802.11n or ac symbol from the second STF on, which has the long guard."""
        for start in self.starts - LEAD:
            symbols = self._sent[:, start + 560 : start + self.length].reshape(
                len(self._sent), -1, 80
            )
            phases = np.exp(2j * np.pi * self.rng.random(64))
            periods = np.fft.ifft(np.fft.fft(symbols[..., 16:]) * phases)
            self._sent[:, start + 560 : start + self.length] = np.concatenate(
                [periods[..., -16:], periods], -1
            ).reshape(len(self._sent), -1)

    def antenna(self, snr_db):
        """What one more antenna hears."""
        heard = sum(self._through_paths(each) for each in self._sent)
        return with_noise(np.pad(heard, (LEAD, 200)), snr_db, self.rng)

    def _through_paths(self, sent):
        if self.link.paths is None:
            return self._phase() * sent
        rays, frames = 24, len(self.starts)
        dopplers = self.link.doppler_hz / RATE * np.cos(np.pi * (np.arange(rays) + 0.5) / rays)
        waves = np.exp(2j * np.pi * np.outer(dopplers, np.arange(len(sent) // frames)))
        powers = 10 ** (np.array(list(self.link.paths.values())) / 10)
        heard = 0
        for delay, power in zip(self.link.paths, powers / powers.sum(), strict=True):
            gains = np.sqrt(power / rays) * gaussian(self.rng, frames, rays)
            fading = gains.astype(np.complex64) @ waves.astype(np.complex64)
            heard = heard + fading.ravel() * np.roll(sent, delay)
        return heard

    def _phase(self):
        return np.exp(2j * np.pi * self.rng.random())

    def add(self, start, wave, level_db):
        """To the link's antennas, or to a further one that came last. `wave` has unit power."""
        for heard in self.samples[-1:] if len(self.samples) > self.link.antennas else self.samples:
            gain = np.sqrt(SIGNAL_POWER * 10 ** (level_db / 10)) * self._phase()
            heard[start : start + len(wave)] += gain * wave

    def loss(self, antennas=slice(None), **settings):
        return loss(self.sent, payloads_of(self.samples[antennas], self.link.profile, **settings))


def tone(level_db, subcarrier=None, drift_hz_per_s=0):
    def add(band):
        place = band.rng.uniform(-26, 26) / 64 if subcarrier is None else subcarrier / band.fft_size
        n = np.arange(band.samples.shape[1])
        turns = place * n + drift_hz_per_s / 2 * (n / RATE) ** 2
        band.add(0, np.exp(2j * np.pi * turns), level_db)

    return add


def impulses(level_db, length=4, within=None):
    """One in each frame, or in its first so many samples."""

    def add(band):
        for start in band.starts + band.rng.integers(0, within or band.length, len(band.starts)):
            band.add(start, np.exp(2j * np.pi * band.rng.random(length)), level_db)

    return add


def ringing(level_db):
    """One sample in each frame, between two of the receiver's and through its filter."""

    def add(band):
        pulse = np.sinc(np.arange(-100, 100) - 0.4) * np.hanning(200)
        wave = signal.lfilter(*signal.butter(4, 0.8), pulse)
        for start in band.starts + band.rng.integers(0, band.length, len(band.starts)):
            band.add(start - 100, wave, level_db)

    return add


def bluetooth(level_db, seconds=100e-6):
    """A burst of 1 Mbit/s GFSK in each payload, anywhere among the subcarriers."""

    def add(band):
        per_bit, length = round(RATE / 1e6), round(RATE * seconds)
        pulse = signal.windows.gaussian(3 * per_bit, 0.265 * per_bit)
        for start in band.starts:
            bits = np.repeat(band.rng.choice([-1, 1], length // per_bit + 1), per_bit)[:length]
            swing = 0.16 / per_bit * np.convolve(bits, pulse / pulse.sum(), "same")
            wave = np.exp(2j * np.pi * np.cumsum(swing + band.rng.uniform(-0.4, 0.4)))
            earliest = max(7 * band.fft_size, band.first_symbol)
            first = band.rng.integers(earliest, max(band.length - length, earliest + band.fft_size))
            band.add(start + first, wave, level_db)

    return add


def neighbour(level_db):
    """A busy channel one sample rate higher. The receiver's filter lets its lowest subcarriers fold
    in at the band's lower edge, 23 dB below its whole power."""

    def add(band):
        count = band.samples.shape[1]
        gains_db = np.interp(64 * np.fft.fftfreq(count), [-28, -26, -18, -12], [-25, 0, -4, -35])
        shape = 10 ** (gains_db / 20)
        wave = np.fft.ifft(np.fft.fft(gaussian(band.rng, count)) * shape / np.mean(shape**2) ** 0.5)
        band.add(0, wave, level_db - 23)

    return add


def agc_step(level_db, latest=112):
    """The gain is so much higher from each gap until some sample of the STF."""

    def add(band):
        for start in band.starts:
            end = start + min(band.rng.integers(8, 2 * latest), latest)
            band.samples[:, start - band.link.gap // 2 : end] *= 10 ** (level_db / 20)

    return add


def further_antenna(snr_db, gain_db=0, delay=0):
    def add(band):
        heard = 10 ** (gain_db / 20) * np.roll(band.antenna(snr_db), delay)
        band.samples = np.vstack([band.samples, heard])

    return add


def antenna_without_signal(level_db):
    def add(band):
        band.samples = np.vstack([band.samples, np.zeros(band.samples.shape[1])])
        band.add(0, gaussian(band.rng, band.samples.shape[1]), level_db)

    return add
