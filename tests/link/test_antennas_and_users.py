"""Space-time codes, receive diversity and multi-access."""

import dataclasses

import numpy as np
import pytest
from gnuradio import kofdm
from gnuradio.kofdm._simulation import random_payloads, send
from support.links import (
    CODES,
    loss,
    loss_through_files,
    moving_link,
    payloads_of,
    transmit,
    with_cfo,
    with_noise,
)

SENT = random_payloads(100, 496, seed=0)


def test_alamouti_2x2_through_the_command_line(tmp_path):
    assert loss_through_files(tmp_path, "alamouti", 2000, 12, antennas=2) <= 0.02


@pytest.mark.parametrize("silent", ["tx 0", "tx 1", "rx 0", "rx 1", "rx 0, without noise"])
def test_alamouti_survives_any_silent_antenna(silent):
    sent, antenna = transmit(SENT, "alamouti"), int(silent[3])
    if "tx" in silent:
        sent[antenna] = 0
    heard = moving_link(sent, len(SENT), 2000, 25, seed=1, antennas=2)
    if "rx" in silent:
        heard[antenna] = with_noise(
            0 * heard[antenna], np.inf if "without" in silent else 25, np.random.default_rng(2)
        )
    assert loss(SENT, payloads_of(with_cfo(heard, 2.7), "alamouti")) == 0


@pytest.mark.parametrize(("name", "antennas"), list(zip(CODES, [1, 2, 3, 4, 1], strict=True)))
def test_every_code_is_a_whole_link(name, antennas):
    profile = kofdm.Profile(space_time_code=kofdm.SpaceTimeCode.named(name))
    heard = moving_link(transmit(SENT[:30], profile), 30, 500, 18, seed=4, antennas=antennas)
    assert payloads_of(heard, profile) == SENT[:30]


def test_a_users_own_code():
    rotation = np.linalg.qr(np.array([[1, 2j], [3, 1 - 1j]]))[0]
    plain = kofdm.SpaceTimeCode.named("alamouti")
    profile = kofdm.Profile(
        space_time_code=kofdm.SpaceTimeCode(5 * plain.a @ rotation, 5 * plain.b @ rotation)
    )
    assert (
        payloads_of(moving_link(transmit(SENT[:30], profile), 30, 500, 20, seed=5), profile)
        == SENT[:30]
    )


@pytest.mark.parametrize("profile", ["siso", "wifi"])
def test_receive_antennas_add_diversity(profile):
    heard = moving_link(transmit(SENT, profile), len(SENT), 1000, 8, seed=6, antennas=4)
    losses = [loss(SENT, payloads_of(heard[:count], profile)) for count in (1, 2, 4)]
    assert losses[0] > 0.5 > losses[1] > losses[2]


def test_a_correlated_prior_fits_a_correlated_channel():
    correlation = [[1, 0.8], [0.8, 1]]
    channel = kofdm.fading_channel(
        snr_db=16,
        tx_antennas=2,
        rx_antennas=2,
        tx_correlation=correlation,
        rx_correlation=correlation,
    )
    prior = kofdm.Prior.exponential(8).correlated(correlation, correlation)
    assert (
        loss(SENT, payloads_of(transmit(SENT, "alamouti", channel), "alamouti", prior=prior))
        <= 0.03
    )


@pytest.mark.parametrize("snr_db", [22, 60])
def test_four_users_get_their_own_payloads(snr_db):
    heard = moving_link(transmit(SENT, "ofdma", lockstep=True), 25, 1000, snr_db, seed=7)
    for user in range(4):
        assert loss(SENT[user::4], payloads_of(with_cfo(heard, 1.3), "ofdma", user=user)) <= 0.04


def test_users_may_send_from_different_places():
    alone = [send(SENT[u:40:4], kofdm.transmitter("ofdma"), ports=[f"in{u}"])[0] for u in range(4)]
    heard = sum(moving_link(np.roll(own, u), 10, 500, 31, seed=u) for u, own in enumerate(alone))
    losses = [loss(SENT[u:40:4], payloads_of(heard, "ofdma", user=u)) for u in range(4)]
    assert np.mean(losses) <= 0.05


def test_users_may_differ_in_length_and_be_absent():
    sent = [bytes([1]) * 10, bytes([2]) * 900, bytes([3]) * 100]
    samples = transmit(sent, "ofdma", lockstep=True)
    assert [payloads_of(samples, "ofdma", user=user) for user in range(4)] == [
        *([p] for p in sent),
        [],
    ]


def test_bands_and_a_space_time_code_together():
    profile = dataclasses.replace(
        kofdm.load_profile("ofdma"), space_time_code=kofdm.SpaceTimeCode.named("alamouti")
    )
    heard = moving_link(transmit(SENT[:20], profile, lockstep=True), 5, 500, 22, seed=8, antennas=2)
    assert payloads_of(heard, profile, user=3) == SENT[3:20:4]
