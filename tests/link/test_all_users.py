"""One receiver for all users of a link, as a base station has."""

import dataclasses
import functools

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, kofdm
from gnuradio.kofdm._pdus import MessageSink, unpack
from gnuradio.kofdm._simulation import random_payloads, receive, send
from support.links import frames_of, moving_link, transmit, with_cfo, with_noise
from support.rigs import Rig, Traffic

FRAMES = 5
SENT = [random_payloads(FRAMES, 40 + 10 * user, seed=user) for user in range(4)]
MCS = ["qpsk-1/2", "bpsk-1/2", "qpsk-3/4", "qam16-1/2"]
LINK = kofdm.load_profile("ofdma")
SPACING_HZ = LINK.sample_rate / LINK.fft_size

# Each user's first sample, samples from frame to frame, CFO in subcarriers, and level in dB.
SCENES = {
    "together": [(0, 9000, -0.04, 0), (3, 9000, 0.01, -8), (6, 9000, 0.04, -3), (8, 9000, 0, 0)],
    "in turns": [
        (0, 23000, -2, 0),
        (4511, 23000, 1.3, -20),
        (14007, 23000, 0.4, -10),
        (18533, 23000, 3, 10),
    ],
    "at will": [(0, 7001, -0.3, 0), (900, 9531, 0.1, -3), (2100, 6777, 0.3, 0), (3000, 8013, 0, 3)],
}


@functools.cache
def heard(scene, users=range(4), antennas=1):
    """Each user has a channel of its own."""
    total = np.zeros((antennas, 6 * max(each[1] for each in SCENES[scene])), complex)
    for user in users:
        first, period, cfo, level_db = SCENES[scene][user]
        gap = period - LINK.frame_samples(len(SENT[user][0]), MCS[user], user)
        sender = kofdm.transmitter(LINK, mcs=MCS[user], gap=gap)
        own = send(SENT[user], sender, ports=[f"in{user}"])[0]
        own = with_cfo(moving_link(own, FRAMES, 300, 200, user, antennas), cfo)
        total[:, first : first + own.shape[1]] += own * 10 ** (level_db / 20)
    return with_noise(total, 45, np.random.default_rng(1)).astype(np.complex64)


def by_user(frames):
    return [[payload for meta, payload in frames if meta["user"] == user] for user in range(4)]


@pytest.mark.parametrize("scene", ["together", "in turns"])
def test_each_user_has_its_own_timing_cfo_level_mcs_and_channel(scene):
    frames = frames_of(heard(scene), LINK, user="all")
    assert by_user(frames) == SENT
    for metadata, _ in frames:
        first, period, cfo, _ = SCENES[scene][metadata["user"]]
        assert metadata["mcs"] == MCS[metadata["user"]]
        assert metadata["sample"] == pytest.approx(first + period * metadata["sequence"], abs=16)
        assert metadata["cfo_hz"] == pytest.approx(cfo * SPACING_HZ, abs=0.01 * SPACING_HZ)


@pytest.mark.parametrize("users", [(), (1,), (0, 3)])
def test_a_silent_user_gets_no_frame(users):
    frames = frames_of(heard("together", users), LINK, user="all")
    assert by_user(frames) == [SENT[user] if user in users else [] for user in range(4)]


def test_frames_and_counts_are_those_of_a_receiver_for_each_user():
    samples = heard("at will", antennas=2).copy()
    samples[0, -5] = np.nan
    receivers = [kofdm.receiver(LINK, antennas=2, user=user) for user in ("all", 0, 1, 2, 3)]
    together, *apart = (
        [(metadata, payload.tobytes()) for metadata, payload in receive(samples, each)[0]]
        for each in receivers
    )
    for user, own in enumerate(apart):
        assert own == [frame for frame in together if frame[0]["user"] == user]
        assert own and all(payload in SENT[user] for _, payload in own)
    total, *parts = (each.statistics() for each in receivers)
    assert (total.samples, total.not_finite) == (samples.shape[1], 1)
    for name in ("preambles", "bad_headers", "bad_checksums", "frames", "antenna_unused"):
        assert np.array_equal(getattr(total, name), np.sum([getattr(p, name) for p in parts], 0))


def test_frames_leave_as_they_end_however_the_stream_is_cut():
    def order(piece, threads):
        graph, source, pdus = gr.top_block(), blocks.vector_source_c(heard("together")[0]), []
        block, sink = kofdm.receiver(LINK, user="all", threads=threads), MessageSink(pdus.append)
        source.set_max_noutput_items(piece)
        source.set_min_output_buffer(2 * piece)
        graph.connect(source, block)
        graph.msg_connect(block, "out", sink, "in")
        graph.run()
        return [(metadata["sequence"], metadata["user"]) for metadata, _ in map(unpack, pdus)]

    users = sorted(range(4), key=lambda u: LINK.frame_samples(len(SENT[u][0]), MCS[u], u))
    assert users != sorted(users)
    expected = [(sequence, user) for sequence in range(FRAMES) for user in users]
    assert order(37, 1) == order(2**16, 1) == order(4001, 3) == expected


def test_every_port_names_the_user_and_has_the_width_of_its_band():
    link = dataclasses.replace(LINK, bands=(tuple(range(-26, -6)), tuple(range(5, 18))))
    samples = transmit([b"a", b"b"], link, lockstep=True)
    ports = receive(samples, kofdm.receiver(link, user="all"), ports=("out", "channel", "symbols"))
    assert [[metadata["user"] for metadata, _ in pdus] for pdus in ports] == 3 * [[0, 1]]
    assert [metadata["shape"][-1] for metadata, _ in ports[1]] == [20, 13]


def test_the_open_chain_names_the_user():
    stages = (kofdm.frame_sync, kofdm.demodulator, kofdm.estimator, kofdm.frame_decoder)
    for count, port in ((3, "channel"), (4, "out")):
        chain = [stage(LINK, user=2) for stage in stages[:count]]
        graph, pdus = gr.top_block(), []
        sink, ends = MessageSink(pdus.append), chain[3:] or [blocks.null_sink(13 * 8)]
        graph.connect(blocks.vector_source_c(heard("together")[0]), *chain[:3], ends[0])
        graph.connect((chain[2], 1), (ends[0], 1) if count == 4 else blocks.null_sink(13 * 4))
        graph.msg_connect(chain[-1], port, sink, "in")
        graph.run()
        assert {metadata["user"] for metadata, _ in map(unpack, pdus)} == {2}


def test_a_link_of_one_user_names_none():
    ((metadata, payload),) = frames_of(transmit([b"a"]), user="all")
    assert payload == b"a" and "user" not in metadata


def test_configure_reaches_every_user():
    block = kofdm.receiver(LINK, user="all", threads=2)
    block.configure(stop_on_checksum=False, iterations=3, tolerance=0)
    (pdus,) = receive(heard("together"), block)
    assert {(m["user"], m["iterations"]) for m, _ in pdus} == {(user, 3) for user in range(4)}


def test_a_radios_tags_date_every_user_and_count_once():
    samples = heard("together")[0].view(np.uint8).reshape(-1, 8)
    tags = [(at, "rx_time", pmt.to_pmt((seconds, 0.0))) for at, seconds in ((0, 5), (8800, 9))]
    rig, pdus = Rig(kofdm.receiver(LINK, user="all")), []
    sink = MessageSink(pdus.append)
    rig.graph.msg_connect(rig.block, "out", sink, "in")
    rig.play(Traffic([samples], tags))
    assert [metadata["rx_time"][0] for metadata, _ in map(unpack, pdus)] == 4 * [5] + 16 * [9]
    assert rig.block.statistics().overflows == 1
