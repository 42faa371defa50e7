"""Imports go down the layers and never in a circle. Only a format's code asks which one it has."""

import ast
import graphlib
import re

import pytest
from gnuradio.kofdm import _core
from gnuradio.kofdm._config import formats
from gnuradio.kofdm._config.formats import FORMATS
from support.cpp import without_comments
from support.links import ROOT

PACKAGE = ROOT / "python/kofdm"

# From the top down.
PYTHON_LAYERS = [
    "__init__",
    "_cli",
    "_studies",
    "estimators",
    "_monitor",
    "_scan",
    "_io",
    "_blocks",
    "_arrays",
    "_config",
    "_simulation",
    "_graphs",
    "_pdus",
    "_mac",
    "_checks",
    "_core",
    "_doctor",
]
CPP_LAYERS = [
    "bindings",
    "blocks",
    "stream",
    "receiver",
    "transmitter",
    "formats",
    "sync",
    "interference",
    "estimation",
    "modem",
    "fec",
    "simulation",
    "numeric",
]

DESCRIPTIONS = [name for name, value in vars(formats).items() if value in FORMATS.values()]
WITHOUT_FLOWGRAPHS = ("_arrays", "_config", "_mac", "_checks", "_doctor")
RUNTIME_HEADER = re.compile(r"pmt/|pybind11/|Python\.h|gnuradio/(?!kofdm/)")
FORMAT_QUESTION = re.compile(
    r"\b(?:Format|Guard)::\w+|(?:\.|->)stock\b|using enum (?:Format|Guard)"
)
ENUM_REGISTRATION = re.compile(r"py::enum_<\w+>[^;]*;")


def goes_up(layers, user, used):
    return user not in layers or used not in layers[layers.index(user) :]


def imports(module, tree):
    """Their names in full, but ours from the package on and after a dot."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            base = ["gnuradio", "kofdm", *module[: -node.level]] if node.level else []
            base += [node.module] if node.module else []
            names = [".".join([*base, alias.name]) for alias in node.names]
        else:
            names = []
        yield from (re.sub(r"^gnuradio\.kofdm\b\.?", ".", name) for name in names)


def format_questions(tree):
    """Comparisons with a format's name or description, and tables by the names."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Compare | ast.MatchValue):
            parts = list(ast.walk(node))
        else:
            parts = node.keys if isinstance(node, ast.Dict) else []
            if sum(getattr(key, "value", None) in FORMATS for key in parts) == 1 and len(parts) > 2:
                continue  # A table of something else, such as the channel model "flat".
        for part in parts:
            is_name = isinstance(part, ast.Constant) and part.value in FORMATS
            if is_name or (isinstance(part, ast.Name) and part.id in DESCRIPTIONS):
                yield ast.unparse(node)


def python_faults(path, text):
    module, tree = path.removesuffix(".py").split("/"), ast.parse(text)
    if module[0] not in PYTHON_LAYERS:
        yield "has no place among the layers"
    for name in imports(module, tree):
        if name.startswith("."):
            if goes_up(PYTHON_LAYERS, module[0], name.split(".")[1]):
                yield f"imports {name}"
        elif module[0] in WITHOUT_FLOWGRAPHS and re.match(r"(gnuradio|pmt)\b", name):
            yield f"imports {name}"
    if not path.startswith("_config/formats/"):
        yield from (f"asks {question}" for question in format_questions(tree))


def import_circle(texts):
    """One among the modules, by their paths. Imports in functions and for type checks count too."""
    modules = {path: path.removesuffix(".py").split("/") for path in texts}
    paths = {".".join(["", *module]).removesuffix(".__init__"): p for p, module in modules.items()}

    def path_of(name):
        """The name is that of a module, or of something in a module."""
        return paths.get(name) or paths.get(name.rpartition(".")[0])

    uses = {
        path: {
            path_of(name)
            for name in imports(module, ast.parse(texts[path]))
            if name.startswith(".") and not re.match(r"\._core\b", name)
        }
        for path, module in modules.items()
    }
    try:
        graphlib.TopologicalSorter(uses).prepare()
    except graphlib.CycleError as error:
        return sorted(set(error.args[1]))
    return []


