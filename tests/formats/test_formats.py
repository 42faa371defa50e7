"""The transmitter against transmitters written from the specifications, and stored recordings."""

import dataclasses
import hashlib
import json
import os

import numpy as np
import pytest
from gnuradio import kofdm
from gnuradio.kofdm._pdus import input_ports
from gnuradio.kofdm._simulation import random_payloads, send
from support import waveforms
from support.links import ROOT, frames_of, payloads_of, rx_json, transmit

RECORDINGS = ROOT.parent / "shared/recordings"
PAYLOADS = [*random_payloads(1, 1, seed=1), *random_payloads(1, 157, seed=2)]
NATIVE_USERS = [("siso", 0), ("alamouti", 0), ("ofdma", 2), ("ksp", 0)]


def assert_same_samples(ours, model):
    # The transmitter limits the rare peak.
    np.testing.assert_allclose(ours, model / np.maximum(abs(model) / 0.999, 1), atol=1e-6)


@pytest.mark.parametrize("mcs", waveforms.WIFI_RATES)
def test_wifi_is_the_standard(mcs):
    model = np.concatenate([waveforms.wifi_frame(p, mcs, 1 + n) for n, p in enumerate(PAYLOADS)])
    assert_same_samples(transmit(PAYLOADS, "wifi", mcs=mcs, gap=0)[0], model)


def test_wifi_accepts_any_scrambler_state():
    samples = np.concatenate(
        [waveforms.wifi_frame(b"abc", "qpsk-1/2", state) for state in range(1, 128)]
    )
    assert payloads_of(samples, "wifi") == [b"abc"] * 127


@pytest.mark.parametrize("profile", ["siso", "alamouti"])
@pytest.mark.parametrize("mcs", waveforms.NATIVE_RATES + waveforms.LDPC_RATES)
def test_native_frame_is_its_specification(profile, mcs):
    frames = [
        waveforms.native_frame(p, mcs, n, alamouti=profile == "alamouti")
        for n, p in enumerate(PAYLOADS)
    ]
    assert_same_samples(transmit(PAYLOADS, profile, mcs=mcs, gap=0), np.hstack(frames))
    assert [kofdm.load_profile(profile).frame_samples(len(p), mcs) for p in PAYLOADS] == [
        f.shape[1] for f in frames
    ]


@pytest.mark.parametrize("placement", ["comb", "random"])
def test_a_ksp_frame_is_its_specification(placement):
    profile = dataclasses.replace(
        kofdm.load_profile("ksp"), pilots=kofdm.Pilots(18, 3, placement=placement)
    )
    model = waveforms.native_frame(
        PAYLOADS[1],
        "qpsk-1/2",
        0,
        profile.bands[0],
        18,
        3,
        ksp=True,
        random=placement == "random",
    )
    assert_same_samples(transmit(PAYLOADS[1:], profile, mcs="qpsk-1/2", gap=0), model)


@pytest.mark.parametrize("user", range(4))
def test_a_band_is_its_specification(user):
    band = kofdm.load_profile("ofdma").bands[user]
    ours = send(PAYLOADS[1:], kofdm.transmitter("ofdma", gap=0), ports=[input_ports(4)[user]])
    assert_same_samples(ours, waveforms.native_frame(PAYLOADS[1], "qam16-1/2", 0, band, 2, 2))


@pytest.mark.parametrize("profile", ["siso", "wifi", "alamouti"])
def test_samples_stay_within_full_scale(profile):
    samples = transmit([bytes([value]) * 300 for value in range(256)], profile, gap=0)
    assert abs(samples).max() <= 1
    assert np.sum(np.mean(abs(samples) ** 2, axis=1)) == pytest.approx(0.04, rel=0.02)


@pytest.mark.parametrize(("profile", "user"), NATIVE_USERS)
def test_recordings_of_version_1_still_decode(profile, user):
    frames = rx_json("--profile", profile, "--user", user, ROOT / f"tests/golden/{profile}-v1.ci8")
    assert [(f["mcs"], bytes.fromhex(f["payload"])) for f in frames] == [
        (mcs, f"version 1, {mcs}".encode())
        for mcs in ("bpsk-1/2", "qpsk-2/3", "qam16-3/4", "qam64-1/2")
    ]


@pytest.mark.parametrize(("profile", "user"), NATIVE_USERS)
def test_recordings_of_version_2_still_decode(profile, user):
    levels = np.fromfile(ROOT / f"tests/golden/{profile}-v2.ci8", np.int8).astype(np.float32)
    frames = frames_of(levels.view(np.complex64) / 128, profile, user=user)
    assert [(metadata["mcs"], payload) for metadata, payload in frames] == [
        (mcs, f"version 2, {mcs}".encode() * count)
        for mcs, count in zip(waveforms.LDPC_RATES[::5], (1, 3, 6, 20), strict=True)
    ]


@pytest.mark.parametrize(("profile", "user"), NATIVE_USERS)
@pytest.mark.parametrize("mcs", waveforms.LDPC_RATES[::5])
def test_version_2_carries_the_shortest_and_the_longest_payload(profile, user, mcs):
    sent = [*PAYLOADS, *random_payloads(1, 4091, seed=3)]
    port = input_ports(kofdm.load_profile(profile).users)[user]
    samples = np.sum(send(sent, kofdm.transmitter(profile, mcs=mcs), ports=[port]), 0)
    assert payloads_of(samples, profile, user=user) == sent


@pytest.mark.skipif(
    not RECORDINGS.exists() and not os.environ.get("CI"),
    reason="the real USRP recordings are not in ../shared/recordings",
)
def test_all_real_frames_decode():
    found = 0
    for name, expected in json.loads((RECORDINGS / "expected.json").read_text()).items():
        frames = rx_json(
            "--profile", "wifi", "--format", "ci16", "--rate", 20000000, RECORDINGS / name
        )
        payloads = [bytes.fromhex(frame["payload"]) for frame in frames]
        # The list is a subsequence: further frames with a good CRC may exist.
        ours = iter(
            {"bytes": len(p), "sha256": hashlib.sha256(p).hexdigest()[:16]} for p in payloads
        )
        found += sum(entry in ours for entry in expected)
    assert found == 112
