"""The rate, frequency and format that common programs put into a file's name."""

import re
from pathlib import Path
from typing import NamedTuple

from .formats import FORMATS, SampleFormat


class Stated(NamedTuple):
    sample_rate: float | None = None
    frequency_hz: float | None = None
    format: SampleFormat | None = None
    file: Path | None = None
    """That states them, if it is not the name."""


_FLOAT = r"\d+(?:\.\d+)?(?:e[-+]?\d{1,2})?"
_PROGRAMS = (
    # gqrx, SigDigger, osmocom_fft and rtl_433.
    (r"gqrx_\d+_\d+_(?P<frequency>\d+)_(?P<rate>\d+)_fc\.raw$", "cf32"),
    (r"sigdigger_(?:\d+_\d+Z_)?(?P<rate>\d+)_(?P<frequency>\d+)_float32_iq\.raw$", "cf32"),
    (rf"-f(?P<frequency>{_FLOAT})-s(?P<rate>{_FLOAT})-t\d+", None),
    (rf"_(?P<frequency>{_FLOAT}M)_(?P<rate>{_FLOAT}k)\.\w+$", None),
)
# Universal Radio Hacker writes an underscore for the decimal point, and dashes between the values,
# which follow a time of six digits. In 2024-05-01_20Msps, the underscore is no decimal point.
_QUANTITY = re.compile(
    r"(?:(?:(?<=Hz-|ps-)|(?<=_\d{6}-))(\d{1,3}_\d{1,3})(?=[kMG])"
    r"|(?<![^\W_])(\d{1,12}(?:[.,]\d+)?))"
    r"([kMG]?)(Hz|sps)(?![a-z])",
    re.IGNORECASE,
)
_FACTORS = {"": 1, "k": 1e3, "m": 1e6, "g": 1e9}
_WIDEST_CHANNEL_HZ = 160e6
"""A name such as wifi_20MHz gives the width."""
_LEAST_CENTRE_HZ = 1e6
"""Less is an offset, a Doppler or a width, as in cfo_500Hz."""
_LEAST_RATE = 1e3
"""In qpsk_4sps, they are samples per symbol."""


def read_name(name: str) -> Stated:
    for pattern, form in _PROGRAMS:
        if found := re.search(pattern, name, re.IGNORECASE):
            rate, frequency = (_number(found[key]) for key in ("rate", "frequency"))
            return Stated(rate or None, frequency, FORMATS[form] if form else None)
    rates, frequencies = set(), []
    for underscored, digits, prefix, unit in _QUANTITY.findall(name):
        value = _number(re.sub("[_,]", ".", underscored or digits) + prefix)
        if unit.lower() == "sps":
            if value >= _LEAST_RATE:
                rates.add(value)
        elif value >= _LEAST_CENTRE_HZ:
            frequencies.append((value, prefix.lower() == "m" and value <= _WIDEST_CHANNEL_HZ))
    # Of two rates, either may be the file's.
    stated_rate = rates.pop() if len(rates) == 1 else None
    is_complete = bool(stated_rate) and len(frequencies) > 1
    centres = [hertz for hertz, may_be_width in frequencies if is_complete or not may_be_width]
    return Stated(stated_rate, max(centres, default=None))


def _number(text: str) -> float:
    prefix = text[-1].lower() if text[-1].isalpha() else ""
    return round(float(text[:-1] if prefix else text) * _FACTORS[prefix], 3)
