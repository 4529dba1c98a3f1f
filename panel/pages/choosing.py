"""The dialog in which a layer of samples and its class field are chosen."""

from __future__ import annotations

from qgis.core import QgsMapLayerProxyModel
from qgis.gui import QgsFieldComboBox, QgsMapLayerComboBox
from qgis.PyQt.QtWidgets import QDialog, QDialogButtonBox, QFormLayout, QWidget

from ...algorithms.inputs.records import field_index
from ...algorithms.inputs.reference import Samples
from ...core.errors import S2DLError
from ...geodata.placement.grid import Grid
from ..files.samples import read_layer
from ..work.tasks import Feedback
from .page import text

NO_LAYER = "Add your layer or table to the project first, with Layer ▸ Add Layer."


class SampleDialog(QDialog):
    def __init__(self, title: str, explanation: str, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.layers, self.fields = QgsMapLayerComboBox(), QgsFieldComboBox()
        self.layers.setFilters(QgsMapLayerProxyModel.Filter.VectorLayer)
        kinds = QDialogButtonBox.StandardButton
        buttons, form = QDialogButtonBox(kinds.Ok | kinds.Cancel), QFormLayout(self)
        form.addRow(text(explanation))
        form.addRow("Layer", self.layers)
        form.addRow("Class field", self.fields)
        form.addRow(buttons)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        self.layers.layerChanged.connect(self._list_fields)
        self.setMinimumWidth(self.fontMetrics().horizontalAdvance(NO_LAYER))
        self._list_fields()

    def _list_fields(self) -> None:
        layer = self.layers.currentLayer()
        self.fields.setLayer(layer)
        names = layer.fields().names() if layer else []
        usual = field_index(names, "class")
        self.fields.setCurrentIndex(len(names) - 1 if usual is None else usual)


def chosen_samples(
    title: str, explanation: str, grid: Grid, feedback: Feedback, parent: QWidget
) -> Samples | None:
    """None if the dialog was cancelled."""
    dialog = SampleDialog(title, explanation, parent)
    try:
        if dialog.layers.currentLayer() is None:
            raise S2DLError(NO_LAYER)
        if not dialog.exec():
            return None
        return read_layer(
            dialog.layers.currentLayer(), dialog.fields.currentField(), grid, feedback
        )
    finally:
        dialog.deleteLater()
