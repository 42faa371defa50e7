"""What a receiver is told about the channel beforehand."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .._checks import NO_MATRIX, Matrix, finite_array, real, whole

Reals = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Prior:
    """What a receiver is told about the channel beforehand. Make one with a class method.

    A block scales a prior to the received power, and aligns it with each frame by the long training
    field. The channel moves as the settings `order` and `doppler_hz` say. Priors from `from_paths`
    and `from_matrices` are the exception, since they bring their own dynamics. A state has at most
    256 coefficients.

        prior = kofdm.Prior.exponential(8).correlated([[1, 0.8], [0.8, 1]])
        receiver = kofdm.receiver("alamouti", antennas=2, prior=prior)
    """

    # The paths at `_delays` samples have the gains `_mixing @ x`, for a white state x of unit
    # power. `_dynamics` are F, Cov u and Cov x[0] of x[t+1] = F x[t] + u, if the prior has its own.
    _delays: Reals
    _mixing: Matrix
    _dynamics: tuple[Matrix, ...] = field(default=())
    _rank: int = 0

    def __post_init__(self) -> None:
        core_prior(self).check()

    @classmethod
    def exponential(cls, taps: int, decay: float = 0.2) -> "Prior":
        """Taps 0, 1, ... with the powers exp(-decay k), scaled to sum to 1."""
        if not 1 <= whole("taps", taps) <= _core.MAX_RANK:
            raise ValueError(f"taps must be from 1 to {_core.MAX_RANK}, not {taps}")
        powers = np.exp(-real("decay", decay) * np.arange(taps))
        return cls.sparse(np.arange(taps), powers / powers.sum())

    @classmethod
    def sparse(cls, delays: ArrayLike, powers: ArrayLike | None = None) -> "Prior":
        """Independent paths at `delays` samples, by default of equal powers that sum to 1."""
        places = _reals("delays", delays)
        return cls(places, np.diag(_amplitudes(powers, len(places))).astype(complex))

    @classmethod
    def from_paths(
        cls,
        delays_s: ArrayLike,
        powers: ArrayLike,
        doppler_hz: ArrayLike,
        *,
        sample_rate: float,
        step_seconds: float,
        taps: int,
        receive_filter: Callable[[Reals], ArrayLike] = np.sinc,
    ) -> "Prior":
        """Paths seen through a receive filter, each with its own Doppler frequency.

        This is (31) and (32) in the appendix of the SISO paper. `receive_filter` takes times in
        samples, and `Profile.step_seconds` gives a link's step.
        """
        from scipy.special import j0  # SciPy takes half a second to import

        delays = _reals("delays_s", delays_s) * real("sample_rate", sample_rate)
        dopplers = _reals("doppler_hz", doppler_hz)
        if len(dopplers) != len(delays):
            raise ValueError("doppler_hz must have a value for each delay")
        places = np.arange(whole("taps", taps), dtype=float)
        response = finite_array("the receive filter", receive_filter(places[:, None] - delays), 2)
        correlation = j0(2 * np.pi * dopplers * real("step_seconds", step_seconds)).astype(complex)
        dynamics = (np.diag(correlation), np.diag(1 - correlation**2), np.eye(len(delays)) + 0j)
        return cls(places, response * _amplitudes(powers, len(delays)), dynamics)

    @classmethod
    def from_matrices(
        cls, transition: ArrayLike, noise_input: ArrayLike, initial: ArrayLike
    ) -> "Prior":
        """Taps that follow h[t+1] = F h[t] + G u, with white u of unit power.

        This is (1) of the SISO paper. `transition` is F, `noise_input` is G, and `initial` is the
        covariance of h[0]. For `estimate`, F and G may change with t, and then have the shape
        (steps - 1, rows, columns). The blocks refuse such a prior, because their frames have no
        fixed length.
        """
        f = finite_array("transition", transition, 2, 3)
        g = finite_array("noise_input", noise_input, 2, 3)
        if f.ndim == g.ndim == 3 and len(f) != len(g):
            raise ValueError(f"transition has {len(f)} matrices, but noise_input has {len(g)}")
        taps = f.shape[-1]
        if not f.shape[-2] == g.shape[-2] == taps:
            raise ValueError(f"transition must be square, and noise_input must have {taps} rows")
        f, q = np.broadcast_arrays(f, g @ g.conj().swapaxes(-1, -2))
        dynamics = (f, q, finite_array("initial", initial, 2))
        return cls(np.arange(taps, dtype=float), np.eye(taps) + 0j, dynamics)

    def correlated(self, tx: ArrayLike, rx: ArrayLike | None = None) -> "Prior":
        """The same channel between several antennas, with Kronecker correlation.

        This is (6) of the flat paper, for each path. Each matrix is (antennas, antennas), or
        (paths, antennas, antennas) for one a path. Without `rx` the receive antennas are
        independent, which costs less.
        """
        paths, states = self._mixing.shape
        if paths != len(self._delays) or self._rank:
            raise ValueError("a prior is correlated once, and before it is reduced")
        tx_roots = _roots("the transmit correlation", tx, paths)
        rx_roots = _roots("the receive correlation", [[1]] if rx is None else rx, paths)
        roots = np.array([np.kron(r, t) for r, t in zip(rx_roots, tx_roots, strict=True)])
        links = roots.shape[1]
        mixing = np.einsum("plm,ps->lpms", roots, self._mixing).reshape(
            links * paths, links * states
        )
        dynamics = tuple(np.kron(np.eye(links), matrix) for matrix in self._dynamics)
        return replace(self, _mixing=mixing, _dynamics=dynamics)

    def reduced(self, rank: int) -> "Prior":
        """Keeps `rank` eigenvectors on the user's subcarriers, and counts the others as noise."""
        if whole("rank", rank) < 1:
            raise ValueError(f"rank must be positive, not {rank}")
        return replace(self, _rank=int(rank))


def core_prior(prior: Prior) -> _core.ChannelPrior:
    if not isinstance(prior, Prior):
        raise ValueError(f"prior must be a kofdm.Prior, not {prior!r}")
    stacks = [each.reshape(-1, each.shape[-1]) for each in prior._dynamics]
    transition, process, initial = stacks or [NO_MATRIX] * 3
    return _core.ChannelPrior(
        list(prior._delays), prior._mixing, transition, process, initial, prior._rank
    )


def has_dynamics(prior: Prior) -> bool:
    return bool(prior._dynamics)


def _reals(name: str, values: ArrayLike) -> Reals:
    return finite_array(name, values, 1).real


def _amplitudes(powers: ArrayLike | None, paths: int) -> Reals:
    levels = np.full(paths, 1 / paths) if powers is None else _reals("powers", powers)
    if len(levels) != paths or (levels < 0).any():
        raise ValueError("powers must have a value for each delay, and none below zero")
    return np.sqrt(levels)


def _roots(name: str, correlation: ArrayLike, paths: int) -> list[Matrix]:
    matrices = finite_array(name, correlation, 2, 3)
    if matrices.ndim == 3 and len(matrices) != paths:
        raise ValueError(f"{name} must be one matrix, or one for each of the {paths} paths")
    each = np.broadcast_to(matrices, (paths, *matrices.shape[-2:]))
    return [_core.covariance_root(matrix, name) for matrix in each]
