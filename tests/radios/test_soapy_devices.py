"""Radios other than a HackRF under gr-soapy, with their drivers' habits in the software device."""

import re
from pathlib import Path

import numpy as np
import pytest
from support.links import run_kofdm
from support.radios import soft_hackrf_environment, soft_hackrf_settings

pytestmark = pytest.mark.timeout(120)


@pytest.fixture(autouse=True)
def software_radio(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, value in soft_hackrf_environment(tmp_path).items():
        monkeypatch.setenv(name, value)


def radio(like, rate):
    return ["--radio", f"soapy:driver=softhackrf,air=air,like={like}", "--freq=1e9", "--rate", rate]


def listen(like, rate, *options):
    """The radio's settings, and the warnings."""
    report = run_kofdm("rx", *radio(like, rate), "--seconds", 0.001, *options).stderr
    return soft_hackrf_settings("air")[-1], re.findall("(?m)^warning: (.*)", report)


def test_a_pluto_gets_a_filter_wider_than_its_driver_lists():
    sent = run_kofdm("tx", *radio("pluto", 20e6), "--link-test", "--count", 1)
    _, warnings = listen("pluto", 20e6)
    settings = [(each["bandwidth"], each["PGA"]) for each in soft_hackrf_settings("air")]
    assert settings == [(20e6, 69), (20e6, 36)]
    assert "warning" not in sent.stderr
    assert not any("filter" in warning for warning in warnings)


@pytest.mark.parametrize(
    ("gain", "reductions"), [([0], (59, 9)), ([], (40, 4)), ([40], (26, 2)), ([48], (20, 0))]
)
def test_an_sdrplay_hears_more_with_more_gain(gain, reductions):
    settings, _ = listen("sdrplay", 5e6, *(f"--gain={each}" for each in gain))
    assert (settings["IFGR"], settings["RFGR"], settings["agc"]) == (*reductions, 0)


@pytest.mark.parametrize(("rate", "bandwidth"), [(1e6, 1.536e6), (2e6, 1.536e6), (3e6, 5e6)])
def test_an_sdrplay_gets_a_filter_that_works_at_its_rate(rate, bandwidth):
    run_kofdm("tx", "--link-test", "--count", 3, "air.ci8")
    Path("air").write_bytes(bytes(2000) + Path("air.ci8").read_bytes())
    report = run_kofdm("rx", *radio("sdrplay", rate), "--seconds", 20_000 / rate).stderr
    assert soft_hackrf_settings("air")[0]["bandwidth"] == bandwidth
    assert "3 frames in" in report


@pytest.mark.parametrize(
    ("gain", "stages"), [([], (7, 7, 8)), ([0], (0, 0, 0)), ([6], (1, 1, 4)), ([45], (15, 15, 15))]
)
def test_an_airspy_shares_its_gain_with_the_vga(gain, stages):
    settings, warnings = listen("airspy", 10e6, *(f"--gain={each}" for each in gain))
    assert (settings["LNA"], settings["MIX"], settings["VGA"]) == stages
    assert warnings == []


@pytest.mark.parametrize(
    ("like", "is_silent"), [("pluto", True), ("lime", True), ("b210", False), ("hackrf", False)]
)
def test_an_overflow_is_either_counted_or_warned_of(like, is_silent):
    report = run_kofdm("rx", *radio(f"{like},overflow=2", 10e6), "--seconds", 0.03).stderr
    assert bool(re.search("warning: .* reports no overflow", report)) == is_silent
    assert ("1 overflow of the radio" in report) != is_silent


@pytest.mark.parametrize(
    ("like", "rate", "options", "megahertz"),
    [
        ("sdrplay", 2e6, "", (1.536, 2 * 53 / 64)),
        ("sdrplay", 10e6, "", (8, 10 * 53 / 64)),
        ("sdrplay", 8e6, "", ()),
        ("sdrplay", 10e6, "--link-rate 5e6", ()),
        ("sdrplay", 10e6, "--link-rate 5e6 --shift -2e6", (8, 4 + 5 * 53 / 64)),
        ("sdrplay", 10e6, "--profile ofdma --user 1", ()),
        ("airspy", 3e6, "--link-rate 5e6", (3, 5 * 53 / 64)),
    ],
)
def test_a_filter_narrower_than_the_signal_gets_a_warning(like, rate, options, megahertz):
    _, warnings = listen(like, rate, *options.split())
    stated = np.array(re.findall(r"([\d.]+) MHz", " ".join(warnings)), float)
    assert tuple(stated) == pytest.approx(megahertz, abs=1e-3)
