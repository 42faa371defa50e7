"""An experiment's results as a table and as a plot."""

import csv
import itertools
from collections.abc import Sequence
from dataclasses import astuple, fields
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from .experiment import Experiment, Point

_PANELS_PER_ROW = 3
_MARKERS = "osv^Dx+*"


def write_csv(experiment: Experiment, points: list[Point], path: Path) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(
            experiment.axis if field.name == "x" else field.name for field in fields(Point)
        )
        for point in points:
            writer.writerow(f"{x:.6g}" if isinstance(x, float) else x for x in astuple(point))


def crossing(xs: Sequence[float], means: Sequence[float], level: float) -> float | None:
    """Where a curve last falls through `level`, on a logarithmic scale; None if it does not."""
    for (right, low), (left, high) in itertools.pairwise(zip(xs[::-1], means[::-1], strict=True)):
        if low > level:
            break
        if high > level:
            share = np.log(high / level) / np.log(high / low) if low > 0 else 1
            return float(left + share * (right - left))
    return None


def write_crossings(experiment: Experiment, points: list[Point], path: Path) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(["panel", "curve", experiment.quantity, experiment.axis])
        for key, group in itertools.groupby(points, lambda point: (point.panel, point.curve)):
            xs, means = zip(*((point.x, point.mean) for point in group), strict=True)
            for level in experiment.levels:
                x = crossing(xs, means, level)
                writer.writerow([*key, level, "" if x is None else f"{x:.2f}"])


def write_plot(experiment: Experiment, points: list[Point], path: Path) -> None:
    columns = min(len(experiment.panels), _PANELS_PER_ROW)
    rows = -(-len(experiment.panels) // columns)
    figure = Figure(figsize=(max(5 * columns, 8), 4.4 * rows + 0.6), layout="constrained")
    figure.suptitle(
        f"{experiment.title}\n{points[0].frames} frames a point, with 95 % confidence intervals"
    )
    shares_legend = rows > 1 and len({tuple(each) for each in experiment.panels.values()}) == 1
    for index, (panel, curves) in enumerate(experiment.panels.items()):
        axes = figure.add_subplot(rows, columns, index + 1)
        for number, curve in enumerate(curves):
            # A point without any error has no place on a logarithmic axis.
            own = [p for p in points if (p.panel, p.curve) == (panel, curve)]
            own = [p for p in own if p.mean > 0 or not experiment.logarithmic]
            x, mean, low, high = np.reshape(
                [astuple(p)[2:3] + astuple(p)[4:] for p in own], (-1, 4)
            ).T
            reach = [mean - np.maximum(low, mean / 10), high - mean]
            axes.errorbar(
                x, mean, reach, label=curve, marker=_MARKERS[number % 8], markersize=4, capsize=2
            )
        axes.set(title=panel, xlabel=experiment.axis, ylabel=experiment.quantity)
        if experiment.logarithmic and any(p.mean > 0 for p in points if p.panel == panel):
            axes.set_yscale("log")
        if experiment.linear_up_to:
            axes.set_xscale("symlog", linthresh=experiment.linear_up_to, linscale=0.3)
            axes.set_xlim(-experiment.linear_up_to / 5, 1.15 * max(experiment.xs))
            axes.xaxis.set_major_formatter("{x:,.0f}")
        axes.grid(alpha=0.3)
        if not shares_legend:
            axes.legend(fontsize="small")
    if shares_legend:
        # The blank label keeps room below the panels, which a figure's legend does not.
        figure.supxlabel(" \n \n ")
        figure.legend(*axes.get_legend_handles_labels(), loc="lower center", ncol=4)
    figure.savefig(path, dpi=110)
