"""Frames whose signal ends long before their header says, as after a collision or a retune."""

import numpy as np
import pytest
from gnuradio import kofdm
from gnuradio.kofdm._simulation import random_payloads
from support.links import with_noise

GOOD = random_payloads(60, 496, seed=0)


def broken_off(profile, mcs, samples, gap, payloads=(bytes(range(256)) * 15,)):
    sent = kofdm.transmit(payloads, profile, mcs=mcs, aggregate=len(payloads)).sum(0)
    return np.pad(sent[:samples], (0, gap))


def heard(*pieces, snr_db=25):
    return with_noise(np.pad(np.concatenate(pieces), 300), snr_db, np.random.default_rng(0))


@pytest.mark.parametrize("gap", [0, 400, 200_000])
@pytest.mark.parametrize(
    ("profile", "mcs"),
    [
        ("wifi", "bpsk-1/2"),
        ("wifi", "ht-0+stbc"),
        ("wifi", "he-0+stbc"),
        ("siso", "bpsk-1/2"),
        ("ksp", "bpsk-1/2"),
    ],
)
def test_only_the_samples_before_the_break_are_worked_on(profile, mcs, gap):
    link = kofdm.load_profile(profile)
    kept = 30 * link.fft_size
    good = kofdm.transmit(GOOD, profile, mcs="qpsk-1/2")[0]
    steps = []

    def note_steps(grid):
        steps.append(len(grid.received))
        return 1, 0

    samples = heard(broken_off(profile, mcs, kept, gap), good)
    assert [frame.payload for frame in kofdm.receive(samples, profile)] == GOOD
    if profile != "ksp":
        kofdm.receive(
            samples[: kept + gap + 150_000], profile, estimator=note_steps, assume_white_noise=True
        )
        assert len([each for each in steps if each < 30]) == 1
        assert max(steps) < 100


def test_a_broken_frames_first_bytes_and_its_level_are_right():
    samples = heard(broken_off("wifi", "qpsk-1/2", 2000, 80_000))
    (frame,) = kofdm.receive(samples, "wifi", bad_frames=True, details=True)
    assert not frame.checksum_ok
    assert (len(frame.payload), frame.payload[:100]) == (3840, bytes(range(100)))
    assert frame.level_db == pytest.approx(-14, abs=0.5)


@pytest.mark.parametrize("follows", ["silence", "frames", "nothing"])
@pytest.mark.parametrize("mcs", ["ht-3", "ht-7+ldpc+sgi", "vht-3+stbc", "vht-1+ldpc"])
def test_an_aggregate_keeps_the_mpdus_before_the_break(mcs, follows):
    mpdus = random_payloads(12, 1000, seed=1)
    whole = kofdm.transmit(mpdus, "wifi", mcs=mcs, aggregate=12, gap=0).shape[1]
    good = GOOD if follows == "frames" else []
    rest = kofdm.transmit(good, "wifi")[0] if good else np.zeros(whole * (follows == "silence"))
    for kept in (0, 1, 5, 11):
        samples = 720 + int((whole - 720) * (kept + 0.5) / 12)
        stream = heard(broken_off("wifi", mcs, samples, 0, mpdus), rest, snr_db=32)[:-300]
        payloads = [frame.payload for frame in kofdm.receive(stream, "wifi")]
        assert [each for each in payloads if each in mpdus] == mpdus[:kept]
        assert [each for each in payloads if each not in mpdus] == good


def test_a_dropout_within_an_aggregate_is_no_end():
    mpdus = random_payloads(12, 1000, seed=1)
    sent = kofdm.transmit(mpdus, "wifi", mcs="ht-3", aggregate=12)[0]
    sent[14_000:16_000] = 0
    payloads = [frame.payload for frame in kofdm.receive(heard(sent), "wifi")]
    assert payloads == mpdus[:2] + mpdus[3:]


@pytest.mark.parametrize(("mcs", "start"), [("ht-0", 560), ("bpsk-1/2", 400), ("qpsk-1/2", 800)])
def test_a_fall_of_the_radios_gain_is_no_end(mcs, start):
    samples = heard(kofdm.transmit(GOOD[:1], "wifi", mcs=mcs)[0], snr_db=15)
    samples[300 + start :] *= 10 ** (-15 / 20)
    assert [frame.payload for frame in kofdm.receive(samples, "wifi")] == GOOD[:1]


def test_a_fade_of_the_best_antenna_is_no_end():
    sent = np.pad(kofdm.transmit(GOOD[:10], "wifi", mcs="ht-1", aggregate=10)[0], 400)
    fade = np.cos(np.pi / 2 * np.clip((np.arange(len(sent)) - 1200) / (0.35 * len(sent)), 0, 1))
    samples = with_noise(np.array([1.3 * fade * sent, sent]), 15, np.random.default_rng(0))
    assert [frame.payload for frame in kofdm.receive(samples, "wifi")] == GOOD[:10]


def test_a_short_frame_within_an_aggregate_leaves_it_its_budget():
    mpdus = random_payloads(8, 1000, seed=4)
    samples = heard(kofdm.transmit(mpdus, "wifi", mcs="ht-1", aggregate=8)[0])
    short = kofdm.transmit([bytes(14)], "wifi", mcs="qpsk-1/2", gap=0)[0]
    samples[3400 : 3400 + len(short)] += 4 * short
    for start in np.arange(1, 8) * len(samples) // 8 + 1500:
        samples[start : start + 4] += 6
    assert {frame.payload for frame in kofdm.receive(samples, "wifi")} >= set(mpdus[1:])


def test_a_short_aggregate_is_not_given_up_for_its_average():
    mpdus = random_payloads(20 * 80, 60, seed=2)
    sent = kofdm.transmit(mpdus, "wifi", mcs="ht-4", aggregate=20)
    faded = kofdm.simulate_channel(
        sent, "moving", snr_db=13, doppler_hz=2000, redraw_every=sent.shape[1] // 80
    )
    every_pass = kofdm.receive(faded, "wifi", stop_on_checksum=False)
    assert len(kofdm.receive(faded, "wifi")) > 0.93 * len(every_pass) > 400
