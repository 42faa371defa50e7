"""One band of some samples, alone and centred, for measurements that need no receiver."""

import numpy as np

from .._checks import Samples
from .bands import Band
from .spectrogram import Powers, scipy_fft

_MOST_CELLS = 2**15
"""Of time by bandwidth. They show a cyclic prefix 30 dB above the noise of the measurement."""
_MOST_SAMPLES = 2**19
_TONE = 12
"""A bin's power over the median. One Gaussian bin in 4,000 is stronger."""


class Baseband:
    """Rates and frequencies are in cycles a sample of the input."""

    def __init__(self, samples: Samples, band: Band) -> None:
        self._fft = scipy_fft()
        part = samples[:, : min(round(_MOST_CELLS / band.width), _MOST_SAMPLES)]
        strongest = part[np.linalg.norm(part, axis=1).argmax()]
        self._size = self._fft.next_fast_len(len(strongest))
        first, end = round(band.low * self._size), round(band.high * self._size)
        bins = self._fft.fft(strongest, self._size).take(np.arange(first, end), mode="wrap")
        magnitudes = abs(bins) + np.float32(1e-30)
        # A tone would correlate at every lag.
        self._bins = bins / np.maximum(magnitudes, np.median(magnitudes) * _TONE**0.5)

    def samples(self, rate: float) -> Samples:
        """At that rate. What lies beyond it is cut off."""
        size = round(rate * self._size)
        excess = max(len(self._bins) - size, 0)
        samples: Samples = self._fft.ifft(self._bins[excess // 2 :][:size], size)
        return samples

    def autocorrelation(self, oversampling: int) -> tuple[Powers, float]:
        """Its magnitude, and the input's samples from one lag to the next."""
        size = self._fft.next_fast_len(oversampling * len(self._bins))
        # The taper keeps the side lobes of lag 0 off the lags of narrow bands.
        taper = np.sin(np.linspace(0, np.pi, len(self._bins), dtype=np.float32))
        return abs(self._fft.rfft(abs(self._bins) ** 2 * taper, size)), self._size / size

    def envelope_spectrum(self) -> tuple[Powers, float]:
        """The magnitude of the power's spectrum, and the frequency from one bin to the next."""
        power = abs(self._fft.ifft(self._bins, self._fft.next_fast_len(3 * len(self._bins)))) ** 2
        return abs(self._fft.rfft(power)), 1 / self._size
