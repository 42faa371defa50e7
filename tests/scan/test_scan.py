"""`kofdm.scan`, and the scanner behind it and behind `--profile auto`."""

import numpy as np
import pytest
from gnuradio import kofdm
from gnuradio.kofdm._scan.link import Decoding
from gnuradio.kofdm._scan.scanner import STRETCH, Scanner
from support.air import dsss, mixed, placed, random_frames
from support.links import gaussian


@pytest.fixture
def rng():
    return np.random.default_rng(2024)


@pytest.mark.parametrize(
    ("profile", "options", "up", "down", "cycles", "swap_iq"),
    [
        ("siso", {}, 1, 1, 0, True),
        ("alamouti", {}, 5, 2, 0.21, False),
        ("ofdma", {"user": 2}, 14, 5, -0.17, True),
        ("ksp", {}, 3, 1, 0.3, True),
        ("wifi", {"mcs": "ht-3"}, 8, 1, -0.4, False),
        ("wifi", {}, 277, 100, 0.1, True),
        ("gr-ofdm", {"mcs": "psk8"}, 2, 1, 0.12, False),
        ("flat", {}, 4, 1, -0.31, True),
    ],
)
def test_a_link_is_found_anywhere(rng, profile, options, up, down, cycles, swap_iq):
    samples = mixed(rng, placed(random_frames(rng, 6, profile, **options)[1], up, down, cycles))
    result = kofdm.scan(samples.conj() if swap_iq else samples, 28e6, frequency_hz=1e9)
    (link,) = result.links
    assert (link.profile, link.swap_iq, link.frames) == (profile, swap_iq, 6)
    assert link.link_rate == pytest.approx(28e6 * down / up, rel=3e-4)
    assert link.frequency_hz - 1e9 == pytest.approx(cycles * 28e6, abs=link.link_rate / 100)
    assert (result.others, result.samples) == ((), len(samples))


def kinds(samples):
    result = kofdm.scan(samples, 20e6)
    assert not result.links
    return {finding.kind: finding for finding in result.others}


def test_what_is_no_link_is_named(rng):
    noise, times = gaussian(rng, 2**17), np.arange(2**17)
    assert kinds(0 * noise).keys() == kinds(noise[:0]).keys() == {"silence"}
    assert kinds(1e20 * noise)["noise"].level_db == pytest.approx(400, abs=0.1)
    assert kinds(np.clip(noise.view(float), -1, 1).view(complex)).keys() == {"clipping"}
    assert kinds(mixed(rng, dsss(rng), noise_db=-15)).keys() == {"802.11b"}
    (tone,) = kinds(noise + 10 * np.exp(2j * np.pi * 0.123 * times)).values()
    assert (tone.kind, tone.offset_hz) == ("tone", pytest.approx(2.46e6, abs=2e3))
    assert tone.level_db == pytest.approx(20, abs=0.3)
    bluetooth = kofdm.Interferers(burst_db=0)
    heard = kofdm.simulate_channel(0 * noise, "flat", sample_rate=20e6, interferers=bluetooth)
    assert kinds(heard).keys() == {"bursts"}


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("count", [1, 3000])
def test_a_few_samples_of_noise_are_noise(rng, count):
    samples = gaussian(rng, count)
    (noise,) = kinds(samples).values()
    level_db = 10 * np.log10(np.mean(abs(samples) ** 2))
    assert (noise.kind, noise.level_db) == ("noise", pytest.approx(level_db, abs=0.01))


def test_an_iq_image_is_no_second_link(rng):
    samples = placed(random_frames(rng, 6, mcs="bpsk-1/2")[1], 4, 1, 0.25)
    (link,) = kofdm.scan(mixed(rng, samples, 0.05 * samples.conj(), noise_db=-50), 40e6).links
    assert (link.shift_hz, link.swap_iq) == (10e6, False)


def test_a_link_that_begins_late_across_two_stretches_loses_nothing(rng):
    (early, first), (late, second) = (random_frames(rng, 20, name) for name in ("wifi", "siso"))
    second = np.pad(placed(second, 2, 1, -0.25).astype("c8"), (STRETCH - 3000, 0))
    scanner = Scanner(20e6, 1, Decoding.plain())
    deliveries = scanner.push([mixed(rng, placed(first, 2, 1, 0.25), second)]) + scanner.end()
    assert [payload for *_, payload in deliveries] == early + late


@pytest.mark.parametrize(
    ("arguments", "message"), [((np.ones(9), 1e6), "complex"), ((np.ones(9, "c8"), 0), "rate")]
)
def test_bad_input_is_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        kofdm.scan(*arguments)
