"""The keys of the tags and messages that running blocks give, with their values' types."""

import functools

import numpy as np
import pmt
from gnuradio import blocks, gr, kofdm
from gnuradio.kofdm._pdus import MessageSink, finish, post

from . import unread
from .mac import SNAP_IP, beacon, data
from .rigs import BLOCKS, Rig, Traffic, undisturbed

_RADIO_TIME = (0, "rx_time", pmt.make_tuple(pmt.from_uint64(5), pmt.from_double(0.25)))
_RADIO_FREQUENCY = (0, "rx_freq", pmt.from_double(1e9))
_SAMPLES_UNTIL_STATISTICS = 2**20
_TIMED = {
    "timed transmitter": (functools.partial(kofdm.transmitter, lead_s=0.1, mode="burst"), "PDUs")
}


def keys_of_blocks(folder):
    chain = {}
    for name, (make, source) in (BLOCKS | _TIMED).items():
        block = make()
        traffic = chain.get(source) or undisturbed(source)
        if hasattr(block, "statistics"):
            traffic = _from_a_radio(traffic)
        rig = Rig(block)
        messages = _listen(rig.graph, block)
        rig.play(traffic)
        chain[name] = rig.output()
        yield from _keys(block, [tag[1:] for tag in chain[name].tags], messages)
    yield from _wifi_keys()
    yield from _wide_keys()
    yield from _error_counter_keys()
    yield from _mac_keys()
    yield from _recording_source_keys(folder)


def _from_a_radio(traffic):
    streams = [np.pad(each, ((0, _SAMPLES_UNTIL_STATISTICS), (0, 0))) for each in traffic.streams]
    return Traffic(streams, [_RADIO_TIME, _RADIO_FREQUENCY])


def _listen(graph, block):
    ports = block.message_ports_out()
    names = [str(pmt.vector_ref(ports, index)) for index in range(pmt.length(ports))]
    messages = {name: [] for name in names}
    graph.listeners = [MessageSink(kept.append) for kept in messages.values()]
    for name, sink in zip(names, graph.listeners, strict=True):
        graph.msg_connect(block, name, sink, "in")
    return messages


def _wifi_keys():
    rig = Rig(block := kofdm.receiver("wifi"))
    messages = _listen(rig.graph, block)
    sent = kofdm.transmit([b"a", b"b"], "wifi", mcs="ht-0", aggregate=2)
    rig.play(Traffic([sent[0].view(np.uint8).reshape(-1, 8)], []))
    return _keys(block, [], messages)


def _wide_keys():
    """Of an 802.11ax frame, and of each format that is not read."""
    rig = Rig(block := kofdm.receiver("wifi-40"))
    messages = _listen(rig.graph, block)
    others = [
        unread.ht({0: 16, 8: 100}),
        unread.vht({0: 2}),
        unread.vht({4: 5, 10: 1}),
        unread.he_single_user({23: 2}),
        unread.he_multi_user({}),
        unread.he_multi_user({22: 1}),
        unread.he_trigger_based({}),
    ]
    pieces = [kofdm.transmit([b"a"], "wifi-40", mcs="he-0")[0]]
    sent = np.concatenate([*pieces, unread.in_halves(np.concatenate(others), -1)], dtype="F")
    tags = [_RADIO_TIME, _RADIO_FREQUENCY]
    rig.play(Traffic([sent.view(np.uint8).reshape(-1, 8)], tags))
    return _keys(block, [], messages)


def _error_counter_keys():
    graph, counter = gr.top_block(), kofdm.error_counter(window=1, in_flight=0)
    messages = _listen(graph, counter)
    for port in ("sent", "received"):
        post(counter, b"a", port)
    finish(counter)
    graph.run()
    return _keys(counter, [], messages)


def _mac_keys():
    for block in (kofdm.mac_encoder(fcs=True), kofdm.mac_decoder()):
        graph = gr.top_block()
        messages = _listen(graph, block)
        post(block, beacon(b"name"))
        post(block, data(SNAP_IP, tid=0))
        finish(block)
        graph.run()
        yield from _keys(block, [], messages)


def _recording_source_keys(folder):
    np.ones(8, np.complex64).tofile(folder / "a.sigmf-data")
    (folder / "a.sigmf-meta").write_text(
        '{"global": {"core:datatype": "cf32_le", "core:sample_rate": 1e6},'
        ' "captures": [{"core:datetime": "2020-01-01T00:00:00Z", "core:frequency": 1e9}]}'
    )
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    source = kofdm.recording_source(folder / "a.sigmf-meta")
    graph.connect(source, sink)
    graph.run()
    return _keys(source, [(str(tag.key), tag.value) for tag in sink.tags()], {})


def _keys(block, tags, messages):
    name = type(block).__name__
    for key, value in tags:
        yield from _described(f"{name} tag {key}", pmt.to_python(value))
    for port, kept in messages.items():
        for message in kept:
            yield from _described(f"{name} port {port}", _entries(message))


def _entries(message):
    """Of a PDU, of one pair of key and value, or of a dictionary."""
    if pmt.is_uniform_vector(pmt.cdr(message)):
        return pmt.to_python(pmt.car(message))
    if pmt.is_symbol(pmt.car(message)):
        return {str(pmt.car(message)): pmt.to_python(pmt.cdr(message))}
    return pmt.to_python(message)


def _described(path, value):
    yield f"{path}: {type(value).__name__}"
    for key, entry in value.items() if isinstance(value, dict) else ():
        yield from _described(f"{path} {key}", entry)
