"""Channel estimation and detection of OFDM symbols, with a cyclic prefix or with KSP."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .._checks import Matrix, choose, finite_array, real, whole
from .._config.codes import SpaceTimeCode, as_code, core_code
from .._config.prior import Prior, core_prior, has_dynamics
from .._config.settings import RECEIVER_SETTINGS, Settings

Llrs = NDArray[np.float32]

_FIRST_SNR = 30
"""About 15 dB. Where the noise variance is not given, its estimate starts from this guess."""
_LEAST_NOISE_SHARE = 1e-6
"""Of the received power. It keeps that estimate above zero on noiseless input."""
_FLAT_PRIOR = 1e6
"""A variance so far above the channel's that it says nothing."""
_MODULATIONS = {
    name: _core.Modulation.__members__[name]
    for name in ("bpsk", "qpsk", "qam16", "qam64", "qam256", "qam1024")
}
_FRAME_SETTINGS = (*RECEIVER_SETTINGS, "use_prefix", "doppler_hz", "snr_db", "delay_span", "prior")


@dataclass(frozen=True)
class Estimate:
    """What `estimate`, `estimate_padded` and `detect` return."""

    channel: NDArray[np.complex64]
    """(steps, receive antennas, transmit antennas, subcarriers). A step is one OFDM symbol, or one
    space-time codeword."""
    variance: NDArray[np.float32]
    """The channel's variance, averaged over the antenna pairs: (steps, subcarriers)."""
    symbols: NDArray[np.complex64]
    """The equalised symbols, in the shape of the pilots."""
    soft_bits: Llrs
    """LLRs, log P(1)/P(0): (rows of symbols, subcarriers, bits); meaningless at a pilot."""
    noise_variance: float
    """The variance that was given or learned."""
    iterations: int
    """The number of updates from the data."""


class _Grid:
    """Received subcarriers and pilots as the core takes them."""

    def __init__(
        self, received: ArrayLike, pilots: ArrayLike | None, code: SpaceTimeCode | str | None
    ) -> None:
        values = finite_array("received", received, 2, 3)
        values = values.reshape(-1, *values.shape[-2:])
        chosen = as_code(code)
        slots, symbols, self.transmitters = (
            (chosen.slots, chosen.symbols, chosen.antennas) if chosen else (1, 1, 1)
        )
        self.antennas, rows, self.subcarriers = values.shape
        if rows % slots:
            raise ValueError(f"received must have {slots} OFDM symbols for each codeword")
        self.steps = rows // slots
        self.power = float(np.mean(abs(values) ** 2))

        if not 1e-9 < self.power < 1e12:
            raise ValueError(
                f"the power of received must be from 1e-9 to 1e12, not {self.power:.3g}"
            )

        self.symbol_rows = self.steps * symbols
        shape = (self.symbol_rows, self.subcarriers)
        known = np.full(shape, np.nan) if pilots is None else np.asarray(pilots, dtype=complex)
        if known.shape != shape or np.isinf(known).any():
            raise ValueError(
                f"pilots must have the shape {shape}, with NaN on the data subcarriers"
            )
        is_data = np.isnan(known).reshape(self.steps, symbols, self.subcarriers)
        if (is_data != is_data[:, :1]).any():
            raise ValueError("the symbols of one codeword must have pilots on the same subcarriers")
        self.fewest_pilots = int(np.min(np.sum(~is_data, axis=2)))
        self.core_grid = _core.Grid(
            core_code(chosen),
            self.antennas,
            _rows(values),
            np.where(np.isnan(known), 0, known),
            is_data[:, 0],
        )

    def llrs(self, rows: Llrs) -> Llrs:
        return rows.reshape(self.symbol_rows, -1, self.subcarriers).transpose(0, 2, 1)

    def estimate(self, result: "_core.Result") -> Estimate:
        channel, variance, symbols, llrs, noise_variance, iterations = result
        if not np.isfinite(channel).all():
            raise ValueError("the pilots say too little of some tap: spread them, or give a prior")
        return Estimate(
            channel.reshape(self.steps, self.antennas, self.transmitters, self.subcarriers),
            variance,
            symbols,
            self.llrs(llrs),
            noise_variance,
            iterations,
        )


