"""SigMF metadata that describes the input and marks each frame in it."""

import dataclasses
import heapq
import json
import math
from pathlib import Path
from typing import Any, BinaryIO

from ..._config.formats import format_named
from ..._core import MAX_PAYLOAD_BYTES
from ..._pdus import Metadata, user_of
from ..recordings import sigmf
from ..recordings.formats import FORMATS
from ..recordings.recording import Recording
from ..recordings.writers import global_fields
from .export import Export, Origin, doppler_text, tuned_hz

_SLOWEST_MCS = "bpsk-1/2"


class Annotations(Export):
    def __init__(self, file: BinaryIO, origin: Origin) -> None:
        """The marks lie where the file shows the signal, even if its spectrum is mirrored."""
        super().__init__(file, origin)
        self._separator = ""
        # SigMF wants the marks in the order of their starts, and frames come in that of their ends.
        self._held: list[tuple[int, int, str]] = []
        self._longest = 0
        if len(origin.users) > 1 or format_named(origin.link.format).has_halves:
            link = origin.link
            longest = max(
                link.frame_samples(MAX_PAYLOAD_BYTES, _SLOWEST_MCS, user) for user in origin.users
            )
            self._longest = math.ceil(longest * origin.sample_rate / link.sample_rate)
        recording = origin.recording
        if recording and _can_describe(recording, Path(file.name)):
            top = global_fields(recording.format, recording.channels, origin.sample_rate)
            top |= _location(recording, Path(file.name))
        else:
            top = global_fields(FORMATS["cf32"], 1, origin.sample_rate)
            top["core:metadata_only"] = True
        self._has_samples = "core:metadata_only" not in top
        head = json.dumps({"global": top}, indent=2).removesuffix("\n}")
        file.write(f'{head},\n  "annotations": ['.encode())

    def add(self, port: str, metadata: Metadata, values: Any) -> None:
        origin, link = self.origin, self.origin.link
        user, start = user_of(metadata), metadata["sample"]
        owner = f"user {user}, " if link.users > 1 else ""
        centre = origin.shift_hz + metadata["cfo_hz"]
        # SigMF counts the edges from 0 Hz where a capture has no frequency.
        hertz = tuned_hz(metadata)
        tuned_to = 0 if hertz is None else hertz - origin.shift_hz
        lower, upper = sorted(
            round(tuned_to + (-1 if origin.is_mirrored else 1) * (centre + edge * link.sample_rate))
            for edge in format_named(link.format).frame_edges(link, metadata)
        )
        annotation = {
            "core:sample_start": start,
            "core:sample_count": metadata["samples"],
            "core:freq_lower_edge": lower,
            "core:freq_upper_edge": upper,
            "core:label": f"{owner}{metadata['mcs']}, {len(values)} bytes",
            "core:comment": f"SNR {metadata['snr_db']:.1f} dB, {doppler_text(metadata)}",
            "core:generator": "gr-kofdm",
        }
        heapq.heappush(self._held, (start, user, json.dumps(annotation)))
        self._write_until(start - self._longest)

    def end(self) -> None:
        self._write_until(math.inf)
        captures = self.origin.captures()
        if not self._has_samples:
            captures = [dataclasses.replace(each, header_bytes=0) for each in captures]
        tail = json.dumps({"captures": [each.fields() for each in captures]}, indent=2)
        self.file.write(f"\n  ],{tail.removeprefix('{')}\n".encode())

    def _write_until(self, start: float) -> None:
        while self._held and self._held[0][0] <= start:
            self.file.write(f"{self._separator}\n    {heapq.heappop(self._held)[2]}".encode())
            self._separator = ","


def _can_describe(recording: Recording, path: Path) -> bool:
    """SigMF names its samples without a folder, and lacks some of our formats."""
    is_beside = recording.path.absolute().parent.resolve() == path.absolute().parent.resolve()
    is_growing_archive = recording.samples is None and recording.segments[0].offset > 0
    width, kind = recording.format.width, recording.format.kind
    has_format = (width in (1, 2, 4) or kind == "f") and not recording.unpack
    return is_beside and recording.path.is_file() and has_format and not is_growing_archive


def _location(recording: Recording, path: Path) -> dict[str, Any]:
    """The global fields that say where the samples lie."""
    fields: dict[str, Any] = {}
    if recording.path.name != path.with_suffix(sigmf.DATA).name:
        fields["core:dataset"] = recording.path.name
    end = recording.end_of(recording.segments[-1])
    if recording.samples and (rest := recording.path.stat().st_size - end) > 0:
        fields["core:trailing_bytes"] = rest
    return fields
