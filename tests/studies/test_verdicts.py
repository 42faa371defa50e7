"""The verdicts of docs/papers.md, on the experiments' own curves but on other frames.

Both curves of a comparison see the same channels and noise, so few frames decide it. The bounds on
each ratio leave about a factor of two, or half of a slight gain, around the page's figure.
"""

from functools import cache

import numpy as np
import pytest
from gnuradio.kofdm._studies.experiments import catalogue, grid_link
from gnuradio.kofdm._studies.experiments.grid_link import EmMmse, EqualEffort, GridFrame, GridLink
from gnuradio.kofdm._studies.experiments.sweep import run_frames

SEED = 2011
EXPERIMENTS = catalogue()
FEW, MANY = "f = 0.9, 8 pilots", "f = 0.9, 16 pilots"
FAST = "f = 0.7, 8 pilots"
SHORT, LONG = "4 training codewords", "32 training codewords"
JAKES, OWN = "Jakes, Doppler 0.0015", "first order, Doppler 0.0015"
SMOOTHER, TRUE = "forward-backward", "true channel"


@cache
def mean(name, panel, curve, x, frames):
    return np.mean(run_frames(EXPERIMENTS[name].panels[panel][curve], x, SEED, range(frames)))


def verdicts(name, frames, *rows):
    return [pytest.param(name, frames, *row, id=f"{name}-{n}") for n, row in enumerate(rows)]


@pytest.mark.parametrize(
    ("name", "frames", "x", "panel", "curve", "other", "low", "high"),
    [
        *verdicts(
            "siso-smoothing", 40,
            (10, MANY, SMOOTHER, "forward", 0.93, 0.985),
            (30, FEW, SMOOTHER, "forward", 0.97, 1.03),
        ),
        *verdicts(
            "siso-processing", 30,
            (20, FAST, "hard, with prefix", "hard", 0.75, 0.95),
            (20, FAST, "soft, with prefix", "hard, with prefix", 0.9, 0.99),
            (20, "f = 0.8, 16 pilots", "soft, with prefix", "soft", 0.95, 1.05),
        ),
        *verdicts(
            "siso-iterations", 30,
            (20, FEW, "iterations: 2", "iterations: 1", 0.85, 0.97),
            (20, FEW, "iterations: 4", "iterations: 2", 0.85, 0.97),
            (20, MANY, "iterations: 4", "iterations: 2", 0.96, 1.02),
        ),
        *verdicts(
            "siso-benchmark", 30,
            (20, FAST, "forward", "EM least squares", 0.7, 0.93),
            (20, "f = 0.7, 16 pilots", SMOOTHER, "EM least squares", 0.96, 1.03),
        ),
        *verdicts(
            "mimo-soft-hard", 25,
            (6, "white", "forward-backward, soft", "forward, soft", 0.3, 0.85),
            (6, "white", "forward-backward, hard", "forward, hard", 0.35, 0.85),
            (6, "white", "forward-backward, soft", "forward-backward, hard", 0.3, 0.85),
        ),
        *verdicts(
            "multi-access", 100,
            (30, "uncoded", "helix", "cyclic", 0.33, 0.85),
            (30, "uncoded", "helix", "EM least squares", 0.33, 0.85),
            (20, "uncoded", "cyclic", "EM least squares", 0.88, 0.98),
        ),
        *verdicts(
            "multi-access-coded", 60,
            (15, "helix", "code in the loop", "code at the end", 0.2, 0.85),
        ),
        *verdicts(
            "mimo-schedules", 25,
            (6, "correlated", "helix", "cyclic", 0.7, 0.99),
            (6, "correlated", "helix", "forward", 0.5, 0.97),
        ),
        *verdicts(
            "mimo-mmse", 15,
            (6, "26 pilots in all, code at the end", "EM-Kalman, cyclic", "EM-MMSE", 0, 0.8),
            (6, "26 pilots in all, code in the loop", "EM-Kalman, helix", "EM-MMSE", 0, 0.8),
        ),
        *verdicts("ep", 30, (30, "one antenna, f = 0.9, 8 pilots", "ep", "em", 0, 0.2)),
        *verdicts(
            "ksp-error", 25,
            (40, "as it is", "EM as printed", "bound (36)", 40, 250),
            (20, "as it is", "EM, iterations: 2", "EM, iterations: 10", 0.96, 1.04),
        ),
        *verdicts(
            "ksp-pilots", 25,
            (23, "pilots only", "comb", "random", 0, 0.6),
            (600, "pilots only", "random", "comb", 0, 0.05),
            (23, "EM", "comb", "bound (36)", 0.75, 1.3),
            (800, "EM", "comb", "bound (36)", 0.75, 1.3),
        ),
        *verdicts("ksp-bits", 25, (10, "M = 40", "EM", "pilots only", 0.6, 0.92)),
        *verdicts(
            "flat-doppler", 4,
            (1e-6, "20 dB", "kalman", "steady_state", 0, 0.6),
            (4e-3, "20 dB", "kalman", "steady_state", 0.95, 1.05),
        ),
        *verdicts(
            "flat-convergence", 1,
            (200, "15 dB", "kalman, eigenvector 0", "steady_state, eigenvector 0", 0.97, 1.03),
            (200, "15 dB", "kalman, eigenvector 3", "steady_state, eigenvector 3", 0.97, 1.03),
        ),
        *verdicts(
            "flat-steady", 5,
            (14, JAKES, "steady_state", TRUE, 15, np.inf),
            (14, OWN, "steady_state", TRUE, 0.9, 1.6),
            (20, "Jakes, Doppler 0.0075", "steady_state", "kalman", 0.9, 1.1),
        ),
        *verdicts("flat-correlation", 4, (18, "pt = 0.2", "steady_state", "rls", 0, 0.05)),
        *verdicts("flat-4x4", 3, (8, "Doppler 0.0045", "steady_state", "rls", 0, 0.05)),
        *verdicts(
            "flat-memory-error", 4,
            (12, "steady_state", LONG, SHORT, 0, 0.3),
            (16, "fading_steady_state", LONG, SHORT, 0.8, 1.2),
        ),
    ],
)  # fmt: skip
def test_one_curve_over_another(name, frames, x, panel, curve, other, low, high):
    assert low <= mean(name, panel, curve, x, frames) / mean(name, panel, other, x, frames) < high


