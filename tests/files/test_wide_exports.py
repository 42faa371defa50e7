"""What `kofdm rx` prints and writes of 802.11ax, and of a channel of 40 MHz with its halves."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
import sigmf
from gnuradio import kofdm
from matplotlib.image import imread
from scipy.signal import resample_poly
from support.links import run_kofdm, rx_json, with_noise

pytestmark = pytest.mark.timeout(120)

CENTRE_HZ = 5.19e9
SPACING_HZ = 312.5e3
FRAMES = [
    # The mode, its channel's offset in MHz, its subcarriers, and its edge in legacy subcarriers.
    ("he-3+ldpc", -10, 242, 30.625),
    ("ht-3+40", 0, 114, 58.5),
    ("he-0+er", 10, 106, 30.625),
    ("qpsk-1/2", 10, 52, 26.5),
    ("qpsk-1/2+40", 0, 52, 58.5),
    ("vht-2", -10, 56, 28.5),
]
ECHO_SAMPLES = 4


@pytest.fixture(autouse=True)
def in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def frame(mcs, megahertz, size=120):
    primary = "upper" if megahertz > 0 else "lower"
    return kofdm.transmit([bytes(size)], "wifi-40", mcs=mcs, he=kofdm.He(ru=106), primary=primary)[
        0
    ]


def traffic():
    sent = np.pad(np.concatenate([frame(mcs, half) for mcs, half, *_ in FRAMES]), 1000)
    return with_noise(sent + 0.4j * np.roll(sent, ECHO_SAMPLES), 40, np.random.default_rng(0))


def save(samples):
    samples.astype(np.complex64).tofile("a.cf32")
    return ["--profile", "wifi-40", "--freq", CENTRE_HZ, "a.cf32"]


def places(frames):
    return [(each["mcs"], (each["frequency_hz"] - CENTRE_HZ) / 1e6) for each in frames]


def true_gain(hertz):
    return abs(1 + 0.4j * np.exp(-2j * np.pi * hertz * ECHO_SAMPLES / 40e6))


def edges():
    marked = sigmf.fromfile("b.sigmf-meta")
    marked.validate()
    return np.array(
        [
            [each[f"core:freq_{side}_edge"] - CENTRE_HZ for side in ("lower", "upper")]
            for each in marked.get_annotations()
        ]
    )


def true_edges():
    return np.array(
        [1e6 * half + SPACING_HZ * edge * np.array([-1, 1]) for _, half, _, edge in FRAMES]
    )


def test_every_output_tells_the_frames_and_their_halves():
    outputs = (
        "--channels a.npz --annotations b.sigmf-meta --picture a.png --raw-frames c.sigmf-meta"
    )
    frames = rx_json(*outputs.split(), *save(traffic()))
    assert places(frames) == [each[:2] for each in FRAMES]
    assert [frames[2][key] for key in ("ru", "ltf", "guard_us", "offset_hz")] == [106, 2, 0.8, 10e6]
    assert edges() == pytest.approx(true_edges(), abs=1000)
    assert round(imread("a.png").shape[0] / 528) == 3  # Rows for each half, and for the whole.

    assert places(rx_json("--profile", "wifi-40", "c.sigmf-meta")) == places(frames)
    cuts = json.loads(Path("c.sigmf-meta").read_text())
    assert [capture["core:frequency"] for capture in cuts["captures"]] == [CENTRE_HZ]
    assert cuts["annotations"][0]["core:label"] == "he-3+ldpc, lower half, good CRC"

    saved = np.load("a.npz")
    assert list(saved["offset_hz"] / 1e6) == [each[1] for each in FRAMES]
    shared_counts = []
    for index, (mcs, half, count, _) in enumerate(FRAMES):
        scale = 0.5**0.5 if mcs == "qpsk-1/2+40" else 1  # Each half has half of the power.
        gains = abs(saved[f"channel_{index}"][-1, 0, 0]) / scale
        is_known = ~np.isnan(gains)
        shared_counts.append(is_known.sum())
        truth = true_gain(SPACING_HZ * saved["carriers"])
        assert gains[is_known] == pytest.approx(truth[is_known], abs=0.06)
        if count != 114:
            spacing = SPACING_HZ / (4 if mcs.startswith("he") else 1)
            truth = true_gain(1e6 * half + spacing * saved[f"subcarriers_{index}"])
            gains = abs(saved[f"whole_channel_{index}"][-1, 0, 0]) / scale
            assert len(gains) == count and gains == pytest.approx(truth, abs=0.1)
    assert shared_counts == [56, 114, 22, 52, 52, 54]


def test_at_20_mhz_an_802_11ax_estimate_is_also_given_on_the_legacy_subcarriers():
    modes = ["he-7", "he-0+er", "qpsk-1/2"]
    sent = [kofdm.transmit([bytes(99)], "wifi", mcs=mcs, he=kofdm.He(ru=106))[0] for mcs in modes]
    np.concatenate(sent).tofile("a.cf32")
    run_kofdm("rx", "--profile=wifi", "--rate=20M", "--channels=a.npz", "a.cf32")
    saved = np.load("a.npz")
    is_shared = np.isin(saved["subcarriers_0"], 4 * saved["carriers"])
    assert np.array_equal(saved["channel_0"], saved["whole_channel_0"][..., is_shared])
    assert np.array_equal(np.isnan(saved["channel_1"][0, 0, 0]), saved["carriers"] < 5)
    assert "whole_channel_2" not in saved and "offset_hz" not in saved


def test_a_shifted_mirrored_and_resampled_recording_keeps_the_places():
    faster = resample_poly(traffic(), 3, 2, window=("kaiser", 8))
    shifted = faster * np.exp(2j * np.pi * 7 / 60 * np.arange(len(faster)))
    options = "--rate 60M --link-rate 40M --shift 7M --swap-iq --annotations b.sigmf-meta"
    frames = rx_json(*options.split(), *save(1j * shifted.conj()))
    assert places(frames) == [(mcs, half + 7) for mcs, half, *_ in FRAMES]
    assert frames[0]["sample"] == pytest.approx(1500, abs=3)
    assert edges() == pytest.approx(-(true_edges()[:, ::-1] + 7e6), abs=1000)


def test_a_frame_within_another_is_printed_first_and_marked_second():
    heard, short = np.pad(frame("qpsk-1/2", -10, 2000), 1000), frame("he-3", 10)
    heard[5000 : 5000 + len(short)] += short
    heard = np.concatenate([heard, frame("ht-3+40", 0)])
    lines = run_kofdm("rx", "--annotations", "b.sigmf-meta", *save(heard)).stdout
    assert re.findall(r"bytes  (\S+).* Hz  (\w+ \w+)", lines) == [
        ("he-3", "upper half"),
        ("qpsk-1/2", "lower half"),
        ("ht-3+40", "full width"),
    ]
    marks = json.loads(Path("b.sigmf-meta").read_text())["annotations"]
    assert [mark["core:sample_start"] for mark in marks[:2]] == pytest.approx([1000, 5000], abs=2)
