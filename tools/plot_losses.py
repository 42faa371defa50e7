"""Draws the manual's curves of frame loss from docs/losses.csv.

benchmarks/interference.py and benchmarks/shared_air.py write that file.

Usage: ./run python tools/plot_losses.py [FOLDER]
"""

import csv
import itertools
import math
import sys
from pathlib import Path

from matplotlib.figure import Figure

DOCS = Path(__file__).resolve().parents[1] / "docs"
COLUMNS = 3

Rows = list[dict[str, str]]


def grouped(rows: Rows, column: str) -> dict[str, Rows]:
    groups: dict[str, Rows] = {}
    for row in rows:
        groups.setdefault(row[column], []).append(row)
    return groups


def draw(rows: Rows) -> Figure:
    panels = grouped(rows, "panel")
    columns = min(len(panels), COLUMNS)
    lines = math.ceil(len(panels) / columns)
    figure = Figure((1 + 3.6 * columns, 3.2 * lines), layout="constrained")
    for place, (title, panel) in enumerate(panels.items(), 1):
        axes = figure.add_subplot(lines, columns, place)
        curves = grouped(panel, "curve").items()
        for (label, points), marker in zip(curves, itertools.cycle("osx+^v")):
            x, lost = ([float(point[key]) for point in points] for key in ("x", "lost_percent"))
            axes.plot(x, lost, marker=marker, fillstyle="none", label=label)
        axes.set(title=title, xlabel=panel[0]["axis"], ylabel="frames lost, %", ylim=(-4, 104))
        axes.grid(alpha=0.3)
        axes.legend(fontsize="small", loc="upper left")
    return figure


def main() -> None:
    folder = Path(sys.argv[1]) if sys.argv[1:] else DOCS
    with (DOCS / "losses.csv").open(encoding="utf-8") as file:
        pictures = grouped(list(csv.DictReader(file)), "picture")
    for name, rows in pictures.items():
        draw(rows).savefig(folder / f"{name}.png", dpi=90)


if __name__ == "__main__":
    main()
