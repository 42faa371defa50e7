"""The files that `kofdm rx` writes, read by the programs that they are for."""

import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import sigmf
from gnuradio import kofdm
from gnuradio.kofdm._io.exports.export import Origin
from gnuradio.kofdm._io.exports.pcap import Pcap
from gnuradio.kofdm._simulation import random_payloads
from matplotlib.image import imread
from support import containers
from support.links import ROOT, run_kofdm, rx_json, transmit, with_noise
from support.wireshark import tshark

PAYLOADS = random_payloads(3, 200, seed=0)
BEACON = (
    bytes.fromhex("8000 0000 ffffffffffff 020000000001 020000000001 1000")
    + bytes(12)
    + b"\0\5kofdm"
)
EVERY_OUTPUT = (
    "--payloads data --pcap a.pcap --channels a.npz --annotations b.sigmf-meta --picture a.png"
)


@pytest.fixture(autouse=True)
def in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(("rate", "megabits"), [(10e6, "12"), (20e6, "24")])
def test_wireshark_reads_wifi_frames_with_radiotap(rate, megabits):
    sent = transmit([BEACON] * 2, "wifi", gap=1000)[0]
    with_noise(sent, 25, np.random.default_rng(1)).astype(np.complex64).tofile("a.cf32")
    run_kofdm(
        "rx", "--profile", "wifi", "--rate", rate, "--freq", "5.89e9", "--pcap", "a.pcap", "a.cf32"
    )
    fields = [
        "wlan.sa",
        "wlan.fcs.status",
        "radiotap.datarate",
        "radiotap.channel.freq",
        "_ws.expert",
    ]
    rows = tshark(*fields, "radiotap.db_antsignal", "frame.time_epoch")
    assert [row[:5] for row in rows] == [["02:00:00:00:00:01", "1", megabits, "5890", ""]] * 2
    assert [int(row[5]) for row in rows] == pytest.approx([25, 25], abs=2)
    assert [float(row[6]) for row in rows] == pytest.approx([0, len(sent) / 2 / rate], abs=1e-9)


def test_wireshark_reads_the_modes_of_802_11n_and_ac():
    modes = ["ht-5+stbc+sgi", "ht-2+ldpc", "vht-8+stbc+ldpc+sgi", "vht-4x2"]
    frames = [
        transmit([BEACON] * 2, "wifi", mcs=mcs, aggregate=2 - (mcs == "ht-2+ldpc")) for mcs in modes
    ]
    heard = np.hstack([np.array([[1, 0.5j], [-0.3, 1]])[:, : len(x)] @ x for x in frames])
    np.save("a.npy", heard.astype(np.complex64))
    options = "--profile wifi --rate 20e6 --freq 5.18e9 --pcap a.pcap --channels c.npz a.npy"
    run_kofdm("rx", *options.split())
    ht = [f"radiotap.mcs.{name}" for name in ("index", "gi", "fec", "stbc")]
    vht = [f"radiotap.vht.{name}" for name in ("mcs.0", "nss.0", "gi", "coding.0", "stbc")]
    rows = tshark(
        "wlan.fcs.status",
        "_ws.expert",
        *ht,
        *vht,
        "radiotap.ampdu.flags.last",
        "radiotap.ampdu.reference",
    )
    rows = [[{"True": "1", "False": "0"}.get(value, value) for value in row] for row in rows]
    assert [row[:2] for row in rows] == [["1", ""]] * 8
    assert [",".join(row[2:-2]) for row in rows[::2]] == [
        "5,1,0,1,,,,,",
        "2,0,1,0,,,,,",
        ",,,,8,1,1,1,1",
        ",,,,4,2,0,0,0",
    ]
    assert [row[-2] for row in rows] == ["0", "1", "", "", "0", "1", "0", "1"]
    references = [row[-1] for row in rows if row[-1]]
    assert references[::2] == references[1::2] and len(set(references)) == 3

    saved = np.load("c.npz")
    assert list(saved["subcarriers_0"]) == [*range(-28, 0), *range(1, 29)]
    assert np.array_equal(saved["channel_0"], saved["whole_channel_0"][..., 2:-2])
    assert saved["channel_0"].shape[1:] == (2, 2, len(saved["carriers"]))
    assert saved["frame_step_seconds"][[0, 1]] == pytest.approx([7.2e-6, 4e-6])


