"""How a sample is stored."""

import codecs
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._checks import Samples

_SILENCES = (0, 0x80808080, 0x80008000)
"""Four bytes of zero samples: in signed formats, in cu8 and in cu16."""
_UTF16_MARKS = (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f\x7f]")


@dataclass(frozen=True)
class SampleFormat:
    """Interleaved I and Q, each of `width` bytes: a float, or a signed or unsigned integer."""

    kind: str
    width: int
    order: str = "<"
    bits: int | None = None
    """Of a signed integer that does not fill its bytes."""

    @property
    def sample_bytes(self) -> int:
        return 2 * self.width

    @property
    def name(self) -> str:
        return f"c{self.kind}{8 * self.width}" + ("_be" if self.order == ">" else "")

    @property
    def sigmf_name(self) -> str:
        return self.name + ("_le" if self.order == "<" and self.width > 1 else "")

    @property
    def dtype(self) -> str:
        """Of I or Q."""
        return f"{self.order}{self.kind}{self.width}"

    @property
    def _full_scale(self) -> float:
        return 2.0 ** ((self.bits or 8 * self.width) - 1) - (0.5 if self.kind == "u" else 1)

    @property
    def _zero(self) -> float:
        return self._full_scale if self.kind == "u" else 0

    def decode(self, data: NDArray[np.uint8], room: NDArray[np.float32]) -> Samples:
        """The result lies in `data`, or in `room`, which has a place for each I and Q."""
        if self.width == 3:
            words = np.pad(data.reshape(-1, 3), ((0, 0), (1, 0))).ravel()
            return SampleFormat("i", 4).decode(words, room)
        parts: NDArray[Any] = data.view(self.dtype)
        if parts.dtype == np.float32:
            return parts.view(np.complex64)
        floats = room[: len(parts)]
        # The receiver counts what is not finite.
        with np.errstate(over="ignore", invalid="ignore"):
            floats[:] = parts - self._zero if self.kind == "u" and self.width == 4 else parts
        if self.kind == "u" and self.width < 4:
            floats -= self._zero
        if self.kind != "f":
            floats /= self._full_scale
        return floats.view(np.complex64)

    def encode(self, samples: Samples) -> bytes:
        parts = np.ascontiguousarray(samples).view(np.float32)
        if self.kind != "f":
            parts = np.rint(np.clip(np.nan_to_num(parts), -1, 1) * self._full_scale + self._zero)
        return parts.astype(self.dtype).tobytes()


FORMATS = {
    "cf32": SampleFormat("f", 4),
    "ci16": SampleFormat("i", 2),
    "ci8": SampleFormat("i", 1),
    "cu8": SampleFormat("u", 1),
    "cf64": SampleFormat("f", 8),
    "cu16": SampleFormat("u", 2),
}

# Universal Radio Hacker's endings, "complex...", count the bits of I and Q together.
ENDINGS = {
    f".{ending}": FORMATS[name]
    for name, others in {
        "cf32": ("fc32", "cfile", "complex"),
        "ci16": ("cs16", "sc16", "dat", "complex32s", "c16"),
        "ci8": ("cs8", "sc8", "complex16s", "c8"),
        "cu8": ("complex16u",),
        "cf64": ("fc64",),
        "cu16": ("complex32u",),
    }.items()
    for ending in (name, *others)
}
BINDING_ENDINGS = {
    ".cf32",
    ".fc32",
    ".cfile",
    ".ci16",
    ".cs16",
    ".sc16",
    ".ci8",
    ".cs8",
    ".sc8",
    ".cu8",
}
"""No other format is written under these. Existing programs give the rest to any format."""


def sigmf_format(datatype: object) -> SampleFormat:
    parts = re.fullmatch(
        r"([cr])(f32|f64|[iu](?:8|16|32))(?:_([lb])e)?", str(datatype).strip().lower()
    )
    if not parts:
        raise ValueError(f"core:datatype {datatype!r} is not one of SigMF's")
    if parts[1] == "r":
        raise ValueError(f"core:datatype {datatype} is real, but a receiver needs I and Q")
    width = int(parts[2][1:]) // 8
    if width > 1 and not parts[3]:
        raise ValueError(f"core:datatype {datatype} lacks its byte order, _le or _be")
    return SampleFormat(parts[2][0], width, ">" if parts[3] == "b" and width > 1 else "<")


def is_text(data: bytes) -> bool:
    """In any encoding. Samples soon hit a control character: one lies at every format's zero."""
    encoding = "utf-16" if data.startswith(_UTF16_MARKS) else "latin-1"
    if not data[1::2].strip(b"\0"):
        encoding = "utf-16-le"
    text = data.decode(encoding, "replace")
    return bool(re.search(r"[\s\w]", text, re.ASCII)) and not _CONTROL_CHARACTER.search(text)


def guess_format(data: bytes) -> str | None:
    """The raw format under which these bytes look like a signal, if there is one."""
    words = np.frombuffer(data, "<u4", len(data) // 8 * 2)
    lows, highs = words[::2], words[1::2]
    words = words[~np.isin(words, _SILENCES)]
    if len(words) < 100 or is_text(data):
        return None
    # A double that holds a small whole number begins with a word of zeros.
    if lows.any() and _are_exponents(words >> 23 & 255, 127):
        return "cf32"
    if _are_exponents(highs[highs != 0] >> 20 & 2047, 1023):
        return "cf64"
    pairs = words.view(np.int8).reshape(-1, 2)
    level = np.mean(abs(pairs[:, 1].astype(float)))
    # Random bytes have a level of 64; a signal lies nearer 0 if signed, and nearer 128 if not.
    is_unsigned = level > 72
    first, second = (pairs ^ np.int8(-128) if is_unsigned else pairs).std(axis=0)
    if first > 1.3 * second:  # The low byte of each value varies more than the high one.
        return "cu16" if is_unsigned else "ci16"
    if is_unsigned:
        return "cu8"
    return "ci8" if level < 56 else None


def _are_exponents(values: NDArray[Any], bias: int) -> bool:
    """A signal's floats have few exponents, and other bytes read as floats have any."""
    low, high = np.percentile(values, [10, 90]) if len(values) else (0, 0)
    return bool(bias - 127 < low and high < bias + 128 and high - low < 24)
