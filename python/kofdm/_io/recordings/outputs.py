"""Opens files for writing so that a mistake destroys nothing."""

import errno
import os
from collections.abc import Sequence
from pathlib import Path
from typing import BinaryIO

STDOUT_NAMES = (Path("/dev/stdout"), Path("/dev/fd/1"))
_STDERR_NAME = Path("/dev/stderr")


def check_outputs(inputs: Sequence[Path], outputs: Sequence[Path]) -> None:
    for index, output in enumerate(outputs):
        for other in (*inputs, *outputs[:index]):
            both_exist = output.exists() and other.exists()
            if (
                output.samefile(other)
                if both_exist
                else os.path.realpath(output) == os.path.realpath(other)
            ):
                raise ValueError(f"{output}: this output would overwrite {other}")


def open_outputs(paths: Sequence[Path], stdout: int = 1) -> dict[Path, BinaryIO]:
    """Nothing is emptied or left behind unless every file opens.

    The standard streams are taken as they are, since the shell may have opened them to append.
    """
    streams = dict.fromkeys(STDOUT_NAMES, stdout) | {_STDERR_NAME: 2}

    def without_emptying(name: str, flags: int) -> int:
        if Path(name) in streams:
            return os.dup(streams[Path(name)])
        return os.open(name, flags & ~os.O_TRUNC, 0o666)

    check_outputs([], paths)
    fresh = [path for path in paths if not os.path.lexists(path)]
    files: dict[Path, BinaryIO] = {}
    try:
        for path in paths:
            files[path] = open(path, "wb", opener=without_emptying)  # noqa: SIM115
    except OSError:
        for path, file in files.items():
            file.close()
            if path in fresh:
                path.unlink()
        raise
    for path, file in files.items():
        if path.is_file() and path not in streams:
            file.truncate(0)
    return files


class Bookmark:
    """Opens an output again at its end, unless another file has taken its place."""

    def __init__(self, path: Path, file: BinaryIO) -> None:
        self._path = path.absolute()
        self._status = os.fstat(file.fileno())

    def reopen(self) -> BinaryIO:
        if self._path in (*STDOUT_NAMES, _STDERR_NAME):
            return os.fdopen(os.dup(2 if self._path == _STDERR_NAME else 1), "wb")
        if not os.path.samestat(self._path.stat(), self._status):
            raise OSError(errno.ESTALE, "The file was replaced")
        # A pipe whose reader has left must fail, not wait.
        descriptor = os.open(self._path, os.O_WRONLY | os.O_NONBLOCK)
        os.set_blocking(descriptor, True)
        file = os.fdopen(descriptor, "wb")
        if file.seekable():
            file.seek(0, os.SEEK_END)
        return file