@pytest.mark.parametrize(
    ("start_time", "radio_seconds", "first"),
    [
        (1_800_000_000, 7, 1_800_000_000.5),  # The radio counts from zero.
        (1_800_000_000, 3_600_000_000, 1_800_000_000.5),  # Its master clock has halved.
        (1_800_000_000, 1_800_000_018, 1_800_000_018.25),  # It was set, as by GPS.
        (0, 7, 7.25),  # A recording's own times.
    ],
)
def test_a_capture_has_a_true_date_and_the_radios_intervals(start_time, radio_seconds, first):
    origin = Origin(kofdm.load_profile(), [0], 1e6, 0, list, start_time, None)
    capture = Pcap(Path("a.pcap").open("wb"), origin)  # noqa: SIM115 (it closes its file)
    for sample, seconds in [(500_000, radio_seconds), (600_000, radio_seconds + 2)]:
        capture.add("out", {"sample": sample, "rx_time": (seconds, 0.25)}, bytes(1))
    capture.close()
    assert [float(time) for (time,) in tshark("frame.time_epoch")] == [first, first + 2]


def test_every_output_at_once():
    sent = transmit(PAYLOADS)[0]
    gains = np.array([1, 0.5j])
    echoed = with_noise(
        np.outer(gains, sent + 0.5 * np.roll(sent, 3)), 35, np.random.default_rng(2)
    )
    containers.sigmf_recording(Path(), echoed, 1)
    frames = rx_json(*EVERY_OUTPUT.split(), "signal.sigmf-meta")

    assert Path("data").read_bytes() == b"".join(PAYLOADS)
    assert tshark("data.data") == [[payload.hex()] for payload in PAYLOADS]
    assert imread("a.png").std() > 0.1

    arrays = np.load("a.npz", allow_pickle=False)
    assert list(arrays["sample"]) == [frame["sample"] for frame in frames]
    assert arrays["checksum_ok"].all()
    truth = np.outer(gains, 1 + 0.5 * np.exp(-2j * np.pi * 3 * arrays["carriers"] / 64))
    for index in range(3):
        assert abs(arrays[f"channel_{index}"][:, :, 0] - truth).max() < 0.06

    marked = sigmf.fromfile("b.sigmf-meta")
    marked.validate()
    length = kofdm.load_profile().frame_samples(200)
    spans = [
        (each["core:sample_start"], each["core:sample_count"]) for each in marked.get_annotations()
    ]
    assert spans == [(n * (length + 400), length) for n in range(3)]
    edges = [
        marked.get_annotations()[0][f"core:freq_{side}_edge"] - 5.89e9
        for side in ("lower", "upper")
    ]
    assert edges == pytest.approx(np.array([-26.5, 26.5]) * 2e6 / 64, abs=50)


@pytest.mark.parametrize("kind", ["rtl_sdr", "wav PCM_16", "file meta", "sigmf archive"])
def test_annotations_beside_their_input_open_as_a_recording(tmp_path, kind):
    path = containers.KINDS[kind](tmp_path, transmit(PAYLOADS)[0], 1)
    frames = rx_json("--annotations", "b.sigmf-meta", path)
    assert len(frames) == 3
    assert rx_json("b.sigmf-meta") == frames


@pytest.mark.parametrize("stdout", ["-", "/dev/stdout"])
def test_a_pipeline_appends_where_the_shell_says(stdout):
    Path("data").write_bytes(PAYLOADS[0])
    kofdm = f"{sys.executable} {ROOT}/apps/kofdm"
    pipeline = (
        f"echo old | tee copy > log; {kofdm} tx --format ci8 - {stdout} < data | "
        f"{kofdm} rx --format ci8 --shift 100 --payloads {stdout} - >> copy 2>> log"
    )
    subprocess.run(pipeline, shell=True, timeout=100, check=True)
    assert Path("copy").read_bytes() == b"old\n" + PAYLOADS[0]
    assert re.fullmatch("old\nnote: .*\n1 frame in .*\n", Path("log").read_text())


@pytest.mark.parametrize("kept", [[0, 2], [1, 2]])
def test_a_hole_in_the_payloads_gets_a_warning(kept):
    transmit(PAYLOADS).reshape(3, -1)[kept].tofile("a.cf32")
    assert "payloads have 1 gap" in run_kofdm("rx", "--payloads", "copy", "a.cf32").stderr


