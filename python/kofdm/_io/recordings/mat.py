"""MATLAB's level 5 files, as `save -v6` and `-v7` write them.

SciPy would load a whole variable. Here its real and imaginary parts, which lie one after the other
and may be compressed, are streamed side by side.
"""

import copy
import functools
import io
import math
import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from .arrays import Run, antenna_runs
from .formats import SampleFormat
from .recording import Recording, Segment

SAVE_ADVICE = "save it with -v7"

_HEADER_BYTES = 128
_BYTE_ORDERS = {b"\0\1IM": "<", b"\1\0MI": ">"}
_HDF5_MARKS = (b"\0\2IM", b"\2\0MI")
_MATRIX, _COMPRESSED = 14, 15
_NUMBERS = ("i1", "u1", "i2", "u2", "i4", "u4", "f4", "f8", "i8", "u8")
_CLASSES = dict(zip((8, 9, 10, 11, 12, 13, 7, 6, 14, 15), _NUMBERS, strict=True))
_STORAGE_TYPES = dict(zip((1, 2, 3, 4, 5, 6, 7, 9, 12, 13), _NUMBERS, strict=True))
"""MATLAB stores whole numbers in a smaller type than their class."""
_OBJECT_CLASS = 17
_COMPLEX_FLAG = 0x800
_MOST_VARIABLES = 10_000
_LONGEST_FIELD = 4096
_PIECE_BYTES = 2**16


@dataclass
class _Cursor:
    """A place within a variable."""

    offset: int
    end: int
    order: str
    inflater: Any = None

    def read(self, file: BinaryIO, size: int) -> bytes:
        """Less than `size` only at the end."""
        data = bytearray()
        while len(data) < size and not (self.inflater and self.inflater.eof):
            file.seek(self.offset)
            stored = file.read(min(size - len(data), _PIECE_BYTES, self.end - self.offset))
            piece = self.inflater.decompress(stored, size - len(data)) if self.inflater else stored
            self.offset += len(stored) - len(self.inflater.unconsumed_tail if self.inflater else "")
            if not (stored or piece):
                break
            data += piece
        return bytes(data)

    def skip(self, file: BinaryIO, size: int) -> int:
        """Returns how many of the bytes were there."""
        if not self.inflater:
            skipped = min(size, self.end - self.offset)
            self.offset += skipped
            return skipped
        skipped = 0
        while piece := self.read(file, min(size - skipped, _PIECE_BYTES)):
            skipped += len(piece)
        return skipped

    def tag(self, file: BinaryIO) -> tuple[int, int, int]:
        """The type, size and padding of the next element. A small one has a short tag."""
        (kind,) = struct.unpack(f"{self.order}I", self.read(file, 4))
        if size := kind >> 16:
            return kind & 0xFFFF, size, -size % 4
        (size,) = struct.unpack(f"{self.order}I", self.read(file, 4))
        return kind, size, -size % 8

    def field(self, file: BinaryIO) -> bytes:
        _, size, padding = self.tag(file)
        if size > _LONGEST_FIELD:
            raise LookupError
        return self.read(file, size + padding)[:size]


@dataclass(frozen=True)
class _Variable:
    name: str
    shape: tuple[int, ...]
    format: SampleFormat | None
    """None unless it is a full, complex array."""
    values: _Cursor


@dataclass(frozen=True)
class _Part:
    """The real or the imaginary values."""

    start: _Cursor
    dtype: "np.dtype[Any]"
    present: int


class _Interleaver(io.RawIOBase):
    """A run of a variable, as if it were a raw file. It is read in whole samples."""

    def __init__(self, path: Path, form: SampleFormat, parts: list[_Part], run: Run) -> None:
        self._file, self._format = path.open("rb"), form
        self._parts = [(copy.deepcopy(part.start), part.dtype) for part in parts]
        for cursor, dtype in self._parts:
            cursor.skip(self._file, run.first * dtype.itemsize)

    def readinto(self, room: Any) -> int:
        count = len(room) // self._format.sample_bytes
        try:
            real, imaginary = (
                np.frombuffer(cursor.read(self._file, count * dtype.itemsize), dtype, count)
                for cursor, dtype in self._parts
            )
        except (ValueError, zlib.error) as error:
            raise OSError(f"{self._file.name}: it changed while it was read") from error
        with np.errstate(over="ignore", invalid="ignore"):
            data: bytes = np.stack([real, imaginary], axis=1).astype(self._format.dtype).tobytes()
        room[: len(data)] = data
        return len(data)

    def close(self) -> None:
        self._file.close()
        super().close()


