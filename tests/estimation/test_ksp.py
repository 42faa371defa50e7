"""Known symbol padding: the fast forms against dense matrices, and the whole link."""

import dataclasses

import numpy as np
import pytest
from gnuradio import kofdm
from gnuradio.kofdm._simulation import random_payloads
from scipy.linalg import circulant
from support import paper
from support.links import (
    frames_of,
    gaussian,
    loss,
    loss_through_files,
    moving_link,
    payloads_of,
    transmit,
    with_cfo,
    with_clock_error,
    with_noise,
)

N, GUARD, TAPS, NOISE = 48, 5, 6, 0.01
F = np.fft.fft(np.eye(N), norm="ortho")
FOLD = F @ np.hstack([np.eye(N), np.eye(N, GUARD)])
SENT = random_payloads(60, 496, seed=0)


class DenseLink:
    """The KSP paper's matrices, written out."""

    def __init__(self, seed, blocks=1):
        rng = np.random.default_rng(seed)
        self.guard = gaussian(rng, GUARD)
        symbols = rng.choice(paper.QAM16, (blocks, N))
        self.pilots = np.where(rng.random(symbols.shape) < 0.3, symbols, np.nan)
        taps = gaussian(rng, TAPS) / np.sqrt(TAPS)
        self.received = np.array([self.c(row) @ taps for row in symbols]) + np.sqrt(
            NOISE
        ) * gaussian(rng, blocks, N + GUARD)

    def c(self, symbols, guard=1):
        """C of (8)."""
        return circulant(np.concatenate([F.conj().T @ symbols, guard * self.guard]))[:, :TAPS]

    def data_free(self, block):
        """(12) and (13), whitened."""
        fold = FOLD[~np.isnan(self.pilots[block])]
        white = np.linalg.inv(np.linalg.cholesky(fold @ fold.conj().T)) @ fold
        return white @ self.c(np.nan_to_num(self.pilots[block])), white @ self.received[block]

    def averaged(self, block, taps):
        """The stacked form of (23) to (26), with the E-step on the overlap-added subcarriers."""
        folded = FOLD @ (self.received[block] - self.c(np.zeros(N)) @ taps)
        distance = abs(folded - paper.QAM16[:, None] * np.fft.fft(taps, N)) ** 2
        weight = np.exp(-(distance - distance.min(0)) / (NOISE * (1 + GUARD / N)))
        weight /= weight.sum(0)
        is_data = np.isnan(self.pilots[block])
        mean = np.where(is_data, paper.QAM16 @ weight, self.pilots[block])
        variance = (is_data * (abs(paper.QAM16) ** 2 @ weight - abs(mean) ** 2)).clip(0)
        deviations = [
            np.sqrt(v) * self.c(unit, guard=0) for v, unit in zip(variance, np.eye(N), strict=True)
        ]
        stacked = paper.root(sum(d.conj().T @ d for d in deviations))
        return np.vstack([self.c(mean), stacked]), np.pad(self.received[block], (0, TAPS))

    def ours(self, prior, iterations, **options):
        settings = {
            "method": "em" if iterations else "pilots",
            "iterations": iterations or 1,
            "tolerance": 0,
        }
        result = kofdm.estimate_padded(
            self.received,
            self.pilots,
            self.guard,
            prior,
            noise_variance=NOISE,
            schedule="cyclic",
            **settings,
            **options,
        )
        return np.fft.ifft(result.channel[:, 0, 0])[:, :TAPS], result.variance


@pytest.mark.usefixtures("instruction_set")
@pytest.mark.parametrize("iterations", [0, 1, 5])
@pytest.mark.parametrize("seed", range(3))
def test_one_block_is_the_papers_estimate(seed, iterations):
    link = DenseLink(seed)
    rows, outputs = link.data_free(0)
    for _ in range(iterations):
        rows, outputs = link.averaged(0, np.linalg.lstsq(rows, outputs, rcond=None)[0])
    taps, variance = link.ours(TAPS, iterations)
    np.testing.assert_allclose(taps[0], np.linalg.lstsq(rows, outputs, rcond=None)[0], atol=1e-4)
    np.testing.assert_allclose(
        variance, NOISE * np.trace(np.linalg.inv(rows.conj().T @ rows)).real, rtol=1e-3
    )


