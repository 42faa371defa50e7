"""The .TXT file beside a PortaPack's .C16 or .C8 recording."""

import re
from pathlib import Path

from .endings import find_file
from .names import Stated
from .text import open_text

_ENDINGS = (".c16", ".c8")
_LONGEST = 2**16
_SETTING = re.compile(r"^\W*(sample_rate|center_frequency)\b[\s\"']*?[=:;,\t](.*)", re.I | re.M)


def samples_beside(path: Path) -> Path | None:
    """For those who name the .TXT file."""
    if path.suffix.lower() != ".txt":
        return None
    return next(filter(None, (find_file(path.with_suffix(each)) for each in _ENDINGS)), None)


def read_settings(samples: Path) -> Stated | None:
    path = find_file(samples.with_suffix(".txt")) if samples.suffix.lower() in _ENDINGS else None
    if path is None:
        return None
    with open_text(path) as file:
        lines = [line for line in file.read(_LONGEST).splitlines() if not line.startswith("#")]
    values: dict[str, float] = {}
    for key, text in _SETTING.findall("\n".join(lines)):
        number = text.split("#")[0].strip(" \t\xa0\"';,\x1a")
        # 500.000 may be either of two numbers.
        if not re.fullmatch(r"\d+(\.(?!\d{3}$)\d*)?([eE]\+?\d+)?", number):
            raise ValueError(f"{path.name}: {key} must be in plain digits, not {text.strip()!r}")
        if values.setdefault(key.lower(), float(number)) != float(number):
            raise ValueError(f"{path.name}: {key} is given twice, with different values")
    return Stated(values.get("sample_rate") or None, values.get("center_frequency"), None, path)
