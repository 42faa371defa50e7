"""802.11ax in motion, in noise, behind real radios, and on a dirty band."""

from dataclasses import replace

import numpy as np
import pytest
from gnuradio import kofdm
from gnuradio.kofdm._simulation import random_payloads
from scipy import signal
from support import dirty_band as band
from support import real_radios as radios
from support import shared_air as air
from support.links import loss, moving_link, with_cfo, with_noise
from support.wifi_modes import narrow


def lost(payloads, heard, **settings):
    return loss(payloads, [frame.payload for frame in kofdm.receive(heard, narrow(), **settings)])


def lost_in_motion(mcs, doppler_hz, snr_db, he=None, frames=60, **settings):
    payloads = random_payloads(frames, 1496, seed=1)
    sent = kofdm.transmit(payloads, narrow(**he or {}), mcs=mcs)
    return lost(payloads, moving_link(sent, frames, doppler_hz, snr_db, 1, rate=20e6), **settings)


@pytest.mark.parametrize(("mcs", "snr_db"), [("he-3+ldpc", 14.5), ("he-7+stbc+ldpc", 27)])
def test_the_smoother_needs_no_midambles(mcs, snr_db):
    assert lost_in_motion(mcs, 1000, snr_db) <= 0.1


def test_a_held_estimate_is_renewed_at_each_midamble():
    held = {"method": "held", "assume_white_noise": True}
    assert lost_in_motion("he-3+ldpc", 300, 20, **held) > 0.3
    assert lost_in_motion("he-3+ldpc", 300, 20, {"midamble": 10}, **held) <= 0.05


def test_midambles_are_further_training_for_the_smoother():
    without = lost_in_motion("he-4+ldpc", 8000, 26, frames=40)
    assert lost_in_motion("he-4+ldpc", 8000, 26, {"midamble": 10}, 40) < without - 0.1


@pytest.mark.parametrize(
    "settings",
    [{"preset": "chapter"}, {"preset": "mimo-paper"}, {"window": 7}, {"schedule": "forward"}],
)
def test_other_estimators_read_it_too(settings):
    he = {"ltf": 1, "midamble": 10}
    assert lost_in_motion("he-3+ldpc", 300, 22, he, 10, **settings) == 0


def test_the_extended_range_reaches_3_db_further():
    rng, payloads = np.random.default_rng(2), random_payloads(100, 96, seed=2)
    for mcs, snr_db, limits in (
        ("he-0+ldpc", -3, (0.9, 1)),
        ("he-0+ldpc", 0, (0, 0.05)),
        ("he-0+ldpc+dcm+er", -3, (0, 0.1)),
    ):
        heard = with_noise(kofdm.transmit(payloads, narrow(), mcs=mcs), snr_db, rng)
        assert limits[0] <= lost(payloads, heard) <= limits[1]


@pytest.mark.parametrize("mcs", ["he-1+er", "he-1+stbc+er", "he-1"])
@pytest.mark.parametrize("ltf", [1, 2])
def test_the_training_leaves_the_snr_and_the_channel_true(mcs, ltf):
    sent = kofdm.transmit(random_payloads(20, 200, seed=3), narrow(ltf=ltf), mcs=mcs)
    heard = with_noise(sent, 20, np.random.default_rng(3))
    frames = kofdm.receive(heard, narrow(), details=True)
    snr_db = 20 - 10 * np.log10(len(sent))  # Each antenna hears one of the transmitter's.
    assert np.mean([frame.snr_db for frame in frames]) == pytest.approx(snr_db, abs=0.5)
    assert np.mean([abs(frame.channel[:, 0, 0]) for frame in frames]) == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("receive_filter", radios.FILTERS)
