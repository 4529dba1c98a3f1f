"""The dialogs for one class, and for the list of classes that serves all steps."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path

from qgis.core import QgsProject
from qgis.gui import QgsColorButton
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QFileDialog,
    QFormLayout,
    QHeaderView,
    QLineEdit,
    QMenu,
    QPushButton,
    QSpinBox,
    QTreeWidget,
    QTreeWidgetItem,
    QVBoxLayout,
    QWidget,
)

from ...core.errors import S2DLError
from ...core.legend.classes import LARGEST_NUMBER, GivenClass
from ...core.runtime.progress import Progress
from ...report.parts.page import counted
from ..canvas.overlay import ROLE, SAVED
from ..files import origins
from ..state.state import State
from ..work import legends
from ..work.tasks import explained
from ..work.work import Work
from .answering import CLASS_KEYS
from .namefield import MOST_LETTERS
from .page import button, row, swatch, text

MERGING = "The name of another class merges the two."
INTRODUCTION = "These classes serve all steps. Their order gives the keys, and their codes the map."


class ClassDialog(QDialog):
    """Changes the class of this ``name`` or, without one, adds a class."""

    def __init__(self, work: Work, name: str | None, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Edit the class" if name else "Add a class")
        self._work, self._old = work, name
        self.code, self.name, self.color = QSpinBox(), QLineEdit(name or ""), QgsColorButton()
        self.code.setRange(1, LARGEST_NUMBER)
        self.code.setValue(work.state.land_class(name).code if name else work.state.free_code)
        self.code.setToolTip("The class's value in the saved map")
        self.name.setMaxLength(MOST_LETTERS)
        self.color.setShowNull(True, "Choose for me")
        self.color.setColor(QColor(*work.state.color(name)) if name else QColor())
        self.note = text(MERGING if name else "")
        kinds = QDialogButtonBox.StandardButton
        buttons, form = QDialogButtonBox(kinds.Ok | kinds.Cancel), QFormLayout(self)
        for title, widget in (("Name", self.name), ("Code", self.code), ("Colour", self.color)):
            form.addRow(title, widget)
        form.addRow(self.note)
        form.addRow(buttons)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        self.setMinimumWidth(self.fontMetrics().horizontalAdvance(MERGING) + 40)
        self.name.selectAll()

    def accept(self) -> None:
        """It stays open, and says why, if the change is not allowed."""
        state, color = self._work.state, self.color.color()
        chosen = None if self.color.isNull() else color.getRgb()[:3]
        given = GivenClass(self.code.value(), self.name.text(), chosen)
        try:
            self._work.edit(state.edited(self._old, given) if self._old else state.added(given))
        except S2DLError as error:
            self.note.setText(str(error))
        else:
            super().accept()


class ClassList(QDialog):
    """Every change holds at once."""

    def __init__(self, work: Work, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Classes")
        self._work, self.note, self.rows = work, text(INTRODUCTION), QTreeWidget()
        self.rows.setAccessibleName("Classes")
        self.rows.setHeaderLabels(["Key", "Code", "Class"])
        self.rows.setRootIsDecorated(False)
        self.rows.header().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.add = button("Add…", partial(self._edit, None))
        self.edit = button("Edit…", lambda: self._edit(self._chosen()))
        self.remove = button("Remove", lambda: self._change(lambda s: s.removed(self._chosen())))
        self.up = button("Up", partial(self._move, -1))
        self.down = button("Down", partial(self._move, 1))
        self.inside = button("Cluster again inside this class", self._cluster_inside)
        self.load, self.save = QPushButton("Load"), button("Save…", self._save)
        self.load.setMenu(QMenu(self.load))
        self.load.menu().aboutToShow.connect(self._list_sources)
        close, column = button("Close", self.accept), QVBoxLayout(self)
        column.addWidget(self.rows, 1)
        column.addLayout(row(self.add, self.edit, self.remove, None, self.up, self.down))
        column.addWidget(self.note)
        column.addLayout(row(self.load, self.save, self.inside, None, close))
        for each in self.findChildren(QPushButton):
            each.setAutoDefault(False)
        self.rows.itemActivated.connect(lambda: self._edit(self._chosen()))
        self.rows.currentItemChanged.connect(self._enable)
        self.resize(self.sizeHint().width(), 26 * self.fontMetrics().lineSpacing())
        self._show(0)

    def take(self, read: Callable[[Progress], list[GivenClass]]) -> None:
        """Make the classes that are read the list, and say what became of the earlier ones."""
        progress = Progress()

        def loaded(state: State) -> State:
            return state.with_legend(read(progress), progress)

        if self._change(loaded, label="loading the legend"):
            total = counted(len(self._work.state.classes), "class", "classes")
            self.note.setText(" ".join([f"The list has {total}.", *progress.journal.warnings]))

    def _chosen(self) -> str:
        return self._work.state.classes[self.rows.currentIndex().row()].name

    def _show(self, current: int) -> None:
        self.rows.clear()
        for at, each in enumerate(self._work.state.classes):
            item = QTreeWidgetItem(self.rows, [CLASS_KEYS[at : at + 1], str(each.code), each.name])
            item.setIcon(2, swatch(each.color))
        last = self.rows.topLevelItemCount() - 1
        self.rows.setCurrentItem(self.rows.topLevelItem(min(current, last)))
        self._enable()

    def _enable(self) -> None:
        for each in (self.edit, self.remove, self.up, self.down):
            each.setEnabled(self.rows.currentItem() is not None)
        is_used = self.rows.currentItem() is not None and self._chosen() in self._work.state.used
        self.inside.setEnabled(is_used and self._work.recipe is not None)
        self.save.setEnabled(bool(self._work.state.classes))

    def _change(self, edit: Callable[[State], State], moved_by: int = 0, label: str = "") -> bool:
        current = max(self.rows.currentIndex().row() + moved_by, 0)
        try:
            self._work.edit(edit(self._work.state), label)
        except (S2DLError, OSError) as error:
            self.note.setText(explained(error))
            return False
        self.note.setText(INTRODUCTION)
        self._show(current)
        return True

    def _edit(self, name: str | None) -> None:
        current = self.rows.currentIndex().row() if name else self.rows.topLevelItemCount()
        edit_class(self._work, name, self)
        self._show(current)

    def _cluster_inside(self) -> None:
        origins.cluster_inside(self._work, self._chosen())
        self.accept()

    def _move(self, by: int) -> None:
        self._change(lambda state: state.moved(self._chosen(), by), by)

    def _list_sources(self) -> None:
        menu = self.load.menu()
        menu.clear()
        menu.addAction("From a file…").triggered.connect(self._load_file)
        for layer in QgsProject.instance().layerTreeRoot().layerOrder():
            if layer.customProperty(ROLE) in (None, SAVED) and legends.has_legend(layer):
                action = menu.addAction(f"From the layer “{layer.name()}”".replace("&", "&&"))
                action.triggered.connect(
                    lambda _, layer=layer: self.take(lambda _: legends.legend_of_layer(layer))
                )

    def _load_file(self) -> None:
        if path := QFileDialog.getOpenFileName(self, "Load a legend", "", legends.FILE_KINDS)[0]:
            self.take(partial(legends.legend_of_file, Path(path)))

    def _save(self) -> None:
        dialog = QFileDialog(self, "Save the legend", "legend.csv", "Table (*.csv)")
        dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
        dialog.setDefaultSuffix("csv")
        if dialog.exec():
            path = Path(dialog.selectedFiles()[0])
            try:
                legends.write_legend(path, self._work.state.classes)
            except (S2DLError, OSError) as error:
                self.note.setText(explained(error))
            else:
                self.note.setText(f"Saved as “{path.name}”.")
        dialog.deleteLater()


def edit_class(work: Work, name: str | None, parent: QWidget) -> None:
    dialog = ClassDialog(work, name, parent)
    dialog.exec()
    dialog.deleteLater()
