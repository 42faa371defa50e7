"""`kofdm demo` and `kofdm bench`."""

import json
import re
from pathlib import Path

import pytest
from gnuradio import kofdm
from gnuradio.kofdm._studies.bench.command import as_command, command_cases
from gnuradio.kofdm._studies.bench.hard_traffic import lasting_cases
from gnuradio.kofdm._studies.bench.timing import record, time_case
from matplotlib.image import imread
from support.links import run_kofdm


@pytest.fixture(autouse=True)
def in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_demo_ranks_the_receivers_and_draws():
    counts = re.findall(r"(\d+) of 60", run_kofdm("demo", "--frames", 60).stdout)
    held, chapter, default = map(int, counts)
    assert held < 10 and 55 < chapter <= default
    assert imread("kofdm-demo.png").std() > 0.1


def test_the_benchmark_decodes_what_it_times():
    run_kofdm("bench", "--quick", "--json", "bench.json")
    results = json.loads(Path("bench.json").read_text())
    viterbi = results["kernels"][0]
    assert 0 < viterbi["errors"] < 1.3 * viterbi["peer_errors"] < 0.01
    assert results["paced"]
    assert all(
        row["found"] == row["frames"] + row["bad_checksums"] + row["dropped"]
        for row in results["paced"]
    )
    assert all(row["frames"] and row["median_delay_ms"] > 0 for row in results["paced"])
    rows = [(row["frames"], row["sent"]) for row in results["receivers"]]
    assert len(rows) >= 10
    assert all(frames >= 0.9 * sent for frames, sent in rows)


def test_the_command_line_is_timed_on_all_of_its_frames(tmp_path):
    case = as_command(command_cases()[1], threads=2)
    assert time_case(case, record(case, tmp_path / "traffic", 1)).frames == case.frames


@pytest.mark.parametrize("case", lasting_cases(), ids=lambda case: case.traffic)
def test_the_hard_traffic_is_disturbed_and_yet_read(case, tmp_path):
    command = as_command(case, threads=2)
    assert time_case(command, record(command, tmp_path / "hard", 1)).frames > 0.95 * case.frames
    plain = kofdm.receive(case.make_samples(), "wifi", method="held", assume_white_noise=True)
    assert len(plain) < 0.99 * case.frames