@pytest.mark.parametrize(("ppm", "aggregate"), [(40, 1), (-40, 1), (40, 20)])
def test_1024_qam_passes_real_radios(receive_filter, ppm, aggregate):
    rng, payloads = np.random.default_rng(4), random_payloads(40, 1496, seed=4)
    sent = kofdm.transmit(payloads, narrow(), mcs="he-11+ldpc", gap=0, aggregate=aggregate)
    frames = np.split(sent, 40 // aggregate, axis=1)
    heard = np.concatenate([radios.through_a_room(each, rng, receive_filter) for each in frames])
    heard = np.pad(heard, (0, -len(heard) % 25_000))
    heard = signal.resample(heard, round(len(heard) * (1 + ppm * 1e-6)))
    heard = with_cfo(heard, -ppm * 1e-6 * 5.8e9 / 312.5e3)
    assert lost(payloads, with_noise(heard, 40, rng)) <= 0.05


@pytest.mark.parametrize(
    ("ltf", "guard_us", "delay"), [(2, 1.6, 26), *((4, 3.2, n) for n in (24, 40, 56))]
)
def test_a_longer_guard_bears_longer_echoes(ltf, guard_us, delay):
    payloads = random_payloads(10, 1496, seed=7)
    (sent,) = kofdm.transmit(payloads, narrow(ltf=ltf, guard_us=guard_us), mcs="he-11+ldpc")
    heard = with_noise(sent + 0.1j * np.roll(sent, delay), 40, np.random.default_rng(7))
    assert lost(payloads, heard) == 0


def test_a_tone_that_repeats_with_the_symbols_is_no_copy_of_l_sig():
    rng, payloads = np.random.default_rng(8), random_payloads(200, 30, seed=8)
    sent = kofdm.transmit(payloads, narrow(), mcs="bpsk-1/2").reshape(200, -1)
    turns = rng.integers(-30, 31, (200, 1)) * np.arange(320) / 80
    sent[:, 320:640] += 0.14 * np.exp(2j * np.pi * turns)
    frames = kofdm.receive(with_noise(sent.ravel(), 25, rng), narrow(), unread=True)
    assert not [frame for frame in frames if isinstance(frame, kofdm.UnreadFrame)]
    assert len(frames) >= 190


def beamformed(sent, phases, ltf):
    """Turns each subcarrier from HE-LTF on, in one frame with a guard of 16 samples."""

    def turned(symbols, factors):
        periods = np.fft.ifft(np.fft.fft(symbols[..., 16:]) * factors)
        return np.concatenate([periods[..., -16:], periods], -1).ravel()

    first = 720 + 16 + 64 * ltf
    training = turned(sent[720:first], phases[:: 4 // ltf])
    return np.concatenate([sent[:720], training, turned(sent[first:].reshape(-1, 272), phases)])


@pytest.mark.parametrize(("ltf", "group", "mcs"), [(4, 1, "he-7+ldpc"), (2, 16, "he-4+ldpc")])
def test_a_beam_may_jump_between_groups_of_subcarriers(ltf, group, mcs):
    rng, payloads = np.random.default_rng(5), random_payloads(20, 1496, seed=5)
    heard = []
    for payload in payloads:
        (sent,) = kofdm.transmit([payload], narrow(ltf=ltf), mcs=mcs, gap=0)
        phases = np.repeat(np.exp(2j * np.pi * rng.random(256 // group)), group)
        heard.append(np.pad(beamformed(sent, phases, ltf), 200))
    assert lost(payloads, with_noise(np.concatenate(heard), 30, rng)) <= 0.1


@pytest.mark.parametrize(
    ("link", "interferer"),
    [
        (band.Link(), band.impulses(30)),
        (band.Link(), band.bluetooth(10)),
        (band.Link(), band.neighbour(16)),
        (air.INDOORS, air.steps(6)),
        (air.TWO_ANTENNAS, air.jammer(20)),
        (air.TWO_ANTENNAS, air.jammer(6, 1, 0.5)),
    ],
)
def test_the_model_of_the_air_holds_for_it(link, interferer):
    assert band.Band(replace(link, mcs="he-3+ldpc"), 25, 6, interferer).loss() <= 0.1
