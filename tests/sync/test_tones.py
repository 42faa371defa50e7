"""The tones that the search subtracts from the stream."""

import numpy as np
import pytest
from gnuradio import kofdm
from gnuradio.kofdm._simulation import receive
from support.dirty_band import MOVING, RATE, Band, Link, echo_paths, tone
from support.links import frames_of, transmit, with_cfo, with_noise

SPACING_HZ = RATE / 64


def tones_after(samples, profile="wifi"):
    block = kofdm.receiver(profile)
    receive(np.atleast_2d(samples).astype(np.complex64), block, ports=())
    return block.statistics().tones_hz


@pytest.mark.parametrize("scale", [1e-20, 1, 1e20])
def test_their_frequencies_are_reported_and_dc_is_none(scale):
    band = Band(Link(), 5, 0, tone(10, 10.3), tone(-15, -21), tone(0, 0))
    expected = [-21 * SPACING_HZ, 10.3 * SPACING_HZ]
    assert tones_after(scale * band.samples) == pytest.approx(expected, abs=100)


def test_a_tone_leaves_the_snr_as_it_was():
    frames = frames_of(Band(Link(), 30, 0, tone(10, 3.4)).samples, "wifi")
    assert np.median([m["snr_db"] for m, _ in frames]) == pytest.approx(25, abs=0.7)


def test_a_tone_that_comes_and_goes_costs_a_frame_or_two_each_time():
    band = Band(Link(), 60, 0)
    first, last = band.starts[[15, 40]] + 1234
    band.add(first, np.exp(0.9j * np.arange(last - first)), 10)
    assert band.loss() <= 3 / 60
    assert tones_after(band.samples[:, :last]) == pytest.approx([0.9 / 2 / np.pi * RATE], abs=100)
    assert tones_after(band.samples) == []


@pytest.mark.parametrize("profile", ["wifi", "alamouti", "ofdma", "ksp", "gr-ofdm"])
@pytest.mark.parametrize("paths", [MOVING, echo_paths(16)])
def test_frames_alone_show_none(profile, paths):
    band = Band(Link(profile, snr_db=40, paths=paths), 40, 0)
    assert all(tones_after(band.samples[:, :end], profile) == [] for end in band.starts[9::10])


def test_a_frame_that_repeats_one_symbol_is_no_comb_of_tones():
    sent = [bytes(1500), b"\xff" * 1500] * 5
    heard = with_noise(transmit(sent, "gr-ofdm"), 30, np.random.default_rng(0))
    assert [payload for _, payload in frames_of(heard, "gr-ofdm")] == sent


@pytest.mark.parametrize(
    ("profile", "leads"), [("siso", range(150, 250, 20)), ("flat", [650, 777])]
)
def test_a_frame_that_breaks_the_silence_is_no_tone(profile, leads):
    """It begins late in the first search for tones."""
    frame = transmit([b"x" * 100], profile, mcs="qam64-3/4").sum(0)
    snrs = [[m["snr_db"] for m, _ in frames_of(np.pad(frame, (n, 0)), profile)] for n in leads]
    assert np.min(snrs) > 30


def test_a_preamble_beside_strong_dc_is_not_taken_for_tones():
    """A search for tones falls on every part of an STF that follows silence."""
    rng = np.random.default_rng(0)
    (frame,) = kofdm.transmit([rng.bytes(60)], gap=0)
    for start in range(1700, 2150, 3):
        heard = with_noise(with_cfo(np.pad(frame, (start, 100)), -3.14), 30, rng) + 0.26
        assert len(kofdm.receive(heard)) == 1, start
