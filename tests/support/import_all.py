"""Imports every module of the package on a Python that has no GNU Radio, for `.ci/systems oldest`.

That evaluates every import and annotation. Stand-ins take the place of all that is compiled.
"""

import importlib
import sys
from pathlib import Path
from types import ModuleType
from unittest.mock import MagicMock

import numpy as np

PACKAGE = Path(__file__).resolve().parents[2] / "python/kofdm"


class StandIn(type):
    """A class, so that it can be a base or an annotation, whose attributes are such classes too."""

    def __getattr__(cls, name: str) -> object:
        if name == "__members__":
            return MagicMock()
        if name.startswith("__"):
            raise AttributeError(name)
        return StandIn(name, (), {})

    def __call__(cls, *_arguments: object, **_keywords: object) -> MagicMock:
        return MagicMock()


def main() -> None:
    gnuradio = sys.modules["gnuradio"] = ModuleType("gnuradio")
    gnuradio.__path__ = [str(PACKAGE.parent)]
    gnuradio.__getattr__ = lambda name: getattr(StandIn("gnuradio", (), {}), name)
    for name in ("pmt", "gnuradio.kofdm._core", "pyqtgraph", "PyQt5", "PyQt5.QtCore"):
        sys.modules[name] = StandIn(name, (), {"__version__": "0", "__file__": name})
    paths = sorted(PACKAGE.rglob("*.py"))
    for path in paths:
        name = ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts)
        importlib.import_module("gnuradio." + name.removesuffix(".__init__"))
    print(f"{len(paths)} modules import on Python {sys.version.split()[0]}, NumPy {np.__version__}")


if __name__ == "__main__":
    main()
