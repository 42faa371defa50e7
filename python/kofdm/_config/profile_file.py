"""Reads profiles from YAML files."""

import codecs
import dataclasses
import functools
import os
import re
from pathlib import Path
from typing import Any

import yaml

from .._checks import unknown, whole
from .codes import SpaceTimeCode
from .formats import DEFAULT_FORMAT, format_named
from .formats.parameters import GrOfdm, He
from .profile import Pilots, Profile

ProfileLike = Profile | str | os.PathLike[str]

BUILT_IN = {
    path.stem: path for path in sorted((Path(__file__).parents[1] / "profiles").glob("*.yml"))
}
_WIFI = r"(?:(?:ieee)?[-_ ]?802[-_.]?11|(?:dot)?11|wi-?fi|wlan)[-_ ]?"
_OTHER_NAMES = (
    (_WIFI + "b", "802.11b is not read; 'wifi' reads 802.11a, g, p, n, ac and ax"),
    (_WIFI + "p|dsrc|its-?g5|v2x", "did you mean 'wifi'? 802.11p has its sample rate of 10M"),
    (
        _WIFI + r"(?:[abgnpcx/]*|\d)",
        "did you mean 'wifi'? 802.11a, g, n, ac and ax need a sample rate of 20M",
    ),
    (r"(?:digital\.)?ofdm_[tr]x|gnuradio", "did you mean 'gr-ofdm'?"),
    ("auto", "only `kofdm rx` takes it; in Python, kofdm.scan finds the profile"),
)
"""What people call a link, and what they should type."""
_VERSION = 1
_LARGEST_FILE = 2**16
_KEPT_PROFILES = 32
"""More than are built in, and at most 2 MB of text."""
_MOST_SUBCARRIERS = 2**16
"""Far beyond any FFT. It only keeps a wild range from exhausting memory."""
_NUMBER_TAGS = ("tag:yaml.org,2002:int", "tag:yaml.org,2002:float")


class _Loader(yaml.SafeLoader):
    """Reads 10e6 and "64" as numbers, and refuses what could hide a value or exhaust memory."""

    def resolve(self, kind: Any, value: Any, implicit: Any) -> Any:
        unquoted = super().resolve(kind, value, (True, False))
        return unquoted if unquoted in _NUMBER_TAGS else super().resolve(kind, value, implicit)

    def construct_scalar(self, node: Any) -> Any:
        value = super().construct_scalar(node)
        if "\N{REPLACEMENT CHARACTER}" in value:
            raise ValueError(f"line {node.start_mark.line + 1} is not text: save it as UTF-8")
        return value

    def compose_node(self, parent: Any, index: Any) -> Any:
        if self.check_event(yaml.AliasEvent):
            raise ValueError("a profile cannot use YAML aliases")
        return super().compose_node(parent, index)

    def construct_mapping(self, node: Any, deep: bool = False) -> Any:
        if not isinstance(node, yaml.MappingNode):
            raise ValueError("a value that is tagged as a mapping is none")
        keys = [key.value for key, _ in node.value]
        for key in keys:
            if keys.count(key) > 1:
                raise ValueError(f"the key '{key}' is given twice")
        return super().construct_mapping(node, deep)


_Loader.add_implicit_resolver(
    "tag:yaml.org,2002:float", re.compile(r"[-+]?\d+\.?\d*[eE][-+]?\d+$"), list("-+0123456789")
)


def load_profile(profile: ProfileLike = "siso", sample_rate: float | None = None) -> Profile:
    """A built-in profile by its name, or the one in a file; `sample_rate` replaces its own."""
    if not isinstance(profile, Profile):
        profile = _read(profile)
    return profile if sample_rate is None else dataclasses.replace(profile, sample_rate=sample_rate)


def _refuse_other_name(name: str) -> None:
    for pattern, advice in _OTHER_NAMES:
        if name not in BUILT_IN and re.fullmatch(pattern, name, re.IGNORECASE):
            raise ValueError(f"unknown profile '{name}': {advice}")


