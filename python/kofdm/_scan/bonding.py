"""Finds the 40 MHz channel of which a known 20 MHz link is a half, from that half's headers."""

from collections.abc import Sequence

from .._checks import Samples
from .._pdus import Metadata
from .link import WIDE_WIFI, Decoding, LinkReceiver, Tuning

_MOST_FRAMES = 3
"""That are tried in one stretch. The next stretch has further ones."""
_MARGIN = 1000
"""Around a frame, at the half's rate."""


def is_readable_at_40_mhz(header: Metadata) -> bool:
    return header.get("width_mhz") == 40 and header["ppdu"] in ("ht", "vht")


def whole_channel(
    half: Tuning, spans: Sequence[tuple[int, int]], samples: Samples, sample_rate: float
) -> Tuning | None:
    """`spans` are where wider frames lie in the `samples`. No header says on which side their other
    half is, so both sides are tried."""
    rate, margin = 2 * half.link_rate, round(_MARGIN * sample_rate / half.link_rate)
    wholes = [
        Tuning(WIDE_WIFI, None, rate, half.shift_hz + side * rate / 4, half.swap_iq)
        for side in (-1, 1)
    ]
    # The frames leave the outer twentieth of the channel's width empty.
    recorded = [each for each in wholes if abs(each.shift_hz) + 0.45 * rate < sample_rate / 2]
    for start, end in spans[:_MOST_FRAMES]:
        for whole in recorded:
            receiver = LinkReceiver(whole, sample_rate, len(samples), Decoding.plain(), 0)
            receiver.push(samples[:, max(start - margin, 0) : end + margin], is_last=True)
            if any(port == "out" and not frame["offset_hz"] for port, frame, _ in receiver.take()):
                return whole
    return None
