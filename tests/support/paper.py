"""The papers' equations, transcribed literally with dense matrices."""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

QAM16 = np.array([complex(*p) for p in itertools.product([-3, -1, 1, 3], repeat=2)]) / np.sqrt(10)


def adjoint(matrix):
    return matrix.conj().T


def root(matrix):
    """R with R* R = matrix."""
    values, vectors = np.linalg.eigh(matrix)
    return np.sqrt(values.clip(0))[:, None] * adjoint(vectors)


def forward_backward(f, q, initial, rows, outputs, noise, mean=None, *, backward=True):
    """(11)-(17) of the SISO paper, or (11)-(15). Also returns the last prediction."""
    identity = np.eye(len(f))
    h = np.zeros(len(f)) if mean is None else mean
    p = initial
    kept = []
    for x, y in zip(rows, outputs, strict=True):
        r_e = noise * np.eye(len(x)) + x @ p @ adjoint(x)
        k = p @ adjoint(x) @ np.linalg.inv(r_e)
        kept.append((x, y, h, p, r_e, k))
        h = f @ ((identity - k @ x) @ h + k @ y)
        p = f @ (p - k @ r_e @ adjoint(k)) @ adjoint(f) + q
    if not backward:
        return np.array([old + k @ (y - x @ old) for x, y, old, _, _, k in kept]), (h, p)
    costate = np.zeros(len(f))
    smoothed = []
    for x, y, predicted, covariance, r_e, k in reversed(kept):
        costate = (identity - adjoint(x) @ adjoint(k)) @ adjoint(f) @ costate
        costate = costate + adjoint(x) @ np.linalg.solve(r_e, y - x @ predicted)
        smoothed.insert(0, predicted + covariance @ costate)
    return np.array(smoothed), (h, p)


def whole_problem(prior, basis, weights, targets):
    """The posterior at the subcarriers of all steps at once, from the states' joint covariance."""
    rows = np.kron(np.eye(len(weights)), basis)
    information = adjoint(rows) @ (weights.reshape(-1, 1) * rows)
    covariance = np.linalg.solve(np.eye(len(prior)) + prior @ information, prior)
    mean = rows @ covariance @ adjoint(rows) @ targets.ravel()
    variance = np.einsum("ki,ij,kj->k", rows, covariance, rows.conj(), optimize=True).real
    return mean.reshape(weights.shape), variance.reshape(weights.shape)


def joint_covariance(f, q, initial, steps):
    marginals = [initial]
    for _ in range(steps):
        marginals.append(f @ marginals[-1] @ adjoint(f) + q)

    def block(late, early):
        return np.linalg.matrix_power(f, late - early) @ marginals[early]

    return np.block(
        [
            [block(i, j) if i >= j else adjoint(block(j, i)) for j in range(steps)]
            for i in range(steps)
        ]
    )


