"""802.11n and ac through channels that share no code with the module's."""

import numpy as np
import pytest
from gnuradio import kofdm
from gnuradio.kofdm._simulation import random_payloads, receive
from support import waveforms
from support.links import (
    gaussian,
    loss,
    moving_link,
    payloads_of,
    transmit,
    with_cfo,
    with_clock_error,
    with_noise,
)

RATE = 20e6


def received(heard, **settings):
    return payloads_of(heard, "wifi", sample_rate=RATE, **settings)


@pytest.mark.parametrize(
    ("mcs", "antennas", "doppler_hz", "snr_db"),
    [
        ("ht-3", 1, 4000, 16),
        ("ht-3+stbc", 1, 4000, 15),
        ("vht-3+stbc+sgi", 1, 4000, 15),
        ("vht-3+ldpc", 1, 2000, 14.5),
        ("ht-11", 2, 2000, 20),
        ("vht-3x2+ldpc+sgi", 2, 2000, 20),
    ],
)
def test_a_tenth_at_most_is_lost_on_the_moving_link(mcs, antennas, doppler_hz, snr_db):
    sent = random_payloads(100, 496, seed=1)
    heard = moving_link(transmit(sent, "wifi", mcs=mcs), 100, doppler_hz, snr_db, 1, antennas, RATE)
    assert loss(sent, received(heard)) <= 0.1


@pytest.mark.parametrize("mcs", ["ht-4", "ht-4+stbc+sgi", "vht-4+stbc+ldpc", "vht-3x2"])
def test_the_longest_frame_is_tracked_between_cheap_radios(mcs):
    sent = random_payloads(17, 1500, seed=2)
    samples = transmit(sent, "wifi", mcs=mcs, aggregate=64)
    heard = moving_link(samples, 1, 1000, 28, 2, 2, RATE)
    assert received(with_cfo(np.array([with_clock_error(x, 40) for x in heard]), 0.7)) == sent


