"""A field for a class's name, which completes the names that there are."""

from __future__ import annotations

from collections.abc import Iterable

from qgis.PyQt.QtCore import QEvent, QObject, QStringListModel, Qt, pyqtSignal
from qgis.PyQt.QtGui import QKeyEvent, QKeySequence
from qgis.PyQt.QtWidgets import QCompleter, QLineEdit

MOST_LETTERS = 80


def history_step(event: QKeyEvent) -> bool | None:
    """True for the keys of Undo, False for those of Redo, and None for any other."""
    if event.matches(QKeySequence.StandardKey.Undo):
        return True
    is_control_y = (
        event.key() == Qt.Key.Key_Y and event.modifiers() == Qt.KeyboardModifier.ControlModifier
    )
    return False if is_control_y or event.matches(QKeySequence.StandardKey.Redo) else None


class NameField(QLineEdit):
    """``stepped`` gives −1 and 1 for the up and down keys."""

    stepped = pyqtSignal(int)
    escaped = pyqtSignal()

    def __init__(self, hint: str) -> None:
        super().__init__()
        self.setPlaceholderText(hint)
        self.setAccessibleName(hint)
        self.setMaxLength(MOST_LETTERS)
        # Qt's own flag is cleared by every completion.
        self.is_typed = False
        self.textEdited.connect(self._edited)
        self._names = QStringListModel(self)
        completer = QCompleter(self._names, self)
        completer.setCaseSensitivity(Qt.CaseSensitivity.CaseInsensitive)
        completer.setCompletionMode(QCompleter.CompletionMode.InlineCompletion)
        self.setCompleter(completer)

    def offer(self, names: Iterable[str]) -> None:
        # The shortest first, so that “water” can be typed beside “water, shallow”.
        if (names := sorted(names, key=len)) != self._names.stringList():
            self._names.setStringList(names)

    def eventFilter(self, _watched: QObject, event: QEvent) -> bool:
        """A name that is begun in a watched widget, such as the map after a pan, comes here."""
        kinds, held = QEvent.Type, Qt.KeyboardModifier
        if event.type() not in (kinds.KeyPress, kinds.ShortcutOverride) or self.isReadOnly():
            return False
        commands = held.ControlModifier | held.AltModifier | held.MetaModifier
        if not event.text().isalnum() or event.modifiers() & commands:
            return False
        event.accept()
        if event.type() == kinds.KeyPress:
            self.setFocus()
            self.selectAll()
            self.keyPressEvent(event)
        return True

    def _edited(self) -> None:
        self.is_typed = True

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Up, Qt.Key.Key_Down):
            self.stepped.emit(1 if event.key() == Qt.Key.Key_Down else -1)
        elif not self.is_typed and history_step(event) is not None:
            event.ignore()
        elif event.key() == Qt.Key.Key_Escape:
            self.escaped.emit()
        else:
            super().keyPressEvent(event)
            # Enter must not go on to the list or to a button.
            if event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
                event.accept()
