"""Radiotap's fields for a frame's mode: Rate, MCS, VHT, HE and HE-MU, as radiotap.org has them.

They are built from the keys of `UnreadFrame.header`. A decoded frame's `mcs` is spelled out in
the same keys first.
"""

import functools
import struct
from collections.abc import Iterator
from enum import IntEnum
from fractions import Fraction

from ..._pdus import Metadata


class Field(IntEnum):
    """By its bit among those that say which fields are present."""

    FLAGS = 1
    RATE = 2
    CHANNEL = 3
    SIGNAL_DB = 12
    NOISE_DB = 13
    MCS = 19
    AMPDU = 20
    VHT = 21
    HE = 23
    HE_MU = 24
    NO_PSDU = 26
    L_SIG = 27


Fields = Iterator[tuple[Field, bytes]]
ALIGNMENTS = {
    Field.CHANNEL: 2,
    Field.AMPDU: 4,
    Field.VHT: 2,
    Field.HE: 2,
    Field.HE_MU: 2,
    Field.L_SIG: 2,
}

_DATA_SUBCARRIERS = 48
_BITS = {"bpsk": 1, "qpsk": 2, "qam16": 4, "qam64": 6}
_SHORT_GUARD_US, _LONG_GUARD_US = 0.4, 0.8

_WIDTHS = {20: 0, 40: 1, 80: 4, 160: 11}
_LOWER_HALF, _UPPER_HALF = 2, 3
_MCS_KNOWN = 0x7F
"""The width, index, guard, format, code, STBC and extension streams."""
_VHT_FLAGS = {
    "stbc": 0x01,
    "txop_ps_not_allowed": 0x02,
    "short_guard": 0x04,
    "disambiguity": 0x08,
    "extra_symbol": 0x10,
    "beamformed": 0x20,
}
"""Each has the same bit in the word that says what is known."""
_VHT_KNOWN = _VHT_FLAGS | {"width_mhz": 0x40, "group_id": 0x80, "partial_aid": 0x100}
_VHT_UNKNOWN_MCS = 15

_HE_FORMATS = ("he-su", "he-er", "he-mu", "he-tb")
_HE_WIDTHS = (20, 40, 80, 160)
_HE_RESOURCE_UNITS = {106: 6, 242: 7}
_HE_GUARDS_US = (0.8, 1.6, 3.2)
_HE_LTF_SIZES = {1: 1, 2: 2, 4: 3}
_HE_PLACES = {
    # The word and the mask that mark a value as known, then the value's word and lowest bit.
    "bss_color": (0, 0x0004, 2, 0),
    "beam_change": (0, 0x0008, 2, 6),
    "uplink": (0, 0x0010, 2, 7),
    "mcs_index": (0, 0x0020, 2, 8),
    "dcm": (0, 0x0040, 2, 12),
    "ldpc": (0, 0x0080, 2, 13),
    "extra_symbol": (0, 0x0100, 2, 14),
    "stbc": (0, 0x0200, 2, 15),
    "spatial_reuse": (0, 0x0400, 3, 0),
    "four_spatial_reuses": (0, 0x3C00, 3, 0),
    "width_code": (0, 0x4000, 4, 0),
    "guard_code": (1, 0x0002, 4, 4),
    "ltf_size_code": (1, 0, 4, 6),
    "ltf_count_code": (1, 0x0004, 4, 8),
    "padding_code": (1, 0x0008, 4, 12),
    "beamformed": (1, 0x0010, 4, 14),
    "disambiguity": (1, 0x0020, 4, 15),
    "space_time_streams": (0, 0, 5, 0),
    "has_midambles": (0, 0x8000, 5, 4),
    "txop": (1, 0x0040, 5, 8),
    "has_long_period": (1, 0x0080, 5, 15),
}
_HE_MU_KNOWN = 0xC050, 0x0404
"""HE-SIG-B's MCS, DCM, compression and length; the width and the puncturing."""
_HE_MU_PUNCTURING = {0: 0, 4: 1, 5: 2, 6: 1, 7: 2}


def mode_fields(metadata: Metadata, symbol_seconds: float) -> Fields:
    mode = metadata
    if "mcs" in metadata:
        named = _spelled_out(metadata["mcs"])
        if "symbol_bits" in named:  # Radiotap has no mark for a legacy duplicate.
            yield Field.RATE, bytes([min(round(named["symbol_bits"] / symbol_seconds / 5e5), 127)])
            return
        mode = named | metadata | {"beamformed": not metadata["smoothing"]}
    if mode["ppdu"] in ("ht", "greenfield"):
        yield Field.MCS, _ht(mode)
    elif mode["ppdu"] in ("vht", "vht-mu"):
        yield Field.VHT, _vht(mode)
    elif mode["ppdu"] in _HE_FORMATS:
        yield Field.HE, _he(mode)
        if mode["ppdu"] == "he-mu":
            yield Field.HE_MU, _he_multi_user(mode)


