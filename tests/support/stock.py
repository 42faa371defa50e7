"""Flowgraphs with tagged streams: GNU Radio's own OFDM transmitter, and any receiver."""

import threading

import numpy as np
import pmt
from gnuradio import blocks, digital, gr
from gnuradio.kofdm._pdus import MessageSink, unpack
from gnuradio.kofdm._simulation import ArraySink, connect_all

STALL_SECONDS = 10


def tag(offset, key, value):
    value = value if isinstance(value, pmt.pmt_base) else pmt.to_pmt(value)
    return gr.tag_utils.python_to_tag((int(offset), pmt.intern(key), value, pmt.PMT_F))


def stock_transmit(payloads, **arguments):
    starts = np.cumsum([0, *map(len, payloads)])
    tags = [tag(at, "packet_length", len(each)) for at, each in zip(starts, payloads, strict=False)]
    graph, sink = gr.top_block(), ArraySink(1)
    source = blocks.vector_source_b(list(b"".join(payloads)), False, 1, tags)
    graph.connect(source, digital.ofdm_tx(**arguments), sink)
    graph.run()
    return np.concatenate(sink.pieces)


def run_until_stalled(graph, source, chunk):
    """In GNU Radio 3.10.12 a false header can end a thread of `digital.ofdm_rx`, and so hang it."""
    graph.start(chunk)
    waiter, progress = threading.Thread(target=graph.wait), -1
    waiter.start()
    while waiter.is_alive() and source.nitems_written(0) > progress:
        progress = source.nitems_written(0)
        waiter.join(STALL_SECONDS)
    graph.stop()
    waiter.join()


def tagged_stream(samples, receiver, tags=(), chunk=10**6):
    """The bytes that a receiver gives, and its tags as a set of offset, key and value."""
    graph, sink = gr.top_block(), blocks.vector_sink_b()
    source = blocks.vector_source_c(samples, False, 1, list(tags))
    graph.connect(source, receiver, sink)
    run_until_stalled(graph, source, chunk)
    return bytes(sink.data()), {(t.offset, str(t.key), pmt.to_python(t.value)) for t in sink.tags()}


def packets_of(samples, receiver, **options):
    data, tags = tagged_stream(samples, receiver, **options)
    return [data[at : at + size] for at, key, size in sorted(tags) if key == "packet_length"]


def received(samples, tags, stages, chunk=10**6):
    """The metadata and the payload of each frame in a tagged stream."""
    graph, pdus = gr.top_block(), []
    sink = MessageSink(pdus.append)
    connect_all(graph, [blocks.vector_source_c(samples, False, 1, tags), *stages])
    graph.msg_connect(stages[-1], "out", sink, "in")
    graph.run(chunk)
    return [(metadata, payload.tobytes()) for metadata, payload in map(unpack, pdus)]


def stamped(*arguments):
    """The payload and the time of each."""
    return [(payload, metadata.get("rx_time")) for metadata, payload in received(*arguments)]
