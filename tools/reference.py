"""Writes docs/reference/ from the docstrings, the command line's help and GRC's block definitions.

Docstrings are Markdown. A public name in backticks, and a page such as docs/wifi.md, become links.

Usage: ./run docs
"""

import ast
import dataclasses
import inspect
import itertools
import re
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click
import yaml
from gnuradio import kofdm
from gnuradio.kofdm._cli import kofdm as command_line
from gnuradio.kofdm._config.settings import Settings
from gnuradio.kofdm._config.tracker import TrackerSettings
from gnuradio.kofdm._core import Statistics
from gnuradio.kofdm._scan.findings import Finding
from gnuradio.kofdm._scan.survey import Link, Network

ROOT = Path(__file__).resolve().parents[1]
FOLDER = ROOT / "docs/reference"

SETTINGS = [Settings, TrackerSettings]
RESULTS = [
    kofdm.Frame,
    kofdm.UnreadFrame,
    Statistics,
    kofdm.Comparison,
    kofdm.Estimate,
    kofdm.FlatEstimate,
    kofdm.ReceivedGrid,
    kofdm.Scan,
    Link,
    Network,
    Finding,
]
_INTERNAL_METHODS = {"start", "stop", "changed", "overlaps"}
"""The scheduler or the module calls these, and a user does not."""
_SIGNATURE_WIDTH = 88


def sections() -> dict[str, list[Any]]:
    public = [getattr(kofdm, name) for name in kofdm.__all__ if name != "estimators"]
    classes = [each for each in public if inspect.isclass(each) and each not in RESULTS]
    return {
        "Functions": [each for each in public if inspect.isfunction(each)],
        "Blocks": [each for each in classes if each.__name__.islower()],
        "Keyword settings": SETTINGS,
        "Links and channels": [each for each in classes if not each.__name__.islower()],
        "Results": RESULTS,
        "Estimators in NumPy": [getattr(kofdm.estimators, n) for n in kofdm.estimators.__all__],
    }


def heading(thing: Any) -> str:
    """Anchors ignore case, so `Scan` needs more than its name to differ from `scan`."""
    name: str = thing.__name__
    return name if name.islower() else f"class {name}"


def anchor(title: str) -> str:
    return title.lower().replace(" ", "-")


def linked(text: str) -> str:
    """Leaves indented code alone, and words such as `estimator` that are also keys."""
    ambiguous = {"estimator", "receiver", "transmitter"}
    names = {each.__name__: each for group in sections().values() for each in group}

    def to_name(match: re.Match[str]) -> str:
        is_block = re.search(r"\b(the|block) $", match.string[: match.start()], re.IGNORECASE)
        if match[1] not in names or (match[1] in ambiguous and not is_block):
            return match[0]
        return f"[{match[0]}](#{anchor(heading(names[match[1]]))})"

    def in_line(line: str) -> str:
        line = re.sub(r"`(\w+)`", to_name, line)
        return re.sub(r"docs/([\w-]+\.md)", r"[\1](../\1)", line)

    return "\n".join(
        line if line.startswith("    ") else in_line(line) for line in text.split("\n")
    )


def definition(kind: type) -> ast.ClassDef:
    """The compiled core is described by its stub."""
    is_compiled = kind.__module__.endswith("_core")
    source = Path(ROOT / "python/kofdm/_core.pyi" if is_compiled else inspect.getfile(kind))
    classes = [
        node for node in ast.parse(source.read_bytes()).body if isinstance(node, ast.ClassDef)
    ]
    own = next(node for node in classes if node.name == kind.__name__)
    bases = {ast.unparse(base) for base in own.bases}
    if is_compiled:
        own.body += [member for node in classes if node.name in bases for member in node.body]
    return own


def definitions(kind: type) -> list[ast.ClassDef]:
    """Of a class and its bases. A base of the core counts only where it has the class's name."""
    ours = [base for base in kind.__mro__ if "kofdm" in base.__module__]
    return [
        definition(base)
        for base in ours
        if not base.__module__.endswith("_core") or base.__name__ == kind.__name__
    ]


def fields(kind: type) -> Iterator[tuple[str, str]]:
    """The name and the docstring of each public field."""
    for node in reversed(definitions(kind)):
        for member, following in itertools.pairwise([*node.body, ast.Pass()]):
            if isinstance(member, ast.AnnAssign) and ast.unparse(member.target)[0] != "_":
                text = ast.literal_eval(following.value) if isinstance(following, ast.Expr) else ""
                yield ast.unparse(member.target), inspect.cleandoc(text)


def methods(kind: type) -> Iterator[tuple[str, str]]:
    """The call and the docstring of each public method that has a docstring."""
    for node in definitions(kind):
        for member in node.body:
            if not isinstance(member, ast.FunctionDef) or member.name.startswith("_"):
                continue
            if member.name in _INTERNAL_METHODS or not (text := ast.get_docstring(member)):
                continue
            for each in ast.walk(member.args):
                if isinstance(each, ast.arg):
                    each.annotation = None
            arguments = re.sub(r"^(self|cls)(, )?", "", ast.unparse(member.args))
            decorators = set(map(ast.unparse, member.decorator_list))
            owner = f"{kind.__name__}." if "classmethod" in decorators else ""
            call = "" if "property" in decorators else f"({arguments})".replace("'", '"')
            yield f"{owner}{member.name}{call}", text


