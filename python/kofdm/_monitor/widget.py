"""The Link Monitor's widget: the counts, the plots and the list of frames."""

from PyQt5 import QtCore, QtWidgets

from .._pdus import Metadata, half_of
from .feed import Feed, Key
from .history import Entry, History
from .plots import Plots

_REFRESH_MILLISECONDS = 200
_LISTED = 30
_COLUMNS = ("Sample", "Mode", "Bytes", "CRC", "SNR, dB", "Doppler, Hz", "Transmitter", "Frame")


class MonitorWidget(QtWidgets.QWidget):
    def __init__(self, feed: Feed) -> None:
        super().__init__()
        self._feed, self._history = feed, History(feed)
        self._listed: list[Entry] = []
        self._shown: Key | None = None

        self.counts, self.caption = QtWidgets.QLabel(), QtWidgets.QLabel()
        self.hold = QtWidgets.QCheckBox("Hold")
        self.follow = QtWidgets.QComboBox()
        self.follow.addItem("All transmitters")
        self.follow.setSizeAdjustPolicy(QtWidgets.QComboBox.AdjustToContents)
        self.follow.currentIndexChanged.connect(lambda _index: self._redraw())
        self.plots = Plots()
        self.plots.setMinimumSize(640, 340)
        self.table = _make_table()
        self.table.cellClicked.connect(self._hold_row)

        top = QtWidgets.QHBoxLayout()
        top.addWidget(self.counts, 1)
        for each in (self.caption, self.follow, self.hold):
            top.addWidget(each)
        layout = QtWidgets.QVBoxLayout(self)
        layout.setContentsMargins(4, 4, 4, 4)
        layout.addLayout(top)
        layout.addWidget(self.plots, 4)
        layout.addWidget(self.table, 1)

        self._timer = QtCore.QTimer(self)
        self._timer.timeout.connect(self.refresh)
        self._timer.start(_REFRESH_MILLISECONDS)
        self.refresh()

    def refresh(self) -> None:
        counts = self._feed.counts
        self.counts.setText(
            f"Frames: {counts['out']:,}    Bad CRCs: {counts['bad']:,}    "
            f"Not read: {self._feed.unread:,}"
        )
        if self.hold.isChecked():  # The listed frames keep their details for a click.
            return
        if self._history.update():
            self.follow.addItems(self._history.transmitters[self.follow.count() - 1 :])
            self._redraw()

    def _redraw(self) -> None:
        transmitter = self.follow.currentText() if self.follow.currentIndex() else None
        entries = self._history.entries(transmitter)
        self.plots.show_trends(entries)
        self._listed = entries[: -_LISTED - 1 : -1]
        self.table.setRowCount(len(self._listed))
        for row, entry in enumerate(self._listed):
            for column, text in enumerate(_cells(entry)):
                # An item shows plain text, whatever the air has put into it.
                self.table.setItem(row, column, QtWidgets.QTableWidgetItem(text))
        self._show(self._history.newest_key(transmitter))

    def _hold_row(self, row: int, _column: int) -> None:
        self.hold.setChecked(True)
        key = self._listed[row].key
        if not self._history.details(key):
            self.caption.setText("That frame's plots were not kept")
            self._shown = None
        self._show(key)

    def _show(self, key: Key | None) -> None:
        if key == self._shown:
            return
        for port, message in self._history.details(key).items():
            metadata, values = message.unpack()
            if port == "symbols":
                self.plots.show_symbols(metadata, values)
            elif "shape" in metadata:
                self.plots.show_channel(metadata, values)
            self.caption.setText(f"{_mode(metadata)} at sample {metadata.get('sample')}")
            self._shown = key


def _make_table() -> QtWidgets.QTableWidget:
    table = QtWidgets.QTableWidget(0, len(_COLUMNS))
    table.setHorizontalHeaderLabels(_COLUMNS)
    table.setEditTriggers(QtWidgets.QAbstractItemView.NoEditTriggers)
    table.setSelectionBehavior(QtWidgets.QAbstractItemView.SelectRows)
    table.horizontalHeader().setStretchLastSection(True)
    table.setColumnWidth(_COLUMNS.index("Transmitter"), table.fontMetrics().width("0" * 19))
    table.setColumnWidth(_COLUMNS.index("Mode"), table.fontMetrics().width("0" * 24))
    table.verticalHeader().hide()
    table.verticalHeader().setDefaultSectionSize(table.fontMetrics().height() + 2)
    return table


def _mode(metadata: Metadata) -> str:
    return ", ".join(filter(None, (str(metadata.get("mcs", "")), half_of(metadata))))


def _cells(entry: Entry) -> list[str]:
    metadata = entry.metadata
    return [
        str(metadata.get("sample", "")),
        _mode(metadata),
        str(entry.size),
        "good" if entry.is_good else "bad",
        f"{metadata['snr_db']:.1f}" if "snr_db" in metadata else "",
        f"{metadata['doppler_hz']:.0f}" if metadata.get("doppler_measured") else "?",
        entry.transmitter,
        entry.remark,
    ]