def is_mat(head: bytes) -> bool:
    return head.startswith(b"MATLAB ")


def read_mat(path: Path, name: str | None = None) -> list[Recording]:
    """The variable of that name, or else the only complex array."""
    try:
        with path.open("rb") as file:
            variable = _choose(list(_variables(file, path.stat().st_size)), name, path)
            if variable.format is None:
                raise ValueError(f"{name} is not a complex array, but a receiver needs I and Q")
            parts = _parts(file, variable)
    except (LookupError, struct.error, zlib.error) as error:
        raise ValueError("this MAT file is damaged, or cut before its imaginary parts") from error
    form = variable.format
    runs, warnings = antenna_runs(variable.shape, True, parts[1].present)
    return [
        Recording(
            path,
            form,
            [Segment(0, run.count * form.sample_bytes)],
            run.channels,
            warnings=[] if run.first else warnings,
            unpack=functools.partial(_Interleaver, path, form, parts, run),
        )
        for run in runs
    ]


def _variables(file: BinaryIO, end: int) -> Iterator[_Variable]:
    header = file.read(_HEADER_BYTES)
    if header[-4:] in _HDF5_MARKS:
        raise ValueError(f"MAT files of version 7.3 are not read: {SAVE_ADVICE}")
    order, offset = _BYTE_ORDERS[header[-4:]], _HEADER_BYTES
    for index in range(_MOST_VARIABLES + 1):
        if end - offset < 8:
            return
        cursor = _Cursor(offset, end, order)
        kind, size, _ = cursor.tag(file)
        offset = cursor.offset + size
        cursor.end = min(offset, end)
        try:
            if kind == _COMPRESSED:
                cursor.inflater = zlib.decompressobj()
                kind, _, _ = cursor.tag(file)
            if kind != _MATRIX:
                raise LookupError
            yield _variable(file, cursor)
        except struct.error:
            if offset <= end or index == 0:  # A cut leaves the earlier variables whole.
                raise
    raise ValueError(f"it has more than {_MOST_VARIABLES:,} variables")


def _variable(file: BinaryIO, cursor: _Cursor) -> _Variable:
    (flags,) = struct.unpack_from(f"{cursor.order}I", cursor.field(file))
    sides = b"" if flags & 0xFF == _OBJECT_CLASS else cursor.field(file)
    shape = struct.unpack(f"{cursor.order}{len(sides) // 4}i", sides)
    name = cursor.field(file).decode("latin-1").encode("unicode_escape").decode()
    number = _CLASSES.get(flags & 0xFF) if flags & _COMPLEX_FLAG else None
    form = SampleFormat(number[0], int(number[1])) if number else None
    return _Variable(name, shape, form, cursor)


def _choose(variables: list[_Variable], name: str | None, path: Path) -> _Variable:
    arrays = [each for each in variables if each.format and math.prod(each.shape) > 1]
    chosen = arrays if name is None else [each for each in variables if each.name == name][-1:]
    if len(chosen) == 1:
        return chosen[0]
    if not arrays:
        raise ValueError("it has no complex array of I and Q, outside of structs and cells")
    names = ", ".join(each.name for each in arrays[:10]) + (", ..." if arrays[10:] else "")
    fault = "it has several complex arrays" if name is None else f"it has no variable {name}"
    raise ValueError(f"{fault}: choose from {names}, as in {path.name}:{arrays[0].name}")


def _parts(file: BinaryIO, variable: _Variable) -> list[_Part]:
    """Passes through all values, so that damage shows before any of them is played."""
    cursor, parts = variable.values, []
    for _ in ("real", "imaginary"):
        kind, size, padding = cursor.tag(file)
        dtype = np.dtype(cursor.order + _STORAGE_TYPES[kind])
        if size != math.prod(variable.shape) * dtype.itemsize:
            raise LookupError
        start = copy.deepcopy(cursor)
        parts.append(_Part(start, dtype, cursor.skip(file, size) // dtype.itemsize))
        cursor.skip(file, padding)
    cursor.skip(file, _PIECE_BYTES)  # To zlib's checksum.
    return parts