def _read(name: str | os.PathLike[str]) -> Profile:
    if not isinstance(name, str | os.PathLike):
        raise ValueError(f"profile must be a name, a path or a kofdm.Profile, not {name!r}")
    path = BUILT_IN.get(name, Path(name)) if isinstance(name, str) else Path(name)
    if not path.exists():
        _refuse_other_name(str(name))
    if not path.suffix and not path.exists():
        raise unknown("profile", name, BUILT_IN)
    try:
        with path.open("rb") as file:
            text = file.read(_LARGEST_FILE + 1)
        if len(text) > _LARGEST_FILE:
            raise ValueError(f"a profile has at most {_LARGEST_FILE} bytes")
        return _from_text(text)
    except OSError as error:
        raise ValueError(f"profile {path}: {error.strerror}") from error
    except yaml.reader.ReaderError as error:
        raise ValueError(
            f"profile {path}: character {error.position} is not text: save it as UTF-8"
        ) from error
    except RecursionError as error:
        raise ValueError(f"profile {path}: it is nested too deeply") from error
    except (ValueError, yaml.YAMLError) as error:
        raise ValueError(f"profile {path}: {' '.join(str(error).split())}") from error


@functools.lru_cache(_KEPT_PROFILES)
def _from_text(text: bytes) -> Profile:
    """Parsing costs more than receiving a frame. The text is the key, so edits are seen."""
    return _parse(yaml.load(_with_plain_comments(_decoded(text)), _Loader))


def _decoded(text: bytes) -> str:
    """Keys and values are ASCII, so a legacy code page matters only to comments."""
    if text.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return text.decode("utf-16", "replace")
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.removeprefix(codecs.BOM_UTF8).decode("ascii", "replace")


def _with_plain_comments(text: str) -> str:
    """YAML refuses control characters even in comments, and ends a line at one of them."""
    # ISO-2022-KR announces itself at the start, and DOS marks the end.
    text = text.removeprefix("\x1b$)C").rstrip("\x1a")
    if not re.search(r"[\r\n]", text):
        text = text.replace("\x85", "\n")
    return re.sub(
        r"#[^\r\n]*",
        lambda comment: re.sub(r"[^\t -~]", "\N{REPLACEMENT CHARACTER}", comment[0]),
        text,
    )


def _parse(document: Any) -> Profile:
    names = [field.name for field in dataclasses.fields(Profile)]
    values = _mapping("a profile", document, [*names, "carriers", "version"])
    if (version := values.pop("version", _VERSION)) != _VERSION:
        raise ValueError(f"this release reads version {_VERSION}, not {version!r}")
    frame_format = format_named(values.get("format", DEFAULT_FORMAT))
    if frame_format.own_key and ("carriers" in values or "bands" in values):
        raise ValueError(
            f"the {frame_format.name} format takes its subcarriers under {frame_format.own_key}"
        )
    if "carriers" in values:
        if "bands" in values:
            raise ValueError("give carriers or bands, not both")
        values["bands"] = [values.pop("carriers")]
    values = {**frame_format.file_defaults, **values}
    if "bands" in values:
        values["bands"] = tuple(_subcarriers(band) for band in _sequence("bands", values["bands"]))
    for name, kind in (("pilots", Pilots), ("gr_ofdm", GrOfdm), ("he", He)):
        if name in values:
            keys = [field.name for field in dataclasses.fields(kind)]
            values[name] = kind(**_mapping(name, values[name], keys))
    if values.get("space_time_code") is not None:
        values["space_time_code"] = _code(values["space_time_code"])
    return Profile(**values)


def _mapping(name: str, value: Any, keys: list[str]) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise ValueError(f"{name} must be a mapping of 'key: value'")
    for key in value:
        if key not in keys:
            raise unknown("key", key, keys)
    return value


def _sequence(name: str, value: Any) -> list[Any]:
    if not isinstance(value, list):
        raise ValueError(f"{name} must be a list, not {value!r}")
    return value


def _subcarriers(entries: Any) -> tuple[int, ...]:
    subcarriers: list[int] = []
    for entry in _sequence("a band's subcarriers", entries):
        ends = [
            whole("a subcarrier", end)
            for end in (entry if isinstance(entry, list) else [entry] * 2)
        ]
        if len(ends) != 2 or not 0 <= ends[1] - ends[0] < _MOST_SUBCARRIERS - len(subcarriers):
            raise ValueError(f"{entry} is not a range of subcarriers, [lowest, highest]")
        subcarriers += range(ends[0], ends[1] + 1)
    return tuple(subcarriers)


def _code(value: Any) -> SpaceTimeCode:
    if isinstance(value, str):
        return SpaceTimeCode.named(value)
    matrices = _mapping("space_time_code", value, ["a", "b"])
    return SpaceTimeCode(matrices.get("a", []), matrices.get("b", []))
