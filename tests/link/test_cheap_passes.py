"""The held and the rough pass where the exact one is of another kind: `ksp` and `gr-ofdm`."""

import numpy as np
import pytest
from gnuradio import kofdm
from gnuradio.kofdm._simulation import random_payloads

PAYLOADS = random_payloads(40, 200, seed=1)
EXACT = {"stop_on_checksum": False}


def heard(profile, mcs, antennas=1, **channel):
    link = kofdm.load_profile(profile)
    sent = kofdm.transmit(PAYLOADS, link, mcs=mcs)
    return kofdm.simulate_channel(
        sent,
        sample_rate=link.sample_rate,
        rx_antennas=antennas,
        redraw_every=sent.shape[1] // len(PAYLOADS),
        seed=3,
        **channel,
    )


def payloads(frames):
    return [frame.payload for frame in frames]


@pytest.mark.parametrize("antennas", [1, 2])
def test_a_still_ksp_frame_is_read_under_the_held_estimate(antennas):
    # Left in, the guard's leak would be 12 dB below the signal: too much for 64-QAM.
    frames = kofdm.receive(heard("ksp", "qam64-3/4", antennas, snr_db=38, doppler_hz=0), "ksp")
    assert payloads(frames) == PAYLOADS
    assert sum(frame.iterations == 0 for frame in frames) >= 36


@pytest.mark.parametrize(
    ("profile", "mcs", "channel"),
    [
        ("ksp", "qam16-1/2", {"snr_db": 12, "doppler_hz": 2000}),
        ("gr-ofdm", "qpsk", {"snr_db": 26, "doppler_hz": 300}),
    ],
)
def test_the_cheap_passes_lose_no_frame_that_the_exact_ones_read(profile, mcs, channel):
    samples = heard(profile, mcs, **channel)
    exact = payloads(kofdm.receive(samples, profile, **EXACT))
    assert 10 < len(exact) < len(PAYLOADS)
    assert set(exact) <= set(payloads(kofdm.receive(samples, profile)))


def test_a_ksp_frames_details_are_exact_after_a_cheap_pass():
    samples = heard("ksp", "qpsk-1/2", snr_db=30, doppler_hz=200)
    cheap = kofdm.receive(samples, "ksp", details=True)
    exact = kofdm.receive(samples, "ksp", details=True, iterations=1, **EXACT)
    assert payloads(cheap) == payloads(exact) == PAYLOADS
    for ours, theirs in zip(cheap, exact, strict=True):
        np.testing.assert_allclose(ours.channel, theirs.channel, atol=1e-3)
