"""What SigMF says of a run of samples: its place in the radio's stream, its frequency, its date."""

import calendar
import re
from dataclasses import dataclass
from datetime import datetime, timedelta
from fractions import Fraction
from typing import Any

_EPOCH = datetime(1970, 1, 1)
_YEAR_10000 = 253_402_300_800


@dataclass(frozen=True)
class Date:
    seconds: Fraction
    """Since 1970, or on a radio's own clock."""
    decimals: int = 9
    """With which it is written."""

    def agrees_with(self, seconds: Fraction) -> bool:
        """With a time that was counted from an earlier date. Both dates may have been cut."""
        return abs(seconds - self.seconds) < Fraction(1, 10**self.decimals)

    def text(self) -> str | None:
        whole, part = divmod(round(self.seconds * 10**self.decimals), 10**self.decimals)
        if not 0 <= whole < _YEAR_10000:
            return None
        fraction = f".{part:0{self.decimals}}" if self.decimals else ""
        return f"{(_EPOCH + timedelta(seconds=whole)).isoformat()}{fraction}Z"


def parse_date(text: Any) -> Date | None:
    """Recorders write dates in many ways, and a frame is worth more than its time."""
    parts = re.fullmatch(r"(.{19})(?:\.(\d{1,18}))?(?:[Zz]|([-+]\d\d):?(\d\d))", str(text).strip())
    if not parts:
        return None
    zone = f"{parts[3]}:{parts[4]}" if parts[3] else ""
    try:
        seconds = calendar.timegm(datetime.fromisoformat(parts[1] + zone).utctimetuple())
    except (ValueError, OverflowError):
        return None
    digits = parts[2] or ""
    return Date(seconds + Fraction(f"0.{digits}0"), len(digits)) if seconds >= 0 else None


@dataclass(frozen=True)
class Capture:
    sample: int
    global_index: int | None = None
    frequency_hz: float | None = None
    date: Date | None = None
    header_bytes: int = 0

    def fields(self) -> dict[str, Any]:
        fields = {
            "core:sample_start": self.sample,
            "core:global_index": self.global_index,
            "core:frequency": self.frequency_hz,
            "core:datetime": self.date.text() if self.date else None,
            "core:header_bytes": self.header_bytes or None,
        }
        return {key: value for key, value in fields.items() if value is not None}
