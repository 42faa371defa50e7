"""Our own frame on a single carrier, which docs/flat-frame.md specifies."""

from typing import TYPE_CHECKING

from ... import _core
from .description import Bands, FrameFormat

if TYPE_CHECKING:
    from ..profile import Profile

_CENTRE: Bands = ((0,),)


class _Flat(FrameFormat):
    def bands(self, profile: "Profile") -> Bands:
        if profile.bands not in (_CENTRE, type(profile).bands):
            raise ValueError("the flat format is a single carrier, and takes no carriers or bands")
        return _CENTRE

    def symbol_samples(self, profile: "Profile") -> int:
        return _core.SAMPLES_PER_SYMBOL

    def band_edges(self, profile: "Profile", user: int) -> tuple[float, float]:
        edge = (1 + _core.ROLL_OFF) / (2 * _core.SAMPLES_PER_SYMBOL)
        return -edge, edge


FLAT = _Flat("flat", sequence_numbers=2**16, file_defaults={"sample_rate": 1e6, "mcs": "qpsk-1/2"})
