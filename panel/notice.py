"""Says, above every step, that an input is missing, has changed or will not last."""

from __future__ import annotations

from pathlib import PureWindowsPath

from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QFrame, QToolButton

from .files.moving import temporary
from .pages.page import row, text
from .state.inputs import LAYER_SETTINGS
from .work.work import Work


class Notice(QFrame):
    find_wanted = pyqtSignal()
    keep_wanted = pyqtSignal()

    def __init__(self, work: Work) -> None:
        super().__init__()
        self._work, self.words, self.action = work, text(), QToolButton()
        self._act = work.accept_inputs
        self.setObjectName("notice")
        self.setStyleSheet("#notice {background: #ffe9a8} #notice QLabel {color: black}")
        self.setLayout(row(self.words, self.action))
        self.layout().setContentsMargins(4, 2, 2, 2)
        self.action.clicked.connect(lambda: self._act())
        self.refresh()

    def refresh(self) -> None:
        work, words, action = self._work, "", ""
        if missing := work.missing_inputs:
            words, action = f"{self._title(missing)} cannot be found.", "Find…"
            self._act = self.find_wanted.emit
        elif changed := work.changed_inputs:
            words, self._act = f"{self._title(changed)} has changed. ", work.accept_inputs
            if work.state.tree:
                words += "The clusters are from before; Run again keeps your names."
            else:
                words, action = f"{words}The map now follows it.", "OK"
        elif passing := temporary(work.state):
            words = f"{self._title(passing)} is a temporary file, and goes when QGIS ends."
            action, self._act = "Keep…", self.keep_wanted.emit
        self.words.setText(words)
        self.action.setText(action)
        self.action.setVisible(bool(action))
        self.setVisible(bool(words))

    def _title(self, sources: list[str]) -> str:
        state = self._work.state
        roles = {
            state.options.clouds: "The cloud layer",
            state.options.mask: "The mask",
            state.image.source: "The image",
            LAYER_SETTINGS: "The CRS or no-data value of the image's layer",
        }
        title = roles.get(sources[0], f"“{PureWindowsPath(sources[0]).name}”")
        return title + (", like other inputs," if len(sources) > 1 else "")
