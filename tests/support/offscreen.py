"""Runs the Qt flowgraph that GRC wrote without a display, and ends when its samples do.

It needs nothing else of the checkout, so it serves an installed module too.
"""

import os
import runpy
import sys
from pathlib import Path


def main() -> None:
    del sys.path[0]  # This folder's modules could hide those of the same name.
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    from PyQt5 import Qt

    script = Path(sys.argv.pop(1))
    example, graphs = runpy.run_path(str(script)), []

    def make(**parameters):
        graphs.append(example[script.stem](**parameters))
        return graphs[0]

    Qt.QApplication.exec_ = lambda *_: graphs[0].wait()
    example["main"](make)


if __name__ == "__main__":
    main()