@pytest.mark.parametrize(
    ("doppler_hz", "curve", "low", "high"),
    [
        (100, "held, no midambles", 0, 0.1),
        (400, "held, no midambles", 0.65, 1),
        (400, "held, midamble period 10", 0, 0.12),
        (1000, "held, midamble period 10", 0.65, 1),
        (4000, "kofdm, no midambles", 0, 0.04),
    ],
)
def test_midambles_help_a_held_estimate_and_the_smoother_needs_none(doppler_hz, curve, low, high):
    """The bounds leave three standard errors of 50 frames around the plot's figures."""
    assert low <= mean("mobility-midambles", "moving link, 20 MS/s", curve, doppler_hz, 2) <= high


def test_correlation_narrows_the_gap_because_the_true_channel_does_worse():
    def gain(curve, frames):
        white, correlated = (
            mean("mimo-correlation", panel, curve, 5, frames) for panel in ("white", "correlated")
        )
        return white / correlated

    assert 0.8 < gain(SMOOTHER, 40) < 1.4
    assert gain(TRUE, 40) < 0.8


@pytest.mark.parametrize(
    ("name", "panel", "snr_db", "level"),
    [
        ("flat-correlation", "pt = 0.2", 14.2 + 3, 1e-4),
        ("flat-memory", "steady_state", 11.3 + 5.5, 1e-3),
    ],
)
def test_the_steady_state_loses_more_than_the_paper_says(name, panel, snr_db, level):
    """At the true channel's SNR for that rate, plus the paper's loss."""
    curve = SHORT if name == "flat-memory" else "steady_state"
    assert mean(name, panel, curve, snr_db, 12) > 2 * level


@pytest.mark.parametrize("in_loop", [False, True])
@pytest.mark.parametrize("receiver", ["cyclic_forward", "cyclic", "forward", "helix", "EM-MMSE"])
def test_compared_receivers_make_the_same_effort(receiver, in_loop, monkeypatch):
    link = GridLink(0.9, 16, coded=True)
    replies, e_steps = [], []
    extrinsic, estimate = GridFrame.extrinsic, grid_link.estimate

    def counted_extrinsic(frame, llrs):
        replies.append(1)
        return extrinsic(frame, llrs)

    def counted_estimate(received, pilots, *arguments, **settings):
        result = estimate(received, pilots, *arguments, **settings)
        is_decided = not np.isnan(pilots).any()  # One of EM-MMSE's, at one step.
        sweeps = 1 + len(replies) if receiver in ("forward", "helix") else 1
        e_steps.append(1 if is_decided else sweeps * result.iterations * link.steps)
        return result

    monkeypatch.setattr(GridFrame, "extrinsic", counted_extrinsic)
    monkeypatch.setattr(grid_link, "estimate", counted_estimate)
    trial = (
        EmMmse(link, 3, in_loop)
        if receiver == "EM-MMSE"
        else EqualEffort(link, receiver, 3, in_loop)
    )
    trial(10, np.random.default_rng(SEED))
    assert (sum(e_steps), len(replies)) == (9 * link.steps, 2 * in_loop)
