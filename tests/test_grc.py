"""The GRC descriptions, and the examples compiled with grcc and run."""

import json
import os
import shutil
import subprocess
import sys

import pytest
import yaml
from gnuradio import kofdm
from support.links import ROOT, run_kofdm

WITH_WINDOWS = [
    path.stem for path in sorted((ROOT / "examples").glob("*.grc")) if "qt_gui" in path.read_text()
]


def run_python(folder, *arguments):
    environment = os.environ | {"QT_QPA_PLATFORM": "offscreen", "HOME": str(folder)}
    command = [sys.executable, *map(str, arguments)]
    result = subprocess.run(
        command, capture_output=True, text=True, timeout=120, env=environment, check=False
    )
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def compile_example(name, folder):
    run_python(folder, shutil.which("grcc"), "-o", folder, ROOT / f"examples/{name}.grc")
    return folder / f"{name}.py"


def test_every_block_has_a_description():
    public = [getattr(kofdm, name) for name in kofdm.__all__]
    names = {
        f"kofdm_{b.__name__}"
        for b in public
        if isinstance(b, type) and hasattr(b, "to_basic_block")
    }
    assert {
        yaml.safe_load(path.read_text())["id"] for path in (ROOT / "grc").glob("*.yml")
    } == names


@pytest.mark.parametrize("name", WITH_WINDOWS)
def test_a_live_example_carries_frames(tmp_path, name):
    output = run_python(
        tmp_path, ROOT / "tests/support/run_example.py", compile_example(name, tmp_path)
    )
    assert min(json.loads(output.splitlines()[-1])) >= 20


def test_the_replay_prints_a_recordings_frames(tmp_path):
    (tmp_path / "data").write_bytes(bytes([0xAB, 0xCD]) * 600)
    run_kofdm("tx", tmp_path / "data", tmp_path / "link.cf32")
    output = run_python(
        tmp_path, compile_example("file_replay", tmp_path), "--recording", tmp_path / "link.cf32"
    )
    assert output.count("snr_db") == 3
    assert output.count("ab cd") == 600
