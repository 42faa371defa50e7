"""The way to Qt, with a clear error where it is missing."""

import importlib
from typing import Any

from .feed import Feed


def qt_widgets() -> Any:
    try:
        widgets = importlib.import_module("PyQt5.QtWidgets")  # First, so that pyqtgraph takes it.
        importlib.import_module("pyqtgraph")
    except ImportError as error:
        raise ValueError(
            f"the Link Monitor needs PyQt5 and pyqtgraph, on Debian python3-pyqtgraph: {error}"
        ) from error
    return widgets


def make_widget(feed: Feed) -> Any:
    if qt_widgets().QApplication.instance() is None:  # Qt would abort the process.
        raise ValueError("the Link Monitor's widget needs a QApplication: make one first")
    from .widget import MonitorWidget

    return MonitorWidget(feed)
