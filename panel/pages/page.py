"""What the pages share."""

from __future__ import annotations

from collections.abc import Callable

from qgis.core import QgsPointXY
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QIcon, QKeySequence, QPixmap
from qgis.PyQt.QtWidgets import (
    QHBoxLayout,
    QLabel,
    QPushButton,
    QShortcut,
    QSizePolicy,
    QTreeWidget,
    QTreeWidgetItem,
    QVBoxLayout,
    QWidget,
)

from ...core.errors import S2DLError
from ...core.legend.palette import Color
from ...report.parts.page import counted
from ..canvas.pictures import Picture
from ..canvas.view import View
from ..state.state import Location, State
from ..work.effects import Effect
from ..work.work import Work

DRAFTED = "This is a draft, and its areas are estimates, until the whole image is mapped."
NOT_YET = "This step waits until the whole image is mapped. You can go on naming and answering."


class Page(QWidget):
    """A step for one ``work``. The dock calls `refresh` on the open page after every change."""

    TITLE = ""
    # The number by which a state knows the step. It stays when steps are added.
    STEP = 0
    HIDES_MAPS = False
    TAKES_CLICKS = False

    refused = pyqtSignal(str)
    finished = pyqtSignal()
    picture_changed = pyqtSignal()
    question_changed = pyqtSignal()
    map_toggled = pyqtSignal()

    def __init__(self, work: Work, view: View) -> None:
        super().__init__()
        self.work, self.view = work, view
        self.column = QVBoxLayout(self)
        self.column.setContentsMargins(6, 6, 6, 6)

    def enter(self) -> None:
        """The page was opened."""

    def leave(self) -> None:
        """The page was closed."""

    def refresh(self) -> None:
        """Show the work as it is now."""

    def request(self) -> None:
        """Start the jobs that the page needs. It is not called after a failure or a cancel."""

    def picture(self) -> Picture | None:
        return None

    def is_outlined(self) -> bool:
        """Whether the coloured values of the `picture` are outlined instead of filled."""
        return False

    def question(self) -> tuple[bool, Location | None, Effect | None]:
        """Whether it asks about pixels, the marked one, and what the last answer changed."""
        return False, None, None

    def usual_opacity(self) -> int:
        """That of the `picture` over the image, in per cent, until the user sets another."""
        return 100

    def click(self, point: QgsPointXY) -> None:
        """The user clicked the map."""

    def restore(self, before: State) -> None:
        """An undo or a redo has replaced that state."""

    def enable(self, is_on: bool, *widgets: QWidget) -> None:
        """Qt would pass the focus on to the next button, which a stray key would then press."""
        for widget in widgets:
            if widget.hasFocus() and not is_on:
                self.setFocus()
            widget.setEnabled(is_on)

    def change(self, edit: Callable[[State], State], label: str = "") -> bool:
        """Whether the edit was allowed."""
        try:
            state = edit(self.work.state)
        except S2DLError as error:
            self.refused.emit(str(error))
            return False
        self.refused.emit("")
        self.work.edit(state, label)
        return True

    def add_row(self, *widgets: QWidget | None) -> None:
        self.column.addLayout(row(*widgets))


def row(*widgets: QWidget | None) -> QHBoxLayout:
    """None is a gap that takes the spare room."""
    layout = QHBoxLayout()
    for widget in widgets:
        if widget is None:
            layout.addStretch()
        else:
            layout.addWidget(widget)
    return layout


def text(words: str = "") -> QLabel:
    """Wrapped, and never read as markup."""
    label = QLabel(words)
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setWordWrap(True)
    # A long path must not widen the panel.
    policy = label.sizePolicy()
    policy.setHorizontalPolicy(QSizePolicy.Policy.Ignored)
    label.setSizePolicy(policy)
    return label


def button(title: str, action: Callable[[], object], tip: str = "") -> QPushButton:
    made = QPushButton(title)
    made.setToolTip(tip)
    made.clicked.connect(lambda: action())
    return made


def leave_focus(*widgets: QWidget) -> None:
    """A click on these does not take the keys from where names and answers are typed."""
    for widget in widgets:
        widget.setFocusPolicy(Qt.FocusPolicy.TabFocus)


def on_edit(rows: QTreeWidget, edit: Callable[[QTreeWidgetItem], object]) -> None:
    """A right-click on a row, or F2, edits its class."""
    rows.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
    rows.customContextMenuRequested.connect(lambda at: (item := rows.itemAt(at)) and edit(item))
    key = QShortcut(QKeySequence("F2"), rows)
    key.setContext(Qt.ShortcutContext.WidgetShortcut)
    key.activated.connect(lambda: (item := rows.currentItem()) and edit(item))


def swatch(color: Color) -> QIcon:
    """The same when its row is selected."""
    pixmap, icon = QPixmap(16, 16), QIcon()
    pixmap.fill(QColor(*color))
    for mode in (QIcon.Mode.Normal, QIcon.Mode.Selected):
        icon.addPixmap(pixmap, mode)
    return icon


def hectares(area: float) -> str:
    return f"{area:,.{0 if area >= 100 else 1 if area >= 1 else 2}f}"


def area_text(area: float, in_hectares: bool) -> str:
    return f"{hectares(area)} ha" if in_hectares else counted(round(area), "pixel")
