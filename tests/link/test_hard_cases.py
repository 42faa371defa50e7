"""Recordings of hard situations, from generators that share no code with the module."""

import hashlib
import json
import os

import pytest
from support.links import ROOT, rx_json

FOLDER = ROOT.parent / "shared/hard-cases"
pytestmark = pytest.mark.skipif(
    not FOLDER.exists() and not os.environ.get("CI"), reason="the hard cases are not in ../shared"
)


@pytest.mark.parametrize(
    "name",
    [
        "cyclic-shift",
        "large-cfo",
        "two-radios",
        "seed-zero",
        "cut-off",
        "two-streams-impulse",
        "jammer",
        "narrow-noise",
        "wandering-tone",
        "long-impulse",
        "phase-noise",
        "phase-step",
        "collision",
        "oversampled",
    ],
)
def test_a_hard_case_gives_its_payloads(name, monkeypatch):
    monkeypatch.chdir(FOLDER)
    case = json.loads((FOLDER / "expected.json").read_text())[name]
    payloads = [bytes.fromhex(frame["payload"]) for frame in rx_json(*case["rx"].split())]
    assert [hashlib.sha256(each).hexdigest()[:16] for each in payloads] == case["sha256"]
