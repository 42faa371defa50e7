"""Detection, timing, the CFO and the sample clock, judged by the frames that come out."""

import numpy as np
import pytest
from gnuradio.kofdm._simulation import random_payloads
from support.links import (
    frames_of,
    gaussian,
    payloads_of,
    transmit,
    with_cfo,
    with_clock_error,
    with_noise,
)

PROFILES = ["siso", "wifi"]
PAYLOADS = random_payloads(6, 120, seed=0)


@pytest.mark.parametrize("profile", PROFILES)
def test_levels_may_jump_from_frame_to_frame(profile):
    frames = transmit(PAYLOADS, profile, gap=0).reshape(len(PAYLOADS), -1)
    assert (
        payloads_of((frames * np.array([[1], [1e-3], [30], [0.1], [1e-4], [1]])).ravel(), profile)
        == PAYLOADS
    )


@pytest.mark.parametrize(
    ("profile", "subcarriers"),
    [("wifi", -4), ("wifi", -1.9), ("wifi", 0.45), ("siso", 4), ("siso", -2), ("siso", -3.3)],
)
def test_the_cfo_is_corrected_and_reported_under_strong_dc(profile, subcarriers):
    samples = with_noise(
        with_cfo(transmit(PAYLOADS, profile), subcarriers), 22, np.random.default_rng(5)
    )
    frames = frames_of(samples + 0.8j, profile)
    assert [payload for _, payload in frames] == PAYLOADS
    assert [m["cfo_hz"] for m, _ in frames] == pytest.approx([subcarriers * 10e6 / 64] * 6, abs=150)


@pytest.mark.parametrize("profile", PROFILES)
@pytest.mark.parametrize("taps", [{0: 0.3, 12: 1}, {0: 1, 15: 0.5}, {0: 0.2, 7: 1, 14: 0.2}])
def test_the_window_holds_all_paths_and_the_position_is_the_first(profile, taps):
    sent = np.pad(transmit(PAYLOADS, profile, mcs="qam64-3/4")[0], (100, 0))
    samples = sum(gain * np.roll(sent, delay) for delay, gain in taps.items())
    frames = frames_of(with_noise(samples, 40, np.random.default_rng(6)), profile)
    assert [payload for _, payload in frames] == PAYLOADS
    assert frames[0][0]["sample"] == 100
    assert min(metadata["snr_db"] for metadata, _ in frames) > 38


@pytest.mark.parametrize("profile", PROFILES)
def test_four_periods_of_the_stf_are_enough(profile):
    frames = transmit(PAYLOADS, profile, gap=3).reshape(len(PAYLOADS), -1)[:, 96:]
    samples = (frames * np.array([[4], [1]] * 3)).ravel()
    assert payloads_of(with_noise(samples, 30, np.random.default_rng(7)), profile) == PAYLOADS


@pytest.mark.parametrize("profile", [*PROFILES, "ofdma"])
@pytest.mark.parametrize(("mcs", "ppm"), [("bpsk-1/2", 40), ("qam64-3/4", -40)])
def test_the_longest_frame_survives_a_clock_error(profile, mcs, ppm):
    sent = random_payloads(1, 4091, seed=11)
    samples = with_clock_error(transmit(sent, profile, mcs=mcs)[0], ppm)
    ((metadata, payload),) = frames_of(with_noise(samples, 28, np.random.default_rng(12)), profile)
    assert [payload] == sent
    # Resampled, the channel holds still.
    assert metadata["doppler_hz"] < 40


RUBBISH = {
    "silence": lambda rng: np.zeros(50_000),
    "noise": lambda rng: gaussian(rng, 2_000_000),
    "dc": lambda rng: np.full(50_000, 3 + 1j),
    "tone": lambda rng: with_cfo(np.ones(200_000), 8.3) + 0.1 * gaussian(rng, 200_000),
    "nan": lambda rng: np.full(5_000, np.nan),
    "infinity": lambda rng: rng.choice([np.inf, -np.inf, 1, 3e38], 5_000),
    "any bits": lambda rng: np.frombuffer(rng.bytes(800_000), np.complex64),
}


@pytest.mark.filterwarnings("ignore:invalid value")
@pytest.mark.parametrize("profile", PROFILES)
@pytest.mark.parametrize("kind", RUBBISH)
def test_rubbish_gives_no_frame_and_costs_none(profile, kind):
    rubbish = RUBBISH[kind](np.random.default_rng(8))
    frames = transmit(PAYLOADS[:2], profile, gap=0).reshape(2, -1)
    assert (
        payloads_of(np.concatenate([frames[0], rubbish, frames[1], rubbish]), profile)
        == PAYLOADS[:2]
    )