def estimate(
    received: ArrayLike,
    pilots: ArrayLike,
    prior: Prior,
    *,
    modulation: str = "qam16",
    code: SpaceTimeCode | str | None = None,
    carriers: Sequence[int] | None = None,
    fft_size: int | None = None,
    correlation: float | None = None,
    doppler: float | None = None,
    noise_variance: float | None = None,
    prefix: ArrayLike | None = None,
    decoder: Callable[[Llrs], ArrayLike] | None = None,
    **settings: Any,
) -> Estimate:
    """Estimates the channel H and the data X together from Y = H X + noise.

    This is the blocks' own estimator, on the model (2) of the SISO paper. It returns an `Estimate`.
    The core works in single precision, which is enough up to about 50 dB of SNR.

    - `received`: (OFDM symbols, subcarriers), or (receive antennas, OFDM symbols, subcarriers).
    - `pilots`: (symbols before space-time coding, subcarriers), with NaN on data subcarriers and 0
      on empty ones.
    - `prior`: a `Prior`. It is neither scaled nor aligned here, so its power and delays must be the
      channel's.
    - `modulation`: "bpsk", "qpsk", "qam16", "qam64", "qam256" or "qam1024", mapped as in 802.11.
    - `code`: a `SpaceTimeCode` or its name.
    - `carriers`, `fft_size`: where the subcarriers lie. By default they are 0, 1, ... and fill the
      FFT.
    - `correlation`: the f of the first-order model x[t+1] = f x[t] + u.
    - `doppler`: the Doppler frequency in cycles a step. Give either `correlation` or `doppler`, or
      neither if the prior has dynamics.
    - `noise_variance`: if it is None, the iterations learn it from a start 15 dB below the signal.
      The method "pilots" does not learn it.
    - `prefix`: the samples received during each cyclic prefix, in the shape of `received` and
      scaled for a unitary transform. Nothing precedes the first symbol.
    - `decoder`: a function from LLRs to extrinsic LLRs of the same shape, which joins the loop.
    - `settings`: `preset`, `method`, `schedule`, `iterations`, `tolerance`, `window` and `order` of
      the `Settings`. Whatever the preset says, the prefix and the decoder are used if they are
      given.
    """
    grid = _Grid(received, pilots, code)
    if carriers is not None and fft_size is None:
        raise ValueError("carriers need an fft_size")
    return _run(
        grid,
        prior,
        carriers=_subcarriers(carriers, grid.subcarriers),
        fft_size=grid.subcarriers if fft_size is None else whole("fft_size", fft_size),
        samples=None if prefix is None else finite_array("prefix", prefix, 2, 3),
        guard=None,
        modulation=modulation,
        correlation=correlation,
        doppler=doppler,
        noise_variance=noise_variance,
        decoder=decoder,
        settings=settings,
    )


def estimate_padded(
    blocks: ArrayLike,
    pilots: ArrayLike,
    guard: ArrayLike,
    prior: Prior | int,
    *,
    modulation: str = "qam16",
    carriers: Sequence[int] | None = None,
    correlation: float | None = None,
    doppler: float | None = None,
    noise_variance: float | None = None,
    decoder: Callable[[Llrs], ArrayLike] | None = None,
    **settings: Any,
) -> Estimate:
    """As `estimate`, for known symbol padding (KSP).

    Each row of `blocks` is what was received during one block and the `guard` after it. A block is
    a unitary inverse transform, and the same guard precedes the first block. If `prior` is a
    number, it is the channel's length in taps, and each block gets the KSP paper's
    maximum-likelihood estimate alone. The result's `variance` is the mean over all subcarriers.

        symbols, guard = rng.choice([-1.0, 1.0], 256), rng.choice([-1.0, 1.0], 7)
        sent = np.concatenate([guard, np.fft.ifft(symbols, norm="ortho"), guard])
        block = np.convolve(sent, [0.8, 0, 0.6j], "full")[7:270]
        pilots = np.where(np.arange(256) % 16 == 0, symbols, np.nan)
        result = kofdm.estimate_padded([block], [pilots], guard, 4, modulation="bpsk")
    """
    samples = finite_array("blocks", blocks, 2, 3)
    known = finite_array("guard", guard, 1)
    size = samples.shape[-1] - len(known)
    if size <= len(known):
        raise ValueError("a block must be more than twice as long as its guard, which it includes")
    used = _subcarriers(carriers, size)
    if max(map(abs, used), default=size) >= size:
        raise ValueError(f"carriers must lie within the block's {size}")
    # The overlap-add of the KSP paper's (11).
    overlapped = samples[..., :size].copy()
    overlapped[..., : len(known)] += samples[..., size:]
    grid = _Grid(np.fft.fft(overlapped, norm="ortho")[..., used], pilots, None)

    if not isinstance(prior, Prior):
        taps = whole("prior", prior)
        if correlation is not None or doppler is not None:
            raise ValueError("tracking across blocks needs a kofdm.Prior")
        if not 1 <= taps <= grid.fewest_pilots:
            raise ValueError(
                f"{taps} taps need as many pilots in each block, but one has {grid.fewest_pilots}"
            )
        prior, correlation = Prior.sparse(range(taps), np.full(taps, _FLAT_PRIOR * grid.power)), 0
    return _run(
        grid,
        prior,
        carriers=used,
        fft_size=size,
        samples=samples,
        guard=list(known),
        modulation=modulation,
        correlation=correlation,
        doppler=doppler,
        noise_variance=noise_variance,
        decoder=decoder,
        settings=settings,
    )


