"""The LLRs of an 802.11n, ac or ax payload, given the true channel of each OFDM symbol.

`received` is (OFDM symbols, receive antennas, subcarriers), and `channel` is (OFDM symbols, receive
antennas, transmit antennas, subcarriers). LLRs are (symbols before space-time coding, subcarriers,
bits).
"""

import numpy as np

from .._arrays.ofdm import Llrs, detect
from .._checks import Matrix
from .payload import Payload
from .symbols import MODULATIONS, modulate

_NEGLIGIBLE_ICI = 0.02
"""Of the noise. It costs less than 0.1 dB."""


def detect_body(
    payload: Payload, received: Matrix, channel: Matrix, slope: Matrix, noise: float
) -> Llrs:
    """`slope` is the channel's change over an FFT window, which causes inter-carrier interference
    (ICI). The ICI of the first decisions is subtracted, and the symbols are detected again."""
    llrs = _detect(payload, received, channel, noise)
    # A ramp from -1/2 to 1/2 has the mean square 1/12.
    if np.mean(abs(slope) ** 2) / 12 < _NEGLIGIBLE_ICI * noise:
        return llrs
    sent = _on_antennas(payload, modulate((llrs > 0).astype(np.uint8)))
    bins = np.zeros((*received.shape[:2], payload.fft_size), complex)
    bins[..., payload.band] = (slope * sent[:, None]).sum(2)
    ramp = (np.arange(payload.fft_size) + 0.5) / payload.fft_size - 0.5
    ici = np.fft.fft(ramp * np.fft.ifft(bins))[..., payload.band]
    return _detect(payload, received - ici, channel, noise)


def _on_antennas(payload: Payload, points: Matrix) -> Matrix:
    """As (OFDM symbols, transmit antennas, subcarriers)."""
    antennas = len(payload.cyclic_shifts)
    if payload.has_stbc:  # The antennas send (a, -b*) and then (b, a*).
        a, b = points[::2], points[1::2]
        points = np.stack([a, -b.conj(), b, a.conj()], 1)
    return np.asarray(points.reshape(-1, antennas, points.shape[-1]) / np.sqrt(antennas))


def _detect(payload: Payload, received: Matrix, channel: Matrix, noise: float) -> Llrs:
    if channel.shape[2] == 1:
        modulation = MODULATIONS[payload.bits]
        return detect(received.swapaxes(0, 1), channel, noise, modulation=modulation).soft_bits
    first, second = np.moveaxis(channel, 2, 0) / np.sqrt(2)
    if not payload.has_stbc:
        return _detect_pairs(received, first, second, noise, payload.bits)
    # The channel moves between a codeword's two symbols, so Alamouti's combiner would leave
    # crosstalk. With the second symbol conjugated, a and b* are two streams on twice the antennas.
    llrs = _detect_pairs(
        np.concatenate([received[::2], received[1::2].conj()], 1),
        np.concatenate([first[::2], second[1::2].conj()], 1),
        np.concatenate([-second[::2], first[1::2].conj()], 1),
        noise,
        payload.bits,
    )
    if payload.bits > 1:  # Conjugation inverts the first bit of Q.
        llrs[1::2, :, payload.bits // 2] *= -1
    return llrs


def _detect_pairs(received: Matrix, first: Matrix, second: Matrix, noise: float, bits: int) -> Llrs:
    """Max-log LLRs over all pairs of points, for two streams with these channels."""
    labels = (np.arange(2**bits)[:, None] >> np.arange(bits)[::-1] & 1).astype(np.uint8)
    points = modulate(labels)
    llrs = np.empty((len(received), 2, received.shape[-1], bits), np.float32)
    for row, heard in enumerate(received):  # A loop keeps 1024-QAM's arrays small.
        for stream, (own, other) in enumerate([(first, second), (second, first)]):
            least = _least_distances(heard, own[row], other[row], points).T
            for place, bit in enumerate(labels.T):
                llrs[row, stream, :, place] = least[bit == 0].min(0) - least[bit == 1].min(0)
    return np.asarray(llrs.reshape(-1, *llrs.shape[2:]) / noise, np.float32)


def _least_distances(heard: Matrix, own: Matrix, other: Matrix, points: Matrix) -> Matrix:
    """|heard - own a - other b|² - |heard|² for each point a and its best b: (subcarriers, points).

    Given a, the best b is the point nearest to its matched filter's output, so none is searched.
    """

    def product(one: Matrix, another: Matrix) -> Matrix:
        return np.asarray((one.conj() * another).sum(0)[:, None])

    distances = product(own, own).real * abs(points) ** 2
    distances -= 2 * (product(heard, own) * points).real
    matched = product(other, heard) - product(other, own) * points
    gain = np.maximum(product(other, other).real, 1e-30)
    for part, levels in ((matched.real, points.real), (matched.imag, points.imag)):
        if top := levels.max():
            unit = abs(levels).min()
            nearest = np.clip(unit * (2 * np.floor(part / (2 * unit * gain)) + 1), -top, top)
            distances += nearest * (gain * nearest - 2 * part)
    return np.asarray(distances)
