"""What `kofdm rx` shows of a payload that is an 802.11 MAC frame."""

import locale

from .._config.formats import FORMATS
from .._mac import Header, frame_header
from .._pdus import Metadata

_STANDARDS = {standard for each in FORMATS.values() for standard in each.mac_standards}
_ENCODING = locale.getpreferredencoding(do_setlocale=False)


def mac_fields(metadata: Metadata, payload: bytes) -> Header:
    """Empty for any other payload."""
    return frame_header(payload) if metadata.get("standard") in _STANDARDS else {}


def quoted(ssid: str) -> str:
    """The terminal may lack its letters."""
    return f'"{ssid.encode(_ENCODING, "backslashreplace").decode(_ENCODING)}"'


def mac_columns(metadata: Metadata, payload: bytes) -> str:
    header = mac_fields(metadata, payload)
    if not header:
        return ""
    text = f"  {header['subtype']:<9}"
    if "receiver" in header:
        text += f"  {header.get('transmitter', ''):17} > {header['receiver']}"
    if "ssid" in header:
        text += f"  {quoted(header['ssid'])}"
    return text + "  protected" if header.get("protected") else text