def _run(
    grid: _Grid,
    prior: Prior,
    *,
    carriers: list[int],
    fft_size: int,
    samples: Matrix | None,
    guard: list[complex] | None,
    modulation: str,
    correlation: float | None,
    doppler: float | None,
    noise_variance: float | None,
    decoder: Callable[[Llrs], ArrayLike] | None,
    settings: dict[str, Any],
) -> Estimate:
    chosen = Settings().changed(settings, without=_FRAME_SETTINGS)
    kind = choose("modulation", modulation, _MODULATIONS)

    result = _core.estimate(
        grid.core_grid,
        core_prior(prior),
        carriers,
        fft_size,
        _motion(prior, correlation, doppler, chosen.order),
        kind,
        _noise(grid.power / _FIRST_SNR if noise_variance is None else noise_variance),
        _LEAST_NOISE_SHARE * grid.power if noise_variance is None else 0,
        chosen.estimator_config(),
        None if samples is None else _rows(samples),
        guard,
        partial(_ask_decoder, decoder, grid) if decoder else None,
    )
    return grid.estimate(result)


def _ask_decoder(decoder: Callable[[Llrs], ArrayLike], grid: _Grid, rows: Llrs) -> ArrayLike:
    llrs = grid.llrs(rows)
    reply = finite_array("the decoder's reply", decoder(llrs), 3).real
    if reply.shape != llrs.shape:
        raise ValueError(f"the decoder's reply must have the shape {llrs.shape}")
    return reply.transpose(0, 2, 1).reshape(rows.shape)


def _subcarriers(carriers: Sequence[int] | None, count: int) -> list[int]:
    used = list(range(count)) if carriers is None else [whole("a subcarrier", k) for k in carriers]
    if len(set(used)) < len(used):
        raise ValueError("carriers must all differ")
    return used


def detect(
    received: ArrayLike,
    channel: ArrayLike,
    noise_variance: float,
    *,
    modulation: str = "qam16",
    code: SpaceTimeCode | str | None = None,
) -> Estimate:
    """As `estimate`, but under a `channel` that you supply in the shape of an `Estimate`'s."""
    grid = _Grid(received, None, code)
    shape = (grid.steps, grid.antennas, grid.transmitters, grid.subcarriers)
    given = finite_array("channel", channel, 4)
    if given.shape != shape:
        raise ValueError(f"channel must have the shape {shape}, not {given.shape}")
    kind = choose("modulation", modulation, _MODULATIONS)
    rows = given.reshape(-1, grid.subcarriers)
    return grid.estimate(_core.detect(grid.core_grid, rows, kind, _noise(noise_variance)))


def _rows(by_antenna: Matrix) -> Matrix:
    """From (antennas, symbols, values) to a row for each symbol's antennas in turn."""
    stacked = by_antenna.reshape(-1, *by_antenna.shape[-2:])
    return stacked.transpose(1, 0, 2).reshape(-1, stacked.shape[2])


def _noise(variance: float) -> float:
    if not 1e-15 <= real("noise_variance", variance) <= 1e15:
        raise ValueError(f"noise_variance must be from 1e-15 to 1e15, not {variance}")
    return variance


def _motion(
    prior: Prior, correlation: float | None, doppler: float | None, order: int
) -> _core.Motion:
    if (correlation is not None) + (doppler is not None) + has_dynamics(prior) != 1:
        raise ValueError("give one of correlation, doppler, and a prior with dynamics of its own")
    if doppler is not None:
        return _core.Motion.jakes(whole("order", order), real("doppler", doppler))
    return _core.Motion.first_order(real("correlation", correlation or 0))
