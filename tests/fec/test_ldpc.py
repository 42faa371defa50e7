"""The LDPC codes against dense matrices, sum-product decoding and another transmitter's frame."""

import itertools
import json
import math
import os
from fractions import Fraction

import numpy as np
import pytest
from gnuradio.kofdm import _core
from support import ldpc
from support.links import ROOT

SHARED = ROOT.parent / "shared"
CODES = list(itertools.product(ldpc.LENGTHS, ldpc.RATES))
needs_shared = pytest.mark.skipif(
    not SHARED.exists() and not os.environ.get("CI"), reason="../shared is missing"
)


def plan_of(bits, symbols, symbol_bits, rate, group=1):
    return _core.LdpcPlan(bits, symbols, symbol_bits, f"bpsk-{rate}+ldpc", group)


def whole_words(length, rate, count, ebn0_db):
    """The plan of one word, codewords, and their LLRs after BPSK in white noise."""
    rng = np.random.default_rng(length)
    bits = int(length * Fraction(rate))
    plan = plan_of(bits, 1, length, rate)
    words = np.array([plan.encode(message) for message in rng.integers(0, 2, (count, bits))])
    variance = length / (2 * bits) * 10 ** (-ebn0_db / 10)
    return plan, words, 2 / variance * rng.normal(2.0 * words - 1, math.sqrt(variance))


def is_right(plan, word, llrs):
    message, _ = plan.decode(llrs)
    return np.array_equal(message, word[: len(message)])


@needs_shared
def test_the_matrices_are_the_standards():
    ours = {f"{length} {rate}": ldpc.prototype(length, rate).tolist() for length, rate in CODES}
    assert ours == json.loads((SHARED / "ldpc_80211.json").read_text())


@needs_shared
def test_another_transmitters_frame_is_our_codewords():
    """802.11n's MCS 4, 16-QAM 3/4, has no interleaver with this code."""
    rows = np.fromfile(SHARED / "vectors/ht-4+ldpc.0.cf32", np.complex64)[720:].reshape(-1, 80)
    data = [k for k in range(-28, 29) if abs(k) not in (0, 7, 21)]
    parts = (np.fft.fft(rows[:, 16:])[:, data] * math.sqrt(560) / 64 / 0.2).ravel()
    parts = np.stack([parts.real, parts.imag], 1)
    sent = np.stack([parts > 0, abs(parts) < 2], 2).ravel()

    def fits(octets):
        bits = 16 + 8 * octets
        plan = plan_of(bits, math.ceil(bits / 156), 208, "3/4")
        if plan.symbols != len(rows):
            return False
        positions = plan.sent_positions()
        llrs = np.bincount(positions, 20.0 * sent - 10, len(plan.encode(np.zeros(bits))))
        return np.array_equal(plan.encode(plan.decode(llrs)[0])[positions], sent)

    longest = (156 * len(rows) - 16) // 8
    assert sum(map(fits, range(longest - 40, longest + 1))) == 1


@pytest.mark.parametrize("rate", ldpc.RATES)
def test_the_sent_bits_are_the_standards(rate):
    rng = np.random.default_rng(1)
    for bits in [*rng.integers(1, 2600, 80), 8 * 45_000]:
        symbol_bits, group = int(rng.choice([52, 104, 208, 312, 832])), int(rng.integers(1, 3))
        symbols = group * math.ceil(int(bits) / (group * symbol_bits * Fraction(rate)))
        message = rng.integers(0, 2, bits)
        plan = plan_of(bits, symbols, symbol_bits, rate, group)
        expected, _ = ldpc.rate_match(message, symbols, symbol_bits, rate, group)
        coded, positions = plan.encode(message), plan.sent_positions()
        np.testing.assert_array_equal(coded[positions], expected)
        assert plan.symbols * symbol_bits == len(expected)
        llrs = np.bincount(positions, 8.0 * expected - 4, len(coded))
        np.testing.assert_array_equal(plan.decode(llrs)[0], message)


@pytest.mark.usefixtures("instruction_set")
@pytest.mark.parametrize(("length", "rate"), CODES)
def test_each_code_corrects_errors(length, rate):
    plan, words, llrs = whole_words(length, rate, 5, 4.5)
    assert not (words @ ldpc.parity_checks(length, rate).T % 2).any()
    assert ((llrs > 0) != words).any(1).all()
    for scale, (word, own) in itertools.product((1, 30, 1e9), zip(words, llrs, strict=True)):
        message, extrinsic = plan.decode(scale * own)
        np.testing.assert_array_equal(message, word[: len(message)])
        np.testing.assert_array_equal(extrinsic > 0, word)


@pytest.mark.parametrize(
    ("length", "rate", "ebn0_db"), [(1944, "1/2", 1.0), (1296, "3/4", 2.3), (648, "5/6", 3.0)]
)
def test_within_a_tenth_of_a_db_of_sum_product(length, rate, ebn0_db):
    """Both get the same noise, ours 0.1 dB weaker."""
    plan, words, llrs = whole_words(length, rate, 100, ebn0_db)
    theirs = ((ldpc.sum_product(length, rate, llrs) > 0) != words).any(1).sum()
    _, _, llrs = whole_words(length, rate, 100, ebn0_db + 0.1)
    assert 5 < sum(not is_right(plan, *pair) for pair in zip(words, llrs, strict=True)) <= theirs


def test_a_word_that_fails_gives_the_extrinsic_llrs_of_sum_product():
    plan, _, llrs = whole_words(1944, "1/2", 5, 0)
    ours = np.array([plan.decode(own)[1] for own in llrs]).ravel()
    theirs = (ldpc.sum_product(1944, "1/2", llrs) - llrs).ravel()
    assert np.corrcoef(ours, theirs)[0, 1] > 0.95
    assert np.std(ours) == pytest.approx(np.std(theirs), rel=0.25)
