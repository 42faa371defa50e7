"""Transmitters written from IEEE 802.11 and from docs/native-frame.md alone."""

import itertools
import math
import zlib
from fractions import Fraction

import numpy as np

from . import ldpc

SUBCARRIERS = [*range(-26, 0), *range(1, 27)]
DEPTH = {"bpsk": 1, "qpsk": 2, "qam16": 4, "qam64": 6}
KEEP = {"1/2": [1, 1], "2/3": [1, 1, 1, 0], "3/4": [1, 1, 1, 0, 0, 1]}
WIFI_RATES = {
    "bpsk-1/2": "1101",
    "bpsk-3/4": "1111",
    "qpsk-1/2": "0101",
    "qpsk-3/4": "0111",
    "qam16-1/2": "1001",
    "qam16-3/4": "1011",
    "qam64-2/3": "0001",
    "qam64-3/4": "0011",
}
NATIVE_RATES = [f"{modulation}-{rate}" for modulation in DEPTH for rate in KEEP]
LDPC_RATES = [f"{modulation}-{rate}+ldpc" for modulation in DEPTH for rate in ldpc.RATES]


def field(value, width):
    return [value >> bit & 1 for bit in range(width)]


def bits_of(data):
    return [bit for byte in data for bit in field(byte, 8)]


def with_crc(payload):
    return payload + zlib.crc32(payload).to_bytes(4, "little")


def encode(bits, rate):
    generators = [field(octal, 7)[::-1] for octal in (0o133, 0o171)]
    coded = np.stack([np.convolve(bits, g)[: len(bits)] % 2 for g in generators], 1).ravel()
    return coded[np.resize(KEEP[rate], len(coded)) == 1]


def point(bits):
    def level(label):
        return 2 * int("".join(map(str, np.cumsum(label) % 2)), 2) + 1 - 2 ** len(label)

    if len(bits) == 1:
        return level(bits)
    half = len(bits) // 2
    return complex(level(bits[:half]), level(bits[half:])) / math.sqrt(2 * (4**half - 1) / 3)


def scrambler(history, count):
    sequence = list(history)
    for _ in range(count):
        sequence.append(sequence[-7] ^ sequence[-4])
    return np.array(sequence[7:])


POLARITY = 1 - 2 * scrambler([1] * 7, 127)


def wave(values, subcarriers, first, last, size=64):
    """Samples `first` to `last` of the periodic signal, for 52 subcarriers in all of each 64."""
    phases = np.outer(np.arange(first, last), subcarriers) / size
    return 0.2 / math.sqrt(52 * size / 64) * np.exp(2j * np.pi * phases) @ values


