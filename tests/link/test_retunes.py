"""A stream whose frequency or sample rate changes, and one that just ends."""

import numpy as np
import pytest
from gnuradio import kofdm
from gnuradio.kofdm._simulation import random_payloads
from support.links import SIGNAL_POWER, moving_link, transmit, with_cfo, with_noise
from support.stock import packets_of, received, tag

RECEIVERS = {
    "receiver": lambda link: [kofdm.receiver(link)],
    "threads": lambda link: [kofdm.receiver(link, threads=2)],
    "open chain": lambda link: [
        stage(link)
        for stage in (kofdm.frame_sync, kofdm.demodulator, kofdm.estimator, kofdm.frame_decoder)
    ],
}
PAYLOADS = random_payloads(4, 496, seed=0)


def four_frames(profile="wifi"):
    sent = transmit(PAYLOADS, profile)[0]
    return with_noise(sent, 30, np.random.default_rng(0)), len(sent) // 4


@pytest.mark.parametrize("chunk", [13, 10**6])
@pytest.mark.parametrize("kind", RECEIVERS)
def test_each_frame_has_the_frequency_of_its_first_sample(kind, chunk):
    samples, pitch = four_frames()
    # The last tag comes while the third frame waits for its end.
    tags = [(pitch, 2.412e9), (2 * pitch, 2_437_000_000), (3 * pitch - 500, 2.462e9)]
    tags = [tag(at, "rx_freq", hertz) for at, hertz in tags]
    frames = received(samples, tags, RECEIVERS[kind]("wifi"), chunk)
    assert [metadata.get("frequency_hz") for metadata, _ in frames] == [
        None,
        2.412e9,
        2.437e9,
        2.462e9,
    ]


@pytest.mark.parametrize("radio_rate", [10e6, 20e6], ids=["direct", "behind a resampler"])
@pytest.mark.parametrize("kind", RECEIVERS)
def test_times_cfo_and_doppler_follow_a_changed_rate(kind, radio_rate):
    one = transmit(PAYLOADS[:1], "wifi")
    one = with_cfo(moving_link(one, 1, 2000, 30, 0)[0], 0.5)
    pitch = len(one)
    tags = [tag(0, "rx_time", (7, 0.0)), tag(0, "rx_rate", radio_rate)]
    tags += [tag(2 * pitch - 200, "rx_rate", radio_rate / 4)]
    stages = RECEIVERS[kind]("wifi")
    _, before, after, last = (each for each, _ in received(np.tile(one, 4), tags, stages))
    for key in ("cfo_hz", "doppler_hz"):
        assert after[key] == pytest.approx(before[key] / 4, rel=0.05)
    assert before["cfo_hz"] == pytest.approx(0.5 * 10e6 / 64, rel=0.05)
    changed = (2 * pitch - 200) / 10e6
    for frame in (after, last):
        expected = changed + (frame["sample"] - 2 * pitch + 200) / 2.5e6
        assert frame["rx_time"] == (7, pytest.approx(expected, abs=1e-9))
    assert stages[0].statistics().overflows == 0


def test_a_radios_first_tags_may_come_late_behind_a_resampler():
    samples, _ = four_frames()
    tags = [tag(300, "rx_time", (7, 0.0)), tag(300, "rx_rate", 20e6)]
    frames = received(with_cfo(samples, 0.5), tags, [kofdm.receiver("wifi")])
    assert [each["cfo_hz"] for each, _ in frames] == pytest.approx([78125] * 4, rel=0.01)


def test_a_retune_just_after_a_frames_start_leaves_its_time_alone():
    samples, pitch = four_frames()
    tags = [tag(0, "rx_time", (7, 0.0)), tag(pitch + 20, "rx_freq", 1e9)]
    second = received(samples, tags, [kofdm.receiver("wifi")])[1][0]
    assert second["frequency_hz"] == 1e9
    assert second["rx_time"] == (7, pytest.approx(pitch / 10e6, abs=1e-9))


def test_the_next_channels_tones_are_learned():
    n = np.arange(40_000)
    tones = np.exp(2j * np.pi * np.where(n < 20_000, 0.1, -0.3) * n)
    block = kofdm.receiver("wifi")
    tags = [tag(0, "rx_freq", 1e9), tag(20_000, "rx_freq", 2e9), tag(20_000, "rx_rate", 5e6)]
    received(with_noise(tones, 20, np.random.default_rng(0)), tags, [block])
    assert block.statistics().tones_hz == pytest.approx([-1.5e6], abs=100)


def test_a_pinned_doppler_frequency_stays_in_hertz():
    samples, pitch = four_frames()
    stages = [kofdm.receiver("wifi", doppler_hz=300)]
    frames = received(samples, [tag(2 * pitch - 200, "rx_rate", 5e6)], stages)
    assert [metadata["doppler_hz"] for metadata, _ in frames] == pytest.approx([300] * 4)


@pytest.mark.parametrize("chunk", [97, 10**6])
def test_one_channels_tones_do_not_harm_the_next(chunk):
    """Each channel has a frame at its very start, and tones of its own."""
    rng = np.random.default_rng(1)
    payloads = random_payloads(12, 200, seed=1)
    pieces = []
    for index, payload in enumerate(payloads):
        piece = np.pad(transmit([payload], "wifi", mcs="qam64-3/4")[0], (0, 20_001))
        turns = np.outer(rng.uniform(-0.4, 0.4, 3), np.arange(len(piece)))
        tones = np.sqrt(100 * SIGNAL_POWER) * np.exp(2j * np.pi * turns).sum(0)
        pieces.append(piece + tones * (index % 2 == 0))
    tags = [tag(index * len(piece), "rx_freq", 1e9 + index) for index in range(12)]
    block = kofdm.receiver("wifi")
    frames = received(with_noise(np.concatenate(pieces), 35, rng), tags, [block], chunk)
    clean = {metadata["frequency_hz"] - 1e9: each for metadata, each in frames}
    assert [clean.get(index) for index in range(1, 12, 2)] == payloads[1::2]
    assert block.statistics().tones_hz == []


@pytest.mark.parametrize("chunk", [13, 10**6])
@pytest.mark.parametrize("missing", [0, 9, 11])
def test_the_drop_in_reads_a_last_frame_that_lacks_its_very_end(missing, chunk):
    payloads = [b"first", b"last"]
    sent = np.pad(transmit(payloads, "gr-ofdm", gap=0, mcs="bpsk")[0], (50, 0))
    block = kofdm.ofdm_rx()
    assert packets_of(sent[: len(sent) - missing], block, chunk=chunk) == payloads
    assert block.statistics().transmissions == 2


@pytest.mark.parametrize("chunk", [13, 10**6])
@pytest.mark.parametrize("missing", [0, 9, 11])
@pytest.mark.parametrize("low_latency", [False, True])
def test_the_open_chain_reads_a_last_frame_that_lacks_its_very_end(low_latency, missing, chunk):
    payloads = [b"first", b"last"]
    sent = np.pad(transmit(payloads, "wifi", gap=0, mcs="bpsk-1/2")[0], (50, 0))
    stages = [
        kofdm.frame_sync("wifi", low_latency=low_latency),
        *RECEIVERS["open chain"]("wifi")[1:],
    ]
    frames = received(sent[: len(sent) - missing], [], stages, chunk)
    assert [payload for _, payload in frames] == payloads
