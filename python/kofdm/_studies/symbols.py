"""Random data for the experiments' transmitters."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._arrays.ofdm import Llrs
from .._checks import Matrix

Bits = NDArray[np.uint8]

MODULATIONS = {1: "bpsk", 2: "qpsk", 4: "qam16", 6: "qam64", 8: "qam256", 10: "qam1024"}
"""By the bits of a point."""

_TAIL_BITS = 6


def gaussian(generator: np.random.Generator, *shape: int) -> Matrix:
    """Circular, of unit variance."""
    return np.asarray(generator.normal(scale=np.sqrt(0.5), size=(*shape, 2)).view(complex)[..., 0])


def modulate(bits: Bits) -> Matrix:
    """Gray-coded BPSK or QAM of unit power; the last axis holds a symbol's bits."""
    if bits.shape[-1] == 1:
        return np.asarray(2.0 * bits[..., 0] - 1, complex)
    binary = np.cumsum(bits.reshape(*bits.shape[:-1], 2, -1), axis=-1) % 2
    levels = 2 ** binary.shape[-1]
    parts = 2.0 * (binary @ 2 ** np.arange(binary.shape[-1])[::-1]) + 1 - levels
    return np.asarray((parts[..., 0] + 1j * parts[..., 1]) / np.sqrt(2 * (levels**2 - 1) / 3))


def demodulate(symbols: NDArray[Any], bits: int) -> Bits:
    """The bits of the nearest points of `modulate`, on a new last axis. Three bits are 8-PSK."""
    if bits == 3:
        places = np.floor(np.angle(symbols)[..., None] * 4 / np.pi).astype(int) % 8
    else:
        parts = np.stack([symbols.real, symbols.imag][:bits], -1)
        levels = 2 ** (bits // parts.shape[-1])
        spacing = 2 / np.sqrt(parts.shape[-1] * (levels**2 - 1) / 3)
        places = np.clip(np.floor(parts / spacing + levels / 2), 0, levels - 1).astype(int)
    gray = (places ^ places >> 1)[..., None] >> np.arange(bits // places.shape[-1])[::-1] & 1
    return np.asarray(gray.reshape(*symbols.shape, bits), np.uint8)


class Message:
    """Random bits for `count` places: plain, or one interleaved codeword of the rate-1/2 code."""

    def __init__(self, generator: np.random.Generator, count: int, coded: bool) -> None:
        self._coded = coded
        self._order = generator.permutation(count)
        self._bits = generator.integers(0, 2, count // 2 - _TAIL_BITS if coded else count, np.uint8)
        self.sent = self._bits
        if coded:
            self.sent = _core.convolve(np.pad(self._bits, (0, _TAIL_BITS)))[self._order]

    def extrinsic(self, llrs: Llrs) -> Llrs:
        """What the code says of each place. It uses the interleaver, but not the bits."""
        return np.take(_core.extrinsic(self._deinterleave(llrs)), self._order)

    def error_rate(self, llrs: Llrs) -> float:
        decided = _core.viterbi(self._deinterleave(llrs))[:-_TAIL_BITS] if self._coded else llrs > 0
        return float(np.mean(decided != self._bits))

    def _deinterleave(self, llrs: Llrs) -> Llrs:
        ordered = np.empty_like(llrs)
        ordered[self._order] = llrs
        return ordered
