"""How a sample is stored."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._checks import Samples


@dataclass(frozen=True)
class SampleFormat:
    """Interleaved I and Q, each of `width` bytes: a float, or a signed or unsigned integer."""

    kind: str
    width: int
    order: str = "<"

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
    def _full_scale(self) -> float:
        return 2.0 ** (8 * self.width - 1) - (0.5 if self.kind == "u" else 1)

    @property
    def _zero(self) -> float:
        return self._full_scale if self.kind == "u" else 0

    def decode(self, data: bytes) -> Samples:
        if self.width == 3:
            triples = np.frombuffer(data, np.uint8).reshape(-1, 3)
            return SampleFormat("i", 4).decode(np.pad(triples, ((0, 0), (1, 0))).tobytes())
        parts = np.frombuffer(data, f"{self.order}{self.kind}{self.width}")
        if self.kind != "f":
            exact: NDArray[Any] = parts.astype(np.float32 if self.width < 4 else np.float64)
            parts = (exact - self._zero) / self._full_scale
        with np.errstate(
            over="ignore", invalid="ignore"
        ):  # The receiver counts what is not finite.
            return parts.astype(np.float32, copy=False).view(np.complex64)

    def encode(self, samples: Samples) -> bytes:
        parts = np.ascontiguousarray(samples).view(np.float32)
        if self.kind != "f":
            parts = np.rint(np.clip(np.nan_to_num(parts), -1, 1) * self._full_scale + self._zero)
        return parts.astype(f"{self.order}{self.kind}{self.width}").tobytes()


FORMATS = {
    "cf32": SampleFormat("f", 4),
    "ci16": SampleFormat("i", 2),
    "ci8": SampleFormat("i", 1),
    "cu8": SampleFormat("u", 1),
}

ENDINGS = {
    f".{ending}": FORMATS[name]
    for name, others in {
        "cf32": ("fc32", "cfile"),
        "ci16": ("cs16", "sc16", "dat"),
        "ci8": ("cs8", "sc8"),
        "cu8": (),
    }.items()
    for ending in (name, *others)
}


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


def guess_format(data: bytes) -> str | None:
    """The raw format under which these bytes look like a signal, if there is one."""
    words = np.frombuffer(data, "<u4", len(data) // 4)
    words = words[(words != 0) & (words != 0x80808080)]
    if len(words) < 100:
        return None
    # A signal's floats have few exponents, and other bytes read as floats have any.
    low, high = np.percentile(words >> 23 & 255, [10, 90])
    if low > 0 and high < 255 and high - low < 24:
        return "cf32"
    signed = words.view(np.int8).reshape(-1, 2).astype(float)
    if np.mean(abs(signed)) > 72:
        return "cu8"
    first, second = signed.std(axis=0)
    if first > 1.3 * second:
        return "ci16"  # The low byte of each value varies more than the high one.
    return "ci8" if np.mean(abs(signed)) < 56 else None
