"""An 802.11a receiver for the rate 1/2, in NumPy: least squares on the LTF, each symbol turned by
its pilots, and a soft Viterbi decoder. It is told the timing and the length, and meets no CFO."""

import numpy as np

USED = np.r_[-26:0, 1:27]
IS_PILOT = np.isin(USED, (-21, -7, 7, 21))
LTF = np.array(
    [float(sign + "1") for sign in "++--++-+-++++++--++-+-+++++--++-+-+-----++--+-+-++++"]
)
EARLY = 6  # The FFT window lies so far within the guard.


def _scrambler(state, count):
    bits = list(state)
    while len(bits) < count:
        bits.append(bits[-7] ^ bits[-4])
    return np.array(bits)


def _viterbi(llrs):
    """[frame][bit][2], positive for a 1. A state is the last six bits, the newest highest."""
    registers = np.arange(128)
    signs = np.array(
        [[(r & g).bit_count() % 2 * 2 - 1 for r in range(128)] for g in (0o133, 0o171)]
    )
    metrics = np.where(np.arange(64) == 0, 0, -1e30) * np.ones((len(llrs), 1))
    choices = []
    for pair in llrs.transpose(1, 0, 2):
        paths = (metrics[:, registers % 64] + pair @ signs).reshape(-1, 64, 2)
        choices.append(paths[..., 1] > paths[..., 0])
        metrics = np.maximum(paths[..., 0], paths[..., 1])
    state, bits = np.zeros(len(llrs), int), []
    for choice in reversed(choices):
        bits.append(state >> 5)
        state = (2 * state + choice[np.arange(len(llrs)), state]) % 64
    return np.array(bits[::-1]).T


def receive(samples, starts, size):
    """The payload of each frame of 16-QAM, right or wrong. `samples` has a row for each antenna."""
    length = 16 + 8 * (size + 4) + 6
    symbols = -(-length // 96)
    firsts = np.r_[192, 256, 416 + 80 * np.arange(symbols)] - EARLY
    cells = np.fft.fft(samples[:, starts[:, None, None] + firsts[:, None] + np.arange(64)])[
        ..., USED
    ]
    channel = cells[:, :, :2].mean(2, keepdims=True) * LTF
    matched, power = (cells[:, :, 2:] * channel.conj()).sum(0), (abs(channel) ** 2).sum(0)

    polarity = 1 - 2 * _scrambler([1] * 7, 8 + symbols)[8:]
    turn = matched[..., IS_PILOT] @ [1, 1, 1, -1] * polarity
    data = (matched * np.exp(-1j * np.angle(turn))[..., None])[..., ~IS_PILOT] * np.sqrt(10)
    edge = 2 * power[..., ~IS_PILOT]
    llrs = np.stack([data.real, edge - abs(data.real), data.imag, edge - abs(data.imag)], -1)

    k = np.arange(192)
    i = 12 * (k % 16) + k // 16
    j = 2 * (i // 2) + (i - 16 * i // 192) % 2
    coded = llrs.reshape(len(starts), symbols, 192)[..., j].reshape(len(starts), -1, 2)
    return [
        np.packbits((bits ^ _scrambler(bits[:7], length))[16:], bitorder="little")[:size].tobytes()
        for bits in _viterbi(coded[:, :length])
    ]
