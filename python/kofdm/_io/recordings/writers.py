"""Writes raw files, SigMF pairs and SigMF archives."""

import contextlib
import json
import os
import tarfile
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

from ..._checks import Samples, choose, positive_hertz
from . import sigmf
from .captures import Capture
from .endings import with_ending
from .formats import BINDING_ENDINGS, ENDINGS, FORMATS, SampleFormat
from .outputs import Bookmark
from .recording import Recording, Segment

_SIGMF_VERSION = "1.2.0"
_UNKNOWN_SIZE = 2**40
_MOST_CAPTURES_SAVED_AT_ONCE = 100
"""So that a killed recording has them. With more, rewriting the metadata could stall a radio."""


def global_fields(form: SampleFormat, channels: int, sample_rate: float) -> dict[str, Any]:
    return {
        "core:version": _SIGMF_VERSION,
        "core:datatype": form.sigmf_name,
        "core:num_channels": channels,
        "core:sample_rate": sample_rate,
        "core:recorder": "gr-kofdm",
    }


@dataclass
class Writer:
    """One output. `begin` takes its open files; they are whole and closed after each `end`."""

    path: Path
    format: SampleFormat
    channels: int
    sample_rate: float
    frequency_hz: float | None

    def __post_init__(self) -> None:
        self.annotations: list[dict[str, Any]] = []
        self._size = 0
        self._open: list[BinaryIO] = []
        self.captures = [Capture(0, 0, self.frequency_hz)]
        self._has_new_capture = False
        # An archive's metadata come first, so that one which is cut or killed can still be read.
        is_archive = self._ending == sigmf.ARCHIVE
        self._archive_head = self._metadata_member() if is_archive else b""
        self._data_head = self._member(sigmf.DATA, _UNKNOWN_SIZE) if is_archive else b""

    @property
    def files(self) -> list[Path]:
        """That of the samples comes first."""
        if self._ending in (sigmf.META, sigmf.DATA):
            return [
                self.path if ending == self._ending else with_ending(self.path, ending)
                for ending in (sigmf.DATA, sigmf.META)
            ]
        return [self.path]

    @property
    def _ending(self) -> str:
        return self.path.suffix.lower()

    def as_recording(self) -> Recording:
        segments = [Segment(len(self._archive_head + self._data_head), None)]
        return Recording(self.files[0], self.format, segments, self.channels, self.sample_rate)

    def begin(self, files: dict[Path, BinaryIO]) -> None:
        self._open = [files[path] for path in self.files]
        self._bookmarks = [Bookmark(path, files[path]) for path in self.files]
        self._open[0].write(self._archive_head + self._data_head)
        self._write_metadata()

    def note_capture(self, capture: Capture) -> None:
        if self.captures[-1].sample == capture.sample:
            self.captures.pop()
        self.captures.append(capture)
        self._has_new_capture = True

    def write(self, rows: Samples) -> None:
        if not self._open:
            self._reopen()
        if self._has_new_capture and len(self.captures) <= _MOST_CAPTURES_SAVED_AT_ONCE:
            self._write_metadata()
        self._size += self._open[0].write(self.format.encode(rows.T))

    def pause(self) -> None:
        """As `end`, but a pipe stays open, since its reader would leave."""
        if self._open and not self._open[0].seekable():
            self._open[0].flush()
        else:
            self.end()

    def end(self) -> None:
        """A further `write` carries on."""
        if not self._open:
            return
        with contextlib.ExitStack() as closing:
            closing.callback(self._open.clear)
            for file in self._open:
                closing.enter_context(file)
            if self._ending == sigmf.ARCHIVE:
                self._end_archive()
            self._write_metadata()

    @property
    def is_open(self) -> bool:
        return bool(self._open)

    def _reopen(self) -> None:
        with contextlib.ExitStack() as closing:
            self._open = [closing.enter_context(each.reopen()) for each in self._bookmarks]
            closing.pop_all()
        if self._ending == sigmf.ARCHIVE:
            self._reopen_archive()

    def _metadata(self) -> bytes:
        top = global_fields(self.format, self.channels, self.sample_rate)
        captures = [capture.fields() for capture in self.captures]
        document = {"global": top, "captures": captures, "annotations": self.annotations}
        return json.dumps(document, indent=2).encode() + b"\n"

    def _write_metadata(self) -> None:
        self._has_new_capture = False
        for file in self._open[1:]:
            file.seek(0)
            file.write(self._metadata())
            file.truncate()
        if self._archive_head and len(head := self._metadata_member()) == len(self._archive_head):
            self._open[0].seek(0)
            self._open[0].write(head)
            self._open[0].seek(0, os.SEEK_END)

    def _member(self, ending: str, size: int) -> bytes:
        """The header of a tar member. SigMF demands the pax format."""
        member = tarfile.TarInfo(f"{self.path.stem}/{self.path.stem}{ending}")
        member.size, member.mtime = size, int(time.time())
        member.pax_headers = {"size": f"{size:019}"}  # The header is then as long for any size.
        return member.tobuf(tarfile.PAX_FORMAT)

    def _metadata_member(self) -> bytes:
        metadata = self._metadata()
        padding = bytes(-len(metadata) % tarfile.BLOCKSIZE)
        return self._member(sigmf.META, len(metadata)) + metadata + padding

    def _end_archive(self) -> None:
        file = self._open[0]
        file.write(bytes(-self._size % tarfile.BLOCKSIZE))
        if len(member := self._metadata_member()) != len(self._archive_head):
            file.write(member)  # It has outgrown the head. In a tar, the later member counts.
        file.write(bytes(2 * tarfile.BLOCKSIZE))
        self._state_size(self._size)

    def _reopen_archive(self) -> None:
        end = len(self._archive_head + self._data_head) + self._size
        self._open[0].truncate(end)
        self._state_size(_UNKNOWN_SIZE)
        self._open[0].seek(end)

    def _state_size(self, size: int) -> None:
        self._open[0].seek(len(self._archive_head))
        self._open[0].write(self._member(sigmf.DATA, size))


