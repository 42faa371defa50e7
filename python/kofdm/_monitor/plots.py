"""The Link Monitor's plots."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg
from numpy.typing import NDArray
from PyQt5.QtCore import QRectF

from .._io.exports.picture import gains_db
from .._pdus import Metadata
from .history import Entry, delay_profile

_GAIN_RANGE_DB = -20, 8
_MOST_POINTS = 2000
"""Of the constellation. More would hide each other, and take longer to draw."""
_COLOUR, _BAD_COLOUR = "#4fc3f7", "#ff7043"


class Plots(pg.GraphicsLayoutWidget):
    def __init__(self) -> None:
        super().__init__()
        self._channel = self._plot(0, 0, "Channel gain, dB", "time, µs", "subcarrier", colspan=2)
        self.image = pg.ImageItem(axisOrder="col-major")
        self._channel.addItem(self.image)
        bar = pg.ColorBarItem(_GAIN_RANGE_DB, 12, pg.colormap.get("viridis"), interactive=False)
        bar.setImageItem(self.image, insert_in=self._channel)

        symbols = self._plot(0, 2, "Equalised symbols", "I", "Q")
        symbols.setAspectLocked()
        symbols.setRange(xRange=(-1.5, 1.5), yRange=(-1.5, 1.5))
        self.points = _dots(symbols, _COLOUR, 2)

        delays = self._plot(1, 0, "Delay profile", "delay, 1 / bandwidth", "dB")
        delays.setYRange(-45, 0)
        self.profile = delays.plot(pen=_COLOUR)

        snr = self._plot(1, 1, "SNR", "sample", "dB")
        self.snrs = {True: _dots(snr, _COLOUR, 4), False: _dots(snr, _BAD_COLOUR, 4)}
        self.dopplers = _dots(self._plot(1, 2, "Doppler", "sample", "Hz"), _COLOUR, 4)
        for column in range(3):
            self.ci.layout.setColumnPreferredWidth(column, 100)
            self.ci.layout.setColumnStretchFactor(column, 1)
        self.ci.layout.setRowStretchFactor(0, 3)
        self.ci.layout.setRowStretchFactor(1, 2)

    def _plot(self, row: int, column: int, title: str, x: str, y: str, colspan: int = 1) -> Any:
        labels = {"bottom": x, "left": y}
        return self.addPlot(row, column, colspan=colspan, title=title, labels=labels)

    def show_channel(self, metadata: Metadata, channel: NDArray[Any]) -> None:
        gains = gains_db(metadata, channel)
        self.image.setImage(gains, levels=_GAIN_RANGE_DB)
        duration_us = 1e6 * metadata["step_seconds"] * len(gains)
        area = QRectF(0, metadata["subcarriers"][0] - 0.5, duration_us, gains.shape[1])
        self.image.setRect(area)
        self._channel.setRange(area, padding=0)
        self.profile.setData(*delay_profile(metadata, channel))

    def show_symbols(self, _metadata: Metadata, symbols: NDArray[Any]) -> None:
        shown = np.nan_to_num(symbols[:: len(symbols) // _MOST_POINTS + 1])
        self.points.setData(shown.real, shown.imag)

    def show_trends(self, entries: Sequence[Entry]) -> None:
        for is_good, dots in self.snrs.items():
            _draw(dots, [each.metadata for each in entries if each.is_good == is_good], "snr_db")
        # What spoils a frame passes for Doppler too, and would set the plot's scale.
        good = [each.metadata for each in entries if each.is_good]
        _draw(self.dopplers, [each for each in good if each.get("doppler_measured")], "doppler_hz")


def _dots(plot: Any, colour: str, size: int) -> Any:
    dots = pg.ScatterPlotItem(pen=None, brush=colour, size=size)
    plot.addItem(dots)
    return dots


def _draw(dots: Any, frames: Sequence[Metadata], key: str) -> None:
    known = [each for each in frames if key in each and "sample" in each]
    dots.setData([each["sample"] for each in known], [each[key] for each in known])
