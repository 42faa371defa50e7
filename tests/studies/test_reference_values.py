"""Bit error rates against those of separate NumPy models of the papers' receivers."""

import numpy as np
import pytest
from gnuradio.kofdm._studies.experiments import flat_link as flat
from gnuradio.kofdm._studies.experiments import ksp_link as ksp
from gnuradio.kofdm._studies.experiments.grid_link import GridLink, Kalman, TrueChannel
from gnuradio.kofdm._studies.experiments.sweep import mean_and_interval, run_frames

SEED = 2007
TRUE, PILOTS, NO_TIME = None, {"method": "pilots"}, {"correlation": 0}
HARD, EM, EP, EP_LIGHT = {"method": "em_hard"}, {}, {"method": "ep"}, {"method": "ep_light"}


def check_row(link, snr_db, frames, receivers, references):
    """The references carry about 10 % of sampling error; ours has its own confidence interval."""
    for settings, reference in zip(receivers, references, strict=True):
        trial = TrueChannel(link) if settings is TRUE else Kalman(link, settings)
        mean, _, high = mean_and_interval(run_frames(trial, snr_db, SEED, range(frames)))
        tolerance = np.hypot(0.1 * reference, 1.5 * (high - mean))
        # A receiver that fails now and then would widen its own interval without a limit.
        assert abs(mean - reference) < min(tolerance, 0.35 * reference), settings


@pytest.mark.parametrize(
    ("f", "pilots", "snr_db", "references"),
    [
        (0.9, 16, 20, [1.9e-2, 3.1e-2, 2.8e-2, 2.9e-2, 2.7e-2, 2.6e-2]),
        (0.9, 16, 30, [2.0e-3, 3.6e-3, 2.8e-3, 3.1e-3, 2.8e-3, 2.6e-3]),
        (0.9, 8, 20, [1.9e-2, 1.1e-1, 1.5e-1, 8.9e-2, 8.4e-2, 3.1e-2]),
        (0.9, 8, 30, [2.0e-3, 9.5e-2, 1.4e-1, 6.8e-2, 6.7e-2, 3.7e-3]),
        (0.7, 8, 30, [2.0e-3, 1.5e-1, 1.4e-1, 1.1e-1, 1.1e-1, 5.8e-3]),
        (0.9, 4, 30, [2.0e-3, 1.5e-1, 2.3e-1, 1.2e-1, 1.2e-1, 1.3e-2]),
    ],
)
def test_one_antenna(f, pilots, snr_db, references):
    check_row(GridLink(f, pilots), snr_db, 600, [TRUE, PILOTS, NO_TIME, HARD, EM, EP], references)


@pytest.mark.parametrize(
    ("alpha", "taps", "pilots", "zeta", "snr_db", "references"),
    [
        (0.985, 8, 2, 0, 16, [1.6e-3, 2.9e-2, 3.7e-3, 2.9e-3]),
        (0.8, 16, 12, 0, 16, [1.6e-3, 4.1e-2, 1.3e-2, 4.5e-3]),
        (0.8, 16, 12, 0, 20, [9.6e-5, 2.8e-2, 5.7e-3, 3.4e-4]),
        (0.8, 16, 12, 0.8, 20, [3.0e-4, 3.2e-2, 6.6e-3, 8.0e-4]),
    ],
)
def test_alamouti(alpha, taps, pilots, zeta, snr_db, references):
    link = GridLink(alpha, pilots, steps=6, taps=taps, alamouti=True, tx_correlation=zeta)
    check_row(link, snr_db, 400, [TRUE, PILOTS, EM, EP_LIGHT], references)


@pytest.mark.parametrize(
    ("snr_db", "references"),
    [(20, [1.9e-2, 7.9e-2, 6.4e-2, 3.5e-2]), (30, [2.0e-3, 6.0e-2, 4.6e-2, 4.9e-3])],
)
def test_multi_access(snr_db, references):
    link = GridLink(0.9, pilots=4, first_pilots=4, steps=6, taps=15, subcarriers=16, rank=7)
    check_row(link, snr_db, 1500, [TRUE, PILOTS, EM, EP], references)


def mean_of(trial, x, frames):
    return np.mean(run_frames(trial, x, SEED, range(frames)))


@pytest.mark.parametrize(
    ("snr_db", "over_bound"), [(0, 1.8), (10, 1.05), (20, 1), (30, 1), (40, 1)]
)
def test_the_ksp_estimators_stay_on_their_bounds(snr_db, over_bound):
    initial = mean_of(ksp.ChannelError(0), snr_db, 300) / ksp.Bound(False)(snr_db, None)
    final = mean_of(ksp.ChannelError(10), snr_db, 300) / ksp.Bound(True)(snr_db, None)
    assert initial == pytest.approx(1, rel=0.07)
    assert final == pytest.approx(over_bound, rel=0.2 if snr_db == 0 else 0.07)


@pytest.mark.parametrize("snr_db", [5, 10, 20])
def test_ksp_bit_errors_are_within_three_tenths_of_a_db_of_the_true_channels(snr_db):
    ideal = mean_of(ksp.BitErrors(None), snr_db - 0.3, 500)
    assert mean_of(ksp.BitErrors(10), snr_db, 500) < ideal
    assert ideal == pytest.approx(ksp.analytic_error_rate(snr_db - 0.3, None), rel=0.12)


@pytest.mark.parametrize(
    ("tracker", "training", "snr_db", "tolerance_db"),
    [
        (flat.TRUE_CHANNEL, 4, 11.1, 0.4),
        ("steady_state", 4, 17.8, 2),
        ("steady_state", 32, 15.7, 1.5),
        ("fading_steady_state", 4, 12.3, 0.7),
        ("second_order", 4, 11.5, 0.4),
    ],
)
def test_flat_trackers_reach_one_error_in_a_thousand(tracker, training, snr_db, tolerance_db):
    """Rare losses of lock make the steady state's rate: hence short frames, and its tolerance."""
    trial = flat.SymbolErrors(
        flat.FlatScene(0.0015, training=training, period=160, periods=4), tracker
    )
    assert (
        mean_of(trial, snr_db - tolerance_db, 500)
        > 1e-3
        > mean_of(trial, snr_db + tolerance_db, 1500)
    )
