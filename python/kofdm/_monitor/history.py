"""The frames that the monitor remembers, and what it draws of one. This needs no Qt."""

import collections
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._mac import frame_header
from .._pdus import Metadata
from .feed import DETAIL_PORTS, FRAME_PORTS, Feed, Key, Message, key_of

_FRAMES = 500
_DETAILS = 64
"""A long frame's channel has half a megabyte."""
_MOST_TRANSMITTERS = 200
_DELAY_OVERSAMPLING = 4
_LEAST_POWER = 1e-6


@dataclass(frozen=True)
class Entry:
    metadata: Metadata
    size: int
    is_good: bool
    transmitter: str
    """Its 802.11 address, else its user and link; empty if the frame does not tell."""
    remark: str

    @property
    def key(self) -> Key:
        return key_of(self.metadata)


class History:
    def __init__(self, feed: Feed) -> None:
        self.transmitters: list[str] = []
        self._feed = feed
        self._entries: collections.deque[Entry] = collections.deque(maxlen=_FRAMES)
        self._details: dict[str, dict[Key, Message]] = {port: {} for port in DETAIL_PORTS}

    def update(self) -> bool:
        """Whether anything has come."""
        frames = [(*each.unpack(), port) for port in FRAME_PORTS for each in self._feed.take(port)]
        for metadata, payload, port in sorted(frames, key=lambda each: each[0].get("sample", 0)):
            self._add(metadata, bytes(payload), port == "out")
        has_news = bool(frames)
        for port, kept in self._details.items():
            for message in self._feed.take(port):
                kept[message.key()], has_news = message, True
            for key in list(kept)[:-_DETAILS]:
                del kept[key]
        return has_news

    def entries(self, transmitter: str | None) -> list[Entry]:
        return [each for each in self._entries if transmitter in (None, each.transmitter)]

    def details(self, key: Key | None) -> dict[str, Message]:
        return {port: kept[key] for port, kept in self._details.items() if key and key in kept}

    def newest_key(self, transmitter: str | None) -> Key | None:
        """Of a frame whose details have come at every port that has any."""
        ports = [kept for kept in self._details.values() if kept]
        if not ports:
            return None
        keys = [each.key for each in self.entries(transmitter)] if transmitter else list(ports[0])
        return next((key for key in reversed(keys) if all(key in kept for kept in ports)), None)

    def _add(self, metadata: Metadata, payload: bytes, is_good: bool) -> None:
        header = frame_header(payload) if is_good and "standard" in metadata else {}
        parts = [f"user {metadata['user']}"] if "user" in metadata else []
        if "shift_hz" in metadata and "standard" not in metadata:
            parts.append(f"{metadata['shift_hz'] / 1e6:+.3f} MHz")
        transmitter = header.get("transmitter", ", ".join(parts))
        is_new = transmitter and transmitter not in self.transmitters
        if is_new and len(self.transmitters) < _MOST_TRANSMITTERS:
            self.transmitters.append(transmitter)
        remark = " ".join(header[key] for key in ("subtype", "ssid") if key in header)
        self._entries.append(Entry(metadata, len(payload), is_good, transmitter, remark))


def delay_profile(
    metadata: Metadata, channel: NDArray[Any]
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Delays in units of one over the occupied width, and their powers in dB over the strongest."""
    band = np.array(metadata["subcarriers"])
    width = band[-1] - band[0] + 1
    rows = channel.reshape(-1, len(band))
    every = np.arange(band[0], band[-1] + 1)
    # A hole at DC would raise the side lobes, and so would edges without a taper.
    filled = np.array([np.interp(every, band, row) for row in rows[:: len(rows) // 32 + 1]])
    size = _DELAY_OVERSAMPLING * width
    taps = np.fft.ifft(filled * np.hanning(width + 2)[1:-1], size)
    power = np.roll(np.mean(abs(taps) ** 2, axis=0), size // 8)[: size // 2 + 1]
    delays = (np.arange(len(power)) - size // 8) / _DELAY_OVERSAMPLING
    return delays, 10 * np.log10(power / (power.max() or 1) + _LEAST_POWER)