def test_payloads_of_one_user_among_several_get_a_warning_unless_it_was_named():
    Path("data").write_bytes(bytes(4000))
    run_kofdm("tx", "--profile", "ofdma", "data", "a.cf32")
    receive = ("rx", "--profile", "ofdma", "--payloads", "copy", "a.cf32")
    assert "user 0 alone" in run_kofdm(*receive).stderr
    assert "warning" not in run_kofdm(*receive, "--user", 0).stderr


def test_closing_stdout_early_warns_that_the_files_end_there():
    transmit(PAYLOADS * 1000).tofile("a.cf32")
    pipeline = f"{sys.executable} {ROOT}/apps/kofdm rx --payloads copy a.cf32 2> log | head -1"
    subprocess.run(pipeline, shell=True, timeout=100, check=True)
    assert "end early" in Path("log").read_text()


def test_the_summary_names_the_option_that_may_be_wrong():
    Path("data").write_bytes(PAYLOADS[0] * 10)
    run_kofdm("tx", "--profile", "ofdma", "--user", 2, "data", "a.cf32")
    assert "--user" in run_kofdm("rx", "--profile", "ofdma", "a.cf32").stderr
    run_kofdm("tx", "--profile", "gr-ofdm", "data", "b.cf32")
    assert "--mcs" in run_kofdm("rx", "--profile", "gr-ofdm", "--mcs", "bpsk", "b.cf32").stderr


def test_without_a_frame_every_output_is_still_whole():
    np.zeros(1000, np.complex64).tofile("a.cf32")
    run_kofdm("rx", *EVERY_OUTPUT.split(), "a.cf32")
    assert len(np.load("a.npz")["sample"]) == 0
    assert json.loads(Path("b.sigmf-meta").read_text())["annotations"] == []
    assert imread("a.png").shape[0] > 100


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("rx --payloads signal.sigmf-data signal.sigmf-meta", "overwrite"),
        ("rx --annotations signal.sigmf-meta signal.sigmf-data", "overwrite"),
        ("rx --pcap alias signal.sigmf-meta", "overwrite"),
        ("rx --profile link.yml --channels link.yml signal.sigmf-meta", "overwrite"),
        ("rx --pcap kept --payloads ./kept signal.sigmf-meta", "overwrite"),
        ("rx --payloads kept --pcap new --channels nowhere/a signal.sigmf-meta", "No such file"),
        ("rx --payloads kept --picture a.gif signal.sigmf-meta", "ends in .png"),
        ("rx --payloads kept --link-rate 1e9 signal.sigmf-meta", "link's rate"),
        ("rx --payloads kept --shift 2e6 signal.sigmf-meta", "shift must be within"),
        ("rx --payloads kept --mcs qpsk signal.sigmf-meta", "--mcs needs the format gr-ofdm"),
        ("rx --record new.cf32 signal.sigmf-meta", "--record needs --radio"),
        ("rx --pcap /dev/full signal.sigmf-meta", "/dev/full: No space"),
        ("tx signal.sigmf-data signal.sigmf-meta", "overwrite"),
        ("rx --payloads other.cf32 signal.sigmf-meta", "overwrite a recording"),
        ("rx --annotations signal.sigmf-meta other.cf32", "overwrite the metadata"),
        ("rx --pcap kept --freq nan signal.sigmf-meta", "--freq must be positive"),
        ("rx --json --pcap - signal.sigmf-meta", "share stdout"),
        ("tx --format ci8 kept other.cf32", "contradicts"),
        ("tx kept loop/a.cf32", "symbolic links"),
        ("tx kept new.wav", "read but not written"),
        ("tx --profile alamouti kept new.sigmf-collection", "read but not written"),
    ],
)
def test_a_refused_output_changes_no_file(tmp_path, arguments, cause):
    containers.sigmf_recording(tmp_path, transmit(PAYLOADS)[0], 1)
    Path("alias").hardlink_to("signal.sigmf-data")
    Path("link.yml").write_text("mcs: qpsk-1/2")
    Path("kept").write_text("precious")
    Path("other.cf32").write_bytes(bytes(800))
    Path("loop").symlink_to("loop")
    before = {path: path.read_bytes() for path in tmp_path.iterdir() if path.is_file()}
    assert re.fullmatch(f"kofdm: .*{cause}.*\n", run_kofdm(*arguments.split(), status=1).stderr)
    assert {path: path.read_bytes() for path in tmp_path.iterdir() if path.is_file()} == before