def beamformed(samples, mcs, announced, rng):
    """A frame's body through another unitary matrix on each subcarrier, 5 dB up and turned."""
    streams, is_vht = len(samples), mcs[0] == "v"
    matrices = np.linalg.qr(gaussian(rng, 64, 2, 2))[0][:, :, :streams]
    symbols = np.fft.fft(samples[:, 560:].reshape(streams, -1, 80)[..., 16:])
    steered = 1.8 * np.fft.ifft(np.einsum("kas,snk->ank", matrices, symbols))
    body = np.concatenate([steered[..., -16:], steered], -1).reshape(2, -1)
    length = 3 * (samples.shape[1] // 80 - 6)
    if is_vht:
        value = 4 | (streams - 1) << 10 | 1 << 23 | int(mcs[4]) << 28 | announced << 32 | 1 << 33
    else:
        value = int(mcs[3:]) | 504 << 8 | (not announced) << 24 | 3 << 25
    signal = waveforms.amended_signal(value, (1 if is_vht else 1j, 1j))
    opening = waveforms.wifi_samples([waveforms.wifi_signal(length), *signal])
    return np.hstack([[opening, np.zeros(560)], body, np.zeros((2, 400))])


@pytest.mark.parametrize("announced", [True, False])
@pytest.mark.parametrize("mcs", ["ht-3", "ht-10", "vht-3", "vht-2x2"])
def test_a_beamformed_channel_is_tracked_without_smoothing(mcs, announced):
    sent, rng = random_payloads(20, 500, seed=3), np.random.default_rng(3)
    frames = np.split(transmit(sent, "wifi", mcs=mcs, gap=0), len(sent), 1)
    steered = np.hstack([beamformed(frame, mcs, announced, rng) for frame in frames])
    heard = moving_link(steered, len(sent), 2500, 22, 3, 2, RATE)
    assert loss(sent, received(heard)) <= 0.1
    assert loss(sent, received(heard, method="held")) > 0.5


@pytest.mark.parametrize("gain_db", [-15, 15])
def test_a_radio_may_reset_its_gain_in_the_second_stf(gain_db):
    sent = random_payloads(10, 300, seed=4)
    frames = moving_link(transmit(sent, "wifi", mcs="ht-4+ldpc"), 10, 3000, 25, 4, 1, RATE)
    frames.reshape(10, -1)[:, 590:] *= 1j * 10 ** (gain_db / 20)
    assert received(frames) == sent


@pytest.mark.parametrize("mcs", ["ht-3", "ht-3+stbc", "vht-3+stbc+ldpc"])
def test_a_body_is_rescued_from_impulses(mcs):
    sent, rng = random_payloads(10, 500, seed=5), np.random.default_rng(5)
    heard = moving_link(transmit(sent, "wifi", mcs=mcs), 10, 1000, 25, 5, 1, RATE)
    heard.reshape(10, -1)[:, 1000::500] += 6 * np.exp(2j * np.pi * rng.random())
    block = kofdm.receiver("wifi", sample_rate=RATE)
    (pdus,) = receive(heard, block)
    assert [payload.tobytes() for _, payload in pdus] == sent
    assert block.statistics().rescued >= 5


def test_the_estimate_names_its_streams_and_subcarriers():
    gains = np.array([[1, 0.5j], [-0.7, 0.9]])
    heard = gains @ np.pad(transmit([bytes(100)], "wifi", mcs="vht-1x2"), ((0, 0), (300, 0)))
    block = kofdm.receiver("wifi", antennas=2)
    ((metadata, channel),), ((_, symbols),) = receive(
        heard.astype("F"), block, ports=("channel", "symbols")
    )
    assert metadata["subcarriers"] == (*range(-28, 0), *range(1, 29))
    # The LTFs, then nine symbols in pairs.
    assert list(metadata["shape"]) == [6, 2, 2, 56]
    assert abs(abs(channel.reshape(metadata["shape"])) - abs(gains)[..., None]).max() < 0.02
    assert len(symbols) == 9 * 2 * 52
    assert abs(abs(symbols.view(np.float32)) - np.sqrt(0.5)).max() < 0.03


def test_weak_legacy_frames_are_not_taken_for_later_ones():
    sent = random_payloads(300, 20, seed=6)
    heard = with_noise(transmit(sent, "wifi", mcs="bpsk-1/2"), 1, np.random.default_rng(6))
    block = kofdm.receiver("wifi")
    (pdus,) = receive(heard.astype("F"), block)
    assert len(pdus) > 200
    assert block.statistics().unread == {}


@pytest.mark.parametrize(("mcs", "count"), [("ht-7", 24), ("vht-8", 28)])
@pytest.mark.parametrize("ppm", [-40, 40])
def test_a_clock_error_spares_the_last_mpdu(mcs, count, ppm):
    sent = random_payloads(count, 1500, seed=5)
    samples = np.pad(transmit(sent, "wifi", mcs=mcs, aggregate=64)[0], 300)
    assert (
        received(with_clock_error(with_noise(samples, 35, np.random.default_rng(5)), ppm)) == sent
    )


@pytest.mark.parametrize("echoes", [[1], [1, 0, 0.4], [1, 0, 0, 0, 0.4]])
@pytest.mark.parametrize("shifts", [[(0, 0), (4, 8)], [(0, 0), (1, 8), (2, 4), (3, 12)]])
@pytest.mark.parametrize("mcs", ["vht-7+sgi", "vht-8+sgi"])
def test_cyclic_shifts_use_none_of_the_short_guard(mcs, shifts, echoes):
    """One stream from several antennas, each with its shift before the body and in it."""
    sent = random_payloads(3, 500, seed=6)
    frames = transmit(sent, "wifi", mcs=mcs, gap=0).reshape(3, -1)
    symbols = [(0, 160, 32), (160, 160, 32), *((first, 80, 16) for first in range(320, 800, 80))]
    symbols += [(first, 72, 8) for first in range(800, frames.shape[1], 72)]
    heard = 0
    for gain, (early, late) in zip((1, 0.5, 0.3j, 0.3), shifts, strict=False):
        places = [
            first + guard + (np.arange(length) - guard + (early if first < 560 else late)) % 64
            for first, length, guard in symbols
        ]
        heard += gain * np.pad(frames[:, np.concatenate(places)], ((0, 0), (200, 200))).ravel()
    assert received(with_noise(np.convolve(heard, echoes), 45, np.random.default_rng(6))) == sent
