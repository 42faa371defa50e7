"""The inputs on which the first release failed, and what `kofdm rx` says of them."""

import hashlib
import json
import os
import re

import numpy as np
import pytest
from support.links import ROOT, frames_of, run_kofdm

FAULTS = ROOT.parent / "shared/faults"

pytestmark = pytest.mark.skipif(
    not FAULTS.exists() and not os.environ.get("CI"),
    reason="the failing inputs are not in ../shared/faults",
)

FINDINGS = {
    "tone-on-pilot": r"1 tone removed, at \+218[78]\.\d kHz",
    "strong-tone": r"1 tone removed, at \+321[89]\.\d kHz",
    "impulse": r"rescued \(\d with impulses\)",
    "bluetooth": r"rescued \(\d with bursts",
    "neighbour": r"rescued \(\d with bursts or a neighbour",
    # It costs no frame, so no rescue looks for it.
    "noisy-antenna": r"samples$",
    "late-antenna": r"antenna 1 is 100 samples late",
    **dict.fromkeys(
        ["gain-step", "shifted-dc", "transmitter-image", "many-chunks", "unfinished"], r"samples$"
    ),
}


@pytest.mark.parametrize("name", FINDINGS)
def test_each_gives_its_frames_and_names_its_fault(name, monkeypatch):
    expected = json.loads((FAULTS / "expected.json").read_text())[name]
    monkeypatch.chdir(FAULTS)
    result = run_kofdm("rx", "--json", *expected["rx"].split())
    frames = [json.loads(line) for line in result.stdout.splitlines()]
    hashes = [hashlib.sha256(bytes.fromhex(frame["payload"])).hexdigest()[:16] for frame in frames]
    assert hashes == expected["sha256"]
    if "sample" in expected:
        assert [frame["sample"] for frame in frames] == expected["sample"]
    assert re.search(FINDINGS[name], result.stderr, re.MULTILINE)


def test_rounding_does_not_decide_what_a_burst_costs():
    """Close lines that were fitted to a burst cancelled only as far as the arithmetic was exact."""
    samples = np.fromfile(FAULTS / "bluetooth.ci16", np.int16).astype(np.float32).view(np.complex64)
    assert [len(frames_of((1 + n / 1000) * samples, "wifi")) for n in range(8)] == [4] * 8