def test_several_blocks_are_the_same_pairs_in_the_papers_smoother():
    link = DenseLink(3, blocks=5)
    covariance = np.eye(TAPS) / TAPS
    observations = [link.data_free(block) for block in range(5)]
    for _ in range(3):
        states, _ = paper.forward_backward(
            0.95 * np.eye(TAPS),
            (1 - 0.95**2) * covariance,
            covariance,
            *zip(*observations, strict=True),
            NOISE,
        )
        observations = [link.averaged(block, taps) for block, taps in enumerate(states)]
    np.testing.assert_allclose(
        link.ours(kofdm.Prior.sparse(range(TAPS)), 2, correlation=0.95)[0], states, atol=1e-4
    )


def test_the_link_through_the_command_line(tmp_path):
    assert loss_through_files(tmp_path, "ksp", 200, 14, mcs="qpsk-1/2") <= 0.02


def variant(**changes):
    return dataclasses.replace(kofdm.load_profile("ksp"), **changes)


@pytest.mark.parametrize(
    ("profile", "settings"),
    [
        (
            variant(),
            {
                "order": 0,
                "method": "em",
                "schedule": "cyclic",
                "iterations": 10,
                "decoder_in_loop": False,
            },
        ),
        (variant(), {"method": "em_hard", "window": 3}),
        (variant(), {"prior": kofdm.Prior.exponential(8)}),
        (variant(pilots=kofdm.Pilots(24, 2, placement="random")), {"order": 0}),
        (variant(pilots=kofdm.Pilots(0)), {}),
        (variant(guard_samples=48), {}),
    ],
)
def test_variants_of_the_link(profile, settings):
    heard = moving_link(transmit(SENT, profile), len(SENT), 300, 22, seed=1)
    assert loss(SENT, payloads_of(heard, profile, **settings)) <= 0.04


def test_tracking_and_the_decoder_each_save_frames():
    sent = random_payloads(400, 496, seed=1)
    heard = moving_link(transmit(sent, "ksp"), len(sent), 1000, 11.5, seed=2)
    alone = {"decoder_in_loop": False}
    losses = [
        loss(sent, payloads_of(heard, "ksp", **settings))
        for settings in ({"order": 0} | alone, alone, {})
    ]
    assert losses[0] > losses[1] > losses[2]


@pytest.mark.parametrize("fft_size", [1024, 8192])
def test_large_blocks_keep_the_snr(fft_size):
    edge = fft_size * 13 // 32
    profile = variant(
        fft_size=fft_size,
        bands=((*range(-edge, 0), *range(1, edge + 1)),),
        pilots=kofdm.Pilots(33, 1),
    )
    sent = random_payloads(4, 4091, seed=3)
    samples = transmit(sent, profile, mcs="qpsk-1/2")[0]
    frames = frames_of(
        with_noise(samples + 0.5j * np.roll(samples, 6), 30, np.random.default_rng(4)), profile
    )
    assert [payload for _, payload in frames] == sent
    assert [metadata["snr_db"] for metadata, _ in frames] == pytest.approx([31] * 4, abs=0.5)


def test_without_pilots_the_guard_refines_the_cfo_and_the_timing():
    """Uncorrected, the clock would show as a Doppler spread of about 100 Hz."""
    profile = variant(pilots=kofdm.Pilots(0))
    sent = random_payloads(3, 4091, seed=5)
    samples = with_cfo(with_clock_error(transmit(sent, profile, mcs="bpsk-1/2")[0], -40), 1.25, 256)
    frames = frames_of(with_noise(samples, 12, np.random.default_rng(6)), profile)
    assert [payload for _, payload in frames] == sent
    assert [metadata["cfo_hz"] for metadata, _ in frames] == pytest.approx(
        [1.25 * 10e6 / 256] * 3, abs=20
    )
    assert max(metadata["doppler_hz"] for metadata, _ in frames) < 25


def test_a_short_payload_in_a_large_block_makes_no_peak():
    profile = variant(fft_size=4096, bands=((*range(-1600, 0), *range(1, 1601)),))
    assert abs(transmit([b"a"], profile)).max() < 0.9
