"""The frames of IEEE 802.11. Their headers have no sequence number."""

from ... import _core
from ..._checks import real, whole
from .description import FrameFormat, LinkType
from .parameters import He, Parameters

_STANDARDS = ("802.11a/g/p", "802.11n", "802.11ac", "802.11ax")
_SAMPLES_A_MICROSECOND = 20


class _Wide(FrameFormat):
    def band_edges(self, profile: Parameters, user: int) -> tuple[float, float]:
        """802.11ax in either half reaches further out than a frame of 40 MHz."""
        edge = 1 / 4 + 122.5 / 512
        return -edge, edge


IEEE80211 = FrameFormat(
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
