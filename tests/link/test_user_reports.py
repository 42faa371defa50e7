"""What users of other receivers have reported, as things that must hold here."""

import numpy as np
import pytest
from gnuradio import blocks, gr, kofdm
from gnuradio.kofdm._pdus import finish, post
from gnuradio.kofdm._simulation import random_payloads, receive
from support.links import (
    frames_of,
    gaussian,
    payloads_of,
    run_kofdm,
    transmit,
    with_cfo,
    with_clock_error,
    with_noise,
)
from support.stock import stamped, tag

pytestmark = pytest.mark.parametrize("profile", ["siso", "wifi", "gr-ofdm"])

PAYLOADS = random_payloads(8, 150, seed=0)


def separate_frames(profile, payloads=PAYLOADS):
    return transmit(payloads, profile, gap=0).reshape(len(payloads), -1)


def noisy(samples, snr_db=30):
    return with_noise(samples, snr_db, np.random.default_rng(1)).astype(np.complex64)


def test_a_clean_channel_loses_nothing_at_any_gap_or_cut(profile):
    sent = random_payloads(170, 9, seed=2)
    spaced = np.concatenate(
        [np.pad(frame, (gap, 0)) for gap, frame in enumerate(separate_frames(profile, sent))]
    )
    for chunk in (31, 4096):
        assert [
            payload for payload, _ in stamped(spaced, [], [kofdm.receiver(profile)], chunk)
        ] == sent


def test_the_longest_queued_frames_pass_default_buffers_and_the_graph_ends(profile):
    sender = kofdm.transmitter(profile, mcs="qpsk" if profile == "gr-ofdm" else "bpsk-1/2")
    graph, receiver, store = gr.top_block(), kofdm.receiver(profile), blocks.message_debug()
    graph.connect(sender, receiver)
    graph.msg_connect(receiver, "out", store, "store")
    for payload in random_payloads(20, 4091, seed=3):
        post(sender, payload)
    finish(sender)
    graph.run()
    assert (sender.sent(), receiver.statistics().frames) == (20, 20)


def test_when_nothing_decodes_one_line_says_why(profile, tmp_path):
    header = {"siso": slice(320, 560), "wifi": slice(320, 400), "gr-ofdm": slice(160, 240)}[profile]
    for spoilt, cause in [
        (slice(0, None), "no preamble"),
        (header, "bad header"),
        (slice(640, None), "8 bad checksums"),
    ]:
        frames = separate_frames(profile)
        frames[:, spoilt] = 0.2 * gaussian(np.random.default_rng(4), *frames[:, spoilt].shape)
        frames.tofile(tmp_path / "a.cf32")
        result = run_kofdm("rx", "--profile", profile, "--rate=10M", tmp_path / "a.cf32")
        summary, *scan = result.stderr.splitlines()
        assert result.stdout == "" and cause in summary
        assert len(scan) <= 2 and all(line.startswith("scan: ") for line in scan)


@pytest.mark.parametrize("subcarriers", [0, 4, 8.3])
def test_dc_or_a_tone_triggers_nothing_and_costs_no_work(profile, subcarriers):
    block = kofdm.receiver(profile)
    receive([noisy(with_cfo(np.ones(500_000), subcarriers), 10)], block)
    assert (block.statistics().preambles, block.statistics().load) == (0, 0)


def test_the_frame_after_dropped_samples_decodes_under_a_clock_error(profile):
    sent = random_payloads(4, 4000, seed=5)
    heard = with_clock_error(np.pad(separate_frames(profile, sent).ravel(), 20), -40)
    middle = len(heard) // 2
    assert payloads_of(noisy(np.delete(heard, slice(middle * 6 // 10, middle - 30))), profile) == [
        sent[0],
        *sent[2:],
    ]


def test_cfos_of_several_subcarriers_are_acquired(profile):
    reach = {"siso": 4, "wifi": 4, "gr-ofdm": 6.5}[profile]
    offsets = np.linspace(-reach, reach, len(PAYLOADS))
    frames = frames_of(
        noisy(np.concatenate(list(map(with_cfo, separate_frames(profile), offsets)))), profile
    )
    assert [metadata["cfo_hz"] for metadata, _ in frames] == pytest.approx(
        offsets * 10e6 / 64, abs=200
    )


def test_the_scale_does_not_matter(profile):
    samples = noisy(transmit(PAYLOADS, profile))
    usual, *others = (frames_of(samples * 2.0**power, profile) for power in (0, -60, 60))
    for frames in (usual, *others):
        assert [payload for _, payload in frames] == PAYLOADS
        assert [m["snr_db"] for m, _ in frames] == pytest.approx(
            [m["snr_db"] for m, _ in usual], abs=0.01
        )


def test_no_estimate_runs_away_in_a_deep_fade(profile):
    frames = separate_frames(profile, random_payloads(2, 1500, seed=6))
    frames[0] *= np.clip(abs(np.linspace(-4, 4, frames.shape[1])) - 1, 0, 1)
    channels, pdus = receive(
        [noisy(frames.ravel())], kofdm.receiver(profile), ports=("channel", "out")
    )
    metadata, channel = channels[0]
    gains = abs(channel.reshape(metadata["shape"][0], -1))
    assert gains.max() < 1.5
    assert gains[len(gains) // 2].max() < 0.2
    assert pdus[-1][0]["sample"] == frames.shape[1]


def test_estimates_come_by_symbol_antenna_and_rising_subcarrier_with_their_phase(profile):
    sent = np.pad(transmit(PAYLOADS[:1], profile)[0], (50, 0))
    heard = noisy(np.array([sent + 0.5 * np.roll(sent, 1), 0.7j * sent]), 40)
    (((metadata, channel),),) = receive(
        heard, kofdm.receiver(profile, antennas=2), ports=("channel",)
    )
    link = kofdm.load_profile(profile)
    steps = (link.frame_samples(150) - (0 if profile == "gr-ofdm" else 160)) // 80
    assert list(metadata["shape"]) == [steps, 2, 1, 52]
    first, second = channel.reshape(steps, 2, 52).transpose(1, 0, 2)
    ratio = (1 + 0.5 * np.exp(-2j * np.pi * np.array(link.bands[0]) / 64)) / 0.7j
    assert abs(first / second - ratio).max() < 0.1


def test_a_frames_time_is_rx_time_and_the_count(profile):
    frames = separate_frames(profile)
    stamps = [tag(0, "rx_time", (1_800_000_000, 0.125))]
    times = [
        time
        for _, time in stamped(frames.ravel(), stamps, [kofdm.receiver(profile, sample_rate=1e6)])
    ]
    assert times == [
        (1_800_000_000, pytest.approx(0.125 + n * frames.shape[1] / 1e6, abs=1e-12))
        for n in range(8)
    ]
