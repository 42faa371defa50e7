"""The result of a sweep: its curves, their plot and their file."""

import os
import warnings
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from .._checks import choose, real
from .comparison_file import MEASURES, Table, read_table, write_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Curves = dict[str, NDArray[np.float64]]

_LABELS = {
    "loss": "share of frames lost",
    "ber": "BER after the decoder",
    "uncoded_ber": "BER before the decoder",
    "mse": "MSE of the channel estimate",
}


@dataclass(frozen=True, eq=False)
class Comparison:
    """The result of `compare`. Each measure maps a receiver's name to a value for each `x`.

    `interval`, `ber_interval`, `uncoded_ber_interval` and `mse_interval` hold the lower and the
    upper end at 95 % confidence, as (2, points). Bit errors come in bursts, so the last three come
    from the spread between frames, and are approximate. `uncoded_ber` and `mse` belong to the
    receiver's last pass, which may have had the decoder's help.
    """

    axis: str
    """The name of the quantity that was swept."""
    x: NDArray[np.float64]
    """Its values."""
    frames: int
    """The most frames that a point has."""
    loss: Curves
    """The share of frames without a good CRC, including those that were never found."""
    interval: Curves
    """Clopper and Pearson's exact interval of `loss`. With `errors` it is approximate."""
    ber: Curves = field(default_factory=dict)
    """The share of the payloads' bits that are wrong after the decoder, whatever the CRC says. A
    frame that was never found has half of its bits wrong, as a guess would."""
    ber_interval: Curves = field(default_factory=dict)
    uncoded_ber: Curves = field(default_factory=dict)
    """The share of the coded bits that are wrong before the decoder, by the nearest point to each
    equalised symbol. A frame that was never found has half of its bits wrong."""
    uncoded_ber_interval: Curves = field(default_factory=dict)
    mse: Curves = field(default_factory=dict)
    """The estimate's squared error over the channel's power, not in dB. Both are summed over the
    payloads of the frames that were found, without midambles. It is 0 for "true channel". It is NaN
    if no frame was found, for the profile `flat` on a channel with echoes, and with dropped
    samples.

    The estimate is compared with the true channel as seen from the receiver's own timing, CFO and
    sample clock. That channel includes the radios' phase noise, drift, clock error and steps in
    gain or phase.

    The receiver does not report two of its corrections, so they are fitted to the estimate. One is
    the timing and phase of an 802.11n, ac or ax body. The other is the resampling of a long frame,
    which counts only if it explains three quarters of the frame's error. A poor estimate of a
    resampled frame can therefore read up to 6 dB too high.
    """
    mse_interval: Curves = field(default_factory=dict)
    sent: Curves = field(default_factory=dict)
    """The frames of each point."""
    found: Curves = field(default_factory=dict)
    """The frames of each point whose header was read."""

    def plot(
        self, path: str | os.PathLike[str] | None = None, measure: str | list[str] = "loss"
    ) -> "Figure":
        """Returns a figure with a panel for each `measure`, and saves it if there is a `path`.

        A value of 0 has no marker.
        """
        from matplotlib.figure import Figure

        if isinstance(path, str) and path in MEASURES and path != measure:
            warnings.warn(
                f"'{path}' is taken for a file: write plot(measure='{path}')", stacklevel=2
            )
        measures = [measure] if isinstance(measure, str) else list(measure)
        if not measures:
            raise ValueError(f"measure must name some of {', '.join(MEASURES)}")
        figure = Figure((2.4 + 4 * len(measures), 4.8), layout="constrained")
        panels = figure.subplots(1, len(measures), squeeze=False)[0]
        for axes, name in zip(panels, measures, strict=True):
            self._draw(axes, name)
        panels[0].legend()
        fewest = min((int(sent.min()) for sent in self.sent.values()), default=self.frames)
        count = f"{fewest} to {self.frames}" if fewest < self.frames else self.frames
        figure.suptitle(f"{count} frames a point, with 95 % confidence intervals")
        if path is not None:
            figure.savefig(path, dpi=110)
        return figure

    def crossing(self, level: float, measure: str = "loss") -> dict[str, float]:
        """The least `x` at which each curve crosses `level`, or NaN if it does not.

        Between two points a curve is straight on the plot's logarithmic axis. A point without any
        error has no place on that axis, so the line to it is straight on a linear one.
        """
        if not 0 < real("level", level) < np.inf:
            raise ValueError(f"level must be positive and not in dB, such as 0.1, not {level}")
        order = np.argsort(self.x)
        curves, _ = self._curves(measure)
        return {name: _crossing(self.x[order], own[order], level) for name, own in curves.items()}

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Writes a row for each receiver and point."""
        columns = {"frames": self.sent or {n: np.full(len(self.x), self.frames) for n in self.loss}}
        columns["found"] = self.found
        for measure, interval in MEASURES.items():
            columns[measure] = getattr(self, measure)
            for end, suffix in enumerate(("low", "high")):
                ends = {name: both[end] for name, both in getattr(self, interval).items()}
                columns[f"{measure}_{suffix}"] = ends
        write_table(path, Table(self.axis, self.x, {k: v for k, v in columns.items() if v}))

    @classmethod
    def from_csv(cls, path: str | os.PathLike[str]) -> "Comparison":
        """Reads what `to_csv` wrote, also with a spreadsheet's semicolons and decimal commas, in
        UTF-8 or UTF-16."""
        axis, x, columns = read_table(path)
        curves = {"sent": columns["frames"], "found": columns.get("found", {})}
        for measure, interval in MEASURES.items():
            if measure in columns:
                low, high = columns[f"{measure}_low"], columns[f"{measure}_high"]
                curves[measure] = columns[measure]
                curves[interval] = {name: np.stack([low[name], high[name]]) for name in low}
        return cls(axis, x, int(max(map(max, columns["frames"].values()))), **curves)

    def _curves(self, measure: str) -> tuple[Curves, Curves]:
        intervals = getattr(self, choose("measure", measure, MEASURES))
        if not intervals:
            raise ValueError(f"this result has no {measure}")
        return getattr(self, measure), intervals

    def _draw(self, axes: "Axes", measure: str) -> None:
        curves, intervals = self._curves(measure)
        for name, values in curves.items():
            is_shown = values > 0
            (line,) = axes.plot(self.x, np.where(is_shown, values, np.nan), "o-", label=name)
            # Without an error, only the loss has an interval that says much.
            where = is_shown | (measure == "loss")
            axes.fill_between(self.x, *intervals[name], where, color=line.get_color(), alpha=0.15)
        shown = np.concatenate([values[values > 0] for values in curves.values()])
        if measure == "loss" or not shown.size:
            axes.set_ylim(0.5 / self.frames, 1.1)
        else:
            axes.set_ylim(shown.min() / 3, shown.max() * 2)
        axes.set(xlabel=self.axis, ylabel=_LABELS[measure], yscale="log")
        axes.grid(alpha=0.3)


def _crossing(x: NDArray[np.float64], values: NDArray[np.float64], level: float) -> float:
    x, values = x[~np.isnan(values)], values[~np.isnan(values)]
    for index, value in enumerate(values):
        if value == level:
            return float(x[index])
        pair = values[index : index + 2]
        if pair.min() < level < pair.max():
            first, second, wanted = np.log([*pair, level]) if pair.all() else (*pair, level)
            return float(x[index] + (x[index + 1] - x[index]) * (wanted - first) / (second - first))
    return np.nan
