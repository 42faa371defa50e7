"""Small flowgraphs that take a link's two halves to and from arrays."""

import itertools
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from gnuradio import gr
from numpy.typing import NDArray

from ._checks import Samples
from ._graphs import run_graph
from ._pdus import MessageSink, Metadata, finish, post, unpack

Pdus = list[tuple[Metadata, NDArray[Any]]]


def random_payloads(count: int, size: int, seed: int) -> list[bytes]:
    generator = np.random.default_rng(seed)
    return [generator.bytes(size) for _ in range(count)]


class ArraySink(gr.sync_block):
    def __init__(self, width: int) -> None:
        super().__init__(
            "kofdm_array_sink", [(np.complex64, width) if width > 1 else np.complex64], None
        )
        self.pieces: list[Samples] = []

    def work(self, inputs: list[Samples], _outputs: Any) -> int:
        self.pieces.append(inputs[0].copy())
        return len(inputs[0])


class ArraySource(gr.sync_block):
    def __init__(self, samples: Samples) -> None:
        super().__init__("kofdm_array_source", None, [np.complex64])
        self._rest = samples

    def work(self, _inputs: Any, outputs: list[Samples]) -> int:
        piece, self._rest = self._rest[: len(outputs[0])], self._rest[len(outputs[0]) :]
        outputs[0][: len(piece)] = piece
        return len(piece) or int(gr.WORK_DONE)


def send(
    payloads: Iterable[bytes],
    *stages: gr.basic_block,
    ports: Sequence[str] = ("in",),
    outputs: int = 0,
) -> list[Samples]:
    """Deals payloads to the first stage's `ports`, and returns the last stage's streams.

    `outputs` is how many of those, by default the ones that must be connected.
    """
    graph = gr.top_block()
    connect_all(graph, stages)
    signature = stages[-1].output_signature()
    sinks = [
        ArraySink(signature.sizeof_stream_item(port) // gr.sizeof_gr_complex)
        for port in range(outputs or signature.min_streams())
    ]
    for port, sink in enumerate(sinks):
        graph.connect((stages[-1], port), sink)
    for index, payload in enumerate(payloads):
        post(stages[0], payload, ports[index % len(ports)])
    finish(stages[0])
    run_graph(graph)
    return [np.concatenate(sink.pieces or [np.zeros(0, np.complex64)]) for sink in sinks]


def receive(
    antennas: Sequence[Samples], *stages: gr.basic_block, ports: Sequence[str] = ("out",)
) -> list[Pdus]:
    """Plays samples into the first stage, and returns the PDUs at the last stage's `ports`."""
    graph = gr.top_block()
    connect_all(graph, stages)
    sources = [ArraySource(samples) for samples in antennas]
    for port, source in enumerate(sources):
        graph.connect(source, (stages[0], port))
    messages: list[list[Any]] = [[] for _ in ports]
    sinks = [MessageSink(kept.append) for kept in messages]
    for name, sink in zip(ports, sinks, strict=True):
        graph.msg_connect(stages[-1], name, sink, "in")
    run_graph(graph)
    return [[unpack(message) for message in kept] for kept in messages]


def connect_all(graph: gr.top_block, stages: Sequence[gr.basic_block]) -> None:
    for before, after in itertools.pairwise(stages):
        for port in range(before.output_signature().min_streams()):
            graph.connect((before, port), (after, port))
