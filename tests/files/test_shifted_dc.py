"""`kofdm rx --shift` removes DC, which would otherwise become a tone, and spares the signal."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from gnuradio import blocks, gr, kofdm
from gnuradio.kofdm._io.recordings.conversion import Conversion
from gnuradio.kofdm._simulation import random_payloads
from scipy import signal
from support.links import ROOT, SIGNAL_POWER, transmit, with_cfo, with_noise
from support.radios import soft_hackrf_environment
from support.recordings import played

pytestmark = pytest.mark.timeout(60)

RATE = 2e6
SUBCARRIER_HZ = RATE / 64
PAYLOADS = random_payloads(4, 496, seed=0)
DC = np.sqrt(SIGNAL_POWER) * np.exp(1j)
"""As strong as the signal."""


@pytest.fixture(autouse=True)
def in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def off_centre(subcarriers, lead):
    sent = np.pad(transmit(PAYLOADS, "wifi", mcs="qam16-1/2")[0], (lead, 0))
    return with_noise(with_cfo(sent, subcarriers), 25, np.random.default_rng(0))


def converted(samples, conversion, chunk=10**6):
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(blocks.vector_source_c(samples), *conversion.make_blocks(), sink)
    graph.run(chunk)
    return np.array(sink.data())


def error_db(clean, dc, subcarriers):
    """For each sample, over the signal, against shifting what has no DC."""
    rates = RATE, None, subcarriers * SUBCARRIER_HZ
    ideal = converted(clean, Conversion(*rates, keep_dc=True))
    return 10 * np.log10(
        abs(converted(clean + dc, Conversion(*rates)) - ideal) ** 2 / SIGNAL_POWER + 1e-20
    )


@pytest.mark.parametrize("way", ["file", "pipe", "radio"])
def test_frames_are_received_beside_strong_dc(way, tmp_path, monkeypatch):
    samples = off_centre(3.136, lead=800) + DC
    np.rint(127 * samples.view(float)).astype(np.int8).tofile("air")
    for name, value in soft_hackrf_environment(tmp_path).items():
        monkeypatch.setenv(name, value)
    radio = ["--radio", "hackrf:driver=softhackrf,air=air", "--freq", "2.45e9", "--seconds", "0.2"]
    source = {"file": ["--format", "ci8", "air"], "pipe": ["--format", "ci8", "-"], "radio": radio}
    options = ["--profile", "wifi", "--rate", "2e6", "--shift", "98e3", "--payloads", "copy"]
    command = [sys.executable, ROOT / "apps/kofdm", "rx", *options, *source[way]]
    subprocess.run(command, input=Path("air").read_bytes(), capture_output=True, check=True)
    assert Path("copy").read_bytes() == b"".join(PAYLOADS)


@pytest.mark.parametrize("subcarriers", [3.136, 4, -7])
def test_a_short_pause_gives_the_dc_and_frames_do_not_move_it(subcarriers):
    errors = error_db(off_centre(subcarriers, lead=128), 10 * DC, subcarriers)
    assert errors[128:].max() < -37  # The mean of 128 samples of noise is 46 dB down.


@pytest.mark.parametrize("subcarriers", [3.136, 4, -7, 12])
def test_a_frame_at_the_first_sample_is_unharmed_even_with_an_stf_line_at_0_hz(subcarriers):
    assert error_db(off_centre(subcarriers, lead=0), 0, subcarriers).max() < -45


def test_an_oversampled_signal_is_not_taken_for_dc():
    wide = signal.resample_poly(off_centre(4, lead=0), 50, 1)
    rates = 50 * RATE, RATE, 4 * SUBCARRIER_HZ
    untouched = converted(wide, Conversion(*rates, keep_dc=True))
    np.testing.assert_allclose(converted(wide, Conversion(*rates)), untouched, atol=1e-3)


def test_dc_is_found_without_any_pause_and_followed_when_it_changes():
    busy = with_noise(np.zeros(600_000), 0, np.random.default_rng(0))
    errors = error_db(busy, np.where(np.arange(600_000) < 100_000, DC, DC / 2), 4)
    assert errors[5000:100_000].max() < -28
    assert errors[500_000:].max() < -40


def test_zeros_and_values_that_are_not_finite_do_not_spoil_the_estimate():
    samples = with_noise(np.full(3000, DC), 25, np.random.default_rng(0))
    samples[:1024], samples[1100], samples[1500] = 0, np.nan, np.inf
    output = converted(samples, Conversion(RATE, None, 1e5))
    assert np.flatnonzero(~np.isfinite(output)).tolist() == [1100, 1500]
    assert np.mean(abs(output[1600:]) ** 2) < SIGNAL_POWER * 10**-2.4


def test_the_cuts_do_not_matter():
    samples, conversion = off_centre(4, lead=100) + DC, Conversion(RATE, None, 1e5)
    # The stock rotator's rounding depends on them.
    np.testing.assert_allclose(
        converted(samples, conversion, chunk=13), converted(samples, conversion), atol=1e-3
    )


def test_the_recording_source_only_shifts():
    np.full(1000, DC, np.complex64).tofile("a.cf32")
    (output,), *_ = played(kofdm.recording_source("a.cf32", sample_rate=RATE, shift_hz=RATE / 16))
    np.testing.assert_allclose(output, with_cfo(np.full(1000, DC), -4), atol=1e-4)