@functools.cache
def _spelled_out(mcs: str) -> Metadata:
    name, *options = mcs.split("+")
    family, number = name.split("-")
    if family in _BITS:
        return {"symbol_bits": float(_DATA_SUBCARRIERS * _BITS[family] * Fraction(number))}
    index, _, count = number.partition("x")
    streams = int(index) // 8 + 1 if family == "ht" else int(count or 1)
    return {option: option in options for option in ("stbc", "ldpc", "dcm")} | {
        "ppdu": "he-er" if "er" in options else "he-su" if family == "he" else family,
        "width_mhz": 40 if "40" in options else 20,
        "mcs_index": int(index),
        "streams": streams,
        "space_time_streams": streams + ("stbc" in options),
        "guard_us": _SHORT_GUARD_US if "sgi" in options else _LONG_GUARD_US,
    }


def _width(mode: Metadata) -> int:
    if mode["width_mhz"] == 20 and (offset_hz := mode.get("offset_hz")):
        return _UPPER_HALF if offset_hz > 0 else _LOWER_HALF
    return _WIDTHS[mode["width_mhz"]]


def _ht(mode: Metadata) -> bytes:
    high_bit, low_bit = divmod(mode.get("extension_streams", 0), 2)
    flags = (
        _width(mode)
        | (mode["guard_us"] == _SHORT_GUARD_US) << 2
        | (mode["ppdu"] == "greenfield") << 3
        | mode["ldpc"] << 4
        | (mode["space_time_streams"] - mode["streams"]) << 5
        | low_bit << 7
    )
    return bytes([_MCS_KNOWN | high_bit << 7, flags, mode["mcs_index"]])


def _vht(mode: Metadata) -> bytes:
    mode = mode | {"short_guard": mode["guard_us"] == _SHORT_GUARD_US}
    if mode["ppdu"] == "vht":
        users = [(mode["mcs_index"], mode["streams"], mode["ldpc"])]
    else:  # Each user's MCS is in VHT-SIG-B, which is not read.
        pairs = zip(mode["user_streams"], mode["user_ldpc"], strict=True)
        users = [(_VHT_UNKNOWN_MCS, streams, ldpc) for streams, ldpc in pairs]
    return struct.pack(
        "<HBB4sBBH",
        sum(bit for key, bit in _VHT_KNOWN.items() if key in mode),
        sum(bit for key, bit in _VHT_FLAGS.items() if mode.get(key)),
        _width(mode),
        bytes(index << 4 | streams if streams else 0 for index, streams, _ in users),
        sum(ldpc << user for user, (_, streams, ldpc) in enumerate(users) if streams),
        mode.get("group_id", 0),
        mode.get("partial_aid", 0),
    )


def _he(mode: Metadata) -> bytes:
    values = mode | _he_codes(mode)
    words = [_HE_FORMATS.index(mode["ppdu"]), 0, 0, 0, 0, 0]
    for key, (known_word, known_mask, word, lowest_bit) in _HE_PLACES.items():
        if key in values:
            words[known_word] |= known_mask
            words[word] |= values[key] << lowest_bit
    return struct.pack("<6H", *words)


def _he_codes(mode: Metadata) -> dict[str, int]:
    """The values that radiotap does not hold as they are."""
    codes = {"width_code": _HE_WIDTHS.index(mode["width_mhz"])}
    if mode["ppdu"] == "he-tb":
        reuses = sum(value << 4 * place for place, value in enumerate(mode["spatial_reuses"]))
        return codes | {"four_spatial_reuses": reuses}
    if mode["ppdu"] == "he-er":
        codes["width_code"] = _HE_RESOURCE_UNITS[mode["ru"]]
    codes["guard_code"] = _HE_GUARDS_US.index(mode["guard_us"])
    codes["ltf_size_code"] = _HE_LTF_SIZES[mode["ltf"]]
    # The codes stand for 1, 2, 4, 6 and 8 symbols: one for each stream, rounded up.
    ltf_symbols = mode.get("ltf_symbols") or mode["space_time_streams"]
    codes["ltf_count_code"] = 0 if ltf_symbols == 1 else (ltf_symbols + 1) // 2
    codes["has_midambles"] = mode["midamble"] > 0
    if mode["midamble"]:
        codes["has_long_period"] = mode["midamble"] == 20
    if "padding_factor" in mode:
        codes["padding_code"] = mode["padding_factor"] % 4
    return codes


def _he_multi_user(mode: Metadata) -> bytes:
    """The resource units are in HE-SIG-B, which is not read."""
    count = mode["users" if mode["sig_b_compression"] else "sig_b_symbols"]
    return struct.pack(
        "<HH8x",
        _HE_MU_KNOWN[0] | mode["sig_b_mcs"] | mode["sig_b_dcm"] << 5,
        _HE_MU_KNOWN[1]
        | _HE_WIDTHS.index(mode["width_mhz"])
        | mode["sig_b_compression"] << 3
        | (count - 1) << 4
        | _HE_MU_PUNCTURING[mode["puncturing"]] << 8,
    )
