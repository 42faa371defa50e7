"""A user's own channel estimator, as the core calls it."""

import inspect
import traceback
import weakref
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .._checks import Samples

Estimator = Callable[..., tuple[ArrayLike, ArrayLike]]
_Reals = NDArray[np.float32]

_LARGEST = 1e15
"""Its square still fits single precision."""


@dataclass(frozen=True, eq=False)
class ReceivedGrid:
    """One frame after the FFT, as your own estimator gets it.

    The estimator returns the channel as (steps, receive antennas, transmit antennas, subcarriers),
    and its variance as (steps, subcarriers). Both are broadcast. With one transmit antenna, (steps,
    receive antennas, subcarriers) is enough for the channel. With one antenna at each end, (steps,
    subcarriers) is enough.

    If the estimator has a second parameter named `llrs`, it is called again after each failed CRC,
    up to `iterations` times in all. `llrs` is None at first. Later it is the decoder's extrinsic
    log P(1)/P(0), as (symbols before space-time coding, subcarriers, bits).
    """

    received: Samples
    """(OFDM symbols, receive antennas, subcarriers), without the CFO and at about unit power."""
    pilots: Samples
    """(OFDM symbols, transmit antennas, subcarriers): the training, the header and the pilots, and
    0 elsewhere. With two 802.11n, ac or ax streams, the pilots among the data are left out. The
    training and the midambles of 802.11ax may leave subcarriers empty, with neither pilots nor
    data."""
    is_data: NDArray[np.bool_]
    """Which cells carry data: (steps, subcarriers). A step is an OFDM symbol, or a space-time
    codeword."""
    subcarriers: NDArray[np.int32]
    """The subcarriers' FFT indices, rising through 0."""
    points: Samples
    """The data's constellation, by labels whose first bit is the highest."""
    training_steps: int
    """The number of steps of training that open the frame."""
    noise_variance: float
    """The noise that the preamble showed."""
    cell_noise: _Reals = field(default_factory=lambda: np.zeros(0, np.float32))
    """Each cell's noise variance: (steps, subcarriers). It is `noise_variance` everywhere until the
    receiver has learned a disturbance."""

    def __post_init__(self) -> None:
        if not self.cell_noise.size:
            white = np.full(np.shape(self.is_data), self.noise_variance, np.float32)
            object.__setattr__(self, "cell_noise", white)


def core_estimator(estimator: Estimator) -> _core.EstimatorFunction:
    function = estimator() if inspect.isclass(estimator) else estimator
    if not callable(function):
        raise ValueError(f"estimator must be a function, or have __call__, but is {estimator!r}")
    signature = inspect.signature(function)
    takes_llrs = "llrs" in signature.parameters
    try:
        signature.bind(None, **({"llrs": None} if takes_llrs else {}))
    except TypeError as error:
        raise ValueError(f"estimator must take (grid) or (grid, llrs), not {signature}") from error
    held = [function]

    def estimate(
        received: Samples, pilots: list[Samples], unknown: _Reals, llrs: _Reals, *facts: Any
    ) -> tuple[Samples, _Reals] | str:
        steps, width = unknown.shape
        known = np.stack([antenna.reshape(-1, width) for antenna in pilots], 1)
        grid = ReceivedGrid(received.reshape(len(known), -1, width), known, unknown > 0, *facts)
        bits = len(grid.points).bit_length() - 1
        by_bit = llrs.reshape(-1, bits, width).swapaxes(1, 2) if llrs.size else None
        shape = (steps, grid.received.shape[1], len(pilots), width)
        try:
            own = next(iter(held), _refuse_at_exit)
            result = own(grid, llrs=by_bit) if takes_llrs else own(grid)
            return _checked(result, shape, unknown > 0)
        except BaseException as error:  # Nothing may escape on the core's threads.
            return _described(error)

    # At exit, or the function's globals would keep their flowgraph running while C++ is torn down.
    weakref.finalize(estimate, held.clear)
    return _core.EstimatorFunction(estimate, takes_llrs)


def _refuse_at_exit(*_arguments: Any, **_named: Any) -> NoReturn:
    raise RuntimeError("Python is ending")


def _checked(
    result: Any, shape: tuple[int, ...], is_data: NDArray[np.bool_]
) -> tuple[Samples, _Reals]:
    if not isinstance(result, tuple | list) or len(result) != 2:
        raise ValueError("the estimator must return the channel and its variance")
    channel, variance = np.asarray(result[0], complex), np.asarray(result[1], float)
    steps, receivers, transmitters, width = shape
    given = channel.shape
    if 1 < channel.ndim < 4 and transmitters == 1 and (channel.ndim == 3 or receivers == 1):
        channel = channel[:, :, None] if channel.ndim == 3 else channel[:, None, None]
    if channel.ndim not in (0, 1, 4) or not _fits(channel, shape):
        raise ValueError(
            f"the estimator's channel is {given}, not {shape}: "
            "(steps, receive antennas, transmit antennas, subcarriers)"
        )
    if not _fits(variance, (steps, width)):
        raise ValueError(
            f"the estimator's variance is {variance.shape}, not {steps, width}: "
            "(steps, subcarriers)"
        )
    channel = _filled("channel", channel, shape, is_data[:, None, None])
    variance = _filled("variance", variance, (steps, width), is_data)
    if (variance < 0).any():
        raise ValueError("the estimator's variance must not be negative")
    return channel.astype(np.complex64), variance.astype(np.float32)


def _fits(values: NDArray[Any], shape: tuple[int, ...]) -> bool:
    """Whether they can be broadcast to it."""
    pairs = zip(values.shape[::-1], shape[::-1], strict=False)
    return values.ndim <= len(shape) and all(size in (1, wanted) for size, wanted in pairs)


def _filled(
    name: str, values: NDArray[Any], shape: tuple[int, ...], is_needed: NDArray[np.bool_]
) -> NDArray[Any]:
    whole = np.broadcast_to(values, shape)
    is_finite = abs(whole) < _LARGEST
    if (is_needed & ~is_finite).any():
        raise ValueError(f"the estimator's {name} must be finite wherever there is data")
    return np.where(is_finite, whole, 0)


def _described(error: BaseException) -> str:
    text = traceback.format_exception_only(error)[-1].strip()
    places = [at for at in traceback.extract_tb(error.__traceback__) if at.filename != __file__]
    return f"{text} ({Path(places[0].filename).name}, line {places[0].lineno})" if places else text
