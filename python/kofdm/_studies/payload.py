"""How a frame's payload lies on the air, as the core lays it out."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._config.formats import format_named
from .._config.profile import Profile, core_link

_AMENDMENTS = ("ht", "vht", "he")
_ALWAYS_AGGREGATED = ("vht", "he")
_CYCLIC_SHIFT = -1 / 8
"""Of the second space-time stream: -400 ns, in units of the legacy FFT's 3.2 µs."""


@dataclass(frozen=True, eq=False)
class Payload:
    bits: int
    """Of a constellation point."""
    band: NDArray[np.int_]
    fft_size: int
    guard_samples: int
    turns_upper_half: bool
    """The subcarriers above the centre are sent times j."""
    starts: NDArray[np.int_]
    """Of the OFDM symbols after their guards, as (steps, slots). Midambles count as steps. The
    receiver takes two streams in steps of two OFDM symbols, like STBC."""
    data_steps: NDArray[np.int_]
    """Those that are no midambles."""
    cyclic_shifts: NDArray[np.float64]
    """Of each transmit antenna, in samples."""
    is_body: bool
    """Whether it follows a training of its own, as in 802.11n, ac and ax."""
    has_stbc: bool


def payload_of(link: Profile, payload_bytes: int) -> Payload:
    core, is_body = core_link(link), link.mcs.startswith(_AMENDMENTS)
    shape, antennas = core.payload_shape(link.mcs, payload_bytes), link.tx_antennas
    slots = link.space_time_code.slots if link.space_time_code else antennas
    starts = np.reshape(core.symbol_starts(link.mcs, payload_bytes), (-1, slots))
    return Payload(
        shape["bits"],
        np.array(shape["band"]),
        shape["fft_size"],
        shape["guard_samples"],
        shape["turns_upper_half"],
        starts,
        np.delete(np.arange(len(starts)), shape["midambles"]),
        _CYCLIC_SHIFT * link.fft_size * np.arange(antennas) if is_body else np.zeros(1),
        is_body,
        "+stbc" in link.mcs,
    )


def is_aggregate(link: Profile) -> bool:
    """Whether even a single payload is sent in an A-MPDU."""
    return link.mcs.startswith(_ALWAYS_AGGREGATED)


def is_read_in_a_half(link: Profile) -> bool:
    """Whether the receiver takes the frames from one half of a 40 MHz channel."""
    fills_the_band = link.mcs.startswith(_AMENDMENTS) and "+40" in link.mcs
    return format_named(link.format).has_halves and not fills_the_band
