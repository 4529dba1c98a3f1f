"""The estimates of the step Check, and the dialog that plans more points for them."""

from __future__ import annotations

import numpy as np
from qgis.PyQt.QtCore import QSize, Qt, pyqtSignal
from qgis.PyQt.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QDoubleSpinBox,
    QFormLayout,
    QHeaderView,
    QTreeWidget,
    QTreeWidgetItem,
    QVBoxLayout,
    QWidget,
)

from ...core.errors import S2DLError
from ...core.evaluation.validation.estimates import Estimate
from ...core.evaluation.validation.planning import Plan
from ...core.evaluation.validation.result import Validation
from ...core.settings import RANGES
from ...report.parts.page import counted
from .options import narrow_combo
from .page import hectares, on_edit, text

EXPLANATION = (
    "Beneath each figure is its 95 % interval. User's: how much of the mapped class is right. "
    "Producer's: how much of the true class is found."
)
FEW_ANSWERS = 10
TOO_EARLY = "Some classes have few answers, so do not rely on these figures yet."
USUAL_POINTS, USUAL_PER_CENT = 4, 10


class EstimateTable(QWidget):
    """``chosen`` gives the name of a class that the user wants to edit."""

    chosen = pyqtSignal(str)

    def __init__(self) -> None:
        super().__init__()
        self.overall, self.rows = text(), QTreeWidget()
        font = self.overall.font()
        font.setBold(True)
        self.overall.setFont(font)
        self.rows.setAccessibleName("Estimates")
        self.rows.setHeaderLabels(["Class", "Area, ha", "User's", "Producer's"])
        self.rows.setRootIsDecorated(False)
        self.rows.header().setStretchLastSection(False)
        self.rows.header().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.rows.header().setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        self.rows.setAlternatingRowColors(True)
        on_edit(self.rows, lambda item: self.chosen.emit(item.text(0)))
        self.note, column = text(), QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        for widget in (self.overall, self.rows, self.note):
            column.addWidget(widget)

    def show_estimate(self, result: Validation | None, is_coming: bool) -> None:
        self.rows.clear()
        if result is None:
            self.overall.setText(
                "Estimating…" if is_coming else "Open this step again to estimate."
            )
            self.note.setText(EXPLANATION)
            return
        estimates, overall = result.estimates, result.estimates.overall
        is_early = (estimates.answers[result.stratum_areas > 0] < FEW_ANSWERS).any()
        left = (
            f" Left out: “{name}”, {result.area_text(area)}."
            for name, area in result.excluded.items()
        )
        self.note.setText((TOO_EARLY if is_early else EXPLANATION) + "".join(left))
        self.overall.setText(
            f"Overall accuracy {100 * overall.value:.1f} %, from {100 * overall.low:.1f} to "
            f"{100 * overall.high:.1f} ({counted(int(estimates.answers.sum()), 'point')})"
        )
        figures = zip(result.classes.names, estimates.areas, estimates.users, estimates.producers)
        for name, area, *accuracies in figures:
            cells = [
                name,
                _area(area.times(result.to_hectares or np.nan)),
                *map(_share, accuracies),
            ]
            item = QTreeWidgetItem(self.rows, cells)
            item.setSizeHint(0, QSize(0, round(2.5 * self.fontMetrics().lineSpacing())))
            for column in range(1, len(cells)):
                item.setTextAlignment(
                    column, Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
                )


class PrecisionDialog(QDialog):
    """It is accepted only with a ``plan`` that has more points."""

    def __init__(self, result: Validation, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("How many more points?")
        self._result = result
        self.plan: Plan | None = None
        self.subject, self.wanted, self.answer = narrow_combo(), QDoubleSpinBox(), text()
        self.subject.addItem("The overall accuracy", "")
        for name in result.classes.names:
            self.subject.addItem(f"The area of “{name}”", name)
        self.wanted.setRange(RANGES["precision"].low, RANGES["precision"].high)
        self.wanted.setDecimals(1)
        self.wanted.setPrefix("± ")
        self.answer.setMinimumHeight(5 * self.fontMetrics().lineSpacing())
        self.answer.setAlignment(Qt.AlignmentFlag.AlignTop)
        buttons, form = QDialogButtonBox(QDialogButtonBox.StandardButton.Close), QFormLayout(self)
        self.draw = buttons.addButton("Draw these points", QDialogButtonBox.ButtonRole.AcceptRole)
        form.addRow("I need", self.subject)
        form.addRow("to within", self.wanted)
        form.addRow(self.answer)
        form.addRow(buttons)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        self.setMinimumWidth(self.fontMetrics().horizontalAdvance(TOO_EARLY))
        self.subject.currentIndexChanged.connect(self._choose)
        self.wanted.valueChanged.connect(self._plan)
        self._choose()

    def _choose(self) -> None:
        is_area = bool(self.subject.currentData())
        self.wanted.setSuffix(" % of that area" if is_area else " percentage points")
        self.wanted.setValue(USUAL_PER_CENT if is_area else USUAL_POINTS)
        self._plan()

    def _plan(self) -> None:
        try:
            self.plan = self._result.plan(self.subject.currentData(), self.wanted.value())
            self.answer.setText(self.plan.text)
        except S2DLError as error:
            self.plan = None
            self.answer.setText(str(error))
        self.draw.setEnabled(
            bool(self.plan and self.plan.more is not None and self.plan.more.any())
        )


def _area(area: Estimate) -> str:
    if np.isnan(area.value):
        return "–"
    return f"{hectares(area.value)}\n{hectares(area.low)}–{hectares(area.high)}"


def _share(share: Estimate) -> str:
    if np.isnan(share.value):
        return "–"
    return f"{100 * share.value:.0f} %\n{100 * share.low:.0f}–{100 * share.high:.0f}"
