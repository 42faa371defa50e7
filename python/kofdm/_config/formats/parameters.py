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
