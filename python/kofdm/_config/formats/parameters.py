"""The values of a profile that a format reads."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

Bands = tuple[tuple[int, ...], ...]

DEFAULT_BANDS: Bands = ((*range(-26, 0), *range(1, 27)),)


@dataclass(frozen=True)
class GrOfdm:
    """The arguments of `digital.ofdm_tx` that shape its frame. None stands for its default."""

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
