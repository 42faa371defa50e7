"""SigMF recordings, collections and archives. Nothing is unpacked or held in memory.

We read these ourselves, since the usual library refuses cut files. It is the tests' reference.
"""

import itertools
import json
import re
import tarfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any

from ..._checks import real
from ..._core import MAX_ANTENNAS
from .captures import parse_date
from .endings import find_file, match_name, with_ending
from .formats import sigmf_format
from .recording import MOST_SEGMENTS, Recording, Segment

ENDINGS = (".sigmf-meta", ".sigmf-data", ".sigmf-collection", ".sigmf")
META, DATA, COLLECTION, ARCHIVE = ENDINGS

_LONGEST_METADATA = 2**26
_MOST_MEMBERS = 1000


@dataclass(frozen=True)
class _Part:
    """A file, or a member of an archive."""

    path: Path
    offset: int
    size: int


_Find = Callable[[str], _Part]


def read_sigmf(path: Path) -> list[Recording]:
    if path.suffix.lower() == ARCHIVE:
        return _read_archive(path)

    def find(name: str) -> _Part:
        if not (found := find_file(path.parent / name)):
            raise ValueError(f"{name} is missing beside it")
        return _Part(found, 0, found.stat().st_size)

    if path.suffix.lower() == COLLECTION:
        return _read_collection(path.name, find)
    meta = path if _ends_in(path.name, META) else with_ending(path, META)
    return [_read_pair(meta.name, find, [])]


def _ends_in(name: str, ending: str) -> bool:
    return name.lower().endswith(ending)


def _read_archive(path: Path) -> list[Recording]:
    end = path.stat().st_size
    try:
        with tarfile.open(path, "r:") as archive:
            members = list(itertools.islice(_members_before_a_cut(archive), _MOST_MEMBERS + 1))
    except (tarfile.TarError, OverflowError, MemoryError) as error:
        raise ValueError("a .sigmf file must be a tar archive, without compression") from error
    if len(members) > _MOST_MEMBERS:
        raise ValueError(f"the archive has more than {_MOST_MEMBERS} members")
    parts = {
        PurePosixPath(each.name).name: _Part(
            path, each.offset_data, max(min(each.size, end - each.offset_data), 0)
        )
        for each in members
        if each.isreg()
        and not each.issparse()
        and not PurePosixPath(each.name).name.startswith("._")
    }

    def find(name: str) -> _Part:
        if not (found := match_name(name, parts)):
            raise ValueError(f"the archive lacks {name}")
        return parts[found]

    is_cut = any(each.offset_data + each.size > end for each in members)
    collections = [name for name in parts if _ends_in(name, COLLECTION)]
    names = [name for name in parts if _ends_in(name, META)]
    if len(collections) == 1:
        recordings = _read_collection(collections[0], find)
    elif len(names) == 1:
        recordings = [_read_pair(names[0], find, [])]
    elif is_cut and not names:
        raise ValueError("the archive is cut before its metadata: unpack its samples with tar")
    else:
        raise ValueError(f"the archive must hold one recording or a collection, not {len(names)}")
    if is_cut:
        recordings[0].warnings.append("the archive is cut short")
    return recordings


def _members_before_a_cut(archive: tarfile.TarFile) -> Any:
    try:
        yield from archive
    except tarfile.ReadError:
        return


def _read_collection(name: str, find: _Find) -> list[Recording]:
    part = find(name)
    streams = _field(_field(_load(part), "collection", dict), "core:streams", list)
    if not 1 <= len(streams) <= MAX_ANTENNAS:
        raise ValueError(f"core:streams must name 1 to {MAX_ANTENNAS} recordings")
    # Version 1.0 of SigMF had a list of name and hash in place of each object.
    entries = [{"name": each[0]} if isinstance(each, list) and each else each for each in streams]
    names = [_plain_name(_field(entry, "name", str)) for entry in entries]
    metas = [each if _ends_in(each, META) else each + META for each in names]
    return [_read_pair(meta, find, [part.path]) for meta in metas]


