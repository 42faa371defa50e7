"""Jammers, real oscillators and collisions, with no settings. `benchmarks/shared_air.py` measures
the same on other seeds."""

from dataclasses import replace

import numpy as np
import pytest
from gnuradio import kofdm
from gnuradio.kofdm._arrays.frames import FrameReceiver
from gnuradio.kofdm._simulation import random_payloads, receive
from gnuradio.kofdm.estimators import SpectralTemporalAveraging
from support import textbook_receiver
from support.dirty_band import Band, Link, bluetooth, impulses, tone
from support.links import gaussian, run_kofdm, with_noise
from support.shared_air import (
    DENSE,
    INDOORS,
    QPSK,
    TWO_ANTENNAS,
    collision_loss,
    collisions,
    fm_carrier,
    jammer,
    long_impulses,
    narrow_noise,
    phase_noise,
    steps,
    wandering_tone,
)

MOST_LOST = 0.1
STEPPED = replace(INDOORS, mcs="qam64-2/3", snr_db=32)
CASES = {
    "weak jammer": (TWO_ANTENNAS, jammer(0)),
    "strong jammer": (TWO_ANTENNAS, jammer(20)),
    "alamouti": (replace(TWO_ANTENNAS, profile="alamouti", doppler_hz=1500), jammer(14)),
    "ofdma": (replace(TWO_ANTENNAS, profile="ofdma"), jammer(14)),
    "ksp": (replace(TWO_ANTENNAS, profile="ksp"), jammer(14)),
    "gr-ofdm": (replace(TWO_ANTENNAS, profile="gr-ofdm", snr_db=38), jammer(14)),
    "two jammers": (replace(TWO_ANTENNAS, antennas=4), jammer(14), jammer(14)),
    "two streams": (replace(TWO_ANTENNAS, antennas=3, mcs="ht-11"), jammer(14)),
    "half a payload": (TWO_ANTENNAS, jammer(6, taps=1, payload_share=0.5)),
    "narrow noise": (INDOORS, narrow_noise(10)),
    "wandering tones": (INDOORS, *[wandering_tone(10, 150)] * 3),
    "FM": (INDOORS, fm_carrier(5)),
    "long impulses": (QPSK, long_impulses(28, 28)),
    "phase noise": (DENSE, phase_noise(600)),
    "phase noise, STBC": (replace(DENSE, mcs="ht-6+stbc"), phase_noise(600)),
    "phase noise, LDPC": (replace(DENSE, mcs="vht-8+ldpc"), phase_noise(300)),
    "phase noise, two streams": (replace(DENSE, mcs="ht-14", antennas=2), phase_noise(300)),
    "steps of phase": (STEPPED, steps(0)),
    "steps of phase and gain": (STEPPED, steps(6)),
}


def statistics_of(samples):
    samples = np.atleast_2d(samples).astype(np.complex64)
    block = kofdm.receiver("wifi", antennas=len(samples))
    receive(samples, block, ports=())
    return block.statistics()


@pytest.mark.parametrize("case", CASES)
def test_few_frames_are_lost(case):
    link, *interferers = CASES[case]
    assert np.mean([Band(link, 25, seed, *interferers).loss() for seed in range(5)]) <= MOST_LOST


@pytest.mark.parametrize(
    "settings", [{"estimator": SpectralTemporalAveraging()}, {"method": "held"}]
)
def test_any_estimator_bears_a_jammer(settings):
    link = replace(TWO_ANTENNAS, doppler_hz=0)
    assert Band(link, 30, 0, jammer(14)).loss(**settings) <= MOST_LOST


@pytest.mark.parametrize("apart_db", [10, 15])
def test_both_frames_of_a_collision(apart_db):
    assert collision_loss(20, apart_db, 1) <= MOST_LOST


def test_a_collision_of_two_formats():
    strong, weak = replace(QPSK, mcs="vht-1+ldpc"), replace(QPSK, mcs="ht-1")
    assert collision_loss(12, 12, 1, strong, weak) <= MOST_LOST


def test_frames_that_collide_leave_in_the_same_order_for_any_number_of_threads():
    samples = collisions(10, 12, 2)[1]
    one, several = (kofdm.receive(samples, "wifi", threads=threads) for threads in (1, 4))
    assert one == several
    assert len(one) >= 18
    # These frames are equally long, so they end in the order in which they begin.
    assert [frame.sample for frame in one] == sorted(frame.sample for frame in one)


def test_the_channel_and_the_level_describe_the_air_and_not_the_filter():
    link = replace(TWO_ANTENNAS, snr_db=35, doppler_hz=0)
    clean, jammed = Band(link, 12, 0), Band(link, 12, 0, jammer(5))
    before, after = (kofdm.receive(b.samples, "wifi", details=True)[-1] for b in (clean, jammed))
    assert before.payload == after.payload
    used = np.r_[0:26, -26:0]
    truth, estimate = (abs(f.channel).mean(0)[..., used] for f in (before, after))
    assert np.mean((estimate - truth) ** 2) < 0.05 * np.mean(truth**2)
    power = np.mean(abs(jammed.samples[:, jammed.starts[-1] :][:, : jammed.length]) ** 2)
    assert after.level_db == pytest.approx(10 * np.log10(power), abs=0.3)


def test_a_jammer_that_comes_and_goes():
    bands = [Band(TWO_ANTENNAS, 30, n, *[jammer(14)] * (n % 2)) for n in range(5)]
    samples = np.hstack([band.samples for band in bands])
    frames = kofdm.receive(samples, "wifi", threads=1)
    assert frames == kofdm.receive(samples, "wifi", threads=4)
    payloads = {frame.payload for frame in frames}
    assert all(payloads >= set(band.sent[10:]) for band in bands)
    assert statistics_of(samples).nulled_db == 0


