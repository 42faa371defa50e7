"""Our own frame on a single carrier, which docs/native-frame.md specifies."""

from ... import _core
from .description import FrameFormat
from .parameters import DEFAULT_BANDS, Bands, Parameters

_CENTRE: Bands = ((0,),)


class _Flat(FrameFormat):
    def bands(self, profile: Parameters) -> Bands:
        if profile.bands not in (_CENTRE, DEFAULT_BANDS):
            raise ValueError("the flat format is a single carrier, and takes no carriers or bands")
        return _CENTRE

    def symbol_samples(self, profile: Parameters) -> int:
        return _core.SAMPLES_PER_SYMBOL

    def band_edges(self, profile: Parameters, user: int) -> tuple[float, float]:
        edge = (1 + _core.ROLL_OFF) / (2 * _core.SAMPLES_PER_SYMBOL)
        return -edge, edge


FLAT = _Flat(
    "flat",
    sequence_numbers=2**16,
    is_single_carrier=True,
    file_defaults={"sample_rate": 1e6, "mcs": "qpsk-1/2"},
)