def is_runtime(header):
    """A public header is, if it declares a block."""
    if header.startswith("gnuradio/kofdm/"):
        return any(map(is_runtime, includes((ROOT / "include" / header).read_text())))
    return bool(RUNTIME_HEADER.match(header)) and header != "gnuradio/attributes.h"


def includes(text):
    return re.findall(r'#\s*(?:include|define HWY_TARGET_INCLUDE)\s*[<"]([^>"]+)', text)


def cpp_faults(path, text):
    code, layer = without_comments(text), path.split("/")[0]
    if layer not in CPP_LAYERS:
        yield "has no place among the layers"
    for header in includes(code):
        folder = header.split("/")[0]
        is_ours = "/" in header and (
            folder in (*CPP_LAYERS, "..") or (ROOT / "lib" / folder).is_dir()
        )
        may_use_runtime = layer in ("bindings", "blocks") or (
            path == "numeric/fft.cc" and header.startswith("gnuradio/fft/")
        )
        is_above = is_ours and goes_up(CPP_LAYERS, layer, folder)
        if is_above or (is_runtime(header) and not may_use_runtime):
            yield f"includes {header}"
    if not re.match(r"formats/\w+/", path):
        asking = ENUM_REGISTRATION.sub("", code) if layer == "bindings" else code
        yield from (f"asks {question}" for question in FORMAT_QUESTION.findall(asking))


def faults(check, folder, pattern):
    paths = sorted(folder.glob(pattern))
    assert paths
    names = [path.relative_to(folder).as_posix() for path in paths]
    return [
        f"{name} {fault}" for name in names for fault in check(name, (folder / name).read_text())
    ]


def test_the_python_packages():
    assert faults(python_faults, PACKAGE, "**/*.py") == []


def test_the_package_has_no_import_circle():
    texts = {p.relative_to(PACKAGE).as_posix(): p.read_text() for p in PACKAGE.glob("**/*.py")}
    assert texts and import_circle(texts) == []


@pytest.mark.parametrize(
    "texts",
    [
        {"a.py": "from .b import x", "b.py": "from . import c", "c.py": "import gnuradio.kofdm.a"},
        {"a.py": "from .p.b import x", "p/b.py": "if TYPE_CHECKING:\n    from ..a import y"},
        {"p/__init__.py": "from .a import x", "p/a.py": "def f():\n    from . import y"},
        {"__init__.py": "from .a import x", "a.py": "from . import y"},
    ],
)
def test_an_import_circle_is_found(texts):
    assert import_circle(texts) == sorted(texts)


def test_the_cpp_folders():
    core = faults(cpp_faults, ROOT / "lib", "**/*.[ch]*")
    assert core + faults(cpp_faults, PACKAGE, "bindings/*") == []


def test_each_format_of_the_core_has_a_description():
    assert list(FORMATS) == list(_core.Format.__members__)


@pytest.mark.parametrize(
    ("path", "text"),
    [
        ("_config/a.py", "from .._blocks.link import receiver"),
        ("_io/exports/a.py", "def f():\n    from ... import _cli"),
        ("_blocks/a.py", "import gnuradio.kofdm._studies.demo"),
        ("_blocks/a.py", "from gnuradio import kofdm"),
        ("_arrays/a.py", "from gnuradio import gr"),
        ("_new.py", ""),
        ("_cli/a.py", "link.format == 'wifi'"),
        ("_cli/a.py", "link.format in ('native', other)"),
        ("_cli/a.py", "format_named(link.format) is GR_OFDM"),
        ("_cli/a.py", "{'gr-ofdm': 12}[link.format]"),
        ("_cli/a.py", "match link.format:\n    case 'wifi': pass"),
        ("fec/a.cc", '#include "modem/llr.h"'),
        ("fec/a.cc", '#include "../modem/llr.h"'),
        ("stream/a.h", "#include <pmt/pmt.h>"),
        ("stream/a.h", "#include <gnuradio/kofdm/receiver.h>"),
        ("sync/a.cc", "#include <gnuradio/fft/fft.h>"),
        ("new/a.cc", ""),
        ("stream/a.cc", "if (link.format == Format::wifi) {}"),
        ("formats/a.cc", "return link.guard == Guard::known;"),
        ("bindings/a.cc", "return link.stock.header;"),
    ],
)
def test_a_fault_is_found(path, text):
    check = python_faults if path.endswith(".py") else cpp_faults
    assert len(list(check(path, text))) == 1
