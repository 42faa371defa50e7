"""What all exports share."""

from dataclasses import dataclass
from typing import Any, BinaryIO

from numpy.typing import NDArray

from ..._config.profile import Profile
from ..._pdus import Metadata
from ..recordings.recording import Recording


@dataclass(frozen=True)
class Origin:
    """What is received. A frame's `sample` is counted at `sample_rate`."""

    link: Profile
    user: int
    sample_rate: float
    shift_hz: float
    frequency_hz: float | None
    """Of the input's centre."""
    start_time: float
    """When a radio began to listen, by the computer, in seconds since 1970. 0 for files."""
    recording: Recording | None


class Export:
    """Takes the PDUs of the receiver's `ports`. Its file is whole after `close`."""

    ports: tuple[str, ...] = ("out",)

    def __init__(self, file: BinaryIO, origin: Origin) -> None:
        self.file, self.origin = file, origin

    def add(self, port: str, metadata: Metadata, values: NDArray[Any]) -> None:
        raise NotImplementedError

    def end(self) -> None:
        """Writes what comes after the last frame."""

    def close(self) -> None:
        with self.file:
            self.end()


class Payloads(Export):
    def add(self, port: str, metadata: Metadata, values: NDArray[Any]) -> None:
        self.file.write(values.tobytes())