def plan_writers(
    paths: Sequence[Path],
    antennas: int,
    format_name: str | None,
    sample_rate: float,
    frequency_hz: float | None,
) -> list[Writer]:
    """One for each antenna, or one SigMF recording for all. Nothing is opened yet."""
    for path in paths:
        if path.suffix.lower() in (".wav", sigmf.COLLECTION):
            raise ValueError(f"{path}: {path.suffix} files are read but not written")
    is_sigmf = [path.suffix.lower() in (sigmf.META, sigmf.DATA, sigmf.ARCHIVE) for path in paths]
    if len(paths) != antennas and is_sigmf != [True]:
        need = (
            "1 antenna needs one file" if antennas == 1 else f"{antennas} antennas need a file each"
        )
        raise ValueError(f"{need} or one SigMF recording, but got {len(paths)}")
    positive_hertz("sample_rate", sample_rate)
    if frequency_hz:
        positive_hertz("frequency_hz", frequency_hz)
    given = None if format_name is None else choose("format", format_name, FORMATS)
    writers = []
    for path, has_metadata in zip(paths, is_sigmf, strict=True):
        form = given or (FORMATS["cf32"] if has_metadata else ENDINGS.get(path.suffix.lower()))
        if form is None:
            endings = ", ".join([*(f".{name}" for name in FORMATS), sigmf.META, sigmf.ARCHIVE])
            raise ValueError(
                f"{path}: the format is unknown: give it, or end the name in one of {endings}"
            )
        if path.suffix.lower() in BINDING_ENDINGS and ENDINGS[path.suffix.lower()] != form:
            raise ValueError(f"{path}: the ending contradicts the format {form.name}")
        writers.append(Writer(path, form, antennas // len(paths), sample_rate, frequency_hz))
    return writers
