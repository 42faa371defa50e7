"""Blocks are stopped, started, locked, configured and made inline, as stock blocks may be."""

import gc
import time
from types import SimpleNamespace

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, kofdm
from gnuradio.kofdm._pdus import finish, post
from hypothesis import given, settings
from hypothesis import strategies as st
from support.links import frames_of, transmit
from support.rigs import BLOCKS, PAYLOADS, Rig, Traffic, undisturbed

pytestmark = pytest.mark.timeout(120)


def configure(rig):
    """To what it was, so that the output stays the same."""
    if hasattr(rig.block, "configure"):
        rig.block.configure(iterations=8)
    elif hasattr(rig.block, "set_snr_db"):
        rig.block.set_snr_db(30)


def relock(rig):
    rig.graph.lock()
    rig.graph.unlock()


def configure_while_locked(rig):
    rig.graph.lock()
    configure(rig)
    rig.graph.unlock()


def pause(_rig):
    time.sleep(0.001)


actions = st.lists(st.sampled_from([relock, pause, configure, configure_while_locked]), max_size=5)


def run_again(rig):
    rig.end()
    rig.start()


def stop_and_start(rig):
    rig.graph.stop()
    rig.graph.wait()
    rig.start()


def tags_of(traffic):
    return [(at, key, pmt.write_string(value)) for at, key, value in traffic.tags]


def test_every_block_is_driven():
    tested_apart = {"error_counter", "recording_source", "recording_sink"}
    tested_apart |= {"mac_encoder", "mac_decoder", "link_monitor"}
    classes = {name for name in kofdm.__all__ if isinstance(getattr(kofdm, name), type)}
    assert set(filter(str.islower, classes)) - set(BLOCKS) == tested_apart


