"""Frames that cannot be read are listed on request, and disturb nothing else."""

import dataclasses
import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from gnuradio import blocks, gr, kofdm
from gnuradio.kofdm._cli.link_test import numbered_payloads
from gnuradio.kofdm._pdus import MessageSink, unpack
from support import unread
from support.links import ROOT, run_kofdm, rx_json, with_noise
from support.mac import beacon
from support.radios import replace_usrps, run_in_process
from support.wireshark import tshark

pytestmark = pytest.mark.timeout(120)

WIFI = ["--profile", "wifi", "--rate", "20M"]
SOURCE = (ROOT / "python/kofdm/_arrays/unread.py").read_text()
PAYLOADS = [beacon(b"lab"), next(numbered_payloads(300, 1))]
KINDS = ["multi_user", None, "trigger_based", "streams", None, "wide"]
"""In the order sent. None is a frame that is read."""


def traffic():
    pieces = [
        np.zeros(1000),
        unread.he_multi_user({5: 21, 18: 2}),
        kofdm.transmit(PAYLOADS[:1], "wifi", mcs="bpsk-1/2")[0],
        unread.he_trigger_based({1: 9, 7: 0x4321}),
        kofdm.transmit([bytes(500)], "wifi", mcs="he-3x2")[0],
        kofdm.transmit(PAYLOADS[1:], "wifi", mcs="he-3+ldpc")[0],
        unread.vht({0: 2, 28: 7}),
    ]
    return with_noise(np.concatenate(pieces), 30, np.random.default_rng(0)).astype(np.complex64)


