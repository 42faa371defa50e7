"""Checks of arguments, which refuse a bad one by its name."""

import difflib
import numbers
from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

Value = TypeVar("Value")
Matrix = NDArray[np.complex128]
Samples = NDArray[np.complex64]

NO_MATRIX: Matrix = np.zeros((0, 0), complex)


def unknown(what: str, name: object, known: Iterable[str]) -> ValueError:
    """The error for a name that does not exist, with the nearest one that does."""
    names = list(known)
    nearest = difflib.get_close_matches(str(name), names, n=1)
    hint = f"did you mean '{nearest[0]}'?" if nearest else f"choose from {', '.join(names)}"
    return ValueError(f"unknown {what} '{name}': {hint}")


def choose(what: str, name: object, options: Mapping[str, Value]) -> Value:
    if not isinstance(name, str) or name not in options:
        raise unknown(what, name, options)
    return options[name]


def real(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise ValueError(f"{name} must be a number, not {value!r}")
    try:
        return float(value)
    except OverflowError as error:
        raise ValueError(f"{name} is too large") from error


def positive_hertz(name: str, value: Any) -> float:
    """A sample rate or a radio's frequency."""
    if not 0 < real(name, value) < 1e12:
        raise ValueError(f"{name} must be positive and below 1e12 Hz, not {value:g}")
    return float(value)


def flag(name: str, value: Any) -> bool:
    if value not in (True, False):
        raise ValueError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def optional_real(name: str, value: Any) -> float | None:
    return None if value is None else real(name, value)


def whole(name: str, value: Any) -> int:
    number = real(name, value)
    if not number.is_integer():
        raise ValueError(f"{name} must be a whole number, not {value!r}")
    if abs(number) >= 2**31:
        raise ValueError(f"{name} is too large: {value!r}")
    return int(number)


def finite_array(name: str, value: ArrayLike, *dimensions: int) -> Matrix:
    """A complex array with one of the given numbers of dimensions."""
    try:
        array = np.array(value, dtype=complex)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be a regular array of numbers") from error
    if array.ndim not in dimensions or array.size == 0:
        wanted = " or ".join(map(str, dimensions))
        raise ValueError(f"{name} must have {wanted} dimensions and not be empty")
    if not (abs(array) < 1e30).all():
        raise ValueError(f"{name} must be finite")
    return array


def optional_matrix(name: str, matrix: ArrayLike | None) -> Matrix:
    return NO_MATRIX if matrix is None else finite_array(name, matrix, 2)
