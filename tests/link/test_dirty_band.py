"""Interference, radios' habits, long echoes and ICI, with no settings. Each limit is a share of
frames lost, well above what `benchmarks/interference.py` measures on other seeds."""

from dataclasses import replace

import numpy as np
import pytest
from gnuradio import digital, kofdm
from gnuradio.kofdm._simulation import random_payloads, receive
from support.dirty_band import (
    MOVING,
    Band,
    Link,
    agc_step,
    antenna_without_signal,
    bluetooth,
    echo_paths,
    further_antenna,
    impulses,
    neighbour,
    ringing,
    tone,
)
from support.links import frames_of, loss, payloads_of, transmit, with_cfo, with_noise
from support.stock import packets_of, stock_transmit

STILL = Link()
CAR = Link(paths=MOVING, doppler_hz=1500, snr_db=22)
PROFILES = ["wifi", "siso", "alamouti", "ofdma", "ksp", "gr-ofdm"]


def lost(link, *interferers, frames=60, seeds=1):
    return np.mean([Band(link, frames // seeds, n, *interferers).loss() for n in range(seeds)])


def statistics_of(band):
    block = kofdm.receiver(band.link.profile, antennas=len(band.samples))
    receive(band.samples.astype(np.complex64), block, ports=())
    return block.statistics()


@pytest.mark.parametrize("link", [STILL, CAR])
@pytest.mark.parametrize("level_db", [-20, -8, 10])
def test_three_tones(link, level_db):
    assert lost(link, *[tone(level_db)] * 3, frames=120, seeds=12) <= 0.05


@pytest.mark.parametrize("link", [STILL, CAR])
@pytest.mark.parametrize(
    ("interferer", "most"),
    [
        (tone(-19, subcarrier=7), 0.05),
        (tone(10, drift_hz_per_s=1e6), 0.05),
        (impulses(30), 0.1),
        (impulses(10), 0.1),
        (impulses(30, within=400), 0.1),
        (impulses(25, length=1), 0.1),
        (ringing(30), 0.1),
        (bluetooth(5), 0.1),
        (neighbour(16), 0.1),
        (agc_step(30), 0.05),
        (agc_step(-30), 0.05),
    ],
)
def test_one_interferer(link, interferer, most):
    assert lost(link, interferer) <= most


@pytest.mark.parametrize(("level_db", "step_db"), [(-20, 20), (0, 30), (0, -30)])
def test_a_tone_that_passes_through_the_agc(level_db, step_db):
    assert lost(replace(STILL, gap=1500), tone(level_db), agc_step(step_db), seeds=3) <= 0.1


@pytest.mark.parametrize("profile", ["wifi", "gr-ofdm", "ksp"])
def test_a_short_frame_on_unequal_antennas_at_the_streams_very_end(profile):
    rng, sent = np.random.default_rng(0), transmit([b"x"], profile, gap=0)[0]
    heard = [with_noise(sent, 12, rng), with_noise(sent, 25, rng), 0 * sent]
    assert payloads_of(heard, profile) == [b"x"]


def test_noise_behind_sync_words_is_no_echo():
    band = Band(Link("gr-ofdm", snr_db=15), 400, 0, further_antenna(25))
    assert [m["sample"] for m, _ in frames_of(band.samples, "gr-ofdm")] == list(band.starts)


def test_two_tones_that_share_a_bin_of_the_search():
    assert lost(STILL, tone(10, 14.6), tone(7, 14.8), seeds=6) <= 0.1


def test_tones_under_frames_without_a_gap():
    assert lost(replace(STILL, gap=0), tone(10), tone(-12), seeds=3) <= 0.05


@pytest.mark.parametrize("profile", PROFILES[1:])
def test_each_profile_bears_a_mixture(profile):
    mixture = tone(5), tone(-10), impulses(30), further_antenna(5, gain_db=10, delay=90)
    assert lost(Link(profile), *mixture, frames=30) <= 0.1


@pytest.mark.parametrize("profile", ["siso", "alamouti", "ksp"])
def test_each_wide_coded_profile_bears_bursts_beside_a_neighbour(profile):
    assert lost(Link(profile), bluetooth(0), neighbour(13), agc_step(20), frames=30) <= 0.1


@pytest.mark.parametrize(
    ("mcs", "snr_db", "last"), [("qpsk-1/2", 20, 32), ("qam16-1/2", 25, 24), ("qam64-3/4", 35, 18)]
)
def test_echoes_beyond_the_guard(mcs, snr_db, last):
    assert lost(Link("wifi", mcs, snr_db, echo_paths(last), 500), frames=100) <= 0.1


@pytest.mark.parametrize(
    ("mcs", "snr_db", "doppler_hz"), [("qam64-3/4", 35, 6000), ("qam16-1/2", 25, 10_000)]
)
def test_inter_carrier_interference(mcs, snr_db, doppler_hz):
    assert lost(Link("wifi", mcs, snr_db, MOVING, doppler_hz), frames=100) <= 0.1


def test_motion_within_the_preamble_is_not_taken_for_hopeless_noise():
    # A tenth of the preambles show an SNR at which this rate would be given up: 0.61 are lost then.
    link = Link("wifi", "qam64-3/4", 35, MOVING, 10_000)
    assert np.mean([Band(link, 50, seed).loss() for seed in (1, 2)]) <= 0.55


def test_the_transmitters_iq_image_is_no_echo_and_is_removed():
    band = Band(Link(mcs="qam64-3/4", snr_db=30, image_db=-15), 20, 0)
    assert [m["sample"] for m, _ in frames_of(band.samples, "wifi")] == list(band.starts)
    assert statistics_of(band).iq_images >= 18


@pytest.mark.parametrize(
    "spoilers",
    [
        [antenna_without_signal(-1000)],
        [antenna_without_signal(-14)],
        [antenna_without_signal(40)],
        [further_antenna(0, gain_db=20)],
        [further_antenna(14, gain_db=-40, delay=64)],
        [further_antenna(14, delay=-128)],
        [further_antenna(14, delay=20), further_antenna(3, delay=128)],
        [further_antenna(20), bluetooth(25), impulses(30), tone(20)],
    ],
)
def test_no_further_antenna_does_harm(spoilers):
    """Where the first alone loses some. Two frames are the sampling error of the pairing."""
    band = Band(replace(CAR, snr_db=13), 100, 0, *spoilers)
    alone = band.loss(slice(1))
    assert alone > 0.02
    assert band.loss() <= alone + 0.02


def test_a_late_antenna_adds_its_diversity_and_is_reported():
    band = Band(replace(CAR, snr_db=10), 60, 0, further_antenna(10, gain_db=15, delay=100))
    assert band.loss() < band.loss(slice(1)) / 4
    assert statistics_of(band).antenna_delays == pytest.approx([0, 100], abs=3)


def test_the_channel_of_unequal_antennas_is_in_the_inputs_units():
    band = Band(STILL, 3, 0, further_antenna(20, gain_db=20, delay=50), antenna_without_signal(0))
    block = kofdm.receiver("wifi", antennas=3)
    (channels,) = receive(band.samples.astype(np.complex64), block, ports=("channel",))
    sizes = [abs(values.reshape(m["shape"])).mean((0, 2, 3)) for m, values in channels]
    assert sizes == [pytest.approx([1, 10, 0], rel=0.05)] * 3
    assert block.statistics().antenna_unused == [0, 0, 3]


@pytest.mark.parametrize(
    ("link", "interferers", "name"),
    [
        (STILL, [impulses(30)], "impulses"),
        (STILL, [bluetooth(5)], "bursts"),
        (Link("siso", "qam16-3/4+ldpc"), [impulses(30)], "impulses"),
        (Link("wifi", "qam64-3/4", 35, echo_paths(20), 500), [], "long_echoes"),
        (Link("wifi", "qam64-3/4", 35, MOVING, 7000), [], "ici"),
    ],
)
def test_the_statistics_name_what_a_frame_was_rescued_from(link, interferers, name):
    counts = statistics_of(Band(link, 30, 0, *interferers))
    assert getattr(counts, name) >= 0.75 * counts.rescued >= 5


def test_a_rescued_frame_reports_the_noise_without_the_interference():
    frames = frames_of(Band(STILL, 20, 0, bluetooth(5)).samples, "wifi")
    assert np.median([m["snr_db"] for m, _ in frames]) == pytest.approx(25, abs=2)
    assert np.median([m["doppler_hz"] for m, _ in frames]) < 2500


def mixture(rng):
    """Two or three interferers, at levels from harmless to deadly."""
    choices = [
        tone(rng.uniform(-30, 15)),
        tone(rng.uniform(-30, 0), subcarrier=rng.choice([-21, -7, 7, 21])),
        impulses(rng.uniform(0, 35), rng.integers(1, 12)),
        bluetooth(rng.uniform(-25, 8), rng.uniform(20e-6, 200e-6)),
        neighbour(rng.uniform(-10, 20)),
        agc_step(rng.uniform(-10, 10), latest=32),
    ]
    return rng.choice(choices, rng.integers(2, 4), replace=False)


def default_and_held_loss(seed):
    rng = np.random.default_rng(seed)
    mcs, snr_db = [("qpsk-1/2", 8), ("qam16-1/2", 14), ("qam64-3/4", 24)][seed % 3]
    paths = [None, MOVING, echo_paths(20)][rng.integers(3)]
    link = Link(PROFILES[seed % 4], mcs, snr_db + rng.uniform(0, 10), paths, rng.choice([0, 100]))
    band = Band(link, 20, seed, *mixture(rng))
    return band.loss(), band.loss(method="held")


def drop_in_and_stock_loss(seed):
    rng = np.random.default_rng(seed)
    link = Link("gr-ofdm", snr_db=rng.uniform(18, 40), paths=[None, MOVING][seed % 2])
    band = Band(link, 20, seed, *mixture(rng)[: 1 + seed % 2])
    samples = np.pad(band.samples[0], (0, 2000))
    return [
        loss(band.sent, packets_of(samples, make(bps_payload=2)))
        for make in (kofdm.ofdm_rx, digital.ofdm_rx)
    ]


@pytest.mark.parametrize(
    ("losses", "most"), [(default_and_held_loss, 0.25), (drop_in_and_stock_loss, 0.55)]
)
def test_no_mixture_makes_ours_clearly_worse_than_the_simple_receiver(losses, most):
    ours, simple = np.transpose([losses(seed) for seed in range(24)])
    assert list(np.flatnonzero(ours > simple + 0.051)) == []
    # The simple receiver loses every frame of many mixtures, and nothing can be worse than that.
    assert ours.mean() <= most


@pytest.mark.parametrize("subcarriers", [10, -20, 20.4, -35])
def test_the_drop_in_searches_as_wide_a_cfo_as_the_band_has_room_for(subcarriers):
    rng = np.random.default_rng(0)
    used = np.setdiff1d(np.arange(-26, 27), [0])
    words = np.zeros((2, 128))
    words[0, 64 + used[used % 2 == 1]] = rng.choice([-1, 1], 26) * np.sqrt(2)
    words[1, 64 + used] = rng.choice([-1, 1], 52)
    link = {"fft_len": 128, "cp_len": 32, "bps_payload": 2}
    link |= {"sync_word1": list(words[0]), "sync_word2": list(words[1])}
    sent = random_payloads(8, 200, seed=0)
    samples = np.pad(stock_transmit(sent, **link), 1000) / 70
    heard = with_noise(with_cfo(samples, subcarriers, 128), 25, rng)
    assert packets_of(heard, kofdm.ofdm_rx(**link)) == sent


@pytest.mark.parametrize("profile", ["wifi", "siso", "gr-ofdm"])
def test_interferers_alone_give_no_frame(profile):
    band = Band(Link(profile), 100, 0)
    band.samples = with_noise(np.zeros_like(band.samples), 25, band.rng)
    for interferer in (tone(10), tone(-10), bluetooth(5), impulses(30)):
        interferer(band)
    counts = statistics_of(band)
    assert counts.frames == 0
    # A narrow burst has equal halves, as a sync word has, and the stock header has only a CRC-8.
    # Other seeds give 19 to 34 such frames from these 100 bursts.
    assert counts.bad_checksums <= (45 if profile == "gr-ofdm" else 2)


def test_rough_passes_do_not_give_up_a_channel_that_changes_within_a_symbol():
    link = Link(mcs="qam64-3/4", snr_db=35, paths=MOVING, doppler_hz=8000)
    # Giving up by their margin loses 23 %, and going on 13 %.
    assert Band(link, 300, 1).loss() < 0.19
