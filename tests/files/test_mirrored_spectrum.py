"""Recordings and radios whose I and Q are swapped."""

import json
from pathlib import Path

import numpy as np
import pytest
from gnuradio import kofdm
from gnuradio.kofdm._arrays.frames import FrameReceiver
from gnuradio.kofdm._cli.rx_mirror import MirrorTest
from gnuradio.kofdm._io.recordings.conversion import Conversion
from scipy import signal
from support.links import gaussian, run_kofdm, rx_json, with_cfo
from support.radios import soft_hackrf_environment
from support.recordings import PAYLOADS, four_frames, payloads, played

pytestmark = pytest.mark.timeout(60)


@pytest.fixture(autouse=True)
def in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def swapped(samples):
    return (samples.imag + 1j * samples.real).astype(np.complex64)


def test_the_source_swaps_i_and_q():
    rows = np.outer([1, 2j], four_frames()).astype(np.complex64)
    np.save("a.npy", swapped(rows))
    np.testing.assert_array_equal(played(kofdm.recording_source("a.npy", swap_iq=True))[0], rows)


def test_a_late_mirrored_signal_gets_a_hint_that_works():
    silence = np.zeros(3 * 2**19)
    swapped(np.concatenate([silence, four_frames(), silence])).tofile("a.cf32")
    assert run_kofdm("rx", "a.cf32").stderr.endswith("is mirrored: try --swap-iq\n")
    assert payloads(rx_json("--swap-iq", "a.cf32")) == PAYLOADS


def test_a_needless_swap_gets_a_hint_and_noise_gets_none():
    four_frames().tofile("a.cf32")
    assert "try without --swap-iq" in run_kofdm("rx", "--swap-iq", "a.cf32").stderr
    gaussian(np.random.default_rng(0), 9999).astype(np.complex64).tofile("noise.cf32")
    assert "hint" not in run_kofdm("rx", "noise.cf32").stderr


def test_the_shift_is_the_true_one_and_the_marks_lie_where_the_file_shows_the_signal():
    swapped(with_cfo(signal.resample_poly(four_frames(), 4, 1), 16)).tofile("a.cf32")
    rates = ["--rate", "8e6", "--link-rate", "2e6", "a.cf32"]
    assert "try --swap-iq, with --shift 2000000" in run_kofdm("rx", "--shift=-2e6", *rates).stderr
    frames = rx_json("--swap-iq", "--shift=2e6", "--annotations", "a.sigmf-meta", *rates)
    assert payloads(frames) == PAYLOADS
    mark = json.loads(Path("a.sigmf-meta").read_text())["annotations"][0]
    edges = [mark["core:freq_lower_edge"], mark["core:freq_upper_edge"]]
    assert edges == pytest.approx([-2e6 - 828_125, -2e6 + 828_125], abs=100)


def test_the_work_does_not_grow_with_the_recording():
    block = FrameReceiver(kofdm.load_profile("siso"), 1)._core
    test = MirrorTest(Conversion(1e6, None, 0), lambda: block)
    for level in range(100):
        test.add([np.full(2**17, level, np.complex64)])
    assert test.hint() is None
    assert block.statistics().samples == 2**20


def test_a_radios_samples_are_swapped(tmp_path, monkeypatch):
    for name, value in soft_hackrf_environment(tmp_path).items():
        monkeypatch.setenv(name, value)
    mirrored = swapped(np.pad(four_frames(), 5000))
    np.rint(127 * mirrored.view(np.float32)).astype(np.int8).tofile("air")
    radio = ["--radio", "hackrf:driver=softhackrf,air=air", "--freq", "2.45e9", "--rate", "10e6"]
    assert payloads(rx_json(*radio, "--gain", 44, "--seconds", 0.02, "--swap-iq")) == PAYLOADS
