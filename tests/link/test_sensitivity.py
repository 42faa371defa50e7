"""How close the default comes to knowing the channel, with no hints and on cheap radios."""

from dataclasses import replace

import numpy as np
import pytest
from gnuradio import kofdm
from gnuradio.kofdm._simulation import random_payloads, receive
from gnuradio.kofdm._studies.batch import Scene
from gnuradio.kofdm._studies.experiments.mobility import CHEAP_RADIOS, FrameLoss
from gnuradio.kofdm._studies.experiments.sweep import run_frames
from support.links import frames_of, loss, moving_link, payloads_of, transmit

SENT = random_payloads(400, 496, seed=0)


def lost(scene, snr_db, settings, batches=6):
    return np.mean(run_frames(FrameLoss(scene, settings), snr_db, 11, range(batches)))


@pytest.mark.parametrize("profile", ["wifi", "siso"])
@pytest.mark.parametrize(("doppler_hz", "snr_db"), [(0, 13.8), (1000, 14.2), (2000, 14.5)])
def test_the_moving_link_near_its_bound(profile, doppler_hz, snr_db):
    sent = transmit(SENT, profile)
    for level, most in ((snr_db, 0.1), (20, 0.01)):
        assert (
            loss(
                SENT, payloads_of(moving_link(sent, len(SENT), doppler_hz, level, seed=1), profile)
            )
            <= most
        )


def test_ldpc_on_the_moving_link():
    sent = transmit(SENT, mcs="qam16-1/2+ldpc")
    for snr_db, most in ((10.5, 0.05), (20, 0.005)):
        assert loss(SENT, payloads_of(moving_link(sent, len(SENT), 2000, snr_db, seed=1))) <= most


def test_the_true_taps_lose_what_a_separate_model_does():
    assert lost(Scene(doppler_hz=1000), 12.7, None, batches=24) == pytest.approx(0.1, abs=0.035)


def test_within_half_a_db_of_the_true_taps():
    """Both receivers get the same frames. One scene's loss is good to 0.02, so they are pooled."""
    scenes = [
        (Scene(model="highway-nlos", mcs="qpsk-1/2", length=1500), 5.5),
        (Scene(model="urban-crossing-nlos", mcs="qam64-3/4", length=100), 18),
        (Scene(doppler_hz=1000), 12),
        (Scene("siso", doppler_hz=2000), 11),
        (Scene(doppler_hz=4000, mcs="qpsk-1/2"), 8),
        (Scene("alamouti", doppler_hz=2000, antennas=2), 5.5),
    ]
    excess = [
        lost(each, snr_db + 0.5, {}, 8) - lost(each, snr_db, None, 8) for each, snr_db in scenes
    ]
    assert np.mean(excess) <= 0
    assert max(excess) <= 0.04


def test_the_gain_over_the_chapter_comes_from_the_second_order_model():
    scene, chapter = Scene(doppler_hz=4000), {"preset": "chapter"}
    assert lost(scene, 16, chapter) > 0.15
    assert max(lost(scene, 16, chapter | {"order": 2}), lost(scene, 16, {})) < 0.04


def test_expectation_propagation_saves_frames_of_64_qam():
    scene, em = Scene(doppler_hz=4000, mcs="qam64-3/4"), {"preset": "chapter", "order": 2}
    assert lost(scene, 26, em | {"method": "ep"}, 16) < 0.8 * lost(scene, 26, em, 16)


@pytest.mark.parametrize(("profile", "cfo_hz"), [("wifi", -2.96e5), ("siso", 6.25e5)])
@pytest.mark.parametrize("clock_ppm", [-40, 40])
def test_cheap_radios_cost_under_one_and_a_half_db(profile, cfo_hz, clock_ppm):
    radios = replace(CHEAP_RADIOS, clock_ppm=clock_ppm)
    assert lost(Scene(profile, cfo_hz=cfo_hz, impairments=radios), 13, {}) < lost(
        Scene(profile), 11.5, {}
    )


