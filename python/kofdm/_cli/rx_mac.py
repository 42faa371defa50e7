"""What `kofdm rx` shows of a payload that is an 802.11 MAC frame."""

import locale

from .._config.formats import FORMATS
from .._mac import Header, MalformedError, parse_header
from .._pdus import Metadata

_STANDARDS = {standard for each in FORMATS.values() for standard in each.mac_standards}
_ENCODING = locale.getpreferredencoding(do_setlocale=False)


def mac_fields(metadata: Metadata, payload: bytes) -> Header:
    """Empty for any other payload."""
    if metadata.get("standard") not in _STANDARDS:
        return {}
    try:
        return parse_header(payload)[0]
    except MalformedError:
        return {}


def mac_columns(metadata: Metadata, payload: bytes) -> str:
    header = mac_fields(metadata, payload)
    if not header:
        return ""
    text = f"  {header['subtype']:<9}"
    if "receiver" in header:
        text += f"  {header.get('transmitter', ''):17} > {header['receiver']}"
    if "ssid" in header:  # The terminal may lack its letters.
        text += f'  "{header["ssid"].encode(_ENCODING, "backslashreplace").decode(_ENCODING)}"'
    return text + "  protected" if header.get("protected") else text
