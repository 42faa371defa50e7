"""The frames of IEEE 802.11. Their headers have no sequence number."""

import math
from collections.abc import Mapping
from typing import Any

from ... import _core
from ..._checks import real, whole
from .description import FrameFormat, LinkType
from .parameters import He, Parameters

_STANDARDS = ("802.11a/g/p", "802.11n", "802.11ac", "802.11ax")
_SAMPLES_A_MICROSECOND = 20
_HE_SUBCARRIERS_IN_ONE = 4
_EDGES = {"802.11a/g/p": 26.5, "802.11n": 28.5, "802.11ac": 28.5, "802.11ax": 122.5 / 4}
_WIDE_EDGE = 58.5
"""Of the signal, in legacy subcarriers from the centre of its channel."""


class _Wifi(FrameFormat):
    def frame_edges(self, profile: Parameters, metadata: Mapping[str, Any]) -> tuple[float, float]:
        edge = _WIDE_EDGE if "+40" in metadata["mcs"] else _EDGES[metadata["standard"]]
        centre = _centre(profile, metadata)
        return (centre - edge) / profile.fft_size, (centre + edge) / profile.fft_size

    def subcarrier_places(self, profile: Parameters, metadata: Mapping[str, Any]) -> list[float]:
        density = _HE_SUBCARRIERS_IN_ONE if metadata["standard"] == "802.11ax" else 1
        centre = _centre(profile, metadata)
        return [centre + subcarrier / density for subcarrier in metadata["subcarriers"]]


def _centre(profile: Parameters, metadata: Mapping[str, Any]) -> float:
    """Of a frame's channel, in the profile's subcarriers."""
    offset_hz = metadata.get("offset_hz", 0)
    return math.copysign(profile.fft_size / 4, offset_hz) if offset_hz else 0


class _Wide(_Wifi):
    def band_edges(self, profile: Parameters, user: int) -> tuple[float, float]:
        """802.11ax in either half reaches further out than a frame of 40 MHz."""
        edge = 1 / 4 + 122.5 / 512
        return -edge, edge


IEEE80211 = _Wifi(
    "wifi",
    sequence_numbers=1,
    link_type=LinkType.RADIOTAP,
    takes_he=True,
    mac_standards=_STANDARDS,
)
IEEE80211_WIDE = _Wide(
    "wifi-40",
    sequence_numbers=1,
    link_type=LinkType.RADIOTAP,
    takes_he=True,
    has_halves=True,
    file_defaults={
        "sample_rate": 40e6,
        "fft_size": 128,
        "guard_samples": 32,
        "bands": [[[-58, -2], [2, 58]]],
        "mcs": "ht-3+40",
    },
    mac_standards=_STANDARDS,
)


def core_he(he: He) -> _core.HeFrame:
    return _core.HeFrame(
        whole("he.ltf", he.ltf),
        _samples("he.guard_us", he.guard_us),
        whole("he.midamble", he.midamble),
        _samples("he.extension_us", he.extension_us),
        whole("he.ru", he.ru),
        whole("he.bss_color", he.bss_color),
    )


def _samples(name: str, microseconds: float) -> int:
    """The core names the lengths that are allowed, so any other becomes one that it refuses."""
    samples = real(name, microseconds) * _SAMPLES_A_MICROSECOND
    return round(samples) if 0 <= samples < 1000 and abs(samples - round(samples)) < 1e-3 else -1