@pytest.mark.parametrize("name", BLOCKS)
def test_nothing_changes_if_the_stream_buffers_are_empty(name):
    """The input pauses anywhere, mostly within a frame, while the flowgraph is disturbed."""
    make, source = BLOCKS[name]
    traffic, expected = undisturbed(source), undisturbed(name)
    assert len(expected) >= len(PAYLOADS)
    places = st.integers(0, len(traffic) // 2).map(lambda half: 2 * half)  # Whole codewords.
    events = st.sampled_from([relock, configure_while_locked, run_again, stop_and_start, configure])

    @settings(max_examples=6)
    @given(
        st.dictionaries(places, st.lists(events, min_size=1, max_size=3), min_size=2, max_size=4)
    )
    def check(pauses):
        rig, twin, first = Rig(make()), Rig(make()), 0
        rig.start()
        for last in sorted(pauses):
            twin.play(traffic.piece(first, last))
            rig.feed_and_settle(traffic.piece(first, last), twin.count())
            for event in pauses[last]:
                event(rig)
            first = last
        rig.feed(traffic.piece(first, len(traffic)))
        rig.end()
        output = rig.output()
        assert output.payloads == expected.payloads
        assert tags_of(output) == tags_of(expected)
        for stream, whole in zip(output.streams, expected.streams, strict=True):
            assert np.array_equal(stream, whole)

    check()


@pytest.mark.parametrize("name", BLOCKS)
def test_a_stop_or_lock_in_full_flow_costs_nothing_of_what_comes_after_it(name):
    """At a stop or an unlock the scheduler empties the stream buffers, of stock blocks too."""
    make, source = BLOCKS[name]
    traffic = undisturbed(source)

    def events(output):
        return [key for _, key, _ in output.tags] + [payload for _, payload in output.payloads]

    @settings(max_examples=5)
    @given(st.lists(st.tuples(st.integers(1, len(traffic)), actions), min_size=1, max_size=3))
    def check(runs):
        rig = Rig(make())
        rig.block.set_max_noutput_items(64)
        for length, meanwhile in runs:
            rig.start()
            rig.feed(traffic.piece(0, length))
            for action in meanwhile:
                action(rig)
            rig.graph.stop()
            rig.graph.wait()
        before = len(events(rig.output()))
        rig.play(traffic)
        expected = events(undisturbed(name))
        assert events(rig.output())[before:][-len(expected) :] == expected

    check()


def test_a_transmitter_that_was_told_to_end_still_ends_after_a_lock():
    graph, block = gr.top_block(), kofdm.transmitter()
    graph.connect(block, blocks.throttle(8, 1e6), blocks.null_sink(8))
    for _ in range(100):
        post(block, bytes(500))
    finish(block)
    graph.start()
    while not block.sent():
        time.sleep(0.001)
    graph.lock()
    graph.unlock()
    graph.wait()
    assert block.sent() == 100


def test_a_radios_first_time_after_a_lock_is_not_missed():
    rig, heard = Rig(kofdm.receiver()), transmit([b"x"])[0].view(np.uint8).reshape(-1, 8)
    rig.start()
    for frames, seconds in enumerate((5, 9), 1):
        rig.feed_and_settle(Traffic([heard], [(0, "rx_time", pmt.to_pmt((seconds, 0.0)))]), frames)
        relock(rig)
    rig.end()
    assert rig.block.statistics().overflows == 1


def test_the_error_counter_keeps_counting():
    @settings(max_examples=15)
    @given(st.lists(st.tuples(st.integers(0, 40), actions), min_size=1, max_size=4))
    def check(runs):
        graph, counter = gr.top_block(), kofdm.error_counter()
        rig = SimpleNamespace(graph=graph, block=counter)
        graph.msg_connect(counter, "loss", blocks.message_debug(), "store")
        for count, meanwhile in runs:
            graph.start()
            for action in [*meanwhile, pause]:
                for number in range(count):
                    post(counter, bytes([number]), "sent")
                    post(counter, bytes([number]), "received")
                action(rig)
            graph.stop()
            graph.wait()
        total = sum(count * (len(meanwhile) + 1) for count, meanwhile in runs)
        assert (counter.sent(), counter.received(), counter.unexpected()) == (total, total, 0)

    check()


def test_a_chain_that_is_made_inline_runs():
    graph, pdus = gr.top_block(), blocks.message_debug()
    stages = (kofdm.frame_sync, kofdm.demodulator, kofdm.estimator)
    decoder, heard = kofdm.frame_decoder(), blocks.vector_source_c(transmit(PAYLOADS)[0])
    chain = [heard, kofdm.fading_channel(), *(stage() for stage in stages), decoder]
    graph.connect(*chain)
    graph.connect((chain[-2], 1), (decoder, 1))
    graph.msg_connect(decoder, "out", pdus, "store")
    del chain, decoder
    gc.collect()
    graph.run()
    assert pdus.num_messages() == len(PAYLOADS)


def test_an_optional_output_may_come_and_go():
    graph, channel, gains = gr.top_block(), kofdm.fading_channel(), blocks.null_sink(64)
    sink = blocks.null_sink(8)
    graph.connect(blocks.null_source(8), channel, sink)
    for change in 5 * [graph.connect, graph.disconnect]:
        change((channel, 1), gains)
        graph.start()
        while sink.nitems_read(0) == 0:
            time.sleep(0.001)
        graph.stop()
        graph.wait()


def sent_by(block):
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(block, sink)
    finish(block)
    graph.run()
    return np.array(sink.data())


@pytest.mark.parametrize("make", [kofdm.transmitter, kofdm.frame_encoder])
@pytest.mark.parametrize(("limit", "sent"), [(None, 3000), (100, 100)])
def test_the_backlog_is_shown_and_a_limit_counts_what_it_drops(make, limit, sent, capfd):
    block, graph = make(max_backlog=limit), gr.top_block()
    graph.connect(block, blocks.null_sink(8))
    for _ in range(3000):
        post(block, b"x")
    assert block.backlog() == 3000
    finish(block)
    graph.run()
    assert (block.sent(), block.dropped(), block.backlog()) == (sent, 3000 - sent, 0)
    log = "".join(capfd.readouterr()).splitlines()
    assert len(log) == (12 if limit else 0)


def test_pdus_that_outrun_the_link_get_a_few_warnings(capfd):
    block, graph = kofdm.transmitter(), gr.top_block()
    graph.connect(block, blocks.throttle(8, 1e3), blocks.null_sink(8))
    graph.start(100)
    while block.nitems_written(0) == 0:
        post(block, b"x")
        time.sleep(0.05)
    for _ in range(5000):
        post(block, b"x")
    while not block.to_basic_block().empty_p(pmt.intern("in")):
        time.sleep(0.01)
    graph.stop()
    graph.wait()
    assert block.backlog() + block.sent() > 5000
    assert "".join(capfd.readouterr()).count("PDUs wait") == 3


@pytest.mark.parametrize(("ignores", "mcs"), [(False, "bpsk-1/2"), (True, "qam64-3/4")])
def test_a_relay_may_ignore_the_received_mcs(ignores, mcs):
    block = kofdm.transmitter(mcs="qam64-3/4", ignore_pdu_mcs=ignores)
    ((metadata, _),) = frames_of(transmit([b"x"], mcs="bpsk-1/2"))
    pdu = pmt.cons(pmt.to_pmt(metadata), pmt.init_u8vector(1, [7]))
    block.to_basic_block()._post(pmt.intern("in"), pdu)
    assert [(m["mcs"], payload) for m, payload in frames_of(sent_by(block))] == [(mcs, b"\7")]
