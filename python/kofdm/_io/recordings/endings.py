"""The names of files that belong together. Their endings may be in capitals."""

from collections.abc import Iterable
from pathlib import Path, PurePath


def with_ending(path: Path, ending: str) -> Path:
    """The new ending is in capitals if the old one is."""
    return path.with_suffix(ending.upper() if path.suffix.isupper() else ending)


def match_name(name: str, names: Iterable[str]) -> str | None:
    """The one of `names` that differs from `name` at most in the case of its ending."""

    def folded(text: str) -> tuple[str, str]:
        return PurePath(text).stem, PurePath(text).suffix.lower()

    wanted = folded(name)
    matches = sorted(each for each in names if folded(each) == wanted)
    return name if name in matches else next(iter(matches), None)


def find_file(path: Path) -> Path | None:
    """The file of that name, with its ending in small letters or in capitals."""
    endings = (path.suffix, path.suffix.lower(), path.suffix.upper())
    return next(filter(Path.is_file, map(path.with_suffix, endings)), None)
