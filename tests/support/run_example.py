"""Runs a compiled GRC example with its window until each counter has seen enough frames.

Usage: run_example.py FILE.py [PICTURE]. Prints the frames that each counter received.
"""

import json
import runpy
import sys
import time
from pathlib import Path

from gnuradio import kofdm
from PyQt5 import Qt

ENOUGH_FRAMES = 20

script = Path(sys.argv[1])
application = Qt.QApplication([])
graph = runpy.run_path(str(script))[script.stem]()
blocks = vars(graph).values()
counts = [block.received for block in blocks if isinstance(block, kofdm.error_counter)]
if hasattr(graph, "tracker"):  # Its periods count as frames.
    counts.append(lambda: graph.tracker.nitems_written(0) // 450)
graph.start()
graph.resize(1100, 700)
graph.show()
graph.set_snr_db(graph.get_snr_db() + 1)
graph.set_doppler_hz(graph.get_doppler_hz() / 2)
deadline = time.monotonic() + 60
while min(count() for count in counts) < ENOUGH_FRAMES and time.monotonic() < deadline:
    application.processEvents()
    time.sleep(0.01)
if len(sys.argv) > 2:
    graph.grab().save(sys.argv[2])
print(json.dumps([count() for count in counts]))
graph.stop()
graph.wait()
