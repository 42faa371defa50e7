"""The LDPC codes of IEEE 802.11 by the letter: dense matrices, exact fractions and sum-product."""

import functools
import math
import re
from fractions import Fraction
from pathlib import Path

import numpy as np

LENGTHS = (648, 1296, 1944)
RATES = ("1/2", "2/3", "3/4", "5/6")


def prototype(length, rate):
    """The module's own table, which a test compares with an outside copy."""
    source = (Path(__file__).parents[2] / "lib/fec/ldpc_matrix.cc").read_text()
    table = source.split(f"// {length} bits, rate {rate}\n")[1].split(",")[0]
    entries = [-1 if entry == "-" else int(entry) for entry in re.findall(r"-|\d+", table)]
    return np.reshape(entries, (-1, 24))


@functools.cache
def parity_checks(length, rate):
    identity = np.eye(length // 24, dtype=np.uint8)
    return np.block(
        [
            [np.roll(identity, shift, 1) * (shift >= 0) for shift in row]
            for row in prototype(length, rate)
        ]
    )


@functools.cache
def parity_generator(length, rate):
    """By Gauss and Jordan, which use nothing of the matrix's structure."""
    checks = parity_checks(length, rate)
    count = len(checks)
    rows = np.packbits(np.roll(checks, count, 1), axis=1)
    for column in range(count):
        ones = np.flatnonzero(rows[:, column // 8] & 128 >> column % 8)
        pivot = ones[ones >= column][0]
        rows[ones[ones != pivot]] ^= rows[pivot]
        rows[[column, pivot]] = rows[[pivot, column]]
    return np.unpackbits(rows, axis=1)[:, count:length]


def rate_match(message, symbols, symbol_bits, rate, group=1):
    """The sent bits, and which of them are repeats."""
    r, payload, available = Fraction(rate), len(message), symbols * symbol_bits
    if available <= 648:
        words, length = 1, 1296 if available >= payload + 912 * (1 - r) else 648
    elif available <= 1296:
        words, length = 1, 1944 if available >= payload + 1464 * (1 - r) else 1296
    elif available <= 1944:
        words, length = 1, 1944
    elif available <= 2592:
        words, length = 2, 1944 if available >= payload + 2916 * (1 - r) else 1296
    else:
        words, length = math.ceil(payload / (1944 * r)), 1944
    shortened = max(0, words * length * r - payload)
    punctured = max(0, words * length - available - shortened)
    parity = words * length * (1 - r)
    if punctured > parity * 3 / 10 or (
        punctured > parity / 10 and shortened < punctured * r / (1 - r) * 6 / 5
    ):
        available += group * symbol_bits
        punctured = max(0, words * length - available - shortened)
    repeated = max(0, available - parity - payload)

    sent, is_repeat, rest = [], [], np.array(message, np.uint8)
    for word in range(words):
        short, dropped, again = (
            int(total // words + (word < total % words))
            for total in (shortened, punctured, repeated)
        )
        own, rest = np.split(rest, [int(length * r) - short])
        coded = np.append(own, parity_generator(length, rate)[:, : len(own)] @ own % 2)
        sent.append(np.resize(coded, len(coded) - dropped + again).astype(int))
        is_repeat.append(np.arange(len(sent[-1])) >= len(coded))
    return np.concatenate(sent), np.concatenate(is_repeat)


def sum_product(length, rate, llrs, iterations=50):
    """The posterior LLRs of each row of `llrs`, by flooding in floating point."""
    checks, bits = np.nonzero(parity_checks(length, rate))
    firsts = np.flatnonzero(np.diff(checks, prepend=-1))
    posterior, messages = -llrs, np.zeros((len(llrs), len(bits)))
    for own, levels, to_bits in zip(-llrs, posterior, messages, strict=True):
        for _ in range(iterations):
            halves = np.tanh((levels[bits] - to_bits) / 2)
            others = np.multiply.reduceat(halves, firsts)[checks] / halves
            to_bits[:] = 2 * np.arctanh(np.clip(others, -1 + 1e-12, 1 - 1e-12))
            levels[:] = own + np.bincount(bits, to_bits)
            if not np.logical_xor.reduceat(levels[bits] < 0, firsts).any():
                break
    return -posterior
