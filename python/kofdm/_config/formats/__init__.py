"""A description of each frame format, so that no other code asks which one it has."""

from ..._checks import choose
from .description import FrameFormat
from .flat import FLAT
from .gr_ofdm import GR_OFDM
from .ieee80211 import IEEE80211, IEEE80211_WIDE
from .native import NATIVE

FORMATS = {each.name: each for each in (NATIVE, IEEE80211, GR_OFDM, FLAT, IEEE80211_WIDE)}
DEFAULT_FORMAT = NATIVE.name


def format_named(name: object) -> FrameFormat:
    return choose("format", name, FORMATS)
