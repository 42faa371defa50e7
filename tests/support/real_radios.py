"""What real transmitters, rooms and radios do to frames. It shares no code with the simulator."""

import numpy as np
from gnuradio import kofdm
from gnuradio.kofdm._simulation import random_payloads
from scipy import signal

from support.links import SIGNAL_POWER, gaussian, loss, with_noise

MARGIN = 300
_FILTER_POINTS = 2**15


def _response(b, a=1):
    return signal.freqz(b, a, _FILTER_POINTS, whole=True)[1]


# At twice the sample rate: a radio's decimation filters, and an analogue one.
FILTERS = {
    "none": np.ones(_FILTER_POINTS),
    "decimation": np.abs(_response(signal.firwin(41, 0.5, window=("kaiser", 5)))),
    "steep": np.abs(_response(signal.firwin(95, 0.49, window=("kaiser", 7)))),
    "butterworth": _response(*signal.butter(5, 0.52)),
}


def frames(count, profile, mcs, seed, size=496):
    """The payloads, and each one's samples: (antennas, samples)."""
    payloads = random_payloads(count, size, seed)
    sent = np.atleast_2d(kofdm.transmit(payloads, profile, mcs=mcs, gap=0))
    return payloads, np.split(sent, count, axis=1)


def with_cyclic_shifts(frame, mcs):
    """One stream from two antennas, as 802.11n has it: 200 ns in the legacy fields, then 400."""
    (samples,) = frame
    guard = 8 if mcs.endswith("+sgi") else 16
    symbols = [(160, 0, 4), (160, 32, 4), *[(80, 16, 4)] * 3]
    if mcs.startswith(("ht", "vht")):
        symbols += [(80, 16, 8)] * (3 if mcs.startswith("vht") else 2)
    rest = len(samples) - sum(length for length, *_ in symbols)
    symbols += [(64 + guard, guard, symbols[-1][2])] * (rest // (64 + guard))
    shifted, first = [], 0
    for length, prefix, shift in symbols:
        period = samples[first + prefix : first + prefix + 64]
        shifted.append(period[(np.arange(length) - prefix + shift) % 64])
        first += length
    return np.array([samples, np.concatenate(shifted)]) / np.sqrt(2)


def through_a_room(frame, rng, receive_filter="none", spread=1.0):
    """Each antenna by three paths of its own, between samples. It keeps the frame's power."""
    spectra = np.fft.fft(np.pad(frame, ((0, 0), (MARGIN, MARGIN))))
    # The air has twice the sample rate, so what the filters leave of the images folds back.
    frequencies = 2 * np.fft.fftfreq(2 * spectra.shape[1])
    delays = rng.random() + spread * np.sort(rng.random((len(frame), 3))) * [0, 1, 2]
    gains = gaussian(rng, len(frame), 3) * [0, 0.4, 0.2]
    gains[:, 0] = np.exp(2j * np.pi * rng.random(len(frame)))
    channel = np.sum(gains[..., None] * np.exp(-2j * np.pi * delays[..., None] * frequencies), 1)
    places = np.rint(frequencies * _FILTER_POINTS / 2).astype(int)
    shape = FILTERS["decimation"][places] * FILTERS[receive_filter][places]
    heard = np.fft.ifft(np.sum(np.tile(spectra, 2) * channel, 0) * shape)[::2]
    return heard * np.sqrt(SIGNAL_POWER * frame.shape[1] / np.sum(np.abs(heard) ** 2))


def lost(payloads, antennas, profile, snr_db, rng):
    """`antennas` has each one's frames."""
    heard = with_noise(np.array([np.concatenate(each) for each in antennas]), snr_db, rng)
    return loss(payloads, [frame.payload for frame in kofdm.receive(heard, profile)])
