"""Each receiver variant against a literal transcription, on the same samples."""

import numpy as np
import pytest
from gnuradio import kofdm
from scipy.linalg import block_diag
from scipy.special import j0
from support import paper, waveforms
from support.links import gaussian

SUBCARRIERS, TAPS, STEPS, CORRELATION, NOISE = 16, 4, 5, 0.9, 0.01
POWERS = np.exp(-0.2 * np.arange(TAPS)) / np.exp(-0.2 * np.arange(TAPS)).sum()
DFT = np.fft.fft(np.eye(SUBCARRIERS))[:, :TAPS]
PRIOR = kofdm.Prior.exponential(TAPS)
# The core works in single precision.
CLOSE = {"atol": 5e-4}


def alamouti(s):
    return np.array([[s[0], s[1]], [-s[1].conjugate(), s[0].conjugate()]]) / np.sqrt(2)


def make_oracle(seed, basis, covariance, *, antennas=1, size=1, f=None, **options):
    """A frame with 6 pilots in the first step and 2 staggered ones in the others."""
    rng = np.random.default_rng(seed)
    f = CORRELATION * np.eye(len(covariance)) if f is None else f
    q = covariance - f @ covariance @ f.conj().T
    subcarriers = len(basis) // (antennas * size)
    symbols = rng.choice(paper.QAM16, (STEPS, size, subcarriers))
    pilots = np.full_like(symbols, np.nan)
    received = np.empty((antennas, STEPS, size, subcarriers), complex)
    state = paper.root(covariance).conj().T @ gaussian(rng, len(f))
    for step in range(STEPS):
        comb = np.arange(step % 3, subcarriers, 8 if step else 3)
        pilots[step][:, comb] = symbols[step][:, comb]
        words = alamouti(symbols[step]) if size == 2 else symbols[step][None]
        received[:, step] = np.einsum(
            "stk,rtk->rsk", words, (basis @ state).reshape(antennas, size, subcarriers)
        )
        state = f @ state + paper.root(q).conj().T @ gaussian(rng, len(f))
    received += np.sqrt(NOISE) * gaussian(rng, *received.shape)
    options |= {"encode": alamouti, "size": 2} if size == 2 else {}
    return paper.EmReceiver(
        received.reshape(antennas, -1, subcarriers),
        pilots.reshape(-1, subcarriers),
        basis,
        f,
        q,
        covariance,
        NOISE,
        **options,
    )


def ours(oracle, prior=PRIOR, **settings):
    defaults = {
        "method": "em_hard" if oracle.hard else "em",
        "correlation": CORRELATION,
        "iterations": 2,
    }
    result = kofdm.estimate(
        oracle.received,
        oracle.pilots,
        prior,
        noise_variance=NOISE,
        tolerance=0,
        **defaults | settings,
    )
    return result.channel.reshape(STEPS, -1), result.variance


@pytest.mark.parametrize("hard", [False, True])
@pytest.mark.parametrize("with_prefix", [False, True])
@pytest.mark.parametrize(
    ("schedule", "window"),
    [
        ("cyclic", 0),
        ("helix", 0),
        ("forward", 0),
        ("cyclic", 2),
        ("helix", 3),
        ("cyclic_forward", 0),
    ],
)
def test_one_antenna(schedule, window, with_prefix, hard):
    # Any samples will do as the prefix: both sides must draw the same conclusion from them.
    prefix = 0.3 * gaussian(np.random.default_rng(2), STEPS, TAPS - 1) if with_prefix else None
    oracle = make_oracle(1, DFT, np.diag(POWERS), hard=hard, prefix=prefix)
    channel, _ = ours(oracle, schedule=schedule, window=window, prefix=prefix)
    np.testing.assert_allclose(channel, oracle.run(schedule, 2, window), **CLOSE)


def test_pilots_only():
    oracle = make_oracle(2, DFT, np.diag(POWERS))
    np.testing.assert_allclose(ours(oracle, method="pilots")[0], oracle.run("cyclic", 0), **CLOSE)


