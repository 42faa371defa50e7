"""Names what is in the samples and is no link."""

from dataclasses import dataclass

import numpy as np

from .._checks import Samples
from .bands import Band, neighbours, without_tones
from .baseband import Baseband
from .link import Tuning
from .spectrogram import BINS, Powers

_TONE = 8
"""A bin's power over its neighbours' median. The lines of a short frame's STF stay below it."""
_TONE_RANGE = 1e-6
_LEAST_TONE_ROWS = 8
_MOST_TONES = 8
_CLIPPED_SHARE = 1e-3
_CHIP_RATE = 11e6
_BARKER_CHIPS = 11
_BARKER_SYMBOLS = 32
"""Even the short preamble of 802.11b holds two such runs."""
_BARKER_COHERENCE = 0.2
"""Over that at other lags. A clean preamble gives 0.4 to 0.9, and Gaussian samples 0 ± 0.03."""
_NARROWEST_DSSS_HZ = 6e6


@dataclass(frozen=True)
class Finding:
    """Something in a scan that is no link. A field that does not apply is None."""

    kind: str
    """What it is. In fewer than 4,096 samples, no "bursts", "signal" or "802.11b" is named.

    - "802.11b": a preamble that is spread at 11 Mchip/s. Its frames are not read.
    - "wider frames": a 20 MHz channel with the headers of 802.11 frames of 40 MHz or more, which
      no link reads. It has no `level_db`.
    - "tone": a spectral line that lasts for half of the time or more. DC is a tone at 0 Hz.
    - "bursts": bursts outside the links' bands that do not decode, such as Bluetooth.
    - "signal": a steady band with steep edges that does not decode.
    - "clipping": more than 0.1 % of the values lie on the two extremes.
    - "noise": there is nothing else.
    - "silence": every sample is zero or not finite.
    """
    offset_hz: float | None = None
    """Where the recording shows it, from the centre."""
    width_hz: float | None = None
    """Its bandwidth."""
    level_db: float | None = None
    """Its power."""
    share: float | None = None
    """The share of the values that is clipped."""

    def overlaps(self, low_hz: float, high_hz: float) -> bool:
        """With more than a third of the narrower one."""
        if self.offset_hz is None or not self.width_hz:
            return False
        low, high = self.offset_hz - self.width_hz / 2, self.offset_hz + self.width_hz / 2
        return min(high, high_hz) - max(low, low_hz) > min(self.width_hz, high_hz - low_hz) / 3


def decibels(power: float) -> float:
    return float(10 * np.log10(max(power, 1e-100)))


def wider_frames(channel: Tuning) -> Finding:
    low, high = channel.edges_hz()
    return Finding("wider frames", round((low + high) / 2), channel.link_rate)


def find_tones(powers: Powers, sample_rate: float, scale: float) -> list[Finding]:
    """Those that last for at least half of the time. The `powers` are `scale` times too low."""
    if len(powers) < _LEAST_TONE_ROWS:
        return []
    rows = powers[:: max(len(powers) // 128, 1)]
    spectrum = np.median(rows, axis=0)
    least = np.maximum(_TONE * without_tones(rows.mean(axis=0)), _TONE_RANGE * spectrum.max())
    is_peak = spectrum == neighbours(spectrum, 7).max(axis=1)
    peaks = sorted(np.flatnonzero(is_peak & (spectrum > least)), key=lambda k: -spectrum[k])
    tones = []
    for peak in peaks[:_MOST_TONES]:
        bins = np.arange(peak - 2, peak + 3)
        lobe = spectrum.take(bins, mode="wrap").astype(float)
        offset = (lobe @ bins / lobe.sum() / BINS - 0.5) * sample_rate
        tones.append(Finding("tone", float(offset), None, decibels(lobe.sum() / BINS * scale)))
    return tones


def find_clipping(samples: Samples) -> list[Finding]:
    """Clipped values pile up on the two extremes, and the rest thin out towards them."""
    values = samples.view(np.float32)
    low, high = values.min(), values.max()
    piled = np.count_nonzero(values == low) + np.count_nonzero(values == high)
    if piled < max(_CLIPPED_SHARE * values.size, 20):
        return []
    near = np.count_nonzero(values < 0.9 * low) + np.count_nonzero(values > 0.9 * high) - piled
    is_clipped = 0 < near < 2 * piled
    return [Finding("clipping", share=piled / values.size)] if is_clipped else []


def is_dsss(baseband: Baseband, band: Band, sample_rate: float) -> bool:
    """Each microsecond of an 802.11b preamble is the one before, or its negative."""
    if band.width * sample_rate < _NARROWEST_DSSS_HZ:
        return False
    chips = baseband.samples(2 * _CHIP_RATE / sample_rate).astype(complex)
    symbol = 2 * _BARKER_CHIPS
    run = _BARKER_SYMBOLS * symbol
    count = (len(chips) - 2 * symbol) // run * run
    if count <= 0:
        return False

    def coherence(lag: int) -> Powers:
        products = (chips[:count] * chips[lag : lag + count].conj()).reshape(
            -1, _BARKER_SYMBOLS, symbol
        )
        whole, most = abs(products.sum(axis=2)) ** 2, abs(products).sum(axis=2) ** 2
        result: Powers = whole.sum(axis=1) / (most.sum(axis=1) + 1e-300)
        return result

    # A narrow signal in the band is coherent at the other lags too.
    excess = coherence(symbol) - np.maximum(coherence(symbol - 7), coherence(symbol + 7))
    return bool((np.minimum(excess[1:], excess[:-1]) > _BARKER_COHERENCE).any())
