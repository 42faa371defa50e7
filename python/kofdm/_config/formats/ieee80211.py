"""The frame of IEEE 802.11a, g and p. Its SIGNAL field has no sequence number."""

from .description import FrameFormat, LinkType

IEEE80211 = FrameFormat(
    "wifi",
    sequence_numbers=1,
    link_type=LinkType.RADIOTAP,
    mac_standards=("802.11a/g/p", "802.11n", "802.11ac"),
)
