"""Samples as text, as bladeRF-cli writes them: a line for each, with I and Q for each antenna."""

import io
import itertools
import re
import tempfile
import weakref
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from .formats import FORMATS
from .names import read_name
from .recording import Recording, Segment
from .text import open_text

_Line = tuple[int, str]

_FULL_SCALE = 2048
"""Of whole numbers: a bladeRF has 12 bits."""
_LINES_AT_ONCE = 2**14
_LONGEST_HEADING = 100
_LONGEST_LINE = 2**12
_LEAST_LINES = 8
"""A column that rises for so long counts lines or time."""
_BLANK = " \t\n,;|\x1a\ufeff"
_PLAIN = str.maketrans({'"': None, "'": None, "\N{MINUS SIGN}": "-", "\xa0": " ", "\u202f": " "})
_NUMBERS = re.compile(r"[-+.,;|\s\deE]*\d[-+.,;|\s\deE]*")
_GROUPED = re.compile(r"[-+]?[1-9]\d?[.,]\d{3}")


def is_table(path: Path) -> bool:
    return path.suffix.lower() in (".csv", ".tsv")


def read_table(path: Path) -> list[Recording]:
    """The text is checked and converted once, into a temporary file."""
    floats = tempfile.NamedTemporaryFile(prefix="kofdm-")  # noqa: SIM115, the recording keeps it
    warnings: list[str] = []
    columns, scale = 0, 1
    for values in _blocks(_data_lines(path, warnings), warnings):
        if not columns:
            columns = values.shape[1]
            _check_columns(values)
            scale = _FULL_SCALE if (values == np.rint(values)).all() else 1
        with np.errstate(over="ignore"):
            floats.write((values / scale).astype("<f4").tobytes())
    floats.flush()

    def unpack() -> io.RawIOBase:
        return io.FileIO(floats.name)

    weakref.finalize(unpack, floats.close)
    stated = read_name(path.name)
    segment = Segment(0, floats.tell(), frequency_hz=stated.frequency_hz)
    form, rate = FORMATS["cf32"], stated.sample_rate
    return [Recording(path, form, [segment], columns // 2, rate, [], warnings, unpack=unpack)]


def _data_lines(path: Path, warnings: list[str]) -> Iterator[_Line]:
    """With their numbers, and without a heading, comments and empty rows."""
    with open_text(path) as file:
        has_begun = False
        for number, line in enumerate(iter(lambda: file.readline(_LONGEST_LINE), ""), 1):
            if len(line) == _LONGEST_LINE:
                raise ValueError(f"line {number} is too long: each sample needs a line of its own")
            text = line.partition("#")[0].translate(_PLAIN).strip(_BLANK)
            has_begun = has_begun or bool(_NUMBERS.fullmatch(text))
            if text and has_begun:
                yield number, text
            elif number > _LONGEST_HEADING and not has_begun:
                break
            elif re.search(r"(?:^|[,;|\t])\s*[-+]?[\d.]+\s*(?:$|[,;|\t])", text):
                warnings.append(f"line {number} holds a number, but is taken for a heading")
    if not has_begun:
        raise ValueError("it has no lines with the numbers I and Q")


def _blocks(lines: Iterator[_Line], warnings: list[str]) -> Iterator[NDArray[np.float64]]:
    block = list(itertools.islice(lines, _LINES_AT_ONCE))
    separator = _separator(block[0][1])
    columns = len(block[0][1].split(separator))
    _check_grouping(block, separator)
    while block:
        following = list(itertools.islice(lines, _LINES_AT_ONCE))
        if not following and len(block[-1][1].rstrip("-,; ").split(separator)) < columns:
            warnings.append(f"it ends within line {block.pop()[0]}")
        yield _parse(block, separator, columns)
        block = following


def _separator(text: str) -> str | None:
    """None is white space. Beside any other separator, a comma is a decimal comma."""
    for separator in ";|":
        if separator in text:
            return separator
    return None if re.search(r"[\d.]\s+[-+.\d]", text) or "," not in text else ","


def _parse(block: list[_Line], separator: str | None, columns: int) -> NDArray[np.float64]:
    values: list[float] = []
    for number, text in block:
        cells = (text if separator == "," else text.replace(",", ".")).split(separator)
        if len(cells) != columns:
            raise ValueError(
                f"line {number} has {len(cells)} values, but the first has {columns}: {text[:60]!r}"
            )
        try:
            values += map(float, cells)
        except ValueError:
            raise ValueError(f"line {number} must hold plain numbers, not {text[:60]!r}") from None
    return np.array(values).reshape(-1, columns)


def _check_grouping(block: list[_Line], separator: str | None) -> None:
    """Among whole numbers, 1.234 is more likely a thousand and more."""
    cells = [(number, cell.strip()) for number, text in block for cell in text.split(separator)]
    marked = [each for each in cells if "." in each[1] or "," in each[1]]
    if marked and len(marked) < len(cells) and all(_GROUPED.fullmatch(c) for _, c in marked):
        number, cell = marked[0]
        raise ValueError(
            f"line {number}: {cell} may have a decimal mark or a thousands separator: "
            "save it without thousands separators"
        )


def _check_columns(values: NDArray[np.float64]) -> None:
    if len(values) >= _LEAST_LINES and (np.diff(values[:, 0]) > 0).all():
        raise ValueError("its first column counts lines or time: keep only those of I and Q")
    if values.shape[1] % 2:
        raise ValueError(f"it needs columns of I and Q for each antenna, but has {values.shape[1]}")
    # 0,25,-0,5 is two numbers with decimal commas, and would pass for two antennas.
    if values.shape[1] > 2 and len(values) >= _LEAST_LINES:
        wholes, fractions = values[:, ::2], values[:, 1::2]
        if fractions.min() >= 0 and np.signbit(wholes).any() and fractions.any():
            raise ValueError("its commas seem both to separate and to mark decimals: use points")
