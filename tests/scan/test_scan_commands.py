"""`kofdm scan`, `kofdm rx --profile auto`, and what `rx` says of its assumptions."""

import json
import shlex
import struct
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from gnuradio import kofdm
from gnuradio.kofdm._cli.common import HERTZ
from support.air import beacon, mixed, placed, random_frames, two_channels
from support.links import ROOT, run_kofdm, rx_json
from support.radios import soft_hackrf_environment
from support.recordings import payloads

pytestmark = pytest.mark.timeout(120)


@pytest.fixture(autouse=True)
def rng(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return np.random.default_rng(77)


def test_auto_reads_two_channels_from_a_pipe_in_order_and_into_one_capture(rng):
    lower, upper, samples = two_channels(rng, 15)
    options = "rx --profile auto --format cf32 --rate 56M --freq 2.424G --json --pcap a.pcap -"
    command = [sys.executable, ROOT / "apps/kofdm", *options.split()]
    output = subprocess.run(command, input=samples.tobytes(), capture_output=True, check=True)
    frames = [json.loads(line) for line in output.stdout.splitlines()]
    for hertz, sent in ((2412e6, lower), (2437e6, upper)):
        assert payloads([each for each in frames if each["frequency_hz"] == hertz]) == sent
    assert frames == sorted(frames, key=lambda frame: frame["sample"])
    capture = Path("a.pcap").read_bytes()
    assert struct.unpack_from("<I", capture, 20) == (127,)
    assert all(payload in capture for payload in lower + upper)


def test_a_scan_lists_networks_as_text_and_its_command_reads_the_link(rng):
    sent = [beacon(b"caf\xc3\xa9\x1b[2J", 1)] * 3
    wide = placed(np.pad(kofdm.transmit(sent, "wifi")[0], 999), 2, 1, 0.125)
    mixed(rng, wide.conj(), noise_db=-45).tofile("-my air.cf32")
    lines = run_kofdm("scan", "--rate=40M", "--picture=a.png", "./-my air.cf32").stdout.splitlines()
    assert "at +5.000 MHz: 20 MS/s, I and Q swapped, 3 frames" in lines[0]
    assert "\\x1b[2J" in lines[1] and "02:00:00:00:00:01: 3 beacons" in lines[1]
    assert payloads(rx_json(*shlex.split(lines[2])[2:])) == sent
    assert lines[3].endswith("the whole recording")
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")


def test_auto_draws_every_link_and_marks_a_doppler_that_is_not_measured(rng):
    lower = placed(random_frames(rng, 2, "ofdma", user=2)[1], 4, 1, -0.25)
    short = 5 * np.pad(kofdm.transmit([bytes(20)] * 4, "wifi")[0], (len(lower) // 4, 999))
    mixed(rng, lower, placed(short, 4, 1, 0.25)).tofile("a.cf32")
    outputs = "--picture=a.svg", "--annotations=b.sigmf-meta"
    run_kofdm("rx", "--profile=auto", "--rate=40M", *outputs, "a.cf32")
    picture = Path("a.svg").read_text()
    assert "ofdma at -10.000 MHz. User 2's frame" in picture
    assert "wifi at +10.000 MHz. The frame" in picture and picture.count("Doppler ? Hz") == 1
    assert Path("b.sigmf-meta").read_text().count("Doppler ? Hz") == 4


def test_rx_tells_what_it_assumed_and_what_a_scan_finds(rng):
    mixed(rng, placed(random_frames(rng, 3)[1], 2, 1, 0.2)).tofile("a.cf32")
    said = run_kofdm("rx", "a.cf32").stderr
    assert "10 MS/s is assumed" in said
    assert "kofdm rx --profile wifi --link-rate 5M --shift 2M --rate 10M a.cf32" in said


def test_a_radio_is_scanned_channel_by_channel_and_received(rng, tmp_path, monkeypatch):
    for name, value in soft_hackrf_environment(tmp_path).items():
        monkeypatch.setenv(name, value)
    sent, samples = random_frames(rng, 5)
    np.rint(25 * np.pad(samples, 5000).view(np.float32)).astype(np.int8).tofile("air")
    radio = ["--radio", "hackrf:driver=softhackrf,air=air", "--gain=44", "--seconds=0.01"]
    lines = run_kofdm("scan", *radio, "--wifi-channels=1,6", "--json").stdout.splitlines()
    found = [link for line in lines for link in json.loads(line)["links"]]
    assert [(each["frequency_hz"], each["frames"]) for each in found] == [(2412e6, 5), (2437e6, 5)]
    assert payloads(rx_json(*radio, "--freq=2.437G", "--profile=auto")) == sent


def test_auto_reads_real_recordings():
    folder = ROOT.parent / "shared/recordings"
    if not folder.is_dir():
        pytest.skip("the recordings are not beside the checkout")
    for path in folder.glob("*.ci16"):
        samples = np.fromfile(path, "<i2").astype(np.float32).view(np.complex64)
        (link,) = kofdm.scan(samples, 20e6).links
        assert (link.link_rate, link.shift_hz, link.swap_iq) == (20e6, 0, False)
        assert link.frames == len(kofdm.receive(samples, "wifi")) > 0


def test_rates_take_prefixes():
    texts = ["20M", "2.437G", "-250k", "1e6", "20 MHz", "2Msps"]
    values = [HERTZ.convert(text, None, None) for text in texts]
    assert values == [20e6, 2437e6, -250e3, 1e6, 20e6, 2e6]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("rx --rate 20m a.cf32", "such as 20e6"),
        ("scan --freq abc a.cf32", "'--freq': 'abc'"),
        ("rx --profile 802.11a a.cf32", "did you mean 'wifi'? 802.11a, g, n, ac and ax"),
        ("rx --profile auto --shift 1M a.cf32", "--shift needs one link's --profile"),
        ("scan --radio hackrf:driver=softhackrf --wifi-channels 15", "not '15'"),
    ],
)
def test_bad_input_is_one_line(arguments, message):
    command = [sys.executable, ROOT / "apps/kofdm", *arguments.split()]
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    assert result.returncode and message in result.stderr and result.stderr.count("\n") == 1


def test_a_short_frames_doppler_is_marked():
    sent = kofdm.transmit([bytes(10), bytes(200)], "wifi", mcs="bpsk-1/2")
    assert [frame.doppler_measured for frame in kofdm.receive(sent, "wifi")] == [False, True]
