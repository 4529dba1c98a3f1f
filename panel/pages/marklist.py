"""A list of answers or edits, in which any one can be visited, changed or deleted."""

from __future__ import annotations

from collections.abc import Sequence

from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtGui import QKeySequence
from qgis.PyQt.QtWidgets import (
    QHeaderView,
    QMenu,
    QPushButton,
    QShortcut,
    QTreeWidget,
    QTreeWidgetItem,
    QVBoxLayout,
    QWidget,
)

from ..state.state import LandClass, State
from .page import button, leave_focus, row, swatch

NUMBER, NAME, NOTE = range(3)


class MarkList(QWidget):
    """The signals give a row's index. The list is hidden until its ``toggle`` is pressed.

    A page puts that button where it likes, and may add widgets to the row of ``buttons``.
    """

    picked = pyqtSignal(int)
    renamed = pyqtSignal(int, str)
    deleted = pyqtSignal(int)

    def __init__(self, title: str) -> None:
        super().__init__()
        self._title, self._shown = title, (list[tuple[str, str]](), tuple[LandClass, ...]())
        self.toggle, self.rows = QPushButton(), QTreeWidget()
        self.toggle.setCheckable(True)
        self.toggle.setToolTip(f"List the {title.lower()}, to go to one, change it or delete it")
        self.rows.setAccessibleName(title)
        self.rows.setColumnCount(3)
        self.rows.setHeaderHidden(True)
        self.rows.setRootIsDecorated(False)
        self.rows.setUniformRowHeights(True)
        self.rows.header().setStretchLastSection(False)
        self.rows.header().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.rows.header().setSectionResizeMode(NAME, QHeaderView.ResizeMode.Stretch)
        self.change, self.delete = QPushButton("Change to"), button("Delete", self._delete)
        self.change.setMenu(QMenu(self.change))
        self.change.menu().aboutToShow.connect(self._list_classes)
        self.buttons, column = row(self.change, self.delete), QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.addWidget(self.rows)
        column.addLayout(self.buttons)
        leave_focus(self.toggle, self.change, self.delete)
        key = QShortcut(QKeySequence(QKeySequence.StandardKey.Delete), self.rows)
        key.setContext(Qt.ShortcutContext.WidgetShortcut)
        key.activated.connect(self._delete)
        self.rows.currentItemChanged.connect(self._pick)
        self.rows.itemClicked.connect(self._pick)
        self.toggle.toggled.connect(self.setVisible)
        self.hide()

    @property
    def current(self) -> int:
        """−1 for none."""
        return int(self.rows.currentIndex().row())

    def show_marks(self, marks: Sequence[tuple[str, str]], state: State, current: int) -> None:
        """Each mark is its class and a note."""
        self.toggle.setText(f"{self._title} ({len(marks):,})")
        if not self.toggle.isChecked():
            return
        self.rows.blockSignals(True)
        if (list(marks), state.classes) != self._shown:
            has_grown = len(marks) > len(self._shown[0])
            self._shown = list(marks), state.classes
            icons = {each.name: swatch(each.color) for each in state.classes}
            while self.rows.topLevelItemCount() > len(marks):
                self.rows.takeTopLevelItem(len(marks))
            for at, (name, note) in enumerate(marks):
                item = self.rows.topLevelItem(at) or QTreeWidgetItem(self.rows)
                for column, cell in enumerate((str(at + 1), name, note)):
                    item.setText(column, cell)
                item.setIcon(NAME, icons[name])
            if has_grown:
                self.rows.scrollToBottom()
        self.rows.setCurrentItem(self.rows.topLevelItem(current))
        self.rows.blockSignals(False)
        for each in (self.change, self.delete):
            each.setEnabled(self.current >= 0)

    def _pick(self, item: QTreeWidgetItem | None) -> None:
        if item is not None:
            self.picked.emit(self.rows.indexOfTopLevelItem(item))

    def _delete(self) -> None:
        if self.current >= 0:
            self.deleted.emit(self.current)

    def _list_classes(self) -> None:
        menu, index = self.change.menu(), self.current
        menu.clear()
        for each in self._shown[1]:
            action = menu.addAction(swatch(each.color), each.name.replace("&", "&&"))
            action.triggered.connect(lambda _, name=each.name: self.renamed.emit(index, name))
