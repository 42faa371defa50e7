"""The recording blocks through lock and unlock, stop and start, and garbage collection."""

import gc
import json
import os
import select
import time
import weakref
from pathlib import Path

import numpy as np
import pmt
import pytest
import sigmf
from gnuradio import blocks, gr, kofdm
from hypothesis import given, settings
from hypothesis import strategies as st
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


def relock(graph):
    graph.lock()
    graph.unlock()


def restart(graph):
    graph.stop()
    graph.wait()
    graph.start()


DISTURBANCES = st.lists(
    st.sampled_from([relock, restart, lambda _graph: time.sleep(0.002)]), max_size=LOCKS - 1
)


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
    captures = sigmf.fromfile(name).get_captures()
    return [(each["core:sample_start"], each["core:global_index"]) for each in captures]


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


def test_a_second_run_replays_a_finished_file():
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(ramp_source(), sink)
    graph.run()
    graph.run()
    np.testing.assert_array_equal(sink.data(), np.tile(RAMP, 2))
    assert times_of(sink) == 2 * STAMPS


def test_unlock_does_not_replay_a_finished_file():
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(ramp_source(), sink)
    graph.connect(blocks.null_source(8), blocks.throttle(8, 1e6), blocks.null_sink(8))
    graph.start()
    while open_files() or sink.nitems_read(0) < len(RAMP):
        time.sleep(0.005)
    relock(graph)
    time.sleep(0.1)
    graph.stop()
    graph.wait()
    assert len(sink.data()) == len(RAMP)


@pytest.mark.parametrize("name", OUTPUTS)
def test_any_sequence_of_stops_and_locks_loses_nothing_while_the_buffers_are_empty(name):
    os.mkfifo("pipe.cf32")

    @settings(max_examples=10)
    @given(st.lists(st.tuples(st.integers(0, 4000), DISTURBANCES), min_size=1, max_size=4))
    def check(steps):
        pipe, sent = os.open("pipe.cf32", os.O_RDWR), 0
        graph, sink = gr.top_block(), kofdm.recording_sink(name)
        graph.connect(kofdm.recording_source("pipe.cf32"), sink)
        graph.start()
        for size, disturbances in [(8, []), *steps]:
            sent += os.write(pipe, RAMP.view(np.uint8)[sent : sent + size])
            while sink.samples < sent // 8:
                time.sleep(0.001)
            for disturb in disturbances:
                disturb(graph)
        os.close(pipe)
        graph.wait()
        np.testing.assert_array_equal(written(name), RAMP[: sent // 8])
        assert (sink.error, open_files()) == (None, [])

    check()


@pytest.mark.parametrize("name", OUTPUTS)
def test_any_sequence_of_stops_and_locks_in_full_flow_repeats_nothing(name):
    @settings(max_examples=10)
    @given(DISTURBANCES)
    def check(disturbances):
        graph, throttle = gr.top_block(), blocks.throttle(8, 2e5)
        graph.connect(ramp_source(), throttle, kofdm.recording_sink(name, sample_rate=RATE))
        graph.start()
        for disturb in disturbances:
            disturb(graph)
        graph.stop()
        graph.wait()
        throttle.set_sample_rate(1e9)
        graph.run()
        assert_carried_on(written(name))

    check()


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
def test_inline_blocks_run_and_hold_no_file_between_runs(wrap):
    graph = gr.top_block()
    graph.connect(wrap(ramp_source()), wrap(kofdm.recording_sink("out.cf32")))
    for _ in range(2):
        gc.collect()
        graph.run()
        assert open_files() == []
    np.testing.assert_array_equal(written("out.cf32"), np.tile(RAMP, 2))


def test_blocks_go_with_their_top_block():
    graph, source, sink = gr.top_block(), ramp_source(), kofdm.recording_sink("out.cf32")
    python_blocks = weakref.WeakSet([source._player, sink, ramp_source()])
    graph.connect(source, blocks.head(8, 10), sink)
    graph.run()
    del graph, source, sink
    gc.collect()
    assert (len(python_blocks), open_files()) == (0, [])


def test_a_subclass_of_the_sink_is_called():
    class Counting(kofdm.recording_sink):
        seen = stops = 0

        def work(self, inputs, outputs):
            self.seen += len(inputs[0])
            return super().work(inputs, outputs)

        def stop(self):
            self.stops += 1
            return super().stop()

    graph, sink = gr.top_block(), Counting("out.cf32")
    graph.connect(ramp_source(), sink)
    graph.run()
    assert isinstance(sink, gr.sync_block)
    assert (sink.seen, sink.stops) == (len(RAMP), 1)


def test_the_sink_spares_a_file_that_took_the_place_of_its_own():
    graph, sink = gr.top_block(), kofdm.recording_sink("out.sigmf")
    graph.connect(ramp_source(), sink)
    graph.run()
    Path("out.sigmf").rename("first.sigmf")
    Path("out.sigmf").write_text("other")
    graph.run()
    assert "replaced" in str(sink.error)
    assert Path("out.sigmf").read_text() == "other"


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
    assert open_files() == ["ramp.sigmf-data"]
    for index in range(3):
        assert set(np.diff(written(f"{index}.cf32").real) % len(RAMP)) == {1}


@pytest.fixture
def reader():
    os.mkfifo("pipe.cf32")
    descriptor = os.open("pipe.cf32", os.O_RDONLY | os.O_NONBLOCK)
    yield descriptor
    os.close(descriptor)


def test_a_pipe_ends_with_the_stream(reader):
    graph = gr.top_block()
    graph.connect(blocks.vector_source_c(RAMP[:10]), kofdm.recording_sink("pipe.cf32"))
    graph.run()
    assert [os.read(reader, 999), os.read(reader, 999)] == [RAMP[:10].tobytes(), b""]


@pytest.mark.parametrize("stopped", ["sink", "graph"])
def test_a_pipe_survives_a_lock_and_ends_after_a_stop(reader, stopped):
    os.mkfifo("in.cf32")
    feed = os.open("in.cf32", os.O_RDWR)
    graph, sink = gr.top_block(), kofdm.recording_sink("pipe.cf32")
    graph.connect(kofdm.recording_source("in.cf32"), sink)
    graph.start()
    graph.lock()
    time.sleep(0.1)
    graph.unlock()
    has_ended = bool(select.select([reader], [], [], 1.2)[0])
    os.write(feed, RAMP[:10].tobytes())
    while not sink.samples:
        time.sleep(0.005)
    {"sink": sink, "graph": graph}[stopped].stop()
    pieces = []
    while b"" not in pieces and select.select([reader], [], [], 0 if stopped == "sink" else 9)[0]:
        pieces.append(os.read(reader, 999))
    graph.stop()
    graph.wait()
    os.close(feed)
    assert (has_ended, pieces) == (False, [RAMP[:10].tobytes(), b""])
