"""What all exports share."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, BinaryIO

from ..._config.profile import Profile
from ..._pdus import Metadata, user_of
from ..recordings.captures import Capture
from ..recordings.recording import Recording


@dataclass(frozen=True)
class Origin:
    """What is received. A frame's `sample` is counted at `sample_rate`."""

    link: Profile
    users: Sequence[int]
    sample_rate: float
    shift_hz: float
    captures: Callable[[], Sequence[Capture]]
    """Of the input. Those of a radio are complete only at the end."""
    start_time: float
    """When a radio began to listen, by the computer, in seconds since 1970. 0 for files."""
    recording: Recording | None
    is_mirrored: bool = False
    is_provisional: bool = False
    """The links are still to be found. Each frame then brings its own link's origin."""


def tuned_hz(metadata: Metadata) -> float | None:
    """The centre of the receiver's input, if known. A frame in one half lies beside it."""
    hertz: float | None = metadata.get("frequency_hz")
    return None if hertz is None else hertz - metadata.get("offset_hz", 0)


def doppler_text(metadata: Metadata) -> str:
    hertz = f"{metadata['doppler_hz']:.0f}" if metadata["doppler_measured"] else "?"
    return f"Doppler {hertz} Hz"


class Export:
    """Takes the bytes or samples of the receiver's `ports`. Its file is whole after `close`."""

    ports: tuple[str, ...] = ("out",)

    def __init__(self, file: BinaryIO, origin: Origin) -> None:
        self.file, self.origin = file, origin

    def add(self, port: str, metadata: Metadata, values: Any) -> None:
        raise NotImplementedError

    def warnings(self) -> list[str]:
        return []

    def flush(self) -> None:
        """Called when no more frames wait."""

    def end(self) -> None:
        """Writes what comes after the last frame."""

    def close(self) -> None:
        with self.file:
            self.end()


class Payloads(Export):
    """Undoes the dealing of `kofdm tx`: a round's frames share a number, and end in any order."""

    def __init__(self, file: BinaryIO, origin: Origin) -> None:
        super().__init__(file, origin)
        self._round: dict[int, bytes] = {}
        self._sequence = 0

    def add(self, port: str, metadata: Metadata, values: Any) -> None:
        user = user_of(metadata)
        if metadata["sequence"] != self._sequence or user in self._round:
            self._write_round()
        self._sequence, self._round[user] = metadata["sequence"], values
        if len(self._round) == len(self.origin.users):
            self._write_round()

    def end(self) -> None:
        self._write_round()

    def _write_round(self) -> None:
        payloads, self._round = self._round, {}
        self.file.writelines(payloads[user] for user in sorted(payloads))