@pytest.mark.usefixtures("instruction_set")
@pytest.mark.parametrize("method", ["ep", "ep_light"])
@pytest.mark.parametrize("depth", [4, 8])
def test_expectation_propagation(method, depth):
    points = np.array([waveforms.point(waveforms.field(n, depth)) for n in range(2**depth)])
    oracle = make_oracle(3, DFT, np.diag(POWERS))
    prior = paper.joint_covariance(oracle.f, oracle.q, oracle.initial, STEPS)
    mean, variance = paper.expectation_propagation(
        oracle.received[0], oracle.pilots, DFT, prior, NOISE, 3, method == "ep_light", points
    )
    channel, our_variance = ours(
        oracle, method=method, schedule="cyclic", iterations=3, modulation=f"qam{2**depth}"
    )
    np.testing.assert_allclose(channel, mean, **CLOSE)
    np.testing.assert_allclose(our_variance, variance, rtol=0.01)


@pytest.mark.parametrize("schedule", ["cyclic", "helix", "forward"])
@pytest.mark.parametrize("correlated", ["none", "transmit", "both, for each tap"])
def test_alamouti(schedule, correlated):
    def matrices(values):
        return np.array([[[1, value], [np.conj(value), 1]] for value in values])

    tx = matrices(
        {"none": [0] * TAPS, "transmit": [0.8] * TAPS}.get(correlated, [0.8, 0.5j, 0, -0.3])
    )
    rx = matrices([0.2, 0.7, -0.6j, 0.4] if "both" in correlated else [0] * TAPS)
    by_tap = block_diag(
        *(power * np.kron(r, t) for power, r, t in zip(POWERS, rx, tx, strict=True))
    )
    order = np.arange(4 * TAPS).reshape(TAPS, 4).T.ravel()
    oracle = make_oracle(
        4, np.kron(np.eye(4), DFT), by_tap[np.ix_(order, order)], antennas=2, size=2
    )
    prior = {"none": PRIOR, "transmit": PRIOR.correlated(tx[0])}.get(
        correlated, PRIOR.correlated(tx, rx)
    )
    channel, _ = ours(oracle, prior, code="alamouti", schedule=schedule)
    np.testing.assert_allclose(channel, oracle.run(schedule, 2), **CLOSE)


def test_receive_diversity():
    oracle = make_oracle(5, np.kron(np.eye(3), DFT), np.diag(np.tile(POWERS, 3)), antennas=3)
    np.testing.assert_allclose(ours(oracle, schedule="cyclic")[0], oracle.run("cyclic", 2), **CLOSE)


def test_one_band_in_the_reduced_model_with_its_modelling_noise():
    carriers = np.arange(16, 32)
    rows = np.fft.fft(np.eye(64))[carriers, :15]
    powers = np.exp(-0.2 * np.arange(15)) / np.exp(-0.2 * np.arange(15)).sum()
    values, vectors = np.linalg.eigh(rows * powers @ rows.conj().T)
    left_out = abs(vectors[:, :-4]) ** 2 @ values[:-4]
    assert left_out.max() > NOISE
    oracle = make_oracle(6, vectors[:, -4:], np.diag(values[-4:]), modelling_noise=left_out)
    prior = kofdm.Prior.exponential(15).reduced(4)
    channel, _ = ours(oracle, prior, carriers=carriers, fft_size=64, schedule="cyclic")
    np.testing.assert_allclose(channel, oracle.run("cyclic", 2), **CLOSE)


def test_prior_from_paths_is_the_appendix():
    delays, powers, dopplers = np.array([0.4, 1.7]), np.array([0.7, 0.3]), np.array([3e3, 9e3])
    r = np.sinc(np.arange(TAPS)[:, None] - delays)
    f = r @ np.diag(j0(2 * np.pi * dopplers * 8e-6)) @ np.linalg.pinv(r)
    oracle = make_oracle(7, DFT, r * powers @ r.T, f=f)
    prior = kofdm.Prior.from_paths(
        delays / 10e6, powers, dopplers, sample_rate=10e6, step_seconds=8e-6, taps=TAPS
    )
    channel, _ = ours(oracle, prior, correlation=None, schedule="cyclic")
    np.testing.assert_allclose(channel, oracle.run("cyclic", 2), **CLOSE)


@pytest.mark.parametrize("form", ["sparse", "matrices"])
def test_prior_with_empty_taps(form):
    powers = np.array([0.6, 0, 0, 0.4])
    oracle = make_oracle(8, DFT, np.diag(powers))
    if form == "sparse":
        channel, _ = ours(oracle, kofdm.Prior.sparse([0, 3], [0.6, 0.4]), schedule="cyclic")
    else:
        prior = kofdm.Prior.from_matrices(oracle.f, np.sqrt(oracle.q), oracle.initial)
        channel, _ = ours(oracle, prior, correlation=None, schedule="cyclic")
    np.testing.assert_allclose(channel, oracle.run("cyclic", 2), atol=2e-3)