@pytest.fixture(autouse=True)
def recording(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    traffic().tofile("a.cf32")


def kinds_of(frames):
    return [getattr(frame, "kind", None) for frame in frames]


def test_python_gives_them_in_their_place_on_request():
    frames = kofdm.receive(traffic(), "wifi", sample_rate=20e6, unread=True, details=True)
    assert kinds_of(frames) == KINDS
    first = frames[0]
    assert (first.sample, first.samples, first.ppdu) == (1000, 4560, "he-mu")
    assert (first.header["bss_color"], first.header["sig_b_symbols"]) == (21, 3)
    assert (first.snr_db, first.level_db) == pytest.approx((30, -14), abs=1.5)
    read = [frame for frame in frames if isinstance(frame, kofdm.Frame)]
    assert read == kofdm.receive(traffic(), "wifi", sample_rate=20e6, details=True)
    assert (
        list(kofdm.receive_recording("a.cf32", "wifi", sample_rate=20e6, unread=True, details=True))
        == frames
    )
    with pytest.raises(ValueError, match="unread must be True or False"):
        kofdm.receive(traffic(), "wifi", unread="yes")


def test_a_multi_user_frame_with_midambles_is_listed():
    sent = np.pad(unread.he_multi_user({25: 1, 34: 1, 36: 1}), 500)
    heard = with_noise(sent, 30, np.random.default_rng(1))
    assert kinds_of(kofdm.receive(heard, "wifi", unread=True)) == ["multi_user"]


def test_every_key_of_the_port_is_described():
    listed = (ROOT / "tests/golden/keys.txt").read_text()
    keys = set(re.findall(r"receiver port unread (\w+):", listed))
    described = set(re.findall(r"\w+", " ".join(re.findall(r"^    \| (`.*?) \|", SOURCE, re.M))))
    fields = {field.name for field in dataclasses.fields(kofdm.UnreadFrame)}
    assert keys == (described | fields) - {"or", "header"}


def test_the_lines_say_all_that_the_headers_do():
    plain, listed = (run_kofdm("rx", *WIFI, *flag, "a.cf32") for flag in ([], ["--unread"]))
    lines = listed.stdout.splitlines()
    assert [line for line in lines if "not read" not in line] == plain.stdout.splitlines()
    assert ["not read" in line for line in lines] == list(map(bool, KINDS))
    assert re.fullmatch(
        r"sample +\d+ +228 us +he-tb +SNR +\S+ dB +offset +\S+ Hz +level +-1[34]\.\d dB +"
        r"not read \(trigger_based\): legacy_length=151 width_mhz=20 bss_color=9 uplink=1 "
        r"spatial_reuses=1,2,3,4 txop=0",
        lines[2],
    )
    assert len({line.index("SNR") for line in lines}) == 1
    assert re.match(r"2 frames in .*; 4 frames not read \(.*1 trigger-based.*\)\n", listed.stderr)
    assert plain.stderr == listed.stderr.replace(")\n", "), which --unread lists\n")


def test_the_json_from_a_pipe_has_the_keys_of_the_python_type():
    command = [sys.executable, ROOT / "apps/kofdm", "rx", *WIFI, "--format=cf32", "--json"]
    result = subprocess.run(
        [*command, "--unread", "--bad-frames", "-"],
        input=traffic().tobytes(),
        capture_output=True,
        timeout=100,
        check=True,
    )
    lines = [json.loads(line) for line in result.stdout.splitlines()]
    assert [line.get("kind") for line in lines] == KINDS
    frame = vars_of(kofdm.receive(traffic(), "wifi", sample_rate=20e6, unread=True)[0])
    assert lines[0].pop("antenna_levels_db") == pytest.approx(frame.pop("antenna_levels_db"), 1e-3)
    assert lines[0] == pytest.approx(frame, abs=0.01)


def vars_of(frame):
    values = dataclasses.asdict(frame)
    header = values.pop("header")
    return header | {key: value for key, value in values.items() if value is not None}


def test_no_output_but_the_pcap_changes():
    outputs = "--payloads data --annotations b.sigmf-meta --channels a.npz --picture a.png"
    outputs += " --raw-frames c.sigmf-meta --pcap a.pcap --link-test"
    results = []
    for flag in ([], ["--unread"]):
        log = run_kofdm("rx", *WIFI, *outputs.split(), *flag, "a.cf32").stderr
        assert "link test: 1 received, 0 lost" in log and "warning" not in log
        names = ["data", "b.sigmf-meta", "a.png", "c.sigmf-meta", "c.sigmf-data"]
        results.append(([Path(n).read_bytes() for n in names], list(np.load("a.npz")["sample"])))
        Path("c.sigmf-data").unlink()
        has_psdu = [row == [""] for row in tshark("radiotap.0_len_psdu.type")]
        assert has_psdu == [kind is None for kind in KINDS if flag or kind is None]
    assert results[0] == results[1] and results[0][0][0] == b"".join(PAYLOADS)


def test_auto_lists_them_for_the_links_that_it_finds():
    unread.in_halves(np.tile(traffic(), 4), 1).astype(np.complex64).tofile("a.cf32")
    options = ["--profile=auto", "--rate=40M", "--freq=5.19G", "--unread", "a.cf32"]
    lines = rx_json("--pcap=a.pcap", *options)
    assert [line.get("kind") for line in lines] == KINDS * 4
    assert [line["frequency_hz"] for line in lines] == pytest.approx([5.2e9] * 24, abs=1e5)
    assert (lines[0]["sample"], lines[0]["samples"]) == pytest.approx((2000, 9120), abs=2)
    assert tshark("radiotap.channel.freq") == [["5200"]] * 24
    first = run_kofdm("rx", *options).stdout.splitlines()[0]
    assert re.search(r" 228 us .* at 5200.000 MHz  not read \(multi_user\): .* txop=0 ", first)
    assert "origin" not in first


def test_a_radio_lists_them_with_their_time_and_half(monkeypatch, capfd):
    air = replace_usrps(monkeypatch.setattr)
    air.pieces.append(unread.in_halves(traffic(), -1)[None])
    options = "rx --profile wifi-40 --radio uhd --freq 5.19G --json --unread"
    run_in_process(monkeypatch, *options.split())
    lines = [json.loads(line) for line in capfd.readouterr().out.splitlines()]
    assert [(line.get("kind"), line["frequency_hz"]) for line in lines] == [
        (kind, 5.18e9) for kind in KINDS
    ]
    assert lines[0]["rx_time"] == pytest.approx([7, 0.25 + 2000 / 40e6], abs=1e-7)


def test_the_block_gives_them_as_empty_pdus_on_a_port_of_their_own():
    graph, receiver = gr.top_block(), kofdm.receiver("wifi", sample_rate=20e6)
    pdus, frames = [], []
    sinks = MessageSink(pdus.append), MessageSink(frames.append)
    graph.connect(blocks.vector_source_c(traffic()), receiver)
    for port, sink in zip(("unread", "out"), sinks, strict=True):
        graph.msg_connect(receiver, port, sink, "in")
    graph.run()
    assert [(m["kind"], len(v)) for m, v in map(unpack, pdus)] == [(k, 0) for k in KINDS if k]
    assert [unpack(pdu)[1].tobytes() for pdu in frames] == PAYLOADS


def test_a_link_without_such_frames_refuses_the_option():
    assert "--unread needs" in run_kofdm("rx", "--unread", "a.cf32", status=1).stderr