def wifi_symbols(bits, mcs="bpsk-1/2"):
    """The 48 data points of each symbol."""
    modulation, rate = mcs.split("-")
    depth = DEPTH[modulation]
    n, s = 48 * depth, max(depth // 2, 1)
    k = np.arange(n)
    i = n // 16 * (k % 16) + k // 16
    for block in encode(bits, rate).reshape(-1, n):
        placed = np.empty(n, int)
        placed[s * (i // s) + (i + n - 16 * i // n) % s] = block
        yield np.array([point(bits) for bits in placed.reshape(48, depth)])


def wifi_signal(length, mcs="bpsk-1/2"):
    signal = [*map(int, WIFI_RATES[mcs]), 0, *field(length, 12)]
    return next(wifi_symbols(signal + field(sum(signal) % 2, 7)))


def amended_signal(value, turns):
    """The two rows of HT-SIG or VHT-SIG-A, from its first 34 bits."""
    bits, register = field(value, 34), 0xFF
    for bit in bits:
        register = register << 1 & 0xFF ^ 7 * (bit ^ register >> 7)
    rows = wifi_symbols(bits + field(~register, 8)[::-1] + [0] * 6)
    return [turn * row for turn, row in zip(turns, rows, strict=True)]


def wifi_samples(rows):
    """The STF and the LTF, then a symbol for each row of data points."""

    def signs(text):
        return np.array(["-0+".index(sign) - 1 for sign in text])

    short = signs("+-+--+0--++++") * (1 + 1j) * math.sqrt(13 / 6)
    long = signs("++--++-+-++++++--++-+-++++0+--++-+-+-----++--+-+-++++")
    pieces = [wave(short, range(-24, 25, 4), 0, 160), wave(long, range(-26, 27), -32, 128)]
    pilots = [-21, -7, 7, 21]
    order = [k for k in SUBCARRIERS if k not in pilots] + pilots
    for index, row in enumerate(rows):
        pieces.append(
            wave([*row, *POLARITY[index % 127] * np.array([1, 1, 1, -1])], order, -16, 64)
        )
    return np.concatenate(pieces)


def wifi_frame(payload, mcs, scrambler_state):
    data = [0] * 16 + bits_of(with_crc(payload))
    tail = slice(len(data), len(data) + 6)
    per_symbol = int(48 * DEPTH[mcs.split("-")[0]] * Fraction(mcs.split("-")[1]))
    data += [0] * (6 + -tail.stop % per_symbol)
    data = data ^ scrambler(field(scrambler_state, 7)[::-1], len(data))
    data[tail] = 0
    return wifi_samples([wifi_signal(len(payload) + 4, mcs), *wifi_symbols(data, mcs)])


def xorshift(state):
    while True:
        state ^= state << 13 & 0xFFFFFFFF
        state ^= state >> 17
        state ^= state << 5 & 0xFFFFFFFF
        yield state


def stride(count):
    return next(
        g
        for g in itertools.count(math.ceil(Fraction(382, 1000) * count))
        if math.gcd(g, count) == 1
    )


def copy_flips(count):
    return np.array([draw >> 31 for draw in itertools.islice(xorshift(0x636F7079), count)], int)


def filled(coded, count):
    return np.resize(coded, count) ^ np.pad(copy_flips(count - len(coded)), (len(coded), 0))


def native_header(length, mcs, sequence, cells):
    modulation, rate = mcs.removesuffix("+ldpc").split("-")
    fields = (
        (2 if mcs.endswith("+ldpc") else 1)
        | list(DEPTH).index(modulation) << 4
        | ldpc.RATES.index(rate) << 6
        | length << 8
        | sequence << 20
    )
    coded = encode(
        field(fields, 36) + field(zlib.crc32(fields.to_bytes(5, "little")), 16) + [0] * 6, "1/2"
    )
    symbols = np.empty(cells)
    symbols[np.arange(cells) * stride(cells) % cells] = 2 * filled(coded, cells) - 1
    return symbols


def ldpc_words(message, rate, step_bits):
    steps = math.ceil(len(message) / (step_bits * Fraction(rate)))
    words, is_repeat = ldpc.rate_match(message, steps, step_bits, rate)
    words[is_repeat] ^= copy_flips(is_repeat.sum())
    return words


def native_payload(payload, mcs, sequence, width, size):
    modulation, rate = mcs.removesuffix("+ldpc").split("-")
    depth = DEPTH[modulation]
    noise = xorshift(0x5A170000 + sequence)
    message = bits_of(byte ^ next(noise) >> 24 for byte in with_crc(payload))
    columns = depth * width
    if mcs.endswith("+ldpc"):
        coded = ldpc_words(message, rate, size * columns)
    else:
        coded = encode(message + [0] * 6, rate)
    rows = size * math.ceil(len(coded) / columns / size)
    shifts = list(itertools.islice(xorshift(0x9E3779B9), columns))
    cells = np.empty((rows, width, depth), int)
    for k, bit in enumerate(filled(coded, rows * columns)):
        c = k % columns
        cells[
            (k // columns + shifts[c]) % rows,
            c * stride(width) % width,
            (c // width + c % width) % depth,
        ] = bit
    return [point(bits) for bits in cells.reshape(-1, depth)]


def pilot_subcarriers(used, count, stagger, phase, random):
    if not random:
        return (2 * (np.arange(count) * stagger + phase) + 1) * used // (2 * count * stagger)
    order, draws = list(range(used)), xorshift(0x70696C00 + phase)
    for i in range(count):
        other = i + next(draws) % (used - i)
        order[i], order[other] = order[other], order[i]
    return order[:count]


def native_frame(
    payload,
    mcs,
    sequence,
    subcarriers=SUBCARRIERS,
    pilots=4,
    stagger=4,
    *,
    alamouti=False,
    ksp=False,
    random=False,
):
    """(antennas, samples). A KSP frame has N = 256, the others 64."""
    size = 2 if alamouti else 1
    n = 256 if ksp else 64
    used = len(subcarriers)
    draws = 1 - 2 * (np.array(list(itertools.islice(xorshift(0x6B6F6664), n * 9))) >> 31)
    draws = draws.reshape(n, 9)[np.add(subcarriers, n // 2)]
    is_short = np.array([k % 4 == 0 and abs(k) > 4 for k in subcarriers])
    short = (
        (draws[:, 1::2] + 1j * draws[:, 2::2]).T[:size]
        * is_short
        * np.sqrt(used / (2 * is_short.sum() * size))
    )

    width = used - pilots
    cells = size * width * math.ceil(144 / (size * width))
    data = [
        *native_header(len(payload) + 4, mcs, sequence, cells),
        *native_payload(payload, mcs, sequence, width, size),
    ]
    rows = [math.sqrt(size) * draws[:, 0] + 0j, *np.zeros((size - 1, used))]
    for number, values in enumerate(np.reshape(data, (-1, width))):
        comb = pilot_subcarriers(used, pilots, stagger, number // size % stagger, random)
        row = POLARITY[((0 if ksp else 11 * number) + np.arange(used)) % 127] + 0j
        row[np.setdiff1d(np.arange(used), comb)] = values
        rows.append(row)

    rows = np.array(rows)
    antennas = [rows]
    if alamouti:
        first, second = rows[::2], rows[1::2]
        antennas = np.array([[first, -second.conj()], [second, first.conj()]]) / math.sqrt(2)
        antennas = antennas.transpose(0, 2, 1, 3).reshape(2, -1, used)

    time = np.arange(16)
    guard = 0.2 * np.exp(
        2j * np.pi * time * (subcarriers[0] + (subcarriers[-1] - subcarriers[0]) * time / 32) / n
    )
    frames = []
    for own_short, slots in zip(short, antennas, strict=True):
        pieces = [wave(own_short, subcarriers, 0, 5 * n // 2, n)]
        pieces += [wave(row, subcarriers, -n // 2, 2 * n, n) for row in slots[:size]]
        for row in slots[size:]:
            pieces += [
                guard if ksp else wave(row, subcarriers, -16, 0, n),
                wave(row, subcarriers, 0, n, n),
            ]
        frames.append(np.concatenate([*pieces, guard if ksp else []]))
    return np.array(frames)


FLAT_PERIODS = ["2211233001230020", "2213231221012022"]


def flat_frame(payload, mcs, sequence, *, alamouti=True):
    """(antennas, samples). The pulse comes from its spectrum, not from the closed form."""
    size = 2 if alamouti else 1
    signs = 1 - 2 * (np.array(list(itertools.islice(xorshift(0x73796E63), 64 * size))) >> 31)
    rows = list(((signs[::2] + 1j * signs[1::2]) / math.sqrt(2)).reshape(size, 32))
    data = [
        *native_header(len(payload) + 4, mcs, sequence, size * 30 * math.ceil(144 / (size * 30))),
        *native_payload(payload, mcs, sequence, 30, size),
    ]
    for number, values in enumerate(np.reshape(data, (-1, 30))):
        rows.append(POLARITY[(11 * number + np.arange(32)) % 127] + 0j)
        rows[-1][np.setdiff1d(np.arange(32), [8, 24])] = values
    antennas = [np.ravel(rows)]
    if alamouti:
        first, second = np.ravel(rows[::2]), np.ravel(rows[1::2])
        antennas = [np.ravel(x, "F") for x in ([first, -second.conj()], [second, first.conj()])]

    frequency = np.linspace(-0.675, 0.675, 5401)
    spectrum = np.cos(np.pi / 2 * np.clip((abs(frequency) - 0.325) / 0.35, 0, 1))
    pulse = np.cos(2 * np.pi * np.outer(np.arange(-24, 25) / 4, frequency)) @ spectrum / 4000
    frames = []
    for period, symbols in zip(FLAT_PERIODS, antennas, strict=False):
        sent = np.concatenate([[1j ** int(turns) for turns in 10 * period], symbols])
        frames.append(np.convolve(np.kron(sent, [1, 0, 0, 0]), 0.2 / math.sqrt(size) * pulse))
    return np.array(frames)
