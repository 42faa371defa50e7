"""A Python block lives as long as its flowgraph, however it was connected, and no longer."""

import gc
import weakref

import numpy as np
import pytest
from gnuradio import blocks, gr, kofdm
from gnuradio.kofdm._pdus import finish, post

pytestmark = pytest.mark.timeout(120)

SAMPLES = np.arange(100, dtype=np.complex64)


def hier_sink():
    return gr.hier_block2("outer", gr.io_signature(1, 1, 8), gr.io_signature(0, 0, 0))


def wrapped(block):
    outer = hier_sink()
    outer.connect(outer, block)
    return outer


def collected(value):
    gc.collect()
    return value


def fill_after_connecting(graph, source, make):
    outer = hier_sink()
    graph.connect(source, outer)
    outer.connect(outer, make())


WAYS = {
    "directly": lambda graph, source, make: graph.connect(source, make()),
    "by port": lambda graph, source, make: graph.connect((source, 0), (make(), 0)),
    "nested": lambda graph, source, make: graph.connect(source, wrapped(wrapped(make()))),
    "filled later": fill_after_connecting,
    "by its C++ half": lambda graph, source, make: graph.connect(
        source, collected(make().to_basic_block())
    ),
    "by its parent's C++ half": lambda graph, source, make: graph.primitive_connect(
        source, 0, collected(wrapped(make()).to_basic_block()), 0
    ),
}


@pytest.mark.parametrize("way", WAYS)
def test_an_inline_block_runs_and_goes_with_its_flowgraph(tmp_path, way):
    graph, alive = gr.top_block(), weakref.WeakSet()

    def make():
        alive.add(sink := kofdm.recording_sink(tmp_path / "out.cf32"))
        return sink

    WAYS[way](graph, blocks.vector_source_c(SAMPLES), make)
    assert len(collected(alive)) == 1
    graph.run()
    np.testing.assert_array_equal(np.fromfile(tmp_path / "out.cf32", np.complex64), SAMPLES)
    graph = None
    assert len(collected(alive)) == 0


def test_a_block_that_is_posted_to_goes_with_its_flowgraph():
    graph, encoder, store = gr.top_block(), kofdm.mac_encoder(), blocks.message_debug()
    post(encoder, b"before")
    graph.msg_connect(encoder, "out", store, "store")
    post(encoder, b"after")
    finish(encoder)
    alive = weakref.WeakSet([encoder])
    del encoder
    assert len(collected(alive)) == 1
    graph.run()
    assert [each.counts()["sent"] for each in alive] == [2]
    del graph
    assert len(collected(alive)) == 0


def test_a_block_in_two_flowgraphs_stays_for_the_second(tmp_path):
    graphs, sink = [gr.top_block(), gr.top_block()], kofdm.recording_sink(tmp_path / "out.cf32")
    for index in range(2):
        graphs[index].connect(blocks.vector_source_c(SAMPLES), sink)
    alive = weakref.WeakSet([sink])
    del sink, graphs[0]
    assert len(collected(alive)) == 1


def test_a_hierarchical_block_that_is_never_used_takes_its_blocks_along(tmp_path):
    sink = kofdm.recording_sink(tmp_path / "out.cf32")
    alive = weakref.WeakSet([sink, wrapped(sink)])
    del sink
    assert len(collected(alive)) == 0


def test_other_modules_blocks_are_not_kept():
    graph, outer = gr.top_block(), wrapped(blocks.null_sink(8))
    graph.connect(blocks.vector_source_c(SAMPLES), outer)
    alive = weakref.WeakSet([outer])
    del outer
    assert len(alive) == 0


def test_thousands_of_flowgraphs_leave_no_buffer_behind(tmp_path):
    before = collected(gr.buffer_ncurrently_allocated)()
    for _ in range(2000):
        graph = gr.top_block()
        source = blocks.vector_source_c(SAMPLES)
        graph.connect(source, wrapped(kofdm.recording_sink(tmp_path / "out.cf32")))
        graph.run()
    del graph, source
    assert collected(gr.buffer_ncurrently_allocated)() <= before
    np.testing.assert_array_equal(np.fromfile(tmp_path / "out.cf32", np.complex64), SAMPLES)
