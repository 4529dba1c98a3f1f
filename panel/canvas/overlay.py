"""The layer in which the panel shows its map over the image."""

from __future__ import annotations

from pathlib import Path

from qgis.core import (
    QgsLineSymbol,
    QgsMapLayer,
    QgsPalettedRasterRenderer,
    QgsProject,
    QgsRasterContourRenderer,
    QgsRasterDataProvider,
    QgsRasterLayer,
    QgsRasterRenderer,
    QgsSimpleLineSymbolLayer,
    QgsUnitTypes,
)
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtCore import QObject
from qgis.PyQt.QtGui import QColor

from ...core.legend.palette import Color
from ...geodata.placement.grid import Grid
from ...geodata.writing.virtual import chosen_text

# A layer's custom property, which says that it is one of the panel's maps.
ROLE, SHOWN, SAVED = "s2dl/role", "shown", "saved"
TITLE = "S2DL panel"
GLOW_PIXELS = 4


class Overlay(QObject):
    """The user may remove the layer at any time. It comes back with the next picture."""

    def __init__(self, canvas: QgsMapCanvas, parent: QObject) -> None:
        super().__init__(parent)
        self._canvas, self._opacity = canvas, 1.0
        self._must_reload = self._must_repaint = False
        self._colors: dict[int, Color] = {}
        self._hidden: list[str] = []
        canvas.mapCanvasRefreshed.connect(self._catch_up)

    @property
    def layer(self) -> QgsRasterLayer | None:
        return next(iter(layers_with(SHOWN)), None)

    def show(self, path: Path, colors: dict[int, Color], outlined: Grid | None = None) -> None:
        """Values without a colour are clear.

        A raster of bytes may instead be ``outlined`` on its grid: one line, in one of the colours,
        then goes around all values that have one.
        """
        project, layer = QgsProject.instance(), self.layer
        if outlined:
            labels, path = path, path.with_name(f"{path.name}.outlined.vrt")
            if layer is None or Path(layer.source()) != path or colors != self._colors:
                path.write_text(chosen_text(outlined, labels, colors), "utf-8")
                self.reload()
        if layer is not None and layer.isValid() and Path(layer.source()) == path:
            if colors == self._colors:
                return
        else:
            self.remove()
            layer = QgsRasterLayer(str(path), TITLE, "gdal", _plain_options())
            if not layer.isValid():
                return
            layer.setCustomProperty(ROLE, SHOWN)
            # The panel is its legend.
            layer.setLegend(None)
            project.addMapLayer(layer, False)
            project.layerTreeRoot().insertLayer(0, layer)
        self._colors = colors
        renderer = (_outlining if outlined else _filling)(layer.dataProvider(), colors)
        renderer.setOpacity(self._opacity)
        layer.setRenderer(renderer)
        self._repaint(layer)

    def set_opacity(self, opacity: float) -> None:
        layer, before, self._opacity = self.layer, self._opacity, opacity
        if layer is not None and layer.renderer() is not None and opacity != before:
            layer.renderer().setOpacity(opacity)
            self._repaint(layer)

    def reload(self) -> None:
        """The file has new pixels."""
        self._must_reload = self._must_repaint = True
        self._catch_up()

    def remove(self) -> None:
        if shown := [layer.id() for layer in layers_with(SHOWN)]:
            QgsProject.instance().removeMapLayers(shown)
            self._canvas.refresh()
        self._colors = {}

    def hide_saved(self, hidden: bool) -> None:
        """Hide the maps that the panel has saved, or show again those that it has hidden."""
        root = QgsProject.instance().layerTreeRoot()
        if hidden:
            nodes = filter(None, map(root.findLayer, layers_with(SAVED)))
            self._hidden += [node.layerId() for node in nodes if node.itemVisibilityChecked()]
        for node in filter(None, map(root.findLayer, self._hidden)):
            node.setItemVisibilityChecked(not hidden)
        self._hidden = self._hidden if hidden else []

    def _repaint(self, layer: QgsRasterLayer) -> None:
        self._must_repaint = self._must_repaint or self._canvas.isDrawing()
        layer.triggerRepaint()

    def _catch_up(self) -> None:
        """A drawing that is under way leaves its old picture, and old blocks, in QGIS's caches."""
        if self._canvas.isDrawing() or not self._must_repaint:
            return
        if (layer := self.layer) is not None:
            if self._must_reload:
                layer.reload()
            layer.triggerRepaint()
        self._must_reload = self._must_repaint = False


def layers_with(role: str) -> list[QgsMapLayer]:
    layers = QgsProject.instance().mapLayers().values()
    return [layer for layer in layers if layer.customProperty(ROLE) == role]


def _filling(provider: QgsRasterDataProvider, colors: dict[int, Color]) -> QgsRasterRenderer:
    classes = [
        QgsPalettedRasterRenderer.Class(value, QColor(*color)) for value, color in colors.items()
    ]
    return QgsPalettedRasterRenderer(provider, 1, classes)


def _outlining(provider: QgsRasterDataProvider, colors: dict[int, Color]) -> QgsRasterRenderer:
    """The contour of 0. It is drawn from the screen's pixels, at any scale."""
    renderer, color = QgsRasterContourRenderer(provider), QColor(*next(iter(colors.values())))
    look = {"line_color": color.name(), "line_width": "1.3", "line_width_unit": "Pixel"}
    symbol, glow = QgsLineSymbol.createSimple(look), QgsSimpleLineSymbolLayer()
    # The higher values lie to a contour's right, so a faint band there tells the inside.
    color.setAlpha(70)
    glow.setColor(color)
    glow.setOutputUnit(QgsUnitTypes.RenderUnit.RenderPixels)
    glow.setWidth(GLOW_PIXELS)
    glow.setOffset(GLOW_PIXELS / 2)
    symbol.insertSymbolLayer(0, glow)
    renderer.setContourSymbol(symbol)
    renderer.setContourInterval(1)
    renderer.setDownscale(1)
    return renderer


def _plain_options() -> QgsRasterLayer.LayerOptions:
    options = QgsRasterLayer.LayerOptions(False)
    options.skipCrsValidation = True
    return options