def changing_model(seed):
    rng = np.random.default_rng(seed)
    f = 0.7 * np.eye(TAPS) + 0.2 * gaussian(rng, STEPS - 1, TAPS, TAPS)
    return f, 0.2 * gaussian(rng, STEPS - 1, TAPS, TAPS + 1)


@pytest.mark.parametrize("changing", ["F", "G", "F and G"])
@pytest.mark.parametrize(
    ("schedule", "window"), [("cyclic", 0), ("cyclic", 2), ("helix", 3), ("cyclic_forward", 0)]
)
def test_matrices_that_change_from_step_to_step(changing, schedule, window):
    """Each estimate is the direct solution over the steps that it may have seen."""
    f, g = changing_model(11)
    f, g = (f if "F" in changing else f[1]), (g if "G" in changing else g[1])
    oracle = make_oracle(11, DFT, np.diag(POWERS))
    prior = kofdm.Prior.from_matrices(f, g, oracle.initial)
    channel, variance = ours(
        oracle, prior, correlation=None, method="pilots", schedule=schedule, window=window
    )

    # All the states, as a linear function of h[0] and of every u.
    sources = block_diag(np.diag(np.sqrt(POWERS)), *np.broadcast_to(g, (STEPS - 1, *g.shape[-2:])))
    states = sources.reshape(STEPS, TAPS, -1).astype(complex)
    for step, move in enumerate(np.broadcast_to(f, (STEPS - 1, TAPS, TAPS))):
        states[step + 1] += move @ states[step]
    joint = np.vstack(states) @ paper.adjoint(np.vstack(states))
    known = np.nan_to_num(oracle.pilots)
    span = 1 if schedule == "cyclic_forward" else window or STEPS
    for step in range(STEPS):
        seen = known * (np.arange(STEPS) // span <= step // span)[:, None]
        direct = paper.whole_problem(
            joint, DFT, abs(seen) ** 2 / NOISE, seen.conj() * oracle.received[0] / NOISE
        )
        np.testing.assert_allclose(channel[step], direct[0][step], **CLOSE)
        np.testing.assert_allclose(variance[step], direct[1][step], rtol=0.01)


def test_changing_matrices_that_do_not_fit_are_refused():
    f, g = changing_model(12)
    oracle = make_oracle(12, DFT, np.diag(POWERS))
    short = kofdm.Prior.from_matrices(f[1:], g[1:], oracle.initial)
    with pytest.raises(ValueError, match="5 steps need 4 transitions, but the prior has 3"):
        ours(oracle, short, correlation=None)
    with pytest.raises(ValueError, match="estimate_padded only"):
        kofdm.receiver(prior=short)
    with pytest.raises(ValueError, match="noise_input has 3"):
        kofdm.Prior.from_matrices(f, g[1:], oracle.initial)
    with pytest.raises(ValueError, match="must be square"):
        kofdm.Prior.from_matrices(np.vstack(f), g[0], oracle.initial)


def test_iteration_stops_on_the_threshold_or_the_limit():
    oracle = make_oracle(9, DFT, np.diag(POWERS))

    def iterations(tolerance):
        return kofdm.estimate(
            oracle.received,
            oracle.pilots,
            PRIOR,
            correlation=CORRELATION,
            iterations=40,
            tolerance=tolerance,
        ).iterations

    assert iterations(0) == 40
    assert iterations(1) < iterations(1e-4) < 40


def test_the_noise_level_is_measured_when_it_is_not_given():
    oracles = [make_oracle(seed, DFT, np.diag(POWERS)) for seed in range(40)]
    levels = [
        kofdm.estimate(
            o.received, o.pilots, PRIOR, correlation=CORRELATION, iterations=20, tolerance=0
        ).noise_variance
        for o in oracles
    ]
    assert np.median(levels) == pytest.approx(NOISE, rel=0.2)


def test_a_noise_level_far_below_the_first_guess_is_reached():
    rng = np.random.default_rng(10)
    sent = rng.choice(paper.QAM16, (20, SUBCARRIERS))
    received = sent + 0.01 * gaussian(rng, 20, SUBCARRIERS)
    result = kofdm.estimate(
        received, np.where(np.arange(20)[:, None] < 2, sent, np.nan), PRIOR, doppler=0
    )
    assert result.noise_variance == pytest.approx(1e-4, rel=0.25)
