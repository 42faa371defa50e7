"""`kofdm tx` and `rx` through the real gr-soapy blocks, and a software device behind them."""

import json
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import sigmf
from support.links import ROOT, run_kofdm, rx_json
from support.radios import seconds_on_air, soft_hackrf_environment, soft_hackrf_settings

DATA = np.random.default_rng(0).bytes(40_000)


@pytest.fixture(autouse=True)
def software_radio(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, value in soft_hackrf_environment(tmp_path).items():
        monkeypatch.setenv(name, value)


def radio(extra="", rate="2e6"):
    return [
        "--radio",
        f"hackrf:driver=softhackrf,air=air{extra}",
        "--freq",
        "2.45e9",
        "--rate",
        rate,
    ]


@pytest.mark.parametrize("size", [1, len(DATA)])
def test_a_file_arrives_byte_for_byte(size):
    Path("data").write_bytes(DATA[:size])
    run_kofdm("tx", *radio(), "--gain", 30, "data")
    outputs = ["--payloads", "copy", "--record", "heard.sigmf-meta", "--format", "ci8"]
    frames = rx_json(*radio(",ppm=40"), "--gain", 44, "--seconds", seconds_on_air(), *outputs)
    assert Path("copy").read_bytes() == DATA[:size]
    assert frames[0]["cfo_hz"] == pytest.approx(-98_000, abs=100)
    tuning = {"rate": 2e6, "bandwidth": 2.5e6, "frequency": 2.45e9, "agc": 0, "AMP": 0}
    assert soft_hackrf_settings("air") == [tuning | {"VGA": 30}, tuning | {"LNA": 16, "VGA": 28}]
    assert Path("air.log").read_text().count("closed") == 2
    replayed = rx_json("heard.sigmf-meta")
    assert all(frame.pop("rx_time") for frame in replayed)  # The recording has a date.
    assert replayed == frames


def test_a_file_arrives_on_a_single_carrier():
    Path("data").write_bytes(DATA[:5000])
    Path("one.yml").write_text("format: flat")
    run_kofdm("tx", *radio(), "--profile", "one.yml", "data")
    listen = [*radio(",ppm=40"), "--profile", "one.yml", "--seconds", seconds_on_air()]
    run_kofdm("rx", *listen, "--payloads", "copy")
    assert Path("copy").read_bytes() == DATA[:5000]


def test_the_outer_subcarriers_pass_the_filters():
    """Left alone, the filter at 6 MS/s is 3.5 MHz wide, and the signal 5 MHz."""
    Path("data").write_bytes(DATA[:3000])
    uncoded = [*radio(rate="6e6"), "--profile", "gr-ofdm"]
    run_kofdm("tx", *uncoded, "data")
    run_kofdm("rx", *uncoded, "--seconds", seconds_on_air(), "--payloads", "copy")
    assert Path("copy").read_bytes() == DATA[:3000]


SOAPY = ["--radio", "soapy:driver=softhackrf,air=air", "--freq", "1e9"]


def test_a_hackrf_by_the_name_soapy_keeps_its_amplifier_off():
    run_kofdm("tx", *SOAPY, "--gain", 47, "--link-test", "--count", 1)
    run_kofdm("rx", *SOAPY, "--gain", 102, "--seconds", 0.01)
    gains = [(each["AMP"], each["VGA"]) for each in soft_hackrf_settings("air")]
    assert gains == [(0, 47), (0, 62)]


def test_a_hackrf_has_default_gains_and_the_narrowest_filter_that_spans_the_rate():
    run_kofdm("tx", *radio(rate="16e6"), "--link-test", "--count", 1)
    run_kofdm("rx", *radio(rate="11e6"), "--seconds", 0.01)
    sender, listener = soft_hackrf_settings("air")
    assert (sender["bandwidth"], sender["VGA"]) == (20e6, 27)
    assert (listener["bandwidth"], listener["LNA"], listener["VGA"]) == (12e6, 24, 27)


def test_another_soapy_device_takes_the_gain_and_a_filter_of_its_rate():
    device = "soapy:driver=softhackrf,air=air,like=bladerf"
    run_kofdm("rx", *SOAPY, "--radio", device, "--rate", "2e6", "--gain", 40, "--seconds", 0.01)
    assert soft_hackrf_settings("air") == [
        {"rate": 2e6, "bandwidth": 2e6, "frequency": 1e9, "agc": 0, "full": 40}
    ]


def test_the_link_test_counts_what_an_overflow_costs():
    # Sent live, the frames would begin wherever the scheduler had got to with its zeros.
    run_kofdm("tx", "--link-test", "--count", 120, "air.ci8")
    Path("air").write_bytes(bytes(2 * 131_072) + Path("air.ci8").read_bytes())
    report = run_kofdm("rx", *radio(",overflow=3"), "--link-test", "--seconds", 1.3).stderr
    received, lost = map(int, re.search(r"link test: (\d+) received, (\d+) lost", report).groups())
    # A buffer of 131,072 samples touches 31 or 32 frames of 4,320 with their gaps.
    assert (received + lost, lost) in ((120, 31), (120, 32))
    assert "1 overflow" in report
    assert re.search(r"SNR \d\d.\d dB  Doppler \d+ Hz  offset [-+]\d Hz  load \d+%", report)


def test_a_fast_radio_hears_a_slow_link_off_its_centre():
    Path("data").write_bytes(DATA[:3000])
    run_kofdm("tx", "--rate", "1e6", "data", "link.cf32")
    link = np.fromfile("link.cf32", np.complex64)
    wide = 2 * np.fft.ifft(np.insert(np.fft.fft(link), len(link) // 2, np.zeros(3 * len(link))))
    shifted = np.pad(wide * 1j ** np.arange(len(wide)), 1000)
    np.rint(127 * shifted.view(float)).astype(np.int8).tofile("air")
    options = ["--link-rate", "1e6", "--shift", "1e6", "--seconds", len(shifted) / 4e6 + 0.01]
    run_kofdm("rx", *radio(rate="4e6"), *options, "--payloads", "copy")
    assert Path("copy").read_bytes() == DATA[:3000]


def start(*arguments):
    command = [sys.executable, ROOT / "apps/kofdm", *arguments]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


@pytest.mark.parametrize("interruption", [signal.SIGINT, signal.SIGTERM])
def test_an_interruption_closes_the_radios_and_leaves_whole_files(interruption):
    with start("tx", *radio(), "--link-test", "--gap", "20000") as sender:
        while sender.poll() is None and not (
            Path("air").exists() and len(Path("air").read_bytes().lstrip(b"\0")) > 1_200_000
        ):
            time.sleep(0.05)
        sender.send_signal(interruption)
        assert sender.wait(30) == 130
    outputs = "--record heard.sigmf --channels a.npz --annotations a.sigmf-meta --payloads copy"
    with start("rx", *radio(), "--json", *outputs.split()) as listener:
        lines = [listener.stdout.readline() for _ in range(5)]
        listener.send_signal(interruption)
        lines += listener.stdout.readlines()
        assert f"{len(lines)} frames in" in listener.stderr.read()
        assert listener.wait(30) == 130
    assert Path("air.log").read_text().count("closed") == 2
    assert Path("copy").read_bytes().hex() == "".join(json.loads(line)["payload"] for line in lines)
    assert len(np.load("a.npz")["sample"]) == len(lines)
    assert len(json.loads(Path("a.sigmf-meta").read_text())["annotations"]) == len(lines)
    assert len(sigmf.fromfile("heard.sigmf")) > json.loads(lines[4])["sample"]


def test_frames_that_are_decoded_after_an_interruption_are_still_written():
    run_kofdm("tx", "--profile", "ksp", "--link-test", "--count", 2000, "--gap", 0, "air.ci8")
    Path("air.ci8").rename("air")
    # Each of this radio's buffers holds far more frames than one thread decodes in its time.
    with start("rx", *radio(rate="20e6"), "--profile", "ksp", "--threads", "1") as listener:
        lines = [listener.stdout.readline()]
        listener.send_signal(signal.SIGINT)
        lines += listener.stdout.readlines()
        assert listener.stderr.read().startswith(f"{len(lines):,} frames in")


def test_ctrl_c_ends_a_file_with_a_whole_frame():
    with start("tx", "/dev/zero", "link.cf32") as sender:
        while sender.poll() is None and not (
            Path("link.cf32").exists() and Path("link.cf32").stat().st_size
        ):
            time.sleep(0.01)
        sender.send_signal(signal.SIGINT)
        assert sender.wait(30) == 130
    assert Path("link.cf32").stat().st_size % (8 * 4320) == 0


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("tx --link-test", "needs --freq"),
        ("tx --link-test --freq 0", "--freq must be positive"),
        ("tx --link-test --freq 2450", "cannot tune to 2450 Hz"),
        ("tx --link-test --freq 1e9 --gain 48", "from 0 to 47 dB"),
        ("tx --link-test --freq 1e9 --rate 2.5e6", "whole MS/s"),
        ("tx --link-test --freq 1e9 --profile alamouti", "one antenna"),
        ("tx missing --freq 1e9", "No such file"),
        ("rx", "needs --freq"),
        ("rx --freq 1e9 --radio hackrg", "did you mean 'hackrf'"),
        ("rx --freq 1e9 --radio soapy:driver=softhackrf", "did not open.*soapysdr-module"),
    ],
)
def test_a_bad_setting_is_refused_before_anything_is_sent(arguments, cause):
    command, *options = arguments.split()
    result = run_kofdm(command, *radio()[:2], *options, status=1)
    assert re.fullmatch(f"kofdm: .*{cause}.*\n", result.stderr)
    assert not Path("air").exists()
