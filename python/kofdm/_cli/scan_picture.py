"""The spectrogram of each scan, with its links marked."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from .._scan.link import Tuning
from .._scan.overview import Overview
from .._scan.survey import Scan

_RANGE_DB = 70
_MOST_COLUMNS = 3


def draw(file: BinaryIO, scans: Sequence[tuple[Scan, Overview, float | None]]) -> None:
    """Each scan comes with its centre frequency, if that is known."""
    from matplotlib.figure import Figure

    columns = min(len(scans), _MOST_COLUMNS)
    rows = -(-len(scans) // columns)
    figure = Figure(figsize=(4 + 6 * columns, 5.5 * rows), layout="constrained")
    for index, each in enumerate(scans, 1):
        _draw_scan(figure.add_subplot(rows, columns, index), *each)
    figure.savefig(file, format=Path(file.name).suffix[1:].lower(), dpi=110)


def _draw_scan(axes: Any, result: Scan, overview: Overview, centre_hz: float | None) -> None:
    levels, half = overview.levels_db(), result.sample_rate / 2e6
    title = f"around {centre_hz / 1e6:.9g} MHz" if centre_hz else ""
    axes.set(xlabel="from the centre, MHz", ylabel="time, ms", title=title)
    if not levels.size:
        return
    top = levels.max()
    image = axes.imshow(
        levels,
        extent=(-half, half, 1e3 * result.samples / result.sample_rate, 0),
        aspect="auto",
        vmin=max(np.percentile(levels, 5), top - _RANGE_DB),
        vmax=top,
    )
    axes.figure.colorbar(image, ax=axes, label="power, dB")
    marks = []
    for link in result.links:
        tuning = Tuning(link.profile, link.mcs, link.link_rate, link.shift_hz, link.swap_iq)
        marks.append((*tuning.edges_hz(), f"{link.profile}: {link.frames:,}", "red"))
    for other in result.others:
        if other.offset_hz is not None:
            reach = (other.width_hz or 0) / 2
            marks.append((other.offset_hz - reach, other.offset_hz + reach, other.kind, "grey"))
    for index, (low, high, label, colour) in enumerate(marks):
        axes.axvspan(low / 1e6, high / 1e6, fill=False, edgecolor=colour, linewidth=1.5)
        axes.text(
            (low + high) / 2e6,
            0.95 - 0.06 * (index % 8),
            label,
            transform=axes.get_xaxis_transform(),
            horizontalalignment="center",
            bbox={"facecolor": "white", "edgecolor": colour},
        )
    axes.set_xlim(-half, half)
