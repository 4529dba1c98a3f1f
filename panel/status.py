"""The foot of the panel: progress with its Cancel button, and the last message."""

from __future__ import annotations

from qgis.PyQt.QtWidgets import QPlainTextEdit, QProgressBar, QToolButton, QVBoxLayout, QWidget

from .pages.page import row, text
from .wording import in_panel_words
from .work.tasks import Tasks

MESSAGE_LINES = 4


class Status(QWidget):
    def __init__(self, tasks: Tasks) -> None:
        super().__init__()
        self._tasks = tasks
        self.message, self.bar, self.cancel = QPlainTextEdit(), QProgressBar(), QToolButton()
        self.message.setReadOnly(True)
        self.message.setTabChangesFocus(True)
        self.message.setAccessibleName("Messages")
        self.message.setFixedHeight(MESSAGE_LINES * self.fontMetrics().lineSpacing() + 12)
        # Dark themes draw a bar's own text in black.
        self.bar.setTextVisible(False)
        self._title = text()
        self._title.setWordWrap(False)
        self.cancel.setText("Cancel")
        self.cancel.clicked.connect(lambda: tasks.foremost.cancel())
        # The pages must not move each time a job begins.
        for widget in (self.bar, self.cancel):
            policy = widget.sizePolicy()
            policy.setRetainSizeWhenHidden(True)
            widget.setSizePolicy(policy)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.addWidget(self.message)
        foot = row(self._title, self.bar, self.cancel)
        foot.setStretch(0, 3)
        foot.setStretch(1, 1)
        column.addLayout(foot)
        tasks.changed.connect(self._show_progress)
        tasks.failed.connect(self.say)
        tasks.cancelled.connect(lambda: self.say("Cancelled. Your names and answers are kept."))
        self.say()
        self._show_progress()

    def say(self, message: str = "") -> None:
        self.message.setPlainText(in_panel_words(message))
        self.message.setVisible(bool(message))

    def warn(self, warnings: list[str]) -> None:
        self.say("\n".join(dict.fromkeys(warnings)))

    def _show_progress(self) -> None:
        self.bar.setVisible(self._tasks.is_busy)
        self.cancel.setVisible(self._tasks.is_busy)
        self._title.setText(self._tasks.foremost.title if self._tasks.is_busy else "")
        self.bar.setValue(round(self._tasks.foremost.percent))
