"""The Link Monitor, on a real X server."""

import json
import os
import signal
import subprocess
import sys

import numpy as np
import pytest
from gnuradio import blocks, gr, kofdm
from gnuradio.kofdm._monitor.feed import Feed
from support.links import ROOT, run_kofdm

pytestmark = pytest.mark.timeout(120)


def test_it_shows_mixed_traffic_and_follows_and_holds(tmp_path):
    command = ["xvfb-run", "-a", sys.executable, "-m", "support.monitor", tmp_path / "a.png"]
    environment = os.environ | {"QT_QPA_PLATFORM": "xcb"}
    result = subprocess.run(
        command, cwd=ROOT / "tests", env=environment, capture_output=True, text=True, check=False
    )
    assert result.returncode == 0 and "Traceback" not in result.stderr, result.stderr
    every, followed, held = json.loads(result.stdout.splitlines()[-1]).values()
    assert (every["counts"][1], every["counts"][4], every["subcarriers"]) == ("30", "1", 57)
    assert every["points"] > 500
    assert every["modes"][:4] == ["ht-3", "qpsk-3/4", "qam64-3/4", "bpsk-1/2"]
    assert (set(followed["modes"]), followed["subcarriers"]) == ({"bpsk-1/2", "qpsk-3/4"}, 53)
    assert (held["hold"], held["subcarriers"], held["modes"]) == (True, 53, every["modes"])
    assert held["counts"][1] == "60"
    upper, lower = json.loads(result.stdout.splitlines()[-2])
    assert upper["modes"] == ["ht-1, upper half", "he-3, lower half"]
    assert (upper["subcarriers"], lower["subcarriers"]) == (57, 245)


def test_what_the_window_does_not_take_is_counted_and_not_kept():
    feed = Feed()
    for sample in range(1000):
        feed.put_frame("out", {"sample": sample}, b"")
    kept = feed.take("out")
    assert feed.counts["out"] == 1000 and len(kept) < 100 and kept[-1].key()[0] == 999


def test_it_counts_every_frame_of_a_flowgraph_that_is_run_again():
    source = blocks.vector_source_c(np.pad(kofdm.transmit([bytes(99)] * 9, "wifi")[0], 2000))
    graph, receiver, monitor = gr.top_block(), kofdm.receiver("wifi"), kofdm.link_monitor()
    graph.connect(source, receiver)
    for port in ("out", "bad", "channel", "symbols", "stats"):
        graph.msg_connect(receiver, port, monitor, port)
    for run in range(1, 11):
        source.rewind()
        graph.run()
        assert monitor._feed.counts["out"] == monitor._feed.counts["symbols"] == 9 * run


def test_rx_keeps_its_window_open_until_ctrl_c(tmp_path, monkeypatch):
    kofdm.transmit([bytes(99)] * 3).tofile(tmp_path / "a.cf32")
    arguments = ["rx", "--monitor", "--rate=10M", tmp_path / "a.cf32"]
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.delenv(name, raising=False)
    assert "needs a display" in run_kofdm(*arguments, status=1).stderr
    monkeypatch.setenv("QT_QPA_PLATFORM", "offscreen")
    command = [sys.executable, ROOT / "apps/kofdm", *arguments]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            assert any(line.startswith("3 frames") for line in process.stderr)
            assert process.poll() is None
            process.send_signal(signal.SIGINT)
            assert process.wait(20) == 130
        finally:
            process.kill()
