"""The Viterbi and BCJR decoders against exhaustive search."""

import itertools

import numpy as np
import pytest
from gnuradio.kofdm import _core
from support import waveforms

pytestmark = pytest.mark.usefixtures("instruction_set")

MESSAGES = np.array([[*bits, 0, 0, 0, 0, 0, 0] for bits in itertools.product([0, 1], repeat=11)])
CODEWORDS = np.array([waveforms.encode(message, "1/2") for message in MESSAGES])


@pytest.mark.parametrize("seed", range(8))
def test_viterbi_finds_the_likeliest_codeword(seed):
    # Thirds of a nat are what the decoder resolves.
    llrs = np.random.default_rng(seed).integers(-30, 31, CODEWORDS.shape[1]) / 3
    decoded = _core.viterbi(llrs)
    assert not decoded[-6:].any()
    assert waveforms.encode(decoded, "1/2") @ llrs == pytest.approx(np.max(CODEWORDS @ llrs))


def best_score(llrs):
    """Of all codewords, by a plain forward search."""
    histories = np.arange(128)
    outputs = np.array(
        [waveforms.encode(h >> np.arange(6, -1, -1) & 1, "1/2")[-2:] for h in histories]
    )
    scores = np.where(np.arange(64) == 0, 0, -np.inf)
    for pair in llrs.reshape(-1, 2):
        scores = (scores[histories >> 1] + outputs @ pair).reshape(2, 64).max(0)
    return scores[0]


@pytest.mark.parametrize("steps", [6, 7, 11, 12, 23, 24, 25, 47, 48, 527, 528, 541, 1000, 2001])
def test_viterbi_is_optimal_wherever_its_searches_meet(steps):
    llrs = np.random.default_rng(steps).integers(-12, 13, 2 * steps) / 3
    decoded = _core.viterbi(llrs)
    assert len(decoded) == steps
    assert not decoded[-6:].any()
    assert waveforms.encode(decoded, "1/2") @ llrs == pytest.approx(best_score(llrs))


def test_viterbi_ends_in_the_zero_state_whatever_it_is_sure_of():
    for llrs in np.random.default_rng(43).choice([-15.0, 15.0], (300, 48)):
        assert not _core.viterbi(llrs)[-6:].any()


@pytest.mark.parametrize("seed", range(8))
def test_bcjr_is_the_max_log_posterior(seed):
    llrs = np.random.default_rng(seed).integers(-160, 161, CODEWORDS.shape[1]) / 8
    scores = (CODEWORDS @ llrs)[:, None]
    posterior = np.where(CODEWORDS, scores, -np.inf).max(0) - np.where(
        CODEWORDS, -np.inf, scores
    ).max(0)
    np.testing.assert_allclose(_core.extrinsic(llrs), posterior - llrs)


@pytest.mark.parametrize("steps", [239, 240, 241, 245, 700])
def test_bcjr_agrees_with_viterbi_wherever_its_windows_meet(steps):
    rng = np.random.default_rng(steps)
    coded = waveforms.encode(np.pad(rng.integers(0, 2, steps - 6), (0, 6)), "1/2")
    llrs = 2 * (2 * coded - 1) + rng.integers(-3, 4, 2 * steps)
    posterior = _core.extrinsic(llrs) + llrs
    for bit in rng.integers(0, 2 * steps, 12):
        forced = np.arange(2 * steps) == bit
        scores = [best_score(llrs + 1000 * sign * forced) for sign in (1, -1)]
        assert posterior[bit] == pytest.approx(scores[0] - 1000 - scores[1])


def test_long_codewords_reach_the_known_error_rate():
    """The K=7 code's soft-decision bit error rate at Eb/N0 = 3 dB is about 4e-4."""
    rng = np.random.default_rng(3)
    bits = np.pad(rng.integers(0, 2, 1_000_000), (0, 6))
    coded = waveforms.encode(bits, "1/2")
    np.testing.assert_array_equal(_core.convolve(bits), coded)
    variance = 10**-0.3
    llrs = 2 / variance * (2 * coded - 1 + rng.normal(scale=np.sqrt(variance), size=len(coded)))
    assert 2.5e-4 < np.mean(_core.viterbi(llrs) != bits) < 5.5e-4
    assert np.mean((_core.extrinsic(llrs) + llrs > 0) != coded) < 8e-4


def test_saturated_llrs_do_not_overflow():
    bits = np.pad(np.random.default_rng(4).integers(0, 2, 40_000), (0, 6))
    llrs = 1e9 * (2.0 * waveforms.encode(bits, "1/2") - 1)
    np.testing.assert_array_equal(_core.viterbi(llrs), bits)
    assert (_core.extrinsic(llrs) * llrs > 0).all()
