"""What is known of an 802.11 frame whose payload cannot be read."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

HeaderValue = bool | int | float | tuple[int, ...]


@dataclass(slots=True)
class UnreadFrame:
    """An 802.11 frame of which only the headers were read.

    The PDUs of the receiver's port `unread` and the lines of `kofdm rx --unread --json` have the
    same names as keys, with the entries of `header` among them. They leave out a key that does not
    apply.
    """

    sample: int
    """Where the frame begins in the input."""
    samples: int
    """The length in samples that the headers announce."""
    kind: str
    """Why the frame was not read: one of the kinds of docs/wifi.md, such as "multi_user"."""
    ppdu: str
    """The frame's format: "ht" or "greenfield" in 802.11n, "vht" or "vht-mu" in 802.11ac, and
    "he-su", "he-er", "he-mu" or "he-tb" in 802.11ax. MU is multi-user, SU single-user, ER extended
    range, and TB trigger-based. It is "unknown" if no header after L-SIG could be read."""
    standard: str
    """"802.11n", "802.11ac" or "802.11ax". An 802.11be frame passes for 802.11ax."""
    snr_db: float
    """As in `Frame`, but from the preamble alone."""
    level_db: float
    """As in `Frame`. Of a wider frame, only the part in the profile's band counts."""
    antenna_levels_db: tuple[float, ...]
    """The same for each antenna."""
    cfo_hz: float
    """The carrier frequency offset (CFO), from the preamble."""
    header: dict[str, HeaderValue]
    """What the headers say. A key is there only if the format has that field.

    | Key | Formats | Meaning |
    |---|---|---|
    | `legacy_length` | all but greenfield | L-SIG's length in bytes, as if at 6 Mb/s |
    | `width_mhz` | all but unknown | 20, 40, 80 or 160 |
    | `guard_us`, `stbc` | all but he-tb and unknown | The guard; space-time block coding |
    | `mcs_index`, `ldpc` | single-user | The MCS's number; whether the code is LDPC |
    | `streams`, `space_time_streams` | single-user | Before and after STBC |
    | `length`, `aggregate` | 802.11n | The payload's bytes; whether they are an A-MPDU |
    | `smoothing`, `sounding` | 802.11n | Smoothing is allowed; the frame sounds the channel |
    | `extension_streams` | 802.11n | The further streams that are only sounded |
    | `group_id`, `txop_ps_not_allowed` | 802.11ac | The users' group; others may not doze |
    | `partial_aid` | vht | Nine bits that name the receiver |
    | `user_streams`, `user_ldpc` | vht-mu | Space-time streams and code of each of four users |
    | `beamformed` | vht, he-su, he-er | Whether the body is beamformed |
    | `extra_symbol` | 802.11ac, ax but he-tb | LDPC has added a symbol or a segment |
    | `disambiguity` | 802.11ac, ax but he-tb | The bit that settles the number of symbols |
    | `bss_color`, `uplink`, `txop` | 802.11ax | As in `Frame` |
    | `ltf`, `midamble`, `spatial_reuse` | 802.11ax but he-tb | As in `Frame` |
    | `padding_factor` | 802.11ax but he-tb | The last symbol's quarters in use, 1 to 4 |
    | `beam_change`, `ru` | he-su, he-er | As in `Frame`; `ru` only at 20 MHz |
    | `dcm` | he-su, he-er | Dual carrier modulation |
    | `ltf_symbols` | he-mu | The number of training symbols |
    | `puncturing` | he-mu | 0, or the width's code from 4 to 7 if parts are left empty |
    | `sig_b_mcs`, `sig_b_dcm` | he-mu | The modulation of HE-SIG-B, which lists the users |
    | `sig_b_compression` | he-mu | Whether all users share the whole band |
    | `users` or `sig_b_symbols` | he-mu | With compression the users, else HE-SIG-B's length |
    | `spatial_reuses` | he-tb | Four values of `spatial_reuse`, for the parts of the band |
    """
    rx_time: tuple[int, float] | None = None
    """As in `Frame`."""
    frequency_hz: float | None = None
    """As in `Frame`."""
    offset_hz: float | None = None
    """As in `Frame`. It is 0 if both halves carry the same headers."""


_OWN_KEYS = {field.name for field in fields(UnreadFrame)}


def unread_frame(metadata: Mapping[str, Any]) -> UnreadFrame:
    header = {key: value for key, value in metadata.items() if key not in _OWN_KEYS}
    return UnreadFrame(header=header, **{key: metadata[key] for key in metadata.keys() & _OWN_KEYS})
