"""Orthogonal space-time block codes."""

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._checks import Matrix, choose, finite_array

_REAL_DESIGN = ["1 2 3 4", "-2 1 -4 3", "-3 4 1 -2", "-4 -3 2 1"]
_HALF_RATE = [*_REAL_DESIGN, *(row.replace(" ", "* ") + "*" for row in _REAL_DESIGN)]
_THREE_QUARTER_RATE = ["1 2 3 0", "-2* 1* 0 3", "-3* 0 1* -2", "0 -3* 2* 1"]

# What each antenna sends in each slot, and how many of the antennas are used.
_DESIGNS = {
    "alamouti": (["1 2", "-2* 1*"], 2),
    "three-1/2": (_HALF_RATE, 3),
    "three-3/4": (_THREE_QUARTER_RATE, 3),
    "four-1/2": (_HALF_RATE, 4),
    "four-3/4": (_THREE_QUARTER_RATE, 4),
}


class SpaceTimeCode:
    """An orthogonal space-time block code, with up to 4 antennas, 8 symbols and 16 slots.

    The code sends the sum over u of `a[u] Re s[u] + j b[u] Im s[u]`, scaled to unit power in each
    slot. This is (2) of the flat paper, in real and imaginary parts. `a` and `b` have the shape
    (symbols, antennas, slots). A code that is not orthogonal is refused. In a profile's file,
    Alamouti's code can be written as:

        space_time_code:
          a: [[[1, 0], [0, 1]], [[0, -1], [1, 0]]]
          b: [[[1, 0], [0, -1]], [[0, 1], [1, 0]]]
    """

    def __init__(self, a: ArrayLike, b: ArrayLike) -> None:
        self.a = finite_array("a space-time code's a", a, 3)
        self.b = finite_array("a space-time code's b", b, 3)
        core_code(self).check()
        self.symbols, self.antennas, self.slots = self.a.shape

    def __eq__(self, other: object) -> bool:
        return isinstance(other, SpaceTimeCode) and np.array_equal(
            [self.a, self.b], [other.a, other.b]
        )

    def __hash__(self) -> int:
        return hash(self.a.shape)

    @classmethod
    def named(cls, name: str) -> "SpaceTimeCode":
        """The built-in code of this `name`.

        - "alamouti": 2 antennas send 2 symbols in 2 slots.
        - "three-1/2", "four-1/2": 3 or 4 antennas send 4 symbols in 8 slots.
        - "three-3/4", "four-3/4": 3 or 4 antennas send 3 symbols in 4 slots.
        """
        design, antennas = choose("space-time code", name, _DESIGNS)
        entries = np.array([row.split()[:antennas] for row in design]).T
        numbers = np.char.rstrip(entries, "*").astype(int)
        a = np.array([np.sign(numbers) * (abs(numbers) == u) for u in range(1, numbers.max() + 1)])
        return cls(a, np.where(np.char.endswith(entries, "*"), -a, a))

    def encode(self, symbols: ArrayLike) -> Matrix:
        """Encodes `symbols`, which are rows of subcarriers, into (antennas, slots, subcarriers)."""
        rows = finite_array("symbols", symbols, 2)
        if len(rows) % self.symbols:
            raise ValueError(f"symbols must have {self.symbols} rows for each codeword")
        steps = rows.reshape(-1, self.symbols, rows.shape[1])
        sent = np.einsum("uac,tuk->atck", self.a, steps.real)
        sent += 1j * np.einsum("uac,tuk->atck", self.b, steps.imag)
        scale = np.sqrt(self.slots / np.sum(abs(self.a) ** 2))
        return np.asarray(scale * sent.reshape(self.antennas, -1, rows.shape[1]))


def as_code(code: SpaceTimeCode | str | None) -> SpaceTimeCode | None:
    return code if code is None or isinstance(code, SpaceTimeCode) else SpaceTimeCode.named(code)


def core_code(code: SpaceTimeCode | None) -> _core.CodeMatrices:
    return _core.CodeMatrices(list(code.a), list(code.b)) if code else _core.CodeMatrices([], [])