def test_dropped_samples_cost_only_their_frames():
    length = kofdm.load_profile().frame_samples(496) + 400
    channel = kofdm.fading_channel(
        impairments=kofdm.Impairments(drop_every=5 * length - 1000, drop_count=700)
    )
    # Each drop cuts one frame, or the two around a gap.
    assert 0.1 < loss(SENT[:50], payloads_of(transmit(SENT[:50], "siso", channel))) < 0.3


@pytest.mark.parametrize(
    ("profile", "antennas", "snr_db"), [("wifi", 1, -1), ("siso", 1, -1), ("siso", 4, -6)]
)
def test_acquisition_outlasts_the_most_robust_payload(profile, antennas, snr_db):
    channel = kofdm.fading_channel("awgn", snr_db=snr_db, rx_antennas=antennas, cfo_hz=2e5)
    samples = transmit(random_payloads(100, 96, seed=1), profile, channel, mcs="bpsk-1/2")
    block = kofdm.receiver(profile, antennas=antennas)
    receive(samples, block, ports=())
    assert block.statistics().frames + block.statistics().bad_checksums >= 96


@pytest.mark.parametrize("model", ["eva", "highway-nlos", "moving"])
def test_more_snr_never_loses_more(model):
    losses = [lost(Scene(model=model, doppler_hz=2000), snr_db, {}, 3) for snr_db in (16, 30, 60)]
    assert 0.2 > losses[0] >= losses[1] >= losses[2] == 0


@pytest.mark.parametrize("profile", ["wifi", "siso", "alamouti", "ksp"])
@pytest.mark.parametrize(("doppler_hz", "snr_db"), [(500, 12), (500, 30), (2000, 15), (2000, 22)])
def test_the_reported_statistics(profile, doppler_hz, snr_db):
    if profile == "ksp":  # Its symbols are four times as long, so a quarter gives as much ICI.
        doppler_hz = max(500, doppler_hz // 4)
    heard = moving_link(
        transmit(SENT[:80], profile, mcs="qpsk-1/2"), 80, doppler_hz, snr_db, seed=2
    )
    length = kofdm.load_profile(profile).frame_samples(496, "qpsk-1/2")
    frames = [metadata for metadata, _ in frames_of(heard, profile)]
    powers = np.array([np.mean(abs(heard[0, m["sample"] :][:length]) ** 2) for m in frames])
    errors = [m["snr_db"] for m in frames] - 10 * np.log10(
        powers / (0.04 * 10 ** (-snr_db / 10)) - 1
    )
    assert np.median(abs(errors)) < 1
    assert np.median([m["doppler_hz"] for m in frames]) == pytest.approx(doppler_hz, rel=0.3)
    assert np.median([m["delay_span"] for m in frames]) == pytest.approx(7, abs=1)
    assert np.median([m["delay_spread"] for m in frames]) == pytest.approx(2.15, abs=0.3)


def test_pinned_statistics_are_used():
    heard = moving_link(transmit(SENT[:30]), 30, 1000, 22, seed=3)
    frames = frames_of(heard, snr_db=19, doppler_hz=1500, delay_span=8)
    assert [(m["snr_db"], m["doppler_hz"]) for m, _ in frames] == [pytest.approx((19, 1500))] * 30
    assert len(frames_of(heard, delay_span=0)) < 10


@pytest.mark.parametrize("profile", ["wifi", "siso"])
def test_a_frame_below_capacity_gets_one_pass(profile):
    """64-QAM 3/4 needs 13.4 dB by Shannon, and about 17 dB with this code."""
    sent = kofdm.transmit(random_payloads(40, 496, seed=1), profile, mcs="qam64-3/4")
    passes = {}
    for snr_db in (12, 15.5):
        heard = kofdm.simulate_channel(sent, "awgn", snr_db=snr_db)
        frames = kofdm.receive(heard, profile, bad_frames=True)
        passes[snr_db] = [frame.iterations for frame in frames if not frame.checksum_ok]
    assert passes[12].count(1) >= 36 and passes[15.5].count(1) <= 2 < len(passes[15.5])
