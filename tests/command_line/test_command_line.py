import re
import signal
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from gnuradio import kofdm
from gnuradio.kofdm._cli.rx_report import summary
from support.links import ROOT, gaussian, run_kofdm, rx_json, with_cfo

DATA = np.random.default_rng(0).bytes(2050)


@pytest.fixture(autouse=True)
def in_folder(tmp_path, monkeypatch):
    (tmp_path / "data").write_bytes(DATA)
    monkeypatch.chdir(tmp_path)


def received(*arguments):
    return b"".join(bytes.fromhex(frame["payload"]) for frame in rx_json(*arguments))


def test_the_summary_counts_frames_lost_to_errors():
    fresh = kofdm.receiver().statistics()
    zeros = {name: getattr(fresh, name) for name in dir(fresh) if not name.startswith("_")}
    counts = SimpleNamespace(**zeros | {"preambles": 5, "frames": 3, "errors": 2})
    assert summary(counts, 9, "", "", False) == "3 frames in 9 samples; 2 frames lost to errors"


@pytest.mark.parametrize("ending", ["cf32", "ci16", "ci8", "cu8"])
def test_a_file_survives_each_format(ending):
    run_kofdm("tx", "--mcs", "qam64-2/3", "data", f"link.{ending}")
    assert received(f"link.{ending}") == DATA


def test_a_file_survives_in_ldpc_frames():
    run_kofdm("tx", "--mcs", "qam64-5/6+ldpc", "data", "link.ci8")
    assert received("link.ci8") == DATA


def test_tx_writes_each_frame_then_its_gap_and_nothing_else():
    run_kofdm("tx", "--payload-size", 205, "--gap", 33, "data", "link.cf32")
    length = kofdm.load_profile().frame_samples(205)
    frames = np.fromfile("link.cf32", np.complex64).reshape(10, length + 33)
    assert frames[:, length - 1].all()
    assert not frames[:, length:].any()


def test_the_rate_scales_the_reported_cfo():
    run_kofdm("tx", "data", "link.cf32")
    with_cfo(np.fromfile("link.cf32", np.complex64), 0.5).astype(np.complex64).tofile("link.raw")
    frames = rx_json("--format", "cf32", "--rate", "2e6", "link.raw")
    assert [frame["cfo_hz"] for frame in frames] == pytest.approx([15625] * 5, abs=1)


def test_payloads_are_dealt_to_the_users_or_all_go_to_one():
    run_kofdm("tx", "--profile", "ofdma", "data", "all.cf32")
    run_kofdm("tx", "--profile", "ofdma", "--user", 2, "data", "one.cf32")
    assert received("--profile", "ofdma", "all.cf32") == DATA[:496] + DATA[1984:]
    assert received("--profile", "ofdma", "--user", 3, "all.cf32") == DATA[1488:1984]
    assert received("--profile", "ofdma", "--user", 2, "one.cf32") == DATA


def test_finding_no_frame_is_no_error_and_says_why():
    gaussian(np.random.default_rng(1), 100_000).astype(np.complex64).tofile("noise.cf32")
    result = run_kofdm("rx", "--json", "noise.cf32")
    assert result.stdout == ""
    assert "no preamble" in result.stderr


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("rx missing.cf32", "No such file"),
        ("rx data", "format is unknown"),
        ("rx empty.cf32", "empty"),
        ("rx --rate -1 kept.cf32", "sample_rate"),
        ("rx --profile wfii kept.cf32", "did you mean 'wifi'"),
        ("rx" + " kept.cf32" * 5, "antennas must be from 1 to 4"),
        ("tx missing kept.cf32", "No such file"),
        ("tx empty.cf32 kept.cf32", "empty"),
        ("tx kept.cf32 ./kept.cf32", "overwrite"),
        ("tx --payload-size 4092 data kept.cf32", "payload-size"),
        ("tx --mcs qam8-1/2 data kept.cf32", "mcs"),
        ("tx --profile alamouti data kept.cf32", "2 antennas need"),
        ("tx data kept.cf32 other.cf32", "1 antenna needs"),
        ("tx --profile alamouti data kept.cf32 nowhere/b.cf32", "No such file"),
        ("tx --profile ofdma --user 4 data kept.cf32", "user"),
        ("tx data full.cf32", "No space"),
        ("reproduce siso-smothing", "did you mean"),
    ],
)
def test_bad_input_is_one_line_and_loses_nothing(tmp_path, arguments, cause):
    (tmp_path / "empty.cf32").touch()
    (tmp_path / "kept.cf32").write_bytes(DATA[:800])
    (tmp_path / "full.cf32").symlink_to("/dev/full")
    result = run_kofdm(*arguments.split(), status=2 if cause == "payload-size" else 1)
    assert re.fullmatch(f"kofdm: .*{cause}.*\n", result.stderr)
    assert (tmp_path / "kept.cf32").read_bytes() == DATA[:800]


def test_rx_prints_what_a_pipe_has_given_and_ctrl_c_ends_it():
    run_kofdm("tx", "data", "link.cf32")
    command = [sys.executable, ROOT / "apps/kofdm", "rx", "--format", "cf32", "/dev/stdin"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        process.stdin.write(Path("link.cf32").read_bytes())
        process.stdin.flush()
        assert all(b"bytes" in process.stdout.readline() for _ in range(5))
        process.send_signal(signal.SIGINT)
        assert process.wait(30) == 130
