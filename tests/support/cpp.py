"""Reads C++ as far as the tests of the interface and of the dependencies need it."""

import itertools
import re

_LITERAL_OR_COMMENT = re.compile(r'("(?:\\.|[^"\\\n])*")|//[^\n]*|/\*.*?\*/', re.S)
_BRACKETS = {"(": 1, "<": 1, "{": 1, ")": -1, ">": -1, "}": -1}


def without_comments(text):
    return _LITERAL_OR_COMMENT.sub(lambda match: match[1] or " ", text)


def declarations(text):
    """A line for each that a header makes, whatever its comments, layout and functions' bodies.

    Fields and enum values have their places, on which initialisers and casts rely.
    """
    code = re.sub(r"^\s*#.*", "", without_comments(text), flags=re.M)
    code = re.sub(r"(?<=[(<{]) | (?=[)>},;])", "", " ".join(code.split()))
    return list(_in_scope(code, ""))


def _in_scope(code, scope, has_fields=False):
    places = itertools.count()
    for head, body in _statements(code):
        if kind := re.match(r"(namespace|enum class|enum|class|struct) (?:KOFDM_API )?(\S+)", head):
            inner = f"{scope}::{kind[2]}".lstrip(":")
            if kind[1] != "namespace":
                yield f"{scope}: {head}"
            if kind[1].startswith("enum"):
                yield from (f"{inner} [{n}]: {value}" for n, value in enumerate(_listed(body)))
            else:
                yield from _in_scope(body, inner, kind[1] != "namespace")
        elif has_fields and not re.match(r"using |static |[^=]*\(|.*\boperator\b", head):
            first, *others = _listed(head)
            kind = first.partition(" = ")[0].rpartition(" ")[0]
            fields = [first, *(f"{kind} {name}" for name in others)]
            yield from (f"{scope} [{next(places)}]: {field}" for field in fields)
        else:
            yield f"{scope}: {head}"


def _statements(code):
    """Each one's head, and the body of a namespace or a type."""
    start = opened = depth = 0
    for mark in re.finditer(r"[(){};]", code):
        opened = mark.start() if mark[0] == "{" and depth == 0 else opened
        depth += _BRACKETS.get(mark[0], 0)
        if depth or mark[0] == ")":
            continue
        head = code[start : mark.start() if mark[0] == ";" else opened]
        head = head.strip().removeprefix("public: ")
        if mark[0] == ";":
            yield from [(head, "")] if head else []
        elif re.match(r"(namespace|enum|class|struct) ", head):
            yield head, code[opened + 1 : mark.start()]
        elif "(" in head:
            yield head.partition(") : ")[0] + ")" if ") : " in head else head, ""
        else:
            continue  # The braces hold a field's initial value.
        start = mark.end()


def _listed(text):
    """Splits at the commas outside of brackets."""
    items, depth = [""], 0
    for character in text:
        depth += _BRACKETS.get(character, 0)
        if character == "," and depth == 0:
            items.append("")
        else:
            items[-1] += character
    return [item.strip() for item in items if item.strip()]
