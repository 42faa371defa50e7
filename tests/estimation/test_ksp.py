"""Known symbol padding (KSP): the fast forms against dense matrices."""

import numpy as np
import pytest
from gnuradio import kofdm
from scipy.linalg import circulant
from support import paper
from support.links import (
    gaussian,
)

N, GUARD, TAPS, NOISE = 48, 5, 6, 0.01
F = np.fft.fft(np.eye(N), norm="ortho")
FOLD = F @ np.hstack([np.eye(N), np.eye(N, GUARD)])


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

    def overlap_added(self, block, taps):
        """Each point's negative log-likelihood at each subcarrier."""
        folded = FOLD @ (self.received[block] - self.c(np.zeros(N)) @ taps)
        distance = abs(folded - paper.QAM16[:, None] * np.fft.fft(taps, N)) ** 2
        return distance / (NOISE * (1 + GUARD / N))

    def as_printed(self, block, taps):
        """The same by (28) to (31), with (29) from the circulant's eigenvalues."""
        h = taps * np.sqrt((N + GUARD) / N)  # The paper's taps are without the factor of (1).
        h_matrix = circulant(np.pad(h, (0, N + GUARD - TAPS)))[:, :N]
        r_a = (N + GUARD) / N * NOISE / abs(np.fft.fft(h, N)) ** 2
        rest = self.received[block] - self.c(np.nan_to_num(self.pilots[block])) @ taps
        m_a = r_a / NOISE * (F @ paper.adjoint(h_matrix) @ rest)
        return abs(paper.QAM16[:, None] - m_a) ** 2 / r_a

    def averaged(self, block, taps, method="em"):
        """The stacked form of (23) to (26)."""
        distance = (self.overlap_added if method == "em" else self.as_printed)(block, taps)
        weight = np.exp(-(distance - distance.min(0)))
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
            **settings | options,
        )
        return np.fft.ifft(result.channel[:, 0, 0])[:, :TAPS], result.variance


@pytest.mark.usefixtures("instruction_set")
@pytest.mark.parametrize(
    ("iterations", "method"),
    [(0, "pilots"), (1, "em"), (5, "em"), (1, "em_matched"), (5, "em_matched")],
)
@pytest.mark.parametrize("seed", range(3))
def test_one_block_is_the_papers_estimate(seed, iterations, method):
    link = DenseLink(seed)
    rows, outputs = link.data_free(0)
    for _ in range(iterations):
        rows, outputs = link.averaged(0, np.linalg.lstsq(rows, outputs, rcond=None)[0], method)
    taps, variance = link.ours(TAPS, iterations, method=method)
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
