"""Measures curves of frame loss, and keeps them in the manual's docs/losses.csv."""

import csv
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

TABLE = Path(__file__).parents[1] / "docs/losses.csv"
LEVEL = "level over the signal, dB"


class Panel(NamedTuple):
    picture: str
    title: str
    axis: str
    places: Sequence[float]
    curves: dict[str, Callable[[float], float]]
    """Each gives the share that is lost at a place."""


def measure(panels: Iterable[Panel]) -> None:
    """Prints each new value beside the one that it replaces."""
    with TABLE.open(encoding="utf-8") as file:
        table = {tuple(row[:-1]): row[-1] for row in csv.reader(file)}
    for picture, title, axis, places, curves in panels:
        for name, lost in curves.items():
            cells = []
            for place in places:
                key = picture, title, axis, name, f"{place:g}"
                earlier, table[key] = table.get(key, "-"), f"{100 * lost(place):.3g}"
                cells.append(f"{place:g}: {table[key]} ({earlier})")
            print(f"{title}; {name}", *cells, sep=" | ", flush=True)
    with TABLE.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([*key, lost] for key, lost in table.items())
