"""The slider that moves K through the tree."""

from __future__ import annotations

from dataclasses import replace

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QLabel, QSlider, QWidget

from ...report.parts.page import counted
from ..work.work import Work
from .page import row


class CountSlider(QWidget):
    def __init__(self, work: Work) -> None:
        super().__init__()
        self._work, self._label = work, QLabel()
        self._label.setMinimumWidth(self.fontMetrics().horizontalAdvance("100 clusters "))
        self.slider = QSlider(Qt.Orientation.Horizontal)
        self.slider.setAccessibleName("Number of clusters")
        self.slider.setToolTip("One more divides one cluster in two. Names stay where they are.")
        self.slider.setPageStep(5)
        self.slider.valueChanged.connect(self._moved)
        self.setLayout(row(self._label, self.slider))
        self.layout().setContentsMargins(0, 0, 0, 0)

    def refresh(self) -> None:
        leaves = self._work.leaves
        fixed = self._work.state.fixed
        self.setVisible(leaves is not None and fixed < len(leaves))
        if leaves is not None:
            self.slider.blockSignals(True)
            self.slider.setRange(fixed + 1, len(leaves))
            self.slider.setValue(self._work.state.count)
            self.slider.blockSignals(False)
            self._label.setText(counted(len(self._work.clusters), "cluster"))

    def _moved(self, count: int) -> None:
        self._work.edit(replace(self._work.state, count=count))
