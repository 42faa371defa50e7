"""Runs a compiled GRC example with its window, until it has sent or received enough frames.

Usage: python -m support.examples FILE.py [PARAMETER=VALUE...] [picture='FILE.png']
Prints as JSON the frames that each counter has seen, the window's state, and that of the stand-ins
which take the place of USRPs.
"""

import ast
import json
import os
import runpy
import sys
import time
import traceback
from pathlib import Path

from gnuradio import kofdm
from gnuradio.kofdm._simulation import random_payloads
from PyQt5 import Qt

from .links import transmit
from .radios import SLACK_SECONDS, replace_usrps

ENOUGH_FRAMES = 20


def counters(graph, air):
    blocks = vars(graph)
    if "tracker" in blocks:  # Its periods count as frames.
        return [lambda: graph.tracker.nitems_written(0) // 450]
    if found := [
        each.received for each in blocks.values() if isinstance(each, kofdm.error_counter)
    ]:
        return found
    if "receiver" in blocks:
        return [lambda: graph.receiver.statistics().frames]
    if air.clock:
        return [graph.transmitter.sent]
    # A HackRF's queue first fills with zeros, and is dropped at the end. Between those, at least
    # one frame begins in each 80,000 samples.
    return [lambda: (graph.transmitter.nitems_written(0) - 40 * 131072) // 80_000]


def move_sliders(graph):
    changes = {"snr_db": 1, "doppler_hz": -50, "gain": 1, "tone_db": -1, "jammer_db": 1}
    for name, change in changes.items():
        if name in vars(graph):
            getattr(graph, f"set_{name}")(getattr(graph, name) + change)


def describe_window(graph):
    scroll = graph.top_scroll
    kinds = ("QwtPlotCanvas", "QGraphicsView")
    plots = [each for each in graph.findChildren(Qt.QFrame) if any(map(each.inherits, kinds))]
    return {
        "size": [graph.width(), graph.height()],
        "hidden": [scroll.horizontalScrollBar().maximum(), scroll.verticalScrollBar().maximum()],
        "plots": [[plot.width(), plot.height()] for plot in plots],
    }


def describe_usrp(air):
    return {
        "rates": [block.get_samp_rate() for block in air.blocks],
        "gains": sorted(block.settings["set_gain", 0] for block in air.blocks),
        "buffers": [size for block in air.blocks for size in block.output_buffers()],
        "clock_error": air.clock.time() - time.time(),
    }


def run_in_place_of_the_event_loop(graph, air, picture):
    report = {}
    if air.clock:
        report |= describe_usrp(air)
        air.clock.set_time(air.clock.time() + 2 * SLACK_SECONDS)  # As if it had drifted.
    move_sliders(graph)
    counts, deadline = counters(graph, air), time.monotonic() + 60
    earliest = time.monotonic() + (2 if picture else 0)
    Qt.QApplication.processEvents()
    while time.monotonic() < (earliest if min(c() for c in counts) >= ENOUGH_FRAMES else deadline):
        Qt.QApplication.processEvents()
        time.sleep(0.01)
    # The receiver counts a frame before it posts it.
    while "monitor" in vars(graph) and time.monotonic() < deadline:
        if graph.monitor._feed.counts["out"] >= ENOUGH_FRAMES:
            break
        time.sleep(0.01)
    if picture:
        graph.grab().save(picture)
    graph.stop()
    graph.wait()
    report |= {"frames": [count() for count in counts], "window": describe_window(graph)}
    if "monitor" in vars(graph):
        monitor = graph.monitor.widget()
        monitor.refresh()
        report["monitor"] = [monitor.table.rowCount(), monitor.plots.image.image is not None]
    print(json.dumps(report), flush=True)
    os._exit(0)  # A function probe's thread would outlive its block.


def main():
    script = Path(sys.argv[1])
    pairs = (argument.split("=", 1) for argument in sys.argv[2:])
    parameters = {name: ast.literal_eval(value) for name, value in pairs}
    picture = parameters.pop("picture", None)
    air = replace_usrps(setattr, ends=False)
    if script.stem == "usrp_rx":
        air.pieces.append(transmit(random_payloads(1000, 496, seed=0), mcs="qpsk-1/2"))
    example, graphs = runpy.run_path(str(script)), []

    def make(**defaults):
        graphs.append(example[script.stem](**defaults | parameters))
        return graphs[0]

    Qt.QApplication.exec_ = lambda *_: run_in_place_of_the_event_loop(graphs[0], air, picture)
    del sys.argv[1:]
    example["main"](top_block_cls=make)


if __name__ == "__main__":
    try:
        main()
    except Exception:
        # Python's own exit would hang or crash, as the flowgraph's threads still run.
        traceback.print_exc()
        os._exit(1)
