"""`wifi-40`: the whole channel and its halves, which SciPy puts the frames into."""

import numpy as np
import pytest
from gnuradio import kofdm
from gnuradio.kofdm._simulation import random_payloads, receive
from scipy import signal
from support.links import SIGNAL_POWER, gaussian, loss, moving_link, rx_json, with_noise
from support.wifi_modes import named, narrow, wide

LOWER, UPPER = -1, 1


def in_half(payloads, mcs, side, late=0, level_db=0):
    (sent,) = kofdm.transmit(payloads, narrow(), mcs=mcs)
    samples = np.pad(signal.resample(np.pad(sent, 100), 2 * len(sent) + 400), (late, 0))
    return 10 ** (level_db / 20) * samples * 1j ** (side * np.arange(len(samples)) % 4)


def together(*parts):
    length = max(map(len, parts))
    return sum(np.pad(part, (0, length - len(part))) for part in parts)


def test_frames_say_where_they_lie(tmp_path):
    whole = kofdm.transmit([b"c" * 99], wide(), mcs="vht-5+40")[0]
    copied = kofdm.transmit([b"d" * 99], wide(), mcs="qpsk-1/2+40")[0]
    parts = [in_half([b"a" * 99], "ht-3", LOWER), in_half([b"b" * 99], "he-3", UPPER, 1)]
    starts = np.cumsum([0, *map(len, [*parts, whole])]) + np.array([200, 201, 0, 0])
    heard = with_noise(np.concatenate([*parts, whole, copied]), 30, np.random.default_rng(1))
    heard.astype(np.complex64).tofile(tmp_path / "a.cf32")
    frames = rx_json("--profile", "wifi-40", "--freq", 5190e6, tmp_path / "a.cf32")
    assert [frame["mcs"] for frame in frames] == ["ht-3", "he-3", "vht-5+40", "qpsk-1/2+40"]
    assert [frame["frequency_hz"] for frame in frames] == [5180e6, 5200e6, 5190e6, 5190e6]
    assert [frame["sample"] for frame in frames] == pytest.approx(starts, abs=3)
    assert [frame["level_db"] for frame in frames] == pytest.approx([-14] * 4, abs=0.7)
    for frame in kofdm.receive(heard, wide(), raw=True):
        own = heard[frame.sample : frame.sample + wide().frame_samples(99, frame.mcs)]
        assert np.array_equal(frame.raw[0], own.astype(np.complex64))


@pytest.mark.parametrize("primary", ["lower", "upper"])
def test_our_frame_in_a_half_is_scipys(primary):
    expected = in_half([b"abc" * 99], "ht-3", LOWER if primary == "lower" else UPPER)[200:-200]
    (sent,) = kofdm.transmit([b"abc" * 99], wide(primary), mcs="ht-3", gap=800)
    assert np.mean(abs(sent - expected) ** 2) < 1e-3 * SIGNAL_POWER


@pytest.mark.parametrize("late", [0, 1, 333])
@pytest.mark.parametrize(
    ("lower", "upper", "level_db"),
    [("qam16-1/2", "qam16-1/2", 0), ("he-4+ldpc", "he-4+ldpc", 0), ("ht-3", "vht-1", -12)],
)
def test_both_halves_are_read_at_once(lower, upper, level_db, late):
    # They differ in one byte, so only the payloads tell such legacy frames from a duplicate.
    payloads = random_payloads(20, 300, seed=2)
    others = [payload[:-1] + bytes([payload[-1] ^ 1]) for payload in payloads]
    heard = together(in_half(payloads, lower, LOWER), in_half(others, upper, UPPER, late, level_db))
    frames = kofdm.receive(with_noise(heard, 30, np.random.default_rng(2)), wide())
    assert named(f for f in frames if f.offset_hz == -10e6) == [(lower, p) for p in payloads]
    assert named(f for f in frames if f.offset_hz == 10e6) == [(upper, p) for p in others]
    ends = [frame.sample + frame.samples for frame in frames]
    assert len(frames) == 40 and min(np.diff(ends)) > -100


@pytest.mark.parametrize("mcs", ["bpsk-1/2", "ht-2", "he-2"])
def test_a_frame_without_noise_has_no_ghost_in_the_other_half(mcs):
    payloads = random_payloads(10, 100, seed=3)
    frames = kofdm.receive(in_half(payloads, mcs, UPPER), wide())
    assert named(frames) == [(mcs, payload) for payload in payloads]


