"""Moves the true channel by the receiver's corrections that its metadata do not report."""

import numpy as np
from numpy.typing import NDArray

from .._checks import Matrix, Samples
from .true_channel import Response

_Reals = NDArray[np.float64]

_LARGEST_DRIFT = 300e-6
_LEAST_SLIP = 0.2
"""In samples over a frame. The receiver resamples a frame only for a drift below `_LARGEST_DRIFT`
that amounts to a quarter of a sample. Anything less is the estimator's own error."""
_MOST_LEFT = 0.25
"""Of the error, once a slip is taken out. A lesser gain may be an estimate that lags the fading,
which the fit must not flatter."""
_SLIP_SPACING = 0.25
_PARTS = 16
"""Of a frame, in the coarse search. At most a sample slips within one, up to 50,000 samples."""
_NEWTON_ROUNDS = 4


def aligned(truth: Response, estimate: Samples, shifts: NDArray[np.int_]) -> Matrix:
    """`truth.channel` from the best of the timings `shifts`, and on the receiver's sample clock.

    Fading can pass for a clock error, so even frames without one may have been resampled. A body
    with its own timing has its own phase too.
    """
    products = (truth.channel * estimate.conj()).sum((1, 2))
    per_sample = np.broadcast_to(2 * np.pi * truth.frequencies, products.shape)
    per_slip = (truth.times / truth.times[-1])[:, None] * per_sample

    def best_of(slips: _Reals) -> tuple[_Reals, float]:
        shift, slip = _search(truth, products, shifts, slips, per_slip)
        phases = shift * per_sample + slip * per_slip
        if truth.has_own_timing:
            phases -= np.angle(np.sum(products * np.exp(1j * phases)))
        return phases, slip

    def turned(phases: _Reals) -> Matrix:
        return np.asarray(truth.channel * np.exp(1j * phases)[:, None, None])

    plain = turned(best_of(np.zeros(1))[0])
    reach = int(_LARGEST_DRIFT * truth.times[-1] / _SLIP_SPACING) if per_sample.any() else 0
    phases, slip = best_of(_SLIP_SPACING * np.arange(-reach, reach + 1))
    if not slip:
        return plain
    # The resampling's origin is not known exactly, so the timing is refined with the slip.
    own_phase = [np.ones(products.shape)] if truth.has_own_timing else []
    terms = np.stack([per_slip, per_sample, *own_phase], -1)
    change = _refine(products * np.exp(1j * phases), terms)
    resampled = turned(phases + terms @ change)
    before, after = (np.sum(abs(estimate - own) ** 2) for own in (plain, resampled))
    is_resampled = abs(slip + change[0]) > _LEAST_SLIP and after < _MOST_LEFT * before
    return resampled if is_resampled else plain


def _search(
    truth: Response, products: Matrix, shifts: NDArray[np.int_], slips: _Reals, per_slip: _Reals
) -> tuple[int, float]:
    """The shift and the slip that agree best, in samples."""
    edges = np.linspace(0, len(products), min(_PARTS, len(products)) + 1).astype(int)
    parts = np.add.reduceat(products, edges[:-1])
    middles = per_slip[(edges[:-1] + edges[1:]) // 2]
    sums = (parts * np.exp(1j * slips[:, None, None] * middles)).sum(1)
    sums = sums @ np.exp(2j * np.pi * np.outer(truth.frequencies, shifts))
    best = (abs(sums) if truth.has_own_timing else sums.real).argmax()
    return int(shifts[best % len(shifts)]), float(slips[best // len(shifts)])


def _refine(products: Matrix, terms: _Reals) -> _Reals:
    """The weights of the `terms`, on their last axis, whose phases turn the products real."""
    values, columns = products.ravel(), terms.reshape(products.size, -1)
    inverse = np.linalg.pinv(columns.T * abs(values) @ columns)
    weights = np.zeros(len(inverse))
    for _ in range(_NEWTON_ROUNDS):
        weights -= inverse @ ((values * np.exp(1j * (columns @ weights))).imag @ columns)
    return weights
