"""What Python must know of a frame format. The frame itself is laid out in lib/formats/."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any

from ... import _core
from .parameters import Bands, Parameters


class LinkType(IntEnum):
    """What the packets of a pcap file are, by that format's numbers."""

    RADIOTAP = 127
    PRIVATE_USE = 147


@dataclass(frozen=True)
class FrameFormat:
    name: str
    """In a profile, and in `_core.Format`."""
    sequence_numbers: int
    """After so many frames the metadata's `sequence` begins again."""
    link_type: LinkType = LinkType.PRIVATE_USE
    header_names_mcs: bool = True
    """If not, the receiver must be told it."""
    untold_schemes: tuple[str, ...] = ()
    """The values of `mcs` that a scan must then try."""
    is_single_carrier: bool = False
    takes_pilots: bool = False
    takes_he: bool = False
    has_halves: bool = False
    """Each half of its band is also a channel."""
    own_key: str | None = None
    """Of a profile. It is for this format alone, and sets the subcarriers in place of `bands`."""
    file_defaults: Mapping[str, Any] = field(default_factory=dict)
    """For keys that a profile's file leaves out, where they differ from those of `Profile`."""
    mac_standards: tuple[str, ...] = ()
    """The values of the metadata's `standard` whose payloads are 802.11 MAC frames."""

    def bands(self, profile: Parameters) -> Bands:
        """Each user's subcarriers."""
        return profile.bands

    def symbol_samples(self, profile: Parameters) -> int:
        return profile.fft_size + profile.guard_samples

    def band_edges(self, profile: Parameters, user: int) -> tuple[float, float]:
        """Of a user's signal, in cycles a sample."""
        band = profile.bands[user]
        return (band[0] - 0.5) / profile.fft_size, (band[-1] + 0.5) / profile.fft_size

    def frame_edges(self, profile: Parameters, metadata: Mapping[str, Any]) -> tuple[float, float]:
        """Of one received frame, in cycles a sample."""
        return self.band_edges(profile, metadata.get("user", 0))

    def subcarrier_places(self, profile: Parameters, metadata: Mapping[str, Any]) -> list[float]:
        """Where a frame's `subcarriers` lie, counted in those of the profile."""
        return list(metadata["subcarriers"])

    def core_frame(self, profile: Parameters, mcs: str) -> _core.StockFrame:
        """What the core takes for `own_key`."""
        return _core.StockFrame()