def test_a_duplicate_counts_once_and_outlives_either_half():
    rng, payloads = np.random.default_rng(4), random_payloads(12, 300, seed=4)
    (sent,) = kofdm.transmit(payloads, wide(), mcs="qam16-3/4+40")
    for index, frame in enumerate(sent.reshape(12, -1)):
        burst = signal.resample(gaussian(rng, 300), 600) * 1j ** (np.arange(600) * (-1) ** index)
        frame[2000:2600] += 0.15 * burst * (index % 3 > 0)
    block = kofdm.receiver("wifi-40", assume_white_noise=True)
    (pdus,) = receive([with_noise(sent, 30, rng).astype(np.complex64)], block)
    assert [(m["mcs"], p.tobytes()) for m, p in pdus] == [("qam16-3/4+40", p) for p in payloads]
    counts = block.statistics()
    assert (counts.preambles, counts.transmissions, counts.bad_checksums) == (12, 12, 0)


def test_duplicates_that_collide_come_once_each():
    rng, payloads = np.random.default_rng(10), random_payloads(2, 400, seed=10)
    strong, weak = (kofdm.transmit([each], wide(), mcs="qpsk-1/2+40")[0] for each in payloads)
    heard = np.pad(together(strong, 0.25 * np.pad(weak, (2500, 0))), 20_000)
    frames = kofdm.receive(with_noise(heard, 32, rng), wide())
    assert [frame.payload for frame in frames] == payloads


def test_a_wide_frame_that_a_neighbour_buries_is_counted():
    rng = np.random.default_rng(11)
    (sent,) = kofdm.transmit(random_payloads(10, 20, seed=11), wide(), mcs="vht-0+40")
    busy = in_half([rng.bytes(3000)], "bpsk-1/2", UPPER, level_db=10)
    block = kofdm.receiver("wifi-40")
    receive([with_noise(together(np.pad(sent, (5000, 0)), busy), 30, rng).astype("F")], block)
    assert block.statistics().preambles >= 11


@pytest.mark.parametrize("mcs", ["ht-13+40", "ht-5+stbc+40"])
def test_pilots_that_do_not_tell_two_antennas_apart_are_left_out(mcs):
    sent = kofdm.transmit(random_payloads(10, 3000, seed=12), wide(), mcs=mcs)
    frames = kofdm.receive(moving_link(sent, 10, 300, 40, 12, 2, 40e6), wide())
    assert len(frames) == 10 and np.mean([frame.doppler_hz for frame in frames]) < 600


def test_a_frame_of_both_halves_that_is_not_read_counts_once():
    sent = kofdm.transmit([b"abc"] * 3, wide(), mcs="ht-8+40").sum(0)
    block = kofdm.receiver("wifi-40")
    receive([with_noise(sent, 30, np.random.default_rng(5)).astype(np.complex64)], block)
    assert (block.statistics().unread, block.statistics().preambles) == ({"streams": 3}, 3)


@pytest.mark.parametrize(("mcs", "snr_db"), [("ht-3+40", 15), ("vht-3+stbc+ldpc+40+sgi", 13)])
def test_a_wide_frame_passes_the_moving_link(mcs, snr_db):
    payloads = random_payloads(60, 1496, seed=6)
    heard = moving_link(kofdm.transmit(payloads, wide(), mcs=mcs), 60, 2000, snr_db, 6, rate=40e6)
    assert loss(payloads, [frame.payload for frame in kofdm.receive(heard, wide())]) <= 0.1


@pytest.mark.parametrize("disturbance", ["dc", "tone", "jammer"])
def test_what_lasts_is_removed_for_wide_frames_and_for_those_in_a_half(disturbance):
    rng, payloads = np.random.default_rng(7), random_payloads(40, 500, seed=7)
    names = ["ht-4+40", "he-4", "qam16-1/2+40", "ht-4"] * 10
    sent = [
        kofdm.transmit([p], wide(), mcs=n, gap=900) for n, p in zip(names, payloads, strict=True)
    ]
    heard = np.array([[1], [0.8j]]) * np.pad(np.hstack(sent), ((0, 0), (4000, 0)))
    count = heard.shape[1]
    waves = {"dc": 1, "tone": np.exp(-0.9j * np.arange(count)), "jammer": gaussian(rng, count)}
    heard = with_noise(heard + np.array([[0.6], [-0.7]]) * waves[disturbance], 30, rng)
    assert loss(payloads, [frame.payload for frame in kofdm.receive(heard, wide())]) <= 0.05


def test_a_busy_half_is_no_lasting_disturbance():
    rng, payloads = np.random.default_rng(8), random_payloads(5, 500, seed=8)
    busy = in_half(random_payloads(100, 1500, seed=9), "qam16-1/2", UPPER)
    heard = np.concatenate([busy, kofdm.transmit(payloads, wide(), mcs="vht-8+40")[0]])
    block = kofdm.receiver("wifi-40")
    (pdus,) = receive([with_noise(heard, 32, rng).astype(np.complex64)], block)
    assert [payload.tobytes() for _, payload in pdus[100:]] == payloads
    assert block.statistics().nulled_db == 0
