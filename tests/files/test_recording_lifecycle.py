"""The recording blocks through lock and unlock, stop and start, and garbage collection."""

import gc
import json
import os
import time
import weakref
from pathlib import Path

import numpy as np
import pmt
import pytest
import sigmf
from gnuradio import blocks, gr, kofdm
from support.recordings import played
from support.stock import tag

pytestmark = pytest.mark.timeout(60)

RATE = 2**20
LOCKS = 5
RAMP = np.arange(600_000).astype(np.complex64)
STAMPS = [(at, (n, at / RATE)) for n, at in enumerate(range(0, len(RAMP), 50_000))]
"""A second is lost before each."""
OUTPUTS = ["out.cf32", "out.sigmf-meta", "out.sigmf"]


@pytest.fixture(autouse=True)
def ramp_in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    RAMP.tofile("ramp.sigmf-data")
    top = {"core:datatype": "cf32_le", "core:sample_rate": RATE}
    captures = [{"core:sample_start": a, "core:global_index": a + n * RATE} for a, (n, _) in STAMPS]
    Path("ramp.sigmf-meta").write_text(json.dumps({"global": top, "captures": captures}))


def ramp_source(**options):
    return kofdm.recording_source("ramp.sigmf-meta", **options)


def run_with_locks(source, sink):
    """GNU Radio 3.10.5 drops what lies in the buffers at each `unlock()`, behind any source."""
    graph = gr.top_block()
    graph.connect(source, blocks.throttle(gr.sizeof_gr_complex, 3e6), sink)
    graph.start()
    for _ in range(LOCKS):
        time.sleep(0.01)
        graph.lock()
        graph.unlock()
    graph.wait()


def assert_carried_on(samples):
    """No sample is repeated, and no more are lost than two stock buffers hold."""
    steps = np.diff(samples.real, prepend=-1, append=len(RAMP))
    assert steps.min() == 1
    assert (steps > 1).sum() <= LOCKS
    assert (steps - 1).sum() <= LOCKS * 2 * 8192


def times_of(sink):
    return [(each.offset, pmt.to_python(each.value)) for each in sink.tags()]


def written(name):
    return np.fromfile(name, np.complex64) if ".cf32" in name else sigmf.fromfile(name)[:]


def captures_of(name):
    return [tuple(capture.values()) for capture in sigmf.fromfile(name).get_captures()]


def open_files():
    paths = (os.path.realpath(link) for link in Path("/proc/self/fd").iterdir())
    return sorted(Path(path).name for path in paths if Path(path).parent == Path.cwd())


def test_the_source_carries_on_after_unlock():
    sink = blocks.vector_sink_c()
    run_with_locks(ramp_source(), sink)
    assert_carried_on(np.array(sink.data()))


@pytest.mark.parametrize("step", [1, 2])
def test_the_sources_times_stay_right_after_unlock(step):
    """A sample of the ramp is its own time within the second."""
    sink = StampedSamples()
    run_with_locks(ramp_source(link_rate=RATE / step), sink)
    assert len(sink.stamped) > len(STAMPS) // 2
    for (_, fraction), sample in sink.stamped:
        assert fraction * RATE == pytest.approx(sample.real - step * sink.SETTLED, abs=step + 0.5)


class StampedSamples(gr.sync_block):
    """Keeps each time, and a sample that follows it once a filter has settled."""

    SETTLED = 50

    def __init__(self):
        super().__init__("stamped", [np.complex64], None)
        self.stamped = []

    def work(self, inputs, _outputs):
        for each in self.get_tags_in_window(0, 0, len(inputs[0])):
            later = inputs[0][each.offset - self.nitems_read(0) + self.SETTLED :]
            self.stamped += [(pmt.to_python(each.value), sample) for sample in later[:1]]
        return len(inputs[0])


