"""Whole links with known symbol padding (KSP)."""

import dataclasses

import numpy as np
import pytest
from gnuradio import kofdm
from gnuradio.kofdm._simulation import random_payloads
from support.links import (
    frames_of,
    loss,
    loss_through_files,
    moving_link,
    payloads_of,
    transmit,
    with_cfo,
    with_clock_error,
    with_noise,
)

SENT = random_payloads(60, 496, seed=0)


def test_the_link_through_the_command_line(tmp_path):
    assert loss_through_files(tmp_path, "ksp", 200, 14, mcs="qpsk-1/2") <= 0.02


def variant(**changes):
    return dataclasses.replace(kofdm.load_profile("ksp"), **changes)


@pytest.mark.parametrize(
    ("profile", "settings"),
    [
        (
            variant(),
            {
                "order": 0,
                "method": "em",
                "schedule": "cyclic",
                "iterations": 10,
                "decoder_in_loop": False,
            },
        ),
        (variant(), {"method": "em_hard", "window": 3}),
        (variant(), {"prior": kofdm.Prior.exponential(8)}),
        (variant(pilots=kofdm.Pilots(24, 2, placement="random")), {"order": 0}),
        (variant(pilots=kofdm.Pilots(0)), {}),
        (variant(guard_samples=48), {}),
    ],
)
def test_variants_of_the_link(profile, settings):
    heard = moving_link(transmit(SENT, profile), len(SENT), 300, 22, seed=1)
    assert loss(SENT, payloads_of(heard, profile, **settings)) <= 0.04


def test_tracking_and_the_decoder_each_save_frames():
    sent = random_payloads(400, 496, seed=1)
    heard = moving_link(transmit(sent, "ksp"), len(sent), 1000, 11.5, seed=2)
    alone = {"decoder_in_loop": False}
    losses = [
        loss(sent, payloads_of(heard, "ksp", **settings))
        for settings in ({"order": 0} | alone, alone, {})
    ]
    assert losses[0] > losses[1] > losses[2]


@pytest.mark.parametrize("fft_size", [1024, 8192])
def test_large_blocks_keep_the_snr(fft_size):
    edge = fft_size * 13 // 32
    profile = variant(
        fft_size=fft_size,
        bands=((*range(-edge, 0), *range(1, edge + 1)),),
        pilots=kofdm.Pilots(33, 1),
    )
    sent = random_payloads(4, 4091, seed=3)
    samples = transmit(sent, profile, mcs="qpsk-1/2")[0]
    frames = frames_of(
        with_noise(samples + 0.5j * np.roll(samples, 6), 30, np.random.default_rng(4)), profile
    )
    assert [payload for _, payload in frames] == sent
    assert [metadata["snr_db"] for metadata, _ in frames] == pytest.approx([31] * 4, abs=0.5)


def test_without_pilots_the_guard_refines_the_cfo_and_the_timing():
    """Uncorrected, the clock would show as a Doppler spread of about 100 Hz."""
    profile = variant(pilots=kofdm.Pilots(0))
    sent = random_payloads(3, 4091, seed=5)
    samples = with_cfo(with_clock_error(transmit(sent, profile, mcs="bpsk-1/2")[0], -40), 1.25, 256)
    frames = frames_of(with_noise(samples, 12, np.random.default_rng(6)), profile)
    assert [payload for _, payload in frames] == sent
    assert [metadata["cfo_hz"] for metadata, _ in frames] == pytest.approx(
        [1.25 * 10e6 / 256] * 3, abs=20
    )
    assert max(metadata["doppler_hz"] for metadata, _ in frames) < 25


def test_a_short_payload_in_a_large_block_makes_no_peak():
    profile = variant(fft_size=4096, bands=((*range(-1600, 0), *range(1, 1601)),))
    assert abs(transmit([b"a"], profile)).max() < 0.9