def signature(thing: Any) -> str:
    given = inspect.signature(thing)
    bare = [each.replace(annotation=each.empty) for each in given.parameters.values()]
    if dataclasses.is_dataclass(thing):  # A default such as 52 subcarriers is told in the text.
        is_long = [
            len(repr(each.default)) > 40 or repr(each.default) == "<factory>" for each in bare
        ]
        bare = [
            p.replace(default=...) if long else p for p, long in zip(bare, is_long, strict=True)
        ]
    text = str(inspect.Signature(bare)).replace("Ellipsis", "...").replace("'", '"')
    module = "kofdm.estimators" if ".estimators" in thing.__module__ else "kofdm"
    lines = textwrap.wrap(
        f"{module}.{thing.__name__}{text}",
        _SIGNATURE_WIDTH,
        subsequent_indent="    ",
        break_on_hyphens=False,
    )
    return "\n".join(["```text", *lines, "```"])


def item(label: str, text: str) -> str:
    return f"- {label}: {textwrap.indent(linked(text), '    ').lstrip()}" if text else f"- {label}"


def entry(thing: Any) -> Iterator[str]:
    yield f"### {heading(thing)}"
    if thing not in (*SETTINGS, *RESULTS, kofdm.Prior):
        yield signature(thing)
    if not inspect.isclass(thing):
        yield linked(inspect.cleandoc(thing.__doc__))
        return
    yield linked(ast.get_docstring(definition(thing)) or "")
    for name, text in fields(thing):
        if thing in SETTINGS:
            default = repr(getattr(thing, name)).replace("'", '"')
            yield item(f"**`{name}={default}`**", text)
        elif text:
            yield item(f"**`{name}`**", text)
    for call, text in methods(thing):
        yield item(f"**`{call}`**", text)


def python_page() -> Iterator[str]:
    yield "# Python calls"
    yield "After `from gnuradio import kofdm`, these are the module's calls and what they return."
    for title, things in sections().items():
        links = (f"[`{each.__name__}`](#{anchor(heading(each))})" for each in things)
        yield f"**{title}:** {', '.join(links)}"
    for title, things in sections().items():
        yield f"## {title}"
        for thing in things:
            yield from entry(thing)


def table(*rows: tuple[str, ...]) -> str:
    lines = [f"| {' | '.join(cell.replace('|', ' or ') for cell in row)} |" for row in rows]
    return "\n".join([lines[0], "|---" * len(rows[0]) + "|", *lines[1:]])


def option_row(option: click.Option) -> tuple[str, str, str]:
    """Click's own layout differs between its releases, so this uses only what we gave it."""
    text, _, default = (option.help or "").partition("  [default: ")
    if isinstance(option.type, click.Choice):
        text += f" One of {', '.join(option.type.choices)}."
    kind = option.type.name.split()[0].upper().replace("INTEGER", "N").replace("CHOICE", "NAME")
    value = "" if option.is_flag else option.metavar or kind
    shown = str(option.default) if option.show_default else default.removesuffix("]")
    return f"`{f'{option.opts[0]} {value}'.strip()}`", shown, text


def command_page() -> Iterator[str]:
    yield "# Command line"
    yield "In a checkout, `./run ARGS` is `kofdm ARGS`. `kofdm --version` names the release."
    yield inspect.cleandoc(command_line.help)
    for name, command in command_line.commands.items():
        arguments = [each for each in command.params if isinstance(each, click.Argument)]
        usage = [
            name,
            "[OPTIONS]",
            *(each.metavar or f"[{each.name}]".upper() for each in arguments),
        ]
        yield f"## kofdm {name}"
        yield f"`kofdm {' '.join(usage)}`"
        yield inspect.cleandoc(command.help)
        if options := [each for each in command.params if isinstance(each, click.Option)]:
            yield table(("Option", "Default", "Meaning"), *map(option_row, options))


def parameter_row(parameter: dict[str, Any]) -> tuple[str, str, str, str]:
    default = str(parameter.get("default", ""))
    choices = ", ".join(map(str, parameter.get("option_labels", parameter.get("options", []))))
    label = ": ".join(filter(None, (parameter.get("category"), parameter["label"])))
    return label, f"`{parameter['id']}`", default and f"`{default}`", choices


def grc_page() -> Iterator[str]:
    blocks = [yaml.safe_load(path.read_text()) for path in (ROOT / "grc").glob("*.block.yml")]
    yield "# Blocks in GRC"
    yield "A parameter that is not on a block's first tab has its tab's name in front."
    for block in sorted(blocks, key=lambda block: (block["category"], block["label"].lower())):
        name = block["id"].removeprefix("kofdm_")
        yield f"## {block['label']}"
        place = f"In *{re.sub(r'[][]', '', block['category'])}*."
        is_public = name in kofdm.__all__
        yield f"{place} In Python it is [`kofdm.{name}`](python.md#{name})." if is_public else place
        yield block["documentation"].strip()
        rows = map(parameter_row, block["parameters"])
        yield table(("Parameter", "Id", "Default", "Choices"), *rows)


def pages() -> dict[str, str]:
    notice = "<!-- `./run docs` writes this page from {}. Edit those. -->"
    return {
        name: "\n\n".join([*page, notice.format(source)]) + "\n"
        for name, page, source in [
            ("python.md", python_page(), "the docstrings"),
            ("command-line.md", command_page(), "the help texts"),
            ("grc.md", grc_page(), "the definitions in grc/"),
        ]
    }


if __name__ == "__main__":
    for name, text in pages().items():
        (FOLDER / name).write_text(text, encoding="utf-8")
