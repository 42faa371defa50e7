"""A scan finds 802.11ax and channels of 40 MHz, and tells those from what only looks like them."""

import json
from dataclasses import replace

import numpy as np
import pytest
from gnuradio import kofdm
from gnuradio.kofdm._scan.link import Decoding
from gnuradio.kofdm._scan.scanner import STRETCH, Scanner
from scipy import signal
from support.air import beacon, mixed, placed, random_frames
from support.links import run_kofdm, rx_json
from support.recordings import payloads

LOWER = kofdm.load_profile("wifi-40")
UPPER = replace(LOWER, primary="upper")
TRAFFIC = [(LOWER, "bpsk-1/2"), (LOWER, "ht-3+40"), (UPPER, "he-3"), (LOWER, "qpsk-1/2+40")]


@pytest.fixture
def rng():
    return np.random.default_rng(4011)


def in_turn(rng, count, *modes):
    parts = [random_frames(rng, count, profile, mcs=mcs) for profile, mcs in modes]
    return [each for sent, _ in parts for each in sent], np.concatenate([x for _, x in parts])


def recorded(samples, ratio, cycles=0):
    """As `placed`, but without images beside 802.11ax's outer subcarriers."""
    return placed(signal.resample(samples, round(ratio * len(samples))), 1, 1, cycles)


def summary(result):
    return [(k.profile, k.link_rate, k.shift_hz, k.swap_iq, k.frames) for k in result.links]


@pytest.mark.parametrize(
    ("mcs", "he", "rate", "shift_hz", "swap_iq"),
    [
        ("he-7+ldpc", kofdm.He(), 20e6, 0, False),
        ("he-3", kofdm.He(4, 3.2), 50e6, 10e6, True),
        ("he-0+er", kofdm.He(1, midamble=10, ru=106), 40e6, -8e6, False),
    ],
)
def test_802_11ax_is_found(rng, mcs, he, rate, shift_hz, swap_iq):
    _, sent = random_frames(rng, 5, replace(kofdm.load_profile("wifi"), he=he), mcs=mcs)
    samples = mixed(rng, recorded(sent, rate / 20e6, shift_hz / rate))
    result = kofdm.scan(samples.conj() if swap_iq else samples, rate)
    assert summary(result) == [("wifi", 20e6, shift_hz, swap_iq, 5)]
    assert (result.links[0].standards, result.others) == (("802.11ax",), ())


@pytest.mark.parametrize(
    ("modes", "rate", "shift_hz", "swap_iq"),
    [
        (TRAFFIC, 40e6, 0, False),
        (TRAFFIC, 50e6, 3e6, True),
        (TRAFFIC[1:2], 80e6, -17e6, False),
        (TRAFFIC[3:], 80e6, 15e6, True),
    ],
)
def test_a_channel_of_40_mhz_is_one_link(rng, modes, rate, shift_hz, swap_iq):
    sent, samples = in_turn(rng, 3, *modes)
    samples = mixed(rng, recorded(samples, rate / 40e6, shift_hz / rate))
    result = kofdm.scan(samples.conj() if swap_iq else samples, rate)
    assert summary(result) == [("wifi-40", 40e6, shift_hz, swap_iq, len(sent))]
    assert result.others == ()


@pytest.mark.parametrize("mcs", ["ht-3+40", "qpsk-1/2+40"])
@pytest.mark.parametrize("is_live", [False, True])
def test_a_late_wide_frame_joins_the_halves_and_no_frame_comes_twice(rng, mcs, is_live):
    """The first frames are delivered before it, and the last of those are read a second time."""
    halves = (LOWER, "qam16-1/2"), (UPPER, "qpsk-1/2")
    early, first = in_turn(rng, 3, *halves)
    late, second = in_turn(rng, 1, (LOWER, mcs), *halves)
    first = np.pad(first, (0 if is_live else STRETCH - len(first), 0))
    scanner = Scanner(40e6, 1, Decoding.plain())
    deliveries = scanner.push([mixed(rng, first)]) + scanner.pause()
    assert [each.tuning.profile for each in scanner.receivers] == ["wifi", "wifi"]
    deliveries += scanner.push([mixed(rng, second)]) + scanner.end()
    assert [payload for *_, payload in deliveries] == early + late
    (whole,) = scanner.receivers
    assert (whole.tuning.profile, whole.count("frames")) == ("wifi-40", len(early + late))


