"""Keeps NumPy's linear algebra on the calling thread while frames run side by side.

On an estimator's small matrices OpenBLAS's own threads mostly wait for each other and for a core,
which makes a sweep several times slower. Their number would also change its rounding.
"""

import ctypes
import functools
import importlib
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_NAMES = (
    "openblas_{}_num_threads",
    "openblas_{}_num_threads64_",
    "scipy_openblas_{}_num_threads64_",
)
"""In a distribution's library, and in the wheels of NumPy 1 and 2."""

_lock = threading.Lock()
_earlier: list[int] = []
"""The number of threads that each caller found; the first one's is the user's."""


@functools.cache
def _controls() -> tuple[Callable[[], int], Callable[[int], object]]:
    """To get and to set the number of threads. They do nothing with another BLAS."""
    library = ctypes.CDLL(importlib.import_module("numpy.linalg._umath_linalg").__file__)
    for name in _NAMES:
        if hasattr(library, name.format("set")):
            return library[name.format("get")], library[name.format("set")]
    return lambda: 1, lambda _count: None


@contextmanager
def one_blas_thread() -> Iterator[None]:
    get_threads, set_threads = _controls()
    with _lock:
        _earlier.append(get_threads())
        set_threads(1)
    try:
        yield
    finally:
        with _lock:
            set_threads(_earlier.pop())
