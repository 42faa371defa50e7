"""The values of a profile that a format reads."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

Bands = tuple[tuple[int, ...], ...]

DEFAULT_BANDS: Bands = ((*range(-26, 0), *range(1, 27)),)


@dataclass(frozen=True)
class GrOfdm:
    """The arguments of `digital.ofdm_tx` that shape its frame, for a profile's key `gr_ofdm`.

    They are `occupied_carriers`, `pilot_carriers`, `pilot_symbols`, `sync_word1`, `sync_word2`,
    `bps_header` and `scramble_bits`. None stands for the stock default, and an empty `sync_word2`
    means that there is no second sync word.
    """

    occupied_carriers: Sequence[Sequence[int]] | None = None
    pilot_carriers: Sequence[Sequence[int]] | None = None
    pilot_symbols: Sequence[Sequence[complex]] | None = None
    sync_word1: Sequence[complex] | None = None
    sync_word2: Sequence[complex] | None = None
    bps_header: int = 1
    scramble_bits: bool = False


@dataclass(frozen=True)
class He:
    """What a transmitter chooses of an 802.11ax frame. A receiver reads all of it from the header.

    `ltf` is the size of the training symbol, and `guard_us` the guard interval. They are 1 and
    0.8, 2 and 0.8 or 1.6, or 4 and 0.8 or 3.2. With a `midamble` of 10 or 20, the training comes
    again after so many data symbols. `extension_us` is the packet extension: 0, 4, 8, 12 or 16.
    A resource unit `ru` of 106 subcarriers holds for `he-0` with `+er`; all others have 242.
    `bss_color`, from 0 to 63, tells a network's frames from its neighbours'.
    """

    ltf: int = 2
    guard_us: float = 0.8
    midamble: int = 0
    extension_us: float = 0
    ru: int = 242
    bss_color: int = 0


class Parameters(Protocol):
    """A `Profile` has these. It is built on the formats, so they cannot name it."""

    @property
    def fft_size(self) -> int: ...
    @property
    def guard_samples(self) -> int: ...
    @property
    def bands(self) -> Bands: ...
    @property
    def gr_ofdm(self) -> GrOfdm: ...
