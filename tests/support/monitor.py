"""Runs the Link Monitor on mixed legacy and 802.11n traffic, and prints what it shows as JSON.

Usage: python -m support.monitor PICTURE.png
"""

import json
import sys

import numpy as np
from gnuradio import blocks, gr, kofdm
from gnuradio.kofdm._mac import data_frame
from PyQt5 import QtWidgets

from . import unread
from .air import beacon

STATIONS = [bytes([2, 0, 0, 0, 0, number]) for number in (1, 2)]


def traffic():
    """Ten rounds of a beacon, a legacy and an 802.11n frame, then one that is spoilt."""
    rng, pieces = np.random.default_rng(3), []
    for number in range(10):
        bodies = [rng.bytes(int(rng.integers(300, 1400))) for _ in STATIONS]
        legacy, ht = (
            data_frame(b"\xff" * 6, station, STATIONS[0], number, body)
            for station, body in zip(STATIONS, bodies, strict=True)
        )
        for payload, mcs in (
            (beacon(b"lab", 1), "bpsk-1/2"),
            (legacy, "qpsk-3/4"),
            (ht, "ht-3"),
        ):
            pieces.append(kofdm.transmit([payload], "wifi", mcs=mcs)[0])
    spoilt = kofdm.transmit([bytes(400)], "wifi", mcs="qam64-3/4")[0]
    spoilt[560:1200] = spoilt[1200:560:-1]
    sent = np.pad(np.concatenate([*pieces[:-2], spoilt, *pieces[-2:]]), 2000)
    return kofdm.simulate_channel(sent, "moving", snr_db=30, doppler_hz=1500, sample_rate=20e6)[0]


def state(widget):
    table = widget.table
    return {
        "counts": widget.counts.text().split(),
        "subcarriers": widget.plots.image.image.shape[1],
        "points": len(widget.plots.points.data),
        "modes": [table.item(row, 1).text() for row in range(table.rowCount())],
        "hold": widget.hold.isChecked(),
    }


def halves_state():
    """Of two frames that begin at once, after a click on each. A third is not read."""
    lower = kofdm.transmit([bytes(300)], "wifi-40", mcs="he-3", gap=0)[0]
    upper = kofdm.transmit([bytes(300)], "wifi-40", mcs="ht-1", primary="upper")[0]
    upper[: len(lower)] += lower
    sent = np.concatenate([upper, unread.in_halves(unread.he_multi_user({}), 1)])
    graph, monitor = gr.top_block(), kofdm.link_monitor()
    source, receiver = blocks.vector_source_c(np.pad(sent, 2000)), kofdm.receiver("wifi-40")
    graph.connect(source, receiver)
    for port in ("out", "bad", "channel", "symbols"):
        graph.msg_connect(receiver, port, monitor, port)
    graph.run()
    widget, states = monitor.widget(), []
    for row in (0, 1):
        widget.table.cellClicked.emit(row, 0)
        states.append(state(widget))
    return states


def main():
    application = QtWidgets.QApplication([])
    graph, monitor = gr.top_block(), kofdm.link_monitor()
    source, receiver = blocks.vector_source_c(traffic()), kofdm.receiver("wifi", sample_rate=20e6)
    graph.connect(source, receiver)
    for port in ("out", "bad", "channel", "symbols", "stats"):
        graph.msg_connect(receiver, port, monitor, port)
    widget = monitor.widget()
    widget.resize(1100, 680)
    widget.show()
    graph.run()
    widget.refresh()
    for _ in range(5):  # Layouts settle in turn.
        application.processEvents()
    widget.grab().save(sys.argv[1])
    states = {"all": state(widget)}
    widget.follow.setCurrentText(STATIONS[0].hex(":"))
    states["followed"] = state(widget)
    widget.follow.setCurrentIndex(0)
    widget.table.cellClicked.emit(1, 0)
    source.rewind()
    graph.run()
    widget.refresh()
    print(json.dumps(halves_state()))
    print(json.dumps(states | {"held": state(widget)}))


if __name__ == "__main__":
    main()