@pytest.mark.parametrize("name", OUTPUTS)
def test_nothing_is_lost_when_the_buffers_are_empty(name):
    os.mkfifo("pipe.cf32")
    pipe = os.open("pipe.cf32", os.O_RDWR)
    graph, sink = gr.top_block(), kofdm.recording_sink(name)
    graph.connect(kofdm.recording_source("pipe.cf32"), sink)
    graph.start()
    for index, pause in enumerate(["lock", "stop", "lock", "lock", "stop"]):
        os.write(pipe, RAMP.tobytes()[803 * index :][:803])  # It ends within a sample.
        while sink.samples < 803 * (index + 1) // 8:
            time.sleep(0.005)
        for call in {"lock": ["lock", "unlock"], "stop": ["stop", "wait", "start"]}[pause]:
            getattr(graph, call)()
    os.close(pipe)
    graph.wait()
    np.testing.assert_array_equal(written(name), RAMP[: 5 * 803 // 8])


@pytest.mark.parametrize("make", [ramp_source, lambda: blocks.file_source(8, "ramp.sigmf-data")])
def test_a_second_run_does_not_rewind_just_as_with_a_file_source(make):
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(make(), sink)
    graph.run()
    graph.run()
    np.testing.assert_array_equal(sink.data(), RAMP)


def test_after_a_stop_the_source_goes_on_with_the_right_time():
    """What lay in the buffers is gone, as it is behind any source."""
    source, head, sink = ramp_source(), blocks.head(8, 1000), blocks.vector_sink_c()
    graph = gr.top_block()
    graph.connect(source, head, sink)
    graph.run()
    sent = source._player.nitems_written(0)
    assert 1000 <= sent < len(RAMP)
    sink.reset()
    head.set_length(10**9)
    graph.run()
    np.testing.assert_array_equal(sink.data(), RAMP[sent:])
    later = [(at - sent, value) for at, value in STAMPS if at > sent]
    assert times_of(sink) == [(0, (sent // 50_000, sent / RATE)), *later]


@pytest.mark.parametrize("name", OUTPUTS)
def test_the_sink_carries_on_after_unlock(name):
    run_with_locks(ramp_source(), kofdm.recording_sink(name, sample_rate=RATE))
    samples = written(name)
    assert_carried_on(samples)
    if "sigmf" in name:
        starts, indices = np.transpose(captures_of(name))
        assert len(starts) > len(STAMPS) // 2
        ramp = samples[starts].real.astype(int)
        assert list(indices) == list(ramp - ramp[0] + (ramp // 50_000 - ramp[0] // 50_000) * RATE)


@pytest.mark.parametrize("name", OUTPUTS)
def test_each_run_adds_to_whole_files(name):
    graph, source = gr.top_block(), blocks.vector_source_c([])
    sink = kofdm.recording_sink(name, sample_rate=RATE)
    graph.connect(source, sink)
    # The radio's clock runs on, jumps, is set back, and jumps again.
    for run, seconds in enumerate([5, 5, 7, 0, 1]):
        stamp = tag(3, "rx_time", (seconds, (101 * run + 3) / RATE))
        source.set_data(RAMP[101 * run :][:101], [stamp])
        graph.run()
        np.testing.assert_array_equal(written(name), RAMP[: 101 * (run + 1)])
    assert (sink.samples, sink.error, sink.nitems_read(0)) == (505, None, 101)
    if "sigmf" in name:
        assert captures_of(name) == [(0, 0), (205, 205 + 2 * RATE), (407, 407 + 3 * RATE)]


def test_an_archive_can_be_read_while_a_later_run_adds_to_it():
    graph, sink = gr.top_block(), kofdm.recording_sink("out.sigmf")
    source = blocks.vector_source_c(RAMP[:101])
    graph.connect(source, sink)
    graph.run()
    source.set_data(RAMP[101:])
    source.set_repeat(True)
    graph.disconnect_all()
    graph.connect(source, blocks.throttle(8, 1e6), sink)
    graph.start()
    while sink.samples < 20_000:
        time.sleep(0.005)
    Path("killed.sigmf").write_bytes(Path("out.sigmf").read_bytes())
    graph.stop()
    graph.wait()
    (heard,), _ = played(kofdm.recording_source("killed.sigmf"))
    np.testing.assert_array_equal(heard[:15_000], RAMP[:15_000])


def wrapped(block):
    """In a hierarchical block that only the collector of cycles can free."""
    outer = gr.hier_block2("outer", block.input_signature(), block.output_signature())
    outer.connect(*((outer, block) if block.input_signature().min_streams() else (block, outer)))
    outer.cycle = (outer, block)
    return outer


@pytest.mark.parametrize("wrap", [lambda block: block, wrapped])
def test_inline_blocks_live_exactly_as_long_as_their_flowgraph(wrap):
    graph, source, sink = gr.top_block(), ramp_source(), kofdm.recording_sink("out.cf32")
    python_blocks = weakref.WeakSet([source._player, sink._recorder])
    graph.connect(wrap(source), wrap(sink))
    del source, sink
    for _ in range(2):
        gc.collect()
        assert len(python_blocks) == 2
        graph.run()
    np.testing.assert_array_equal(written("out.cf32"), RAMP)
    assert open_files() == ["out.cf32", "ramp.sigmf-data"]
    del graph
    gc.collect()
    assert len(python_blocks) == 0
    assert open_files() == []


def test_sinks_that_are_exchanged_under_lock_share_the_stream_and_are_closed():
    graph, throttle = gr.top_block(), blocks.throttle(8, 3e6)
    sink = kofdm.recording_sink("0.cf32")
    graph.connect(ramp_source(repeat=True), throttle, sink)
    graph.start()
    for index in range(1, 4):
        while not sink.samples:
            time.sleep(0.005)
        graph.lock()
        graph.disconnect(throttle, sink)
        sink = kofdm.recording_sink(f"{index}.cf32")
        graph.connect(throttle, sink)
        gc.collect()
        graph.unlock()
    graph.stop()
    graph.wait()
    gc.collect()
    assert open_files() == ["3.cf32", "ramp.sigmf-data"]
    for index in range(3):
        assert set(np.diff(written(f"{index}.cf32").real) % len(RAMP)) == {1}


def test_close_ends_a_pipe():
    os.mkfifo("pipe.cf32")
    reader = os.open("pipe.cf32", os.O_RDONLY | os.O_NONBLOCK)
    graph, sink = gr.top_block(), kofdm.recording_sink("pipe.cf32")
    graph.connect(blocks.vector_source_c(RAMP[:10]), sink)
    graph.run()
    sink.close()
    assert [os.read(reader, 999), os.read(reader, 999)] == [RAMP[:10].tobytes(), b""]
    os.close(reader)
