"""From the receiver's thread to the window's. What the window has no time for is only counted."""

import collections
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from .._pdus import Metadata

FRAME_PORTS = ("out", "bad")
DETAIL_PORTS = ("channel", "symbols")
PORTS = FRAME_PORTS + DETAIL_PORTS
KEY_NAMES = ("sample", "user", "shift_hz", "offset_hz")
"""The metadata that tell which frame a message belongs to."""
Key = tuple[Any, ...]

_WAITING = 32
"""Of each port, between two refreshes."""


@dataclass(frozen=True)
class Message:
    """It is unpacked only if it is shown."""

    key: Callable[[], Key]
    unpack: Callable[[], tuple[Metadata, Any]]


def key_of(metadata: Metadata) -> Key:
    return tuple(metadata.get(name) for name in KEY_NAMES)


class Feed:
    def __init__(self) -> None:
        self.counts = dict.fromkeys(PORTS, 0)
        self.unread = 0
        self._queues: dict[str, collections.deque[Message]] = {
            port: collections.deque(maxlen=_WAITING) for port in PORTS
        }

    def put(self, port: str, message: Message) -> None:
        self.counts[port] += 1
        self._queues[port].append(message)

    def put_frame(self, port: str, metadata: Metadata, values: Any) -> None:
        self.put(port, Message(lambda: key_of(metadata), lambda: (metadata, values)))

    def take(self, port: str) -> list[Message]:
        queue = self._queues[port]
        return [queue.popleft() for _ in range(len(queue))]
