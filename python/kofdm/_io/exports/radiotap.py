"""An 802.11 frame as Wireshark takes it: a radiotap header, the frame, and its FCS."""

import struct
import zlib

from ..._pdus import Metadata
from .export import Origin
from .radiotap_modes import ALIGNMENTS, Field, Fields, mode_fields

_HAS_FCS = 0x10
_OFDM, _BAND_2_GHZ, _BAND_5_GHZ = 0x40, 0x80, 0x100
_SLOW_CLOCK = {8e-6: 0x4000, 16e-6: 0x8000}
"""By the time of a legacy symbol: half and quarter rate."""
_LAST_IS_KNOWN, _IS_LAST = 0x04, 0x08
_SOUNDING, _NOT_CAPTURED = 0, 1
_RATE_AND_LENGTH_KNOWN = 0x03
_SIX_MEGABITS = 0b1011
"""L-SIG's rate in every frame that has a further header. The first bit sent is the lowest."""


def radiotap_packet(payload: bytes, metadata: Metadata, origin: Origin) -> bytes:
    """A frame that was not read is a header alone."""
    symbol_seconds = origin.link.step_seconds
    is_read = "mcs" in metadata
    fields = [
        *_radio_fields(metadata, symbol_seconds),
        *mode_fields(metadata, symbol_seconds),
        *(_payload_fields(metadata) if is_read else _unread_fields(metadata)),
    ]
    present, body = 0, b""
    for bit, value in sorted(fields):
        present |= 1 << bit
        body += bytes(-len(body) % ALIGNMENTS.get(bit, 1)) + value
    header = struct.pack("<BxHI", 0, 8 + len(body), present) + body
    return header + payload + struct.pack("<I", zlib.crc32(payload)) if is_read else header


def _radio_fields(metadata: Metadata, symbol_seconds: float) -> Fields:
    megahertz = round(metadata.get("frequency_hz", 0) / 1e6)
    if 0 < megahertz < 2**16:
        band = _BAND_2_GHZ if megahertz < 3000 else _BAND_5_GHZ
        clock = _SLOW_CLOCK.get(symbol_seconds, 0)
        yield Field.CHANNEL, struct.pack("<HH", megahertz, _OFDM | band | clock)
    # The levels are over any reference, so the noise can be at 0.
    yield Field.SIGNAL_DB, bytes([min(max(round(metadata["snr_db"]), 0), 255)])
    yield Field.NOISE_DB, bytes(1)


def _payload_fields(metadata: Metadata) -> Fields:
    yield Field.FLAGS, bytes([_HAS_FCS])
    if "ampdu_index" in metadata:
        is_last = metadata["ampdu_index"] + 1 == metadata["ampdu_count"]
        flags = _LAST_IS_KNOWN | (_IS_LAST if is_last else 0)
        # The A-MPDUs of two halves may begin at one sample, and must not share a reference.
        reference = metadata["sample"] + 2**31 * (metadata.get("offset_hz", 0) > 0)
        yield Field.AMPDU, struct.pack("<IH2x", reference % 2**32, flags)


def _unread_fields(metadata: Metadata) -> Fields:
    yield Field.NO_PSDU, bytes([_SOUNDING if metadata["kind"] == "sounding" else _NOT_CAPTURED])
    if "legacy_length" in metadata:
        signal = _SIX_MEGABITS | metadata["legacy_length"] << 4
        yield Field.L_SIG, struct.pack("<HH", _RATE_AND_LENGTH_KNOWN, signal)
