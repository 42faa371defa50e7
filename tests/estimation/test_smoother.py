"""The smoother against the paper's recursion, and against the whole least-squares problem."""

import itertools

import numpy as np
import pytest
from gnuradio.kofdm import _core
from scipy.linalg import solve_discrete_lyapunov, toeplitz
from support import paper
from support.links import gaussian

pytestmark = pytest.mark.usefixtures("instruction_set")


def random_problem(seed):
    rng = np.random.default_rng(seed)
    rank, subcarriers, steps = rng.integers(1, 14), rng.integers(3, 30), rng.integers(1, 9)
    model = _core.StateModel()
    model.basis = (
        gaussian(rng, subcarriers, rank) if seed % 2 else rng.normal(size=(subcarriers, rank))
    )
    symbols = gaussian(rng, steps, subcarriers) * (rng.random((steps, subcarriers)) < 0.7)
    return rng, model, symbols, gaussian(rng, steps, subcarriers), 10 ** rng.uniform(-2, 0)


@pytest.mark.parametrize("seed", range(12))
def test_any_first_order_model_matches_the_paper_and_the_direct_solution(seed):
    rng, model, symbols, received, noise = random_problem(seed)
    rank = model.basis.shape[1]
    f, g, start = gaussian(rng, 3, rank, rank) / np.sqrt(2 * rank)
    model.transition = f
    model.process = q = g @ g.conj().T
    model.initial = initial = start @ start.conj().T + 0.01 * np.eye(rank)
    weights, targets = abs(symbols) ** 2 / noise, symbols.conj() * received / noise

    mean, variance = _core.smooth_double(model, weights, targets)

    states, _ = paper.forward_backward(
        f, q, initial, symbols[..., None] * model.basis, received, noise
    )
    np.testing.assert_allclose(mean, states @ model.basis.T, atol=1e-9)
    prior = paper.joint_covariance(f, q, initial, len(symbols))
    direct_mean, direct_variance = paper.whole_problem(prior, model.basis, weights, targets)
    np.testing.assert_allclose(mean, direct_mean, atol=1e-9)
    np.testing.assert_allclose(variance, direct_variance, rtol=1e-8)


@pytest.mark.parametrize("seed", range(12))
def test_second_order_matches_the_direct_solution(seed):
    rng, model, symbols, received, noise = random_problem(seed)
    doppler = rng.uniform(0.003, 0.1)
    model.motion = _core.Motion.jakes(2, doppler)
    weights, targets = abs(symbols) ** 2 / noise, symbols.conj() * received / noise

    radius = 1 - 0.12 * 2 * np.pi * doppler
    f = np.array([[2 * radius * np.cos(2 * np.pi * doppler / np.sqrt(2)), -(radius**2)], [1, 0]])
    stationary = solve_discrete_lyapunov(f, np.diag([1.0, 0]))
    lags = [(np.linalg.matrix_power(f, lag) @ stationary)[0, 0] for lag in range(len(symbols))]
    prior = np.kron(toeplitz(lags) / lags[0], np.eye(model.basis.shape[1]))

    ours = _core.smooth_double(model, weights, targets)
    np.testing.assert_allclose(
        ours, paper.whole_problem(prior, model.basis, weights, targets), atol=1e-8
    )


def test_series_that_share_a_covariance_stay_apart():
    rng, model, symbols, _, noise = random_problem(3)
    model.motion = _core.Motion.first_order(0.8)
    weights = abs(symbols) ** 2 / noise
    targets = gaussian(rng, len(symbols), 5, symbols.shape[1])
    together, _ = _core.smooth_double(model, weights, targets.reshape(-1, symbols.shape[1]))
    for series in range(5):
        alone, _ = _core.smooth_double(model, weights, targets[:, series])
        np.testing.assert_allclose(together[series::5], alone, atol=1e-10)


@pytest.mark.parametrize("is_complex", [False, True])
def test_single_precision_matches_double_at_every_size(is_complex):
    rng = np.random.default_rng(7)
    for rank, series in zip(range(2, 46, 3), itertools.cycle([1, 2, 3])):
        subcarriers = rng.integers(3, 70)
        basis = gaussian(rng, subcarriers, rank) / np.sqrt(rank)
        model = _core.StateModel()
        model.basis = basis if is_complex else basis.real
        model.motion = _core.Motion.jakes(2, 0.02)
        evidence = rng.exponential(size=(5, subcarriers)), gaussian(rng, 5 * series, subcarriers)
        for single, double in zip(
            _core.smooth_single(model, *evidence),
            _core.smooth_double(model, *evidence),
            strict=True,
        ):
            np.testing.assert_allclose(single, double, atol=1e-4)


@pytest.mark.parametrize("doppler", [0, 3e-4, 0.02])
@pytest.mark.parametrize("snr_db", [10, 60])
def test_single_precision_holds_over_the_longest_frame(doppler, snr_db):
    rng = np.random.default_rng(snr_db)
    values, vectors = np.linalg.eigh(toeplitz(np.sinc(10 * np.arange(52) / 64)))
    model = _core.StateModel()
    model.basis = vectors[:, -12:] * np.sqrt(values[-12:])
    model.motion = _core.Motion.jakes(2, doppler)
    weights = 10 ** (snr_db / 10) * rng.exponential(size=(1400, 52))
    targets = weights + np.sqrt(weights) * gaussian(rng, 1400, 52)

    mean, variance = _core.smooth_double(model, weights, targets)
    single_mean, single_variance = _core.smooth_single(model, weights, targets)

    assert (variance > 0).all()
    assert (variance < 1 / weights).all()
    np.testing.assert_allclose(single_variance, variance, rtol=0.01)
    assert np.max(abs(single_mean - mean) ** 2 / variance) < 0.1
