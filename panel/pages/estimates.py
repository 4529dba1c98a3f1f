"""Shows the estimated accuracy and areas."""

from __future__ import annotations

from typing import Any

from qgis.PyQt.QtCore import QSize, Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QHeaderView, QTreeWidget, QTreeWidgetItem, QVBoxLayout, QWidget

from ..work.checking import Figures
from .page import counted, hectares, on_edit, text

EXPLANATION = (
    "± is the 95 % interval. User's: how much of the mapped class is right. Producer's: how much "
    "of the true class is found."
)

FEW_ANSWERS = 10
TOO_EARLY = "Some classes have few answers, so do not rely on these figures yet, nor on their ±."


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

    def show_estimate(self, estimate: Figures | None, answers: int, is_coming: bool) -> None:
        self.rows.clear()
        mapped = (each for each in (estimate.rows if estimate else ()) if each["value"] is not None)
        is_early = any(each["samples"] < FEW_ANSWERS for each in mapped)
        self.note.setText(TOO_EARLY if is_early else EXPLANATION)
        if estimate is None:
            self.overall.setText(
                "Estimating…" if is_coming else "Open this step again to estimate."
            )
            return
        self.overall.setText(
            f"Overall accuracy {100 * estimate.overall:.1f} ± {100 * estimate.margin:.1f} % "
            f"({counted(answers, 'point')})"
        )
        for each in estimate.rows:
            area = "–"
            if each["area_ha"] is not None:
                area = f"{hectares(each['area_ha'])}\n± {hectares(each['area_margin_ha'] or 0)}"
            cells = [each["name"], area, _share(each, "users"), _share(each, "producers")]
            item = QTreeWidgetItem(self.rows, cells)
            item.setSizeHint(0, QSize(0, round(2.5 * self.fontMetrics().lineSpacing())))
            for column in range(1, len(cells)):
                item.setTextAlignment(
                    column, Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
                )


def _share(row: dict[str, Any], key: str) -> str:
    if row[key] is None:
        return "–"
    return f"{100 * row[key]:.0f} %\n± {100 * (row[f'{key}_margin'] or 0):.0f}"
