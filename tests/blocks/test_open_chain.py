"""The stages of the open chain, against the two blocks that hold them all."""

import time

import numpy as np
import pytest
from gnuradio import blocks, gr, kofdm
from gnuradio.kofdm._pdus import MessageSink, unpack
from gnuradio.kofdm._simulation import connect_all, random_payloads, receive, send
from support.links import frames_of, moving_link, transmit, with_cfo

SENT = random_payloads(60, 300, seed=0)
LONG_AND_SHORT = [*random_payloads(1, 4091, seed=1), b"a", b"bc"]


def receive_chain(profile, antennas=1, low_latency=False, **settings):
    shared = {"antennas": antennas}
    has_code = kofdm.load_profile(profile).tx_antennas > 1
    return [
        kofdm.frame_sync(profile, low_latency=low_latency, **shared),
        kofdm.demodulator(profile, keep_prefix=settings.get("use_prefix", False), **shared),
        kofdm.estimator(profile, **shared, **settings),
        *([kofdm.stbc_decoder(profile, **shared)] if has_code else []),
        kofdm.frame_decoder(profile),
    ]


THREE_ANTENNAS = kofdm.Profile(space_time_code=kofdm.SpaceTimeCode.named("three-3/4"))


@pytest.mark.parametrize("profile", ["siso", "wifi", "ksp", "alamouti", THREE_ANTENNAS])
def test_the_transmit_chain_is_the_transmitter(profile):
    stages = [kofdm.frame_encoder(profile, mcs="bpsk-1/2"), kofdm.pilot_inserter(profile)]
    stages += [kofdm.stbc_encoder(profile), kofdm.modulator(profile, gap=9)]
    np.testing.assert_array_equal(
        send(LONG_AND_SHORT, *stages), transmit(LONG_AND_SHORT, profile, mcs="bpsk-1/2", gap=9)
    )


@pytest.mark.parametrize(
    ("profile", "antennas", "snr_db", "settings"),
    [
        ("siso", 1, 11, {}),
        ("ksp", 2, 8, {}),
        ("ksp", 1, 12, {"schedule": "forward"}),
        ("wifi", 1, 13, {"schedule": "forward"}),
        ("wifi", 2, 9, {"method": "em", "window": 5, "use_prefix": True}),
        ("alamouti", 2, 6.5, {}),
        ("alamouti", 1, 11, {"schedule": "helix", "method": "em"}),
        (THREE_ANTENNAS, 2, 4, {}),
    ],
)
def test_the_receive_chain_is_the_receiver(profile, antennas, snr_db, settings):
    heard = moving_link(transmit(SENT, profile), len(SENT), 1000, snr_db, seed=2, antennas=antennas)
    heard = with_cfo(heard, 0.7).astype(np.complex64)
    whole = frames_of(heard, profile, decoder_in_loop=False, stop_on_checksum=False, **settings)
    (staged,) = receive(heard, *receive_chain(profile, antennas, **settings))

    # At this SNR some frames fail, so both must fail on the same ones.
    assert 0 < len(whole) < len(SENT)
    assert [(m["sample"], p.tobytes()) for m, p in staged] == [(m["sample"], p) for m, p in whole]


@pytest.mark.parametrize("profile", ["siso", "ksp"])
def test_both_chains_carry_ldpc_frames(profile):
    stages = [kofdm.frame_encoder(profile, mcs="qam64-5/6+ldpc"), kofdm.pilot_inserter(profile)]
    samples = send(LONG_AND_SHORT, *stages, kofdm.modulator(profile))
    (pdus,) = receive(samples, *receive_chain(profile))
    assert [payload.tobytes() for _, payload in pdus] == LONG_AND_SHORT


@pytest.mark.parametrize("low_latency", [False, True])
def test_the_longest_frame_and_the_last_pass_default_buffers(low_latency):
    samples = transmit(LONG_AND_SHORT, mcs="bpsk-1/2", gap=0)[0]
    (pdus,) = receive(
        [np.concatenate([samples[:1000], samples])], *receive_chain("siso", low_latency=low_latency)
    )
    assert [payload.tobytes() for _, payload in pdus] == LONG_AND_SHORT


@pytest.mark.parametrize(
    ("settings", "steps"), [({"schedule": "forward"}, 25), ({"window": 10}, 20), ({}, 0)]
)
def test_estimates_leave_before_the_frame_ends(settings, steps):
    """Only 25 of the frame's steps ever come."""
    samples = transmit(LONG_AND_SHORT[:1])[0, : 320 + 23 * 80]
    stages = receive_chain("siso", low_latency=True, **settings)
    graph, windows = gr.top_block(), []
    sink = MessageSink(windows.append)
    connect_all(graph, [blocks.vector_source_c(samples), *stages])
    graph.msg_connect(stages[2], "channel", sink, "in")
    graph.run()
    estimates = [estimate for _, estimate in map(unpack, windows)]
    np.testing.assert_allclose(np.concatenate([[], *estimates]), np.ones(steps * 52), atol=0.01)


def test_a_frame_of_another_profile_is_dropped_and_the_graph_ends():
    stages = [kofdm.frame_sync("siso"), kofdm.demodulator("wifi"), *receive_chain("wifi")[2:]]
    assert receive(transmit(SENT[:3]), *stages) == [[]]


@pytest.mark.parametrize("staged", [False, True])
def test_the_prior_changes_while_the_flowgraph_runs(staged):
    """A prior of one path cannot follow an echo; the right one can."""
    sent = transmit(SENT[:5])[0]
    wrong, right = kofdm.Prior.sparse([0]), kofdm.Prior.sparse([0, 9])
    stages = receive_chain("siso", prior=wrong) if staged else [kofdm.receiver(prior=wrong)]
    tunable = stages[2] if staged else stages[0]
    graph, pdus = gr.top_block(), []
    sink = MessageSink(pdus.append)
    connect_all(graph, [blocks.vector_source_c(sent + 0.9 * np.roll(sent, 9), True), *stages])
    graph.msg_connect(stages[-1], "out", sink, "in")

    graph.start()
    try:
        while stages[0].statistics().preambles < 100:
            time.sleep(0.01)
        with pytest.raises(ValueError, match="iterations"):
            tunable.configure(prior=right, iterations=0)
        assert not pdus
        tunable.configure(prior=right)
        while len(pdus) < 10:
            time.sleep(0.01)
    finally:
        graph.stop()
        graph.wait()
    assert {unpack(pdu)[1].tobytes() for pdu in pdus} == set(SENT[:5])
