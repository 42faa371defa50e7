"""What `kofdm rx` has had of each user, and what the payloads lack."""

from collections.abc import Sequence

from .._pdus import Metadata, user_of
from .common import counted


class UserCounts:
    """Follows each user's sequence, which has so many `numbers`, from 0."""

    def __init__(self, users: Sequence[int], numbers: int) -> None:
        self._numbers = numbers
        self._frames = dict.fromkeys(users, 0)
        self._due = dict.fromkeys(users, 0)
        self._gaps = 0
        self._latest: int | None = None

    def add(self, metadata: Metadata) -> None:
        user = self._latest = user_of(metadata)
        self._frames[user] += 1
        self._gaps += self._due[user] != metadata["sequence"]
        self._due[user] = (metadata["sequence"] + 1) % self._numbers

    def summary(self) -> str:
        return ", ".join(f"user {u}: {counted(n, 'frame')}" for u, n in self._frames.items())

    def payload_warnings(self) -> list[str]:
        """Payloads are dealt in turn, so the last one shows how many each user should have had."""
        if self._latest is None:
            return []
        end = self._due[self._latest]
        last = max(user for user, due in self._due.items() if due == end and self._frames[user])
        short = [
            user for user, due in self._due.items() if due != (end - (user > last)) % self._numbers
        ]
        silent = [str(user) for user in short if not self._frames[user]]
        warnings = []
        if gaps := self._gaps + len(short) - len(silent):
            warnings.append(f"by the frames' numbers, the payloads have {counted(gaps, 'gap')}")
        if silent:
            warnings.append(f"the payloads hold nothing of user {' or '.join(silent)}")
        return warnings
