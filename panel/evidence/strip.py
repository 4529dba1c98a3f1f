"""The dock beneath the map, which holds the evidence for the marked pixel."""

from __future__ import annotations

from qgis.gui import QgsDockWidget
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QCloseEvent
from qgis.PyQt.QtWidgets import (
    QComboBox,
    QGridLayout,
    QLabel,
    QLineEdit,
    QMainWindow,
    QSizePolicy,
    QWidget,
)

from .spectra import PixelPlot
from .views import SmallView

VIEWS = 3
USUAL_HEIGHT, SMALLER = 165, 0.85


class Strip(QgsDockWidget):
    """Each of the ``views`` has one of the ``choices`` above it. The user may close the dock."""

    def __init__(self, parent: QMainWindow) -> None:
        super().__init__("S2DL: the marked pixel", parent)
        self.setObjectName("S2DLEvidence")
        self.is_wanted, self._is_sized, self._window = True, False, parent
        self.views = [SmallView() for _ in range(VIEWS)]
        self.choices = [QComboBox() for _ in range(VIEWS)]
        # It only lends the plot the colours of the theme.
        inked = QLineEdit(self)
        inked.hide()
        self.overview, self.plot = SmallView(), PixelPlot(inked)
        self.overview.setToolTip("Where the pixel lies. What the last answer changed is magenta.")
        self.plot.setMinimumWidth(2 * self.overview.minimumWidth())
        content, font = QWidget(), self.font()
        font.setPointSizeF(SMALLER * font.pointSizeF() if font.pointSizeF() > 0 else 8)
        content.setFont(font)
        grid = QGridLayout(content)
        grid.setContentsMargins(2, 0, 2, 2)
        grid.setSpacing(3)
        for column, (choice, view) in enumerate(zip(self.choices, self.views)):
            choice.setAccessibleName(f"What view {column + 1} shows")
            choice.setToolTip("A composite, or any layer of the project, such as a web basemap")
            choice.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
            # The keys stay with the classes.
            choice.setFocusPolicy(Qt.FocusPolicy.TabFocus)
            grid.addWidget(choice, 0, column)
            grid.addWidget(view, 1, column)
        title = QLabel("Whole image")
        title.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        grid.addWidget(title, 0, VIEWS, Qt.AlignmentFlag.AlignCenter)
        grid.addWidget(self.overview, 1, VIEWS)
        grid.addWidget(self.plot, 0, VIEWS + 1, 2, 1)
        for column, stretch in enumerate([*[10] * VIEWS, 9, 19]):
            grid.setColumnStretch(column, stretch)
        grid.setRowStretch(1, 1)
        self.setWidget(content)
        self.hide()

    def offer(self, is_needed: bool) -> None:
        """At first it takes little of the map's height. After that, its size is the user's."""
        if self.isHidden() == (is_needed and self.is_wanted):
            self.setVisible(self.isHidden())
        if not self.isHidden() and not self._is_sized:
            self._is_sized = True
            self._window.resizeDocks([self], [USUAL_HEIGHT], Qt.Orientation.Vertical)

    def closeEvent(self, event: QCloseEvent) -> None:
        self.is_wanted = False
        super().closeEvent(event)