@pytest.mark.parametrize("gap", [0, 160, 400])
@pytest.mark.parametrize(("profile", "antennas"), [("wifi", 2), ("wifi", 4), ("siso", 2)])
def test_a_frame_without_its_preamble_is_not_taken_for_a_jammer(profile, antennas, gap):
    rng, payloads = np.random.default_rng(1), random_payloads(12, 1000, seed=1)
    sent = kofdm.transmit(payloads, profile, mcs="qam16-1/2", gap=gap)
    samples = with_noise(gaussian(rng, antennas, 1) * np.pad(sent[0, 500:], (0, 100)), 32, rng)
    assert [frame.payload for frame in kofdm.receive(samples, profile)] == payloads[1:]


def test_dense_traffic_behind_a_collision_does_not_wait():
    payloads = random_payloads(10, 300, seed=2)
    traffic = kofdm.transmit(payloads, "wifi", mcs="qpsk-1/2", gap=30)[0]
    weak, strong = (kofdm.transmit([bytes([n]) * 300], "wifi", gap=0)[0] for n in range(2))
    samples = np.concatenate([np.zeros(2000), strong, traffic])
    samples[1000 : 1000 + len(weak)] += weak / 4
    samples = with_noise(samples, 32, np.random.default_rng(0)).astype(np.complex64)
    frames = FrameReceiver(kofdm.load_profile("wifi"), 1).push([samples], False)
    assert [frame.payload for frame in frames][2:11] == payloads[:9]


def test_a_burst_on_a_pilot_is_not_taken_for_the_oscillator():
    counts = statistics_of(Band(Link(), 60, 0, bluetooth(5)).samples)
    assert (counts.frames, counts.phase_noise) == (60, 0)


def test_the_statistics_name_what_was_found():
    clean = statistics_of(Band(TWO_ANTENNAS, 20, 0).samples)
    assert (clean.nulled_db, clean.jammed, clean.phase_noise, clean.collisions) == (0, 0, 0, 0)
    # The jammer is 14 + 28 dB over the noise.
    jammed = statistics_of(Band(TWO_ANTENNAS, 20, 0, jammer(14, taps=1)).samples)
    assert jammed.nulled_db == pytest.approx(42, abs=4)
    assert statistics_of(Band(TWO_ANTENNAS, 20, 0, jammer(6, 1, 0.5)).samples).jammed >= 15
    # The default rate is half of the one that the linewidth was made for.
    wandering = statistics_of(Band(DENSE, 20, 0, phase_noise(1200)).samples)
    assert wandering.phase_noise >= 5
    assert 300 < wandering.linewidth_hz < 1200
    assert 9 <= statistics_of(collisions(10, 12, 0)[1]).collisions <= 10


def test_the_summary_names_them(tmp_path):
    def summary(samples):
        paths = [tmp_path / f"{n}.cf32" for n in range(len(samples))]
        for path, antenna in zip(paths, samples, strict=True):
            antenna.astype(np.complex64).tofile(path)
        return run_kofdm("rx", "--profile", "wifi", "--json", *paths).stderr

    assert "a jammer" in summary(Band(TWO_ANTENNAS, 10, 0, jammer(14)).samples)
    assert "Hz linewidth" in summary(Band(DENSE, 10, 0, phase_noise(1200)).samples)
    assert "3 frames won from collisions" in summary([collisions(3, 12, 0)[1]])


@pytest.mark.parametrize("profile", ["wifi", "siso"])
@pytest.mark.parametrize(
    "interferer",
    [jammer(20), jammer(6, 1, 0.5), narrow_noise(10), wandering_tone(10, 150), fm_carrier(5)],
)
def test_no_interferer_alone_gives_a_frame(interferer, profile):
    band = Band(replace(TWO_ANTENNAS, profile=profile), 40, 0)
    band.samples = 0.01 * gaussian(band.rng, *band.samples.shape)
    interferer(band)
    assert kofdm.receive(band.samples, profile) == []


def textbook_loss(band):
    payloads = textbook_receiver.receive(band.samples, band.starts, band.link.size)
    return np.mean([own != sent for own, sent in zip(payloads, band.sent, strict=True)])


def test_the_textbook_receiver_reads_a_clean_link_with_phase_noise():
    assert textbook_loss(Band(Link(size=100), 10, 0, phase_noise(2000))) == 0


@pytest.mark.parametrize("seed", range(24))
def test_the_default_is_nowhere_clearly_worse_than_a_textbook_receiver(seed):
    rng = np.random.default_rng(seed)
    link = replace(
        INDOORS,
        size=300,
        snr_db=rng.uniform(12, 30),
        antennas=rng.choice([1, 1, 2]),
        doppler_hz=rng.choice([0, 200, 800]),
        image_db=rng.choice([None, -25]),
    )
    choices = [
        phase_noise(rng.choice([100, 1000, 4000])),
        steps(0),
        impulses(rng.uniform(0, 20)),
        tone(rng.uniform(-30, -10)),
        narrow_noise(rng.uniform(-30, -10)),
        jammer(rng.uniform(-30, -15)),
    ]
    chosen = [each for each in choices if rng.random() < 0.3]
    band = Band(link, 40, seed, *chosen, *choices[: seed % 2])
    assert band.loss() <= textbook_loss(band) + MOST_LOST
