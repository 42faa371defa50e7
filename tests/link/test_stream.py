"""Frames in a continuous stream, however it is cut, scaled or damaged."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, kofdm
from gnuradio.kofdm._pdus import MessageSink, finish, post, unpack
from gnuradio.kofdm._simulation import random_payloads, receive, send
from support import waveforms
from support.links import (
    frames_of,
    gaussian,
    payloads_of,
    transmit,
    with_noise,
)

PROFILES = ["siso", "wifi"]
PAYLOADS = random_payloads(6, 120, seed=0)


def post_with_mcs(block, payload, mcs):
    pdu = pmt.cons(pmt.to_pmt({"mcs": mcs}), pmt.init_u8vector(len(payload), list(payload)))
    block.to_basic_block()._post(pmt.intern("in"), pdu)


def mixed_traffic(profile, count, seed):
    """Frames of every rate and size, gaps from zero up, and none after the last."""
    rng = np.random.default_rng(seed)
    rates = list(waveforms.WIFI_RATES) if profile == "wifi" else waveforms.NATIVE_RATES
    sizes = np.minimum(rng.geometric(1 / 60, count), 4091)
    sizes[: 2 * len(rates)] = np.repeat([4091, 1], len(rates))
    sizes[50::100] = rng.integers(1, 4092, len(sizes[50::100]))
    packets = [(rng.bytes(size), rates[index % len(rates)]) for index, size in enumerate(sizes)]
    block = kofdm.transmitter(profile, gap=0)
    for packet in packets:
        post_with_mcs(block, *packet)
    link = kofdm.load_profile(profile)
    lengths = [link.frame_samples(len(payload), mcs) for payload, mcs in packets]
    gaps = rng.choice([0, 0, 1, 2, 15, 16, 17, 63, 100, 333], count)
    starts = np.cumsum([0, *lengths[:-1]])
    samples = np.insert(send([], block)[0], np.repeat(starts, gaps), 0)
    return packets, starts + np.cumsum(gaps), samples


def play(samples, profile, chunk):
    graph = gr.top_block()
    source, receiver, pdus = blocks.vector_source_c(samples), kofdm.receiver(profile), []
    sink = MessageSink(pdus.append)
    graph.connect(source, receiver)
    graph.msg_connect(receiver, "out", sink, "in")
    graph.run(chunk)
    return [(metadata, payload.tobytes()) for metadata, payload in map(unpack, pdus)]


@pytest.mark.parametrize("profile", PROFILES)
def test_ten_thousand_mixed_frames_arrive_in_order(profile):
    packets, starts, samples = mixed_traffic(profile, 10_000, seed=1)
    frames = frames_of(samples, profile)
    assert [(payload, metadata["mcs"]) for metadata, payload in frames] == packets
    assert [metadata["sample"] for metadata, _ in frames] == list(starts)


@pytest.mark.parametrize("profile", PROFILES)
def test_chunk_sizes_change_nothing(profile):
    packets, _, samples = mixed_traffic(profile, 60, seed=2)
    samples = with_noise(samples, 35, np.random.default_rng(3))
    whole = play(samples, profile, 10**6)
    assert [payload for _, payload in whole] == [payload for payload, _ in packets]
    for chunk in (3, 17, 80, 1001):
        assert play(samples, profile, chunk) == whole


@pytest.mark.parametrize("profile", [*PROFILES, "alamouti"])
@pytest.mark.parametrize("lead", range(0, 16, 3))
def test_the_shortest_frame_fills_a_file(profile, lead):
    samples = transmit([b"x"], profile, mcs="qam64-3/4", gap=0).sum(0)
    assert [p for _, p in play(np.pad(samples, (lead, 0)), profile, 1)] == [b"x"]


@pytest.mark.usefixtures("instruction_set")
@pytest.mark.parametrize("scale", [1e-30, 1e-12, 1e-4, 3e4, 1e15, 1e30])
def test_the_scale_does_not_matter(scale):
    samples = with_noise(transmit(PAYLOADS), 25, np.random.default_rng(4))
    frames = frames_of(scale * samples)
    assert [payload for _, payload in frames] == PAYLOADS
    assert np.mean([metadata["snr_db"] for metadata, _ in frames]) == pytest.approx(25, abs=0.7)


@pytest.mark.parametrize("profile", PROFILES)
@pytest.mark.parametrize("kept", [50, 160, 250, 330, 420, 600, 3000])
def test_a_cut_off_frame_hides_no_other(profile, kept):
    long_frame = transmit(random_payloads(1, 4000, seed=9), profile, mcs="bpsk-1/2")[0]
    samples = np.concatenate(
        [long_frame[:kept], transmit(PAYLOADS, profile, gap=0)[0], long_frame[:kept]]
    )
    assert payloads_of(samples, profile) == PAYLOADS


@pytest.mark.parametrize("value", [np.nan, np.inf, 1e38])
@pytest.mark.parametrize("place", [20, 200, 340, 700])
def test_a_wild_sample_costs_its_own_frame_at_most(value, place):
    samples = transmit(PAYLOADS)[0]
    samples[place] = value
    assert payloads_of(samples) in (PAYLOADS, PAYLOADS[1:])


def test_statistics_tell_the_causes_of_loss_apart():
    frames = transmit(PAYLOADS[:4], gap=0).reshape(4, -1)
    frames[0, 320:560] = gaussian(np.random.default_rng(10), 240)
    frames[1, 600:] = 0
    frames[2, 700] = np.nan
    block = kofdm.receiver()
    receive([frames.ravel()[:-100]], block)
    s = block.statistics()
    assert (s.samples, s.not_finite) == (frames.size - 100, 1)
    assert (s.preambles, s.bad_headers, s.bad_checksums, s.frames, s.incomplete) == (4, 1, 1, 1, 1)


@pytest.mark.parametrize("block", [kofdm.transmitter, kofdm.frame_encoder])
def test_a_refused_pdu_costs_no_other(block):
    source = block("wifi")
    post(source, bytes(4092))
    post(source, b"")
    post_with_mcs(source, b"no such rate", "qpsk-2/3")
    source.to_basic_block()._post(pmt.intern("in"), pmt.intern("not a PDU"))
    if block is kofdm.transmitter:
        samples = send(PAYLOADS, source)
        assert (source.sent(), source.refused()) == (len(PAYLOADS), 4)
    else:
        samples = send(PAYLOADS, source, kofdm.pilot_inserter("wifi"), kofdm.modulator("wifi"))
    assert payloads_of(samples, "wifi") == PAYLOADS


def test_each_frame_with_its_gap_is_tagged():
    graph = gr.top_block()
    block, sink = kofdm.transmitter(gap=7), blocks.vector_sink_c()
    graph.connect(block, sink)
    for payload in PAYLOADS:
        post(block, payload)
    finish(block)
    graph.run()
    length = kofdm.load_profile().frame_samples(120) + 7
    tags = [(tag.offset, str(tag.key), pmt.to_long(tag.value)) for tag in sink.tags()]
    assert tags == [(n * length, "packet_len", length) for n in range(len(PAYLOADS))]