@dataclass
class EmReceiver:
    """EM on the stacked model [E X; Cov(X*)^1/2]. The E-step enumerates whole codewords."""

    received: np.ndarray
    """(receive antennas, OFDM symbols, subcarriers)"""
    pilots: np.ndarray
    basis: np.ndarray
    """From the state to the channel in the order receive antenna, transmit antenna, subcarrier."""
    f: np.ndarray
    q: np.ndarray
    initial: np.ndarray
    noise: float
    encode: object = staticmethod(lambda symbols: symbols.reshape(1, 1))
    """From a step's symbols to its (slots, transmit antennas) codeword."""
    size: int = 1
    """Symbols, slots and transmit antennas of the code."""
    hard: bool = False
    prefix: np.ndarray | None = None
    modelling_noise: np.ndarray | float = 0

    def moments(self, step, state):
        """The E-step: each subcarrier's E X and E X* X; only the pilots' without an estimate."""
        antennas, _, subcarriers = self.received.shape
        rows = slice(step * self.size, (step + 1) * self.size)
        words = np.array(
            [self.encode(np.array(s)) for s in itertools.product(QAM16, repeat=self.size)]
        )
        for k in range(subcarriers):
            known = self.pilots[rows, k]
            if state is None or not np.isnan(known).any():
                word = self.encode(np.nan_to_num(known))
                yield word, adjoint(word) @ word
                continue
            channel = (self.basis @ state).reshape(antennas, self.size, subcarriers)[..., k]
            distance = np.sum(abs(self.received[:, rows, k].T - words @ channel.T) ** 2, (1, 2))
            excess = (distance - distance.min()) / self.subcarrier_noise()[k]
            weight = excess == 0 if self.hard else np.exp(-excess)
            weight = weight / weight.sum()
            yield (
                np.tensordot(weight, words, 1),
                np.einsum("w,wsa,wsb->ab", weight, words.conj(), words),
            )

    def subcarrier_noise(self):
        return self.noise + self.modelling_noise + np.zeros(self.received.shape[2])

    def observation(self, step, moments, earlier):
        """The rows and outputs of (20), and with the prefix of (28), whitened to unit noise."""
        antennas, _, subcarriers = self.received.shape
        response = self.basis.reshape(antennas, self.size, subcarriers, -1)
        rows, outputs = [], []
        for k, (mean, second) in enumerate(moments):
            stacked = np.vstack([mean, root(second - adjoint(mean) @ mean)])
            scale = self.subcarrier_noise()[k] ** -0.5
            for antenna in range(antennas):
                heard = self.received[antenna, step * self.size : (step + 1) * self.size, k]
                rows.append(scale * stacked @ response[antenna, :, k])
                outputs.append(scale * np.pad(heard, (0, self.size)))
        if self.prefix is not None and earlier is not None:
            stacked = self.prefix_rows([*earlier, *moments]) / np.sqrt(self.noise)
            rows.append(stacked)
            outputs.append(np.pad(self.prefix[step], (0, stacked.shape[1])) / np.sqrt(self.noise))
        return np.vstack(rows), np.concatenate(outputs)

    def prefix_rows(self, moments):
        """The Toeplitz matrix of (4) is linear in the independent subcarriers of two symbols."""
        subcarriers, length = self.received.shape[2], self.prefix.shape[1]
        tail = np.fft.ifft(np.eye(subcarriers), norm="ortho")[-length:]
        samples = block_diag(tail, tail)
        toeplitz = samples[length + np.subtract.outer(np.arange(length), np.arange(length + 1))]
        mean = np.array([m.item() for m, _ in moments])
        variance = np.array([s.item().real for _, s in moments]) - abs(mean) ** 2
        covariance = np.einsum("nak,k,nbk->ab", toeplitz.conj(), variance, toeplitz)
        return np.vstack([toeplitz @ mean, root(covariance)])

    def run(self, schedule, iterations, window=0):
        steps = self.received.shape[1] // self.size
        window = 1 if schedule == "forward" else window or steps
        silent = [(np.zeros((1, 1)), np.zeros((1, 1)))] * self.received.shape[2]
        self.latest = {-1: silent}
        self.backward = schedule != "cyclic_forward"
        belief = (None, self.initial)
        states = []
        for first in range(0, steps, window):
            span = range(first, min(first + window, steps))
            smoothed, belief = (self.cyclic if "cyclic" in schedule else self.helix)(
                span, belief, iterations
            )
            states += list(smoothed)
        return np.array(states) @ self.basis.T

    def observe(self, step, state):
        self.latest[step] = list(self.moments(step, state))
        return self.observation(
            step, self.latest[step], None if state is None else self.latest[step - 1]
        )

    def smooth(self, belief, observations):
        rows, outputs = zip(*observations, strict=True)
        return forward_backward(
            self.f, self.q, belief[1], rows, outputs, 1, belief[0], backward=self.backward
        )

    def cyclic(self, span, belief, iterations):
        states = [None] * len(span)
        for _ in range(iterations + 1):
            states, after = self.smooth(belief, map(self.observe, span, states))
        return states, after

    def helix(self, span, belief, iterations):
        observations = []
        predicted = belief
        for step in span:
            state = None
            for _ in range(iterations + 1):
                observation = self.observe(step, state)
                (state,), after = self.smooth(predicted, [observation])
            observations.append(observation)
            predicted = after
        return self.smooth(belief, observations)


def expectation_propagation(received, pilots, basis, prior, noise, iterations, light, points=QAM16):
    """Cyclic, on one antenna, in the textbook's own terms."""
    is_data = np.isnan(pilots)
    known = np.nan_to_num(pilots)
    w, z = abs(known) ** 2 / noise, known.conj() * received / noise
    a = points[:, None, None]
    for iteration in range(iterations):
        mean, variance = whole_problem(prior, basis, w, z)
        v = 1 / (1 / variance - w)
        m = v * (mean / variance - z)
        d = noise + (1 if light else abs(a) ** 2) * v
        p = np.exp(-(abs(received - a * m) ** 2) / d) / d
        p /= p.sum(0)
        if light:
            soft = (p * a).sum(0)
            n = noise + ((p * abs(a) ** 2).sum(0) - abs(soft) ** 2) * (abs(m) ** 2 + v)
            fresh_w, fresh_z = abs(soft) ** 2 / n, soft.conj() * received / n
        else:
            given = m + v * a.conj() * (received - a * m) / d
            m1 = (p * given).sum(0)
            v1 = np.minimum((p * (v * noise / d + abs(given - m1) ** 2)).sum(0), v)
            fresh_w, fresh_z = 1 / v1 - 1 / v, m1 / v1 - m / v
        share = is_data * (0.7 if iteration else 1)
        w, z = w + share * (fresh_w - w), z + share * (fresh_z - z)
    return whole_problem(prior, basis, w, z)
