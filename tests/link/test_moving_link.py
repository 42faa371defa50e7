"""Whole links through channels that move."""

import dataclasses

import numpy as np
import pytest
from gnuradio import kofdm
from gnuradio.kofdm._config.channels import models
from gnuradio.kofdm._simulation import random_payloads, receive, send
from support.links import (
    frames_of,
    loss,
    loss_through_files,
    moving_link,
    payloads_of,
    transmit,
    with_noise,
)

SENT = random_payloads(100, 496, seed=0)


def through(profile, doppler_hz, snr_db, antennas=1, sent=SENT, **options):
    return moving_link(
        transmit(sent, profile, **options), len(sent), doppler_hz, snr_db, 2, antennas
    )


@pytest.mark.parametrize("profile", ["siso", "wifi"])
def test_the_moving_link_through_the_command_line(tmp_path, profile):
    assert loss_through_files(tmp_path, profile, 1000, 20) <= 0.02


def test_a_held_estimate_loses_the_same_link():
    assert loss(SENT, payloads_of(through("wifi", 1000, 20), "wifi", method="held")) > 0.8


@pytest.mark.usefixtures("instruction_set")
def test_every_instruction_set_tracks():
    assert loss(SENT, payloads_of(through("siso", 2000, 17))) <= 0.02


@pytest.mark.parametrize("snr_db", [30, 60])
@pytest.mark.parametrize("profile", ["siso", "wifi"])
def test_the_longest_frames_are_tracked_at_high_snr(profile, snr_db):
    sent = random_payloads(8, 4091, seed=1)
    assert payloads_of(through(profile, 2000, snr_db, sent=sent, mcs="qpsk-1/2"), profile) == sent


@pytest.mark.parametrize("model", [name for name in models(1) if name != "etu"])
def test_every_channel_model(model):
    samples = transmit(SENT, "siso", kofdm.fading_channel(model, snr_db=25, seed=3), mcs="qpsk-1/2")
    assert loss(SENT, payloads_of(samples)) <= 0.03


@pytest.mark.parametrize("profile", ["wifi", "alamouti"])
def test_the_decoder_in_the_loop_saves_frames(profile):
    samples = through(profile, 4000, 15 if profile == "wifi" else 11)
    alone = loss(SENT, payloads_of(samples, profile, decoder_in_loop=False))
    assert loss(SENT, payloads_of(samples, profile)) < alone - 0.04


@pytest.mark.parametrize(
    "settings",
    [
        {"method": "em"},
        {"method": "em_hard", "schedule": "cyclic"},
        {"method": "em", "schedule": "cyclic", "order": 1, "use_prefix": True},
        {"method": "em", "use_prefix": True, "prior": kofdm.Prior.exponential(8)},
        {"method": "ep_light"},
        {"method": "pilots"},
        {"schedule": "helix", "iterations": 2},
        {"schedule": "forward", "iterations": 2},
        {"window": 8},
        {"window": 7, "use_prefix": True},
        {"order": 1},
        {"prior": kofdm.Prior.sparse(range(20, 28))},
        {"doppler_hz": 1000},
        {"prior": kofdm.Prior.exponential(8)},
        {"prior": kofdm.Prior.exponential(12).reduced(11)},
        {"stop_on_checksum": False},
    ],
    ids=lambda settings: "-".join(f"{k}={v}"[:20] for k, v in settings.items()),
)
def test_each_variant_follows_a_gentle_link(settings):
    assert loss(SENT, payloads_of(through("siso", 500, 24), **settings)) <= 0.05


@pytest.mark.parametrize(
    "changes",
    [
        {"pilots": kofdm.Pilots(0, first_count=16)},
        {"pilots": kofdm.Pilots(0)},
        {"pilots": kofdm.Pilots(13, stagger=1, first_count=52)},
        {"pilots": kofdm.Pilots(1, stagger=16)},
        {"fft_size": 256, "guard_samples": 32, "bands": ((*range(-100, 0), *range(1, 101)),)},
        {"guard_samples": 8},
    ],
)
def test_other_pilots_and_sizes(changes):
    profile = dataclasses.replace(kofdm.load_profile(), **changes)
    assert loss(SENT, payloads_of(through(profile, 500, 24), profile)) <= 0.03


def test_the_metadata_describe_the_link():
    metadata = [m for m, _ in frames_of(through("siso", 1500, 20))]
    mean_snr = np.mean([10 ** (m["snr_db"] / 10) for m in metadata])
    assert 10 * np.log10(mean_snr) == pytest.approx(20, abs=1)
    assert np.median([m["doppler_hz"] for m in metadata]) == pytest.approx(1500, rel=0.15)
    assert [m["sequence"] for m in metadata] == list(range(100))
    assert {m["iterations"] for m in metadata} <= set(range(1, 9))


def test_the_ports_give_the_true_channel_and_clean_symbols():
    channel = kofdm.fading_channel(snr_db=30, doppler_hz=1000, rx_antennas=2, tx_antennas=2, seed=4)
    *samples, gains = send(
        SENT[:1], kofdm.transmitter("alamouti", mcs="qpsk-1/2"), channel, outputs=3
    )
    block = kofdm.receiver("alamouti", antennas=2)
    ((metadata, estimate),), ((_, symbols),) = receive(samples, block, ports=("channel", "symbols"))

    assert metadata["checksum_ok"]
    assert list(metadata["shape"]) == [46, 2, 2, 52]
    middles = 568 + 160 * np.arange(44)
    truth = np.fft.fft(gains[middles].reshape(-1, 2, 2, 8), 64)[..., kofdm.load_profile().bands[0]]
    truth *= np.exp(-2j * np.pi * metadata["cfo_hz"] / 10e6 * middles)[:, None, None, None]
    assert np.mean(abs(estimate.reshape(-1, 2, 2, 52)[2:] - truth) ** 2) < 1e-3
    assert np.mean(abs(abs(symbols.real) - np.sqrt(0.5)) ** 2) < 2e-3


def test_connecting_the_ports_changes_no_pdu():
    samples = through("siso", 100, 18)
    with_ports, _ = receive(samples, kofdm.receiver(), ports=("out", "channel"))
    assert [(m, p.tobytes()) for m, p in with_ports] == frames_of(samples)
    assert len(with_ports) >= 0.95 * len(SENT)


@pytest.mark.parametrize("options", [{"threads": 2}, {"threads": 5}, {"live": True}])
def test_threads_change_nothing_and_lose_no_last_frame(options):
    samples = through("wifi", 2000, 13, sent=SENT[:20], gap=8)
    # A last frame that no fade can take, and that ends with the stream.
    last = with_noise(transmit(SENT[20:21], "wifi", gap=0), 20, np.random.default_rng(0))
    samples = np.hstack([samples, last])
    frames = frames_of(samples, "wifi", **options)
    assert frames == frames_of(samples, "wifi")
    assert len(frames) >= 16 and frames[-1][1] == SENT[20]


def test_an_overloaded_live_receiver_accounts_for_every_frame():
    block = kofdm.receiver(
        live=True, threads=1, stop_on_checksum=False, schedule="helix", iterations=4
    )
    (pdus,) = receive(np.tile(through("siso", 500, 30), 8), block)
    s = block.statistics()
    assert min(s.dropped, s.hurried, s.load) > 0
    assert (s.frames + s.bad_checksums + s.dropped, s.backlog, len(pdus)) == (800, 0, s.frames)
