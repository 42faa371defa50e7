"""What programs, flowgraphs and scripts may rely on. A line of the list is never taken back."""

import inspect
import re

import click
import yaml
from gnuradio import kofdm
from gnuradio.kofdm._cli import kofdm as command_line
from gnuradio.kofdm._config.settings import Settings
from gnuradio.kofdm._config.tracker import TrackerSettings
from gnuradio.kofdm._core import Statistics
from support.cpp import declarations
from support.keys import keys_of_blocks
from support.links import ROOT, run_kofdm


def arguments(name, function):
    yield name
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:  # A binding, whose arguments have no names.
        return
    for place, each in enumerate(each for each in parameters if each.name != "self"):
        is_placed = each.kind == each.POSITIONAL_OR_KEYWORD and not name.endswith("settings")
        where = place if is_placed else "by name"
        value = getattr(each.default, "__name__", repr(each.default))
        default = "" if each.default is each.empty else f" = {value}"
        yield f"{name}({each.name}: {where}){default}"


def python_interface():
    yield from arguments("settings", Settings)
    yield from arguments("tracker settings", TrackerSettings)
    things = {name: getattr(kofdm, name) for name in kofdm.__all__} | {"statistics": Statistics}
    estimators = things.pop("estimators")
    things |= {f"estimators.{name}": getattr(estimators, name) for name in estimators.__all__}
    for name, thing in things.items():
        yield from arguments(name, thing)
        bases = [base for base in getattr(thing, "__mro__", []) if "kofdm" in base.__module__]
        for member in {key for base in bases for key in vars(base) if not key.startswith("_")}:
            value = getattr(thing, member)
            path = f"{name}.{member}"
            yield from arguments(path, value) if callable(value) else [path]


def grc_interface():
    for path in (ROOT / "grc").glob("*.block.yml"):
        block = yaml.safe_load(path.read_text())
        for parameter in block["parameters"]:
            name = f"{block['id']} {parameter['id']}"
            yield f"{name} = {parameter.get('default', '')}".rstrip()
            yield from (f"{name} may be {option}" for option in parameter.get("options", []))
        for side in ("inputs", "outputs"):
            ports = [port for port in block.get(side, []) if port.get("domain") == "message"]
            yield from (f"{block['id']} {side} {port['id']}" for port in ports)


def command_interface():
    commands = {f"kofdm {name}": command for name, command in command_line.commands.items()}
    for name, command in {"kofdm": command_line, **commands}.items():
        yield name
        options = [each for each in command.params if isinstance(each, click.Option)]
        yield from (f"{name} {flag}" for option in options for flag in option.opts)


def cpp_interface():
    for path in (ROOT / "include/gnuradio/kofdm").glob("*.h"):
        for line in declarations(path.read_text()):
            yield f"{path.name} {line.removeprefix('gr::kofdm::')}"


def assert_listed(name, lines):
    listed, offered = set((ROOT / "tests/golden" / name).read_text().splitlines()), set(lines)
    assert not listed - offered, "users rely on these"
    assert not offered - listed, "list these, or make them private"


def test_the_public_interface_is_the_listed_one():
    assert_listed("interface.txt", {*python_interface(), *grc_interface(), *command_interface()})


def test_the_cpp_headers_are_the_listed_ones():
    assert_listed("headers.txt", cpp_interface())


def test_the_tags_and_the_messages_keys_are_the_listed_ones(tmp_path):
    assert_listed("keys.txt", keys_of_blocks(tmp_path))


def test_a_header_is_held_by_its_declarations_alone():
    header = "struct A { int a = 1, b; void f(int n = {}) const { g(); } }; enum class B { c, d };"
    for old, new, is_same in [
        ("int a", "/* one; */ int // two {\n  a", True),
        ("g();", "if (a) { h(); }", True),
        ("a = 1, b", "b, a = 1", False),
        ("= 1", "= 2", False),
        ("int n", "long n", False),
        (" const", "", False),
        ("c, d", "d, c", False),
    ]:
        assert (set(declarations(header.replace(old, new))) == set(declarations(header))) == is_same


def test_the_version_is_that_of_the_build():
    (version,) = re.findall(
        r"project\(gr-kofdm VERSION (\S+)", (ROOT / "CMakeLists.txt").read_text()
    )
    assert run_kofdm("--version").stdout == f"gr-kofdm {version}\n"


def test_statistics_print_their_values():
    assert re.fullmatch(r"Statistics\(samples=0, .*load=0.0\)", str(kofdm.receiver().statistics()))
