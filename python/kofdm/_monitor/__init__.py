"""The Link Monitor. Qt and pyqtgraph are imported only when its widget is made."""
