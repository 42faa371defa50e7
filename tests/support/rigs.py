"""Each block between a source and a sink, with an input that can be played in pieces."""

import functools
import time
from dataclasses import dataclass, field

import numpy as np
import pmt
from gnuradio import gr, kofdm
from gnuradio.kofdm._pdus import MessageSink, finish, post, unpack
from gnuradio.kofdm._simulation import random_payloads

from .links import transmit

PAYLOADS = random_payloads(8, 60, seed=0)
FLAT = kofdm.FlatLink(training=8, period=100)


@dataclass
class Traffic:
    """Streams are rows of bytes, one row an item. Tags are offset, key and value."""

    streams: list = field(default_factory=list)
    tags: list = field(default_factory=list)
    payloads: list = field(default_factory=list)

    def __len__(self):
        return len(self.streams[0]) if self.streams else len(self.payloads)

    def piece(self, first, last):
        return Traffic(
            [stream[first:last] for stream in self.streams],
            [(at - first, *rest) for at, *rest in self.tags if first <= at < last],
            self.payloads[first:last],
        )


def items(signature):
    sizes = map(signature.sizeof_stream_item, range(signature.min_streams()))
    return [(np.uint8, (size,)) for size in sizes]


class Feeder(gr.sync_block):
    """Plays what it is given, and idles until it is told to end."""

    def __init__(self, signature):
        super().__init__("feeder", None, items(signature))
        self.rest, self.ends = Traffic(), False
        self.message_port_register_in(pmt.intern("wake"))

    def wake(self):
        """The scheduler lets an idle source sleep for a quarter of a second."""
        self.to_basic_block()._post(pmt.intern("wake"), pmt.PMT_T)

    def work(self, _inputs, outputs):
        ends, count = self.ends, min(len(self.rest), len(outputs[0]))
        if count == 0:
            return int(gr.WORK_DONE) if ends else 0
        piece, self.rest = self.rest.piece(0, count), self.rest.piece(count, len(self.rest))
        for port, (output, stream) in enumerate(zip(outputs, piece.streams, strict=True)):
            output.reshape(len(output), -1)[:count] = stream
            for at, key, value in piece.tags:
                self.add_item_tag(port, self.nitems_written(port) + at, pmt.intern(key), value)
        return count


class Collector(gr.sync_block):
    def __init__(self, signature):
        super().__init__("collector", items(signature), None)
        self.pieces, self.tags, self.count = [], [], 0

    def work(self, inputs, _outputs):
        count, first = len(inputs[0]), self.nitems_read(0)
        for each in self.get_tags_in_window(0, 0, count):
            self.tags.append((self.count + each.offset - first, str(each.key), each.value))
        self.pieces.append([rows.reshape(count, -1).copy() for rows in inputs])
        self.count += count
        return count


class Rig:
    def __init__(self, block):
        self.block, self.graph = block, gr.top_block()
        inputs, outputs = block.input_signature(), block.output_signature()
        self._feeder = Feeder(inputs) if inputs.min_streams() else None
        self._collector, self._pdus = Collector(outputs), []
        self._pdu_sink = MessageSink(self._pdus.append)
        for port in range(inputs.min_streams()):
            self.graph.connect((self._feeder, port), (block, port))
        for port in range(outputs.min_streams()):
            self.graph.connect((block, port), (self._collector, port))
        if not outputs.min_streams():
            self.graph.msg_connect(block, "out", self._pdu_sink, "in")

    def start(self):
        if self._feeder:
            self._feeder.rest, self._feeder.ends = Traffic(), False
        self.graph.start()

    def feed(self, traffic):
        if self._feeder:
            self._feeder.rest = traffic
            self._feeder.wake()
        for payload in traffic.payloads:
            post(self.block, payload)

    def feed_and_settle(self, traffic, output_count):
        """Waits until the stream buffers are empty."""
        due = self._taken() + len(traffic) if self._feeder else 0
        self.feed(traffic)
        while self._taken() < due or self._owes(output_count):
            time.sleep(0.001)

    def _owes(self, output_count):
        if not isinstance(self.block, kofdm.receiver):
            return self.count() < output_count
        # A twin's count can be too high: at its end a frame may lack a few samples.
        return self.block.statistics().backlog or self.count() < self.block.statistics().frames

    def _taken(self):
        if hasattr(self.block, "statistics"):  # It may leave the last sample unconsumed.
            return self.block.statistics().samples
        return self.block.nitems_read(0) if self._feeder else 0

    def end(self):
        if self._feeder:
            self._feeder.ends = True
            self._feeder.wake()
        else:
            finish(self.block)
        self.graph.wait()

    def play(self, traffic):
        self.start()
        self.feed(traffic)
        self.end()

    def count(self):
        return self._collector.count + len(self._pdus)

    def output(self):
        streams = [np.concatenate(each) for each in zip(*self._collector.pieces, strict=True)]
        frames = [(meta["sample"], values.tobytes()) for meta, values in map(unpack, self._pdus)]
        return Traffic(streams, self._collector.tags, frames)


def link(stage, **options):
    return functools.partial(stage, "alamouti", **options)


# How each is made, and whose output it takes.
BLOCKS = {
    "transmitter": (link(kofdm.transmitter, mode="frames"), "PDUs"),
    "burst transmitter": (functools.partial(kofdm.transmitter, mode="burst"), "PDUs"),
    "fading_channel": (functools.partial(kofdm.fading_channel, tx_antennas=2), "transmitter"),
    "receiver": (link(kofdm.receiver), "fading_channel"),
    "receiver with threads": (link(kofdm.receiver, threads=2), "fading_channel"),
    "live receiver": (link(kofdm.receiver, live=True), "fading_channel"),
    "receiver of all users": (functools.partial(kofdm.receiver, "ofdma", user="all"), "users"),
    "frame_encoder": (link(kofdm.frame_encoder), "PDUs"),
    "pilot_inserter": (link(kofdm.pilot_inserter), "frame_encoder"),
    "stbc_encoder": (link(kofdm.stbc_encoder), "pilot_inserter"),
    "modulator": (link(kofdm.modulator), "stbc_encoder"),
    "frame_sync": (link(kofdm.frame_sync, antennas=2), "modulator"),
    "demodulator": (link(kofdm.demodulator, antennas=2), "frame_sync"),
    "estimator": (link(kofdm.estimator, antennas=2), "demodulator"),
    "stbc_decoder": (link(kofdm.stbc_decoder, antennas=2), "estimator"),
    "frame_decoder": (link(kofdm.frame_decoder), "stbc_decoder"),
    "stock transmitter": (functools.partial(kofdm.transmitter, "gr-ofdm", mcs="bpsk"), "PDUs"),
    "ofdm_rx": (kofdm.ofdm_rx, "stock transmitter"),
    "flat_transmitter": (functools.partial(kofdm.flat_transmitter, FLAT), "labels"),
    "flat_tracker": (functools.partial(kofdm.flat_tracker, FLAT), "flat_transmitter"),
}


@functools.cache
def undisturbed(name):
    """A block's output from one plain run."""
    if name == "PDUs":
        return Traffic(payloads=PAYLOADS)
    if name == "users":
        samples = transmit(PAYLOADS, "ofdma", lockstep=True, mcs="qam16-1/2")[0]
        return Traffic([samples.view(np.uint8).reshape(-1, 8)])
    if name == "labels":
        return Traffic([np.random.default_rng(0).integers(4, size=(8 * 184, 1), dtype=np.uint8)])
    make, source = BLOCKS[name]
    rig = Rig(make())
    rig.play(undisturbed(source))
    return rig.output()
