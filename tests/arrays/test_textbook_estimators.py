"""`kofdm.estimators` on grids whose statistics are known exactly."""

import numpy as np
import pytest
from gnuradio import kofdm
from gnuradio.kofdm._studies.symbols import gaussian
from gnuradio.kofdm.estimators import KalmanEm, LeastSquares, Lmmse
from scipy.special import j0
from support.paper import QAM16

BAND = np.array(kofdm.load_profile("siso").bands[0])
POWERS = np.exp(-0.2 * np.arange(8)) / np.exp(-0.2 * np.arange(8)).sum()
BASIS = np.exp(-2j * np.pi * np.outer(BAND, np.arange(8)) / 64) * np.sqrt(POWERS)
STEPS, DOPPLER_HZ, NOISE = 12, 3000, 0.02
CYCLES = DOPPLER_HZ * 8e-6
OVER_TIME = j0(2 * np.pi * CYCLES * np.subtract.outer(np.arange(STEPS), np.arange(STEPS)))
IS_DATA = (np.arange(52) + 3 * np.arange(STEPS)[:, None]) % 13 > 0
IS_DATA[:2] = False


def draw(seed, antennas=1):
    generator = np.random.default_rng(seed)
    root = np.linalg.cholesky(OVER_TIME + 1e-9 * np.eye(STEPS))
    return (root @ gaussian(generator, antennas, STEPS, 8) @ BASIS.T).swapaxes(0, 1)


def grid_of(channel, noise=NOISE):
    generator = np.random.default_rng(99)
    sent = np.where(IS_DATA, generator.choice(QAM16, IS_DATA.shape), 1j)[:, None]
    received = channel * sent + np.sqrt(noise) * gaussian(generator, *channel.shape)
    pilots = np.where(IS_DATA[:, None], 0, sent)
    return kofdm.ReceivedGrid(received, pilots, IS_DATA, BAND, QAM16, 2, NOISE)


def test_lmmse_is_the_wiener_filter_and_meets_its_bound():
    covariance, known = np.kron(OVER_TIME, BASIS @ BASIS.conj().T), ~IS_DATA.ravel()
    cross = covariance[:, known]
    wiener = cross @ np.linalg.inv(cross[known] + NOISE * np.eye(known.sum()))
    bound = 1 - (wiener * cross.conj()).sum(1).real
    truth = draw(0, antennas=400)
    grid = grid_of(truth)
    channel, variance = Lmmse(doppler_hz=DOPPLER_HZ, first_path=0)(grid)
    literal = wiener @ (grid.received[:, 7].ravel()[known] / 1j)
    assert channel[:, 7].ravel() == pytest.approx(literal, abs=1e-3)
    assert variance.ravel() == pytest.approx(bound, rel=1e-3)
    # Three standard errors of 400 draws.
    assert np.mean(abs(channel - truth) ** 2) == pytest.approx(bound.mean(), rel=0.05)


@pytest.mark.parametrize("estimator", [Lmmse, KalmanEm])
def test_the_training_tells_where_the_model_begins(estimator):
    truth = draw(1, antennas=4) * np.exp(2j * np.pi * BAND * 5 / 64)
    found, told, wrong = (
        np.mean(
            abs(estimator(doppler_hz=DOPPLER_HZ, first_path=at)(grid_of(truth))[0] - truth) ** 2
        )
        for at in (None, -5, 0)
    )
    assert found < 1.2 * told < wrong / 10


@pytest.mark.parametrize("antennas", [1, 2])
def test_kalman_em_is_the_preset_of_the_siso_paper(antennas):
    grid = grid_of(draw(2, antennas))
    channel, variance = KalmanEm(doppler_hz=DOPPLER_HZ, first_path=0)(grid)
    core = kofdm.estimate(
        grid.received.swapaxes(0, 1),
        np.where(IS_DATA, np.nan, grid.pilots[:, 0]),
        kofdm.Prior.exponential(8),
        carriers=BAND,
        fft_size=64,
        doppler=CYCLES,
        noise_variance=NOISE,
        preset="siso-paper",
        tolerance=0,
    )
    assert channel == pytest.approx(core.channel[:, :, 0], abs=1e-3)
    assert variance == pytest.approx(core.variance, rel=1e-2)


def test_least_squares_follows_a_straight_change_between_its_pilots():
    first = np.exp(-2j * np.pi * BAND * 3 / 64)
    truth = ((1 + 0.05j * (np.arange(STEPS) - 0.5))[:, None] * first)[:, None]
    pilots = np.ones((STEPS, 1, 52), complex)
    is_data = (np.arange(STEPS) >= 2)[:, None] & (np.arange(52) % 10 != 3)
    pilots[is_data[:, None]] = 0
    grid = kofdm.ReceivedGrid(truth * pilots, pilots, is_data, BAND, QAM16, 2, NOISE)
    assert LeastSquares()(grid)[0][2:] == pytest.approx(truth[2:], abs=0.01)
    assert LeastSquares("hold")(grid)[0][0, 0] == pytest.approx(first)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: LeastSquares("cubic"), "interpolation"),
        (lambda: Lmmse("tdl-f"), "channel model"),
        (lambda: Lmmse(np.ones(3)), "name or a list"),
        (lambda: Lmmse(doppler_hz=np.nan), "doppler_hz"),
        (lambda: KalmanEm(iterations=-1), "iterations"),
        (lambda: KalmanEm(correlation=1.1), "correlation"),
    ],
)
def test_a_wrong_setting_is_named(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()