def _read_pair(meta_name: str, find: _Find, other_files: list[Path]) -> Recording:
    meta = find(meta_name)
    document = _load(meta)
    top = _field(document, "global", dict)
    captures = _field(document, "captures", list, []) or [{}]
    if len(captures) > MOST_SEGMENTS or not all(isinstance(each, dict) for each in captures):
        raise ValueError(f"captures must be a list of at most {MOST_SEGMENTS:,} objects")
    if top.get("core:metadata_only") is True:
        raise ValueError("it is marked core:metadata_only, so it has no samples")
    form = sigmf_format(_field(top, "core:datatype", str))
    channels = _count(top, "core:num_channels", 1)
    data_name = with_ending(Path(meta_name), DATA).name
    data = find(_plain_name(_field(top, "core:dataset", str, data_name)))
    segments, warnings = _segments(top, captures, data, channels * form.sample_bytes)
    return Recording(
        data.path,
        form,
        segments,
        channels,
        _number(top, "core:sample_rate"),
        other_files=[*other_files, meta.path],
        warnings=warnings,
    )


def _segments(
    top: dict[str, Any], captures: list[dict[str, Any]], data: _Part, row_bytes: int
) -> tuple[list[Segment], list[str]]:
    starts = [_count(capture, "core:sample_start", 0) for capture in captures]
    if starts != sorted(starts):
        raise ValueError("the captures must be in the order of core:sample_start")
    if (first := _count(top, "core:offset", 0)) <= starts[0]:
        starts = [start - first for start in starts]
    if starts[0] > 0:
        starts, captures = [0, *starts], [{}, *captures]
    end = data.offset + data.size - _count(top, "core:trailing_bytes", 0)
    segments, offset = [], data.offset
    ahead: int | None = None  # The true count of samples, over that of the file.
    for capture, start, next_start in zip(captures, starts, [*starts[1:], None], strict=True):
        offset += _count(capture, "core:header_bytes", 0)
        size = end - offset if next_start is None else (next_start - start) * row_bytes
        earlier, ahead = ahead, _count(capture, "core:global_index", start + (ahead or 0)) - start
        lost = 0 if earlier is None else max(ahead - earlier, 0)
        segments.append(
            Segment(
                min(offset, max(end, 0)),
                max(min(size, end - offset), 0),
                parse_date(capture.get("core:datetime")),
                lost,
                None if capture.get("core:global_index") is None else start + ahead,
                _number(capture, "core:frequency"),
            )
        )
        offset += max(size, 0)
    return segments, ["it is shorter than its captures say"] if offset > end else []


def _load(part: _Part) -> Any:
    if part.size > _LONGEST_METADATA:
        raise ValueError(f"metadata has at most {_LONGEST_METADATA >> 20} MB")
    with part.path.open("rb") as file:
        file.seek(part.offset)
        text = file.read(part.size)
    if not text.strip():
        raise ValueError("the metadata is empty")
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except UnicodeDecodeError as error:
        raise ValueError(f"byte {error.start} is not text: save the metadata as UTF-8") from error
    except json.JSONDecodeError as error:
        raise ValueError(f"the metadata is not JSON: {error}") from error
    except RecursionError as error:
        raise ValueError("the metadata is nested too deeply") from error


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for key, value in pairs:
        if key in values and values[key] != value:
            raise ValueError(f"the key {key} is given twice")
        values[key] = value
    return values


def _field(values: Any, key: str, kind: type, default: Any = None) -> Any:
    value = values.get(key) if isinstance(values, dict) else None
    if value is None and default is None:
        raise ValueError(f"the metadata lacks {key}")
    if value is not None and not isinstance(value, kind):
        wanted = {"dict": "an object", "list": "a list", "str": "a string"}[kind.__name__]
        raise ValueError(f"{key} must be {wanted}")
    return default if value is None else value


def _number(values: dict[str, Any], key: str) -> float | None:
    value = values.get(key)
    if isinstance(value, str) and re.fullmatch(r"\s*[-+]?\d+\.?\d*([eE][-+]?\d+)?\s*", value):
        return float(value)
    return None if value is None else real(key, value)


def _count(values: dict[str, Any], key: str, default: int) -> int:
    number = _number(values, key)
    if number is None:
        return default
    if not (0 <= number < 2**63 and number.is_integer()):
        raise ValueError(f"{key} must be a whole number from 0 up, not {values[key]}")
    return int(values[key] if isinstance(values[key], int) else number)


def _plain_name(name: str) -> str:
    if re.search(r"[/\\\0]", name) or name in ("", ".", ".."):
        raise ValueError(
            f"{name!r} must be the name of a file beside the metadata, without a folder"
        )
    return name