def test_a_network_that_was_heard_before_the_first_wide_frame_is_kept(rng):
    first = np.pad(5 * kofdm.transmit([beacon(b"early", 1)], LOWER, mcs="bpsk-1/2")[0], (999, 0))
    second = np.pad(random_frames(rng, 2, LOWER)[1], (STRETCH, 0))
    (link,) = kofdm.scan(mixed(rng, first, second), 40e6).links
    assert (link.profile, link.frames, link.networks[0].ssid) == ("wifi-40", 3, "early")


def test_two_independent_neighbours_stay_two_links(rng):
    lower, upper = (random_frames(rng, 6, half, mcs="ht-3")[1] for half in (LOWER, UPPER))
    result = kofdm.scan(mixed(rng, lower, upper), 40e6)
    assert summary(result) == [("wifi", 20e6, shift, False, 6) for shift in (-10e6, 10e6)]


@pytest.mark.parametrize("mcs", ["qam16-1/2", "ht-3", "he-3"])
def test_a_faster_clock_is_no_wider_channel(rng, mcs):
    result = kofdm.scan(mixed(rng, random_frames(rng, 6, mcs=mcs)[1]), 40e6)
    assert summary(result) == [("wifi", 40e6, 0, False, 6)]


def test_headers_of_wider_frames_are_named(rng, tmp_path):
    _, samples = random_frames(rng, 5, LOWER, mcs="vht-3+40")
    mixed(rng, recorded(placed(samples, 1, 1, 0.25), 0.5)).tofile(tmp_path / "half.cf32")
    first, last = run_kofdm("scan", "--rate=20M", tmp_path / "half.cf32").stdout.splitlines()
    assert first.startswith("headers of 802.11 frames of 40 MHz or more at +0.000 MHz")
    assert last.startswith("0 links")


def test_a_wider_frame_without_edges_is_named(rng):
    """Its outer subcarriers are filled, as in an inner channel of 80 MHz."""
    half = recorded(placed(random_frames(rng, 5, LOWER, mcs="vht-3+40")[1], 1, 1, 0.25), 0.5)
    spectrum = np.fft.fft(half)
    is_empty = abs(np.fft.fftfreq(len(half), 1 / 64) + 29.25) < 2.75
    is_empty |= np.fft.fftfreq(len(half), 1 / 64) > 30.5
    spectrum[is_empty] = np.roll(spectrum, len(half) // 3)[is_empty]
    result = kofdm.scan(mixed(rng, np.fft.ifft(spectrum)), 20e6)
    assert [(each.kind, each.offset_hz) for each in result.others] == [("wider frames", 0)]


def test_auto_gives_each_frame_its_own_channel(rng, tmp_path):
    sent, samples = in_turn(rng, 1, *TRAFFIC)
    mixed(rng, recorded(samples, 1.25, 0.06)).conj().tofile(tmp_path / "a.cf32")
    source = "--rate=50M", "--freq=5.187G", tmp_path / "a.cf32"
    frames = rx_json("--profile=auto", *source)
    assert payloads(frames) == sent
    assert [frame["frequency_hz"] for frame in frames] == [5180e6, 5190e6, 5200e6, 5190e6]
    (link,) = json.loads(run_kofdm("scan", "--json", *source).stdout)["links"]
    assert "--profile wifi-40 --link-rate 40M --shift 3M --swap-iq" in link["command"]
