"""A comparison as CSV, with a row for each receiver and point."""

import codecs
import csv
import io
import os
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

AXES = {"snr_db": "SNR, dB", "doppler_hz": "Doppler, Hz"}
"""By their columns."""
MEASURES = {
    "loss": "interval",
    "ber": "ber_interval",
    "uncoded_ber": "uncoded_ber_interval",
    "mse": "mse_interval",
}
"""Each with the field of its interval."""

_COUNTS = ("frames", "found")
_ENDS = ("", "_low", "_high")
_DELIMITERS = ",;\t|"
_Rows = list[tuple[int, list[str]]]


class Table(NamedTuple):
    axis: str
    x: NDArray[np.float64]
    columns: dict[str, dict[str, NDArray[np.float64]]]
    """By column, then by receiver."""


def write_table(path: str | os.PathLike[str], table: Table) -> None:
    axis = "doppler_hz" if table.axis == AXES["doppler_hz"] else "snr_db"
    with Path(path).open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(["receiver", axis, *table.columns])
        for name in table.columns["loss"]:
            for point, x in enumerate(table.x):
                values = [x, *(column[name][point] for column in table.columns.values())]
                writer.writerow([name, *(repr(float(v)).removesuffix(".0") for v in values)])


def read_table(path: str | os.PathLike[str]) -> Table:
    try:
        return _parse(*_split(_decoded(Path(path).read_bytes())))
    except (ValueError, csv.Error) as error:
        raise ValueError(f"{os.fspath(path)}: {error}") from error


def _decoded(data: bytes) -> str:
    is_wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = data.decode("utf-16" if is_wide else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise ValueError(f"line {line} is not UTF-8: save the file as 'CSV UTF-8'") from error
    if "\0" in text:
        raise ValueError("it is not UTF-8: save the file as 'CSV UTF-8'")
    return text.rstrip("\x1a")


def _split(text: str) -> tuple[list[str], _Rows, str]:
    """The header, the rows below it with their lines' numbers, and the delimiter."""
    for delimiter in _DELIMITERS:
        reader = csv.reader(io.StringIO(text, None), delimiter=delimiter, skipinitialspace=True)
        rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
        rows = [(line, cells) for line, cells in rows if any(cells)]
        for place, (_, cells) in enumerate(rows):
            header = [re.sub(r"[ -]", "_", cell.lower()) for cell in cells]
            if "receiver" in header and len(header) > 1:
                return header, rows[place + 1 :], delimiter
    raise ValueError("no line is a header with the column 'receiver', as to_csv writes it")


def _columns(header: list[str]) -> list[str]:
    """Those that are read, the axis first."""
    axes = [name for name in AXES if name in header]
    if len(axes) != 1:
        raise ValueError(f"it must have one of the columns {' and '.join(AXES)}")
    measures = [name for name in MEASURES if name in header or name == "loss"]
    names = [*axes, "frames", *(name + end for name in measures for end in _ENDS)]
    names += ["found"] if "found" in header else []
    for name in ["receiver", *names]:
        if header.count(name) != 1:
            raise ValueError(f"it must have one column '{name}', but has {header.count(name)}")
    return names


def _parse(header: list[str], rows: _Rows, delimiter: str) -> Table:
    names = _columns(header)
    points: dict[str, list[list[float]]] = {}
    for line, cells in rows:
        if len(cells) < len(np.trim_zeros(header, "b")) or any(cells[len(header) :]):
            raise ValueError(f"line {line} has {len(cells)} cells, but the header {len(header)}")
        row = dict(zip(header, cells, strict=False))
        if not row["receiver"]:
            raise ValueError(f"line {line}: receiver is missing")
        numbers = [_number(row[name], name, line, delimiter) for name in names]
        points.setdefault(row["receiver"], []).append(numbers)
    if not points:
        raise ValueError("it has no rows below its header")
    values = {receiver: np.array(own).T for receiver, own in points.items()}
    first = next(iter(values))
    x = values[first][0]
    for receiver, own in values.items():
        if sorted(own[0]) != sorted(x):
            raise ValueError(f"'{receiver}' and '{first}' must have the same values of {names[0]}")
        # The rows may have been sorted by any column.
        own[:, np.argsort(x, kind="stable")] = own[:, np.argsort(own[0], kind="stable")]
    columns = {
        name: {receiver: own[place] for receiver, own in values.items()}
        for place, name in enumerate(names)
    }
    return Table(AXES[names[0]], x, columns)


def _number(cell: str, column: str, line: int, delimiter: str) -> float:
    text = cell.replace("\N{MINUS SIGN}", "-")
    if delimiter != "," and column not in _COUNTS:
        if column in AXES and re.fullmatch(r"-?[1-9]\d{0,2}[.,]\d{3}", text):
            raise ValueError(
                f"line {line}: {column} '{cell}' may be in thousands: write it plainly"
            )
        text = text.replace(",", ".")
    may_be_unknown = column.startswith("mse")
    try:
        value = float(text or "nan")
    except ValueError:
        raise ValueError(f"line {line}: {column} must be a number, not '{cell}'") from None
    if np.isnan(value) and not may_be_unknown:
        raise ValueError(f"line {line}: {column} is missing")
    if column in _COUNTS and not re.fullmatch(r"\d+(\.00?)?", text):
        raise ValueError(f"line {line}: {column} must be a plain whole number, not '{cell}'")
    if column not in (*AXES, *_COUNTS) and (value < 0 or (value > 1 and not may_be_unknown)):
        raise ValueError(f"line {line}: {column} must be a share, not in dB or per cent: '{cell}'")
    return value
