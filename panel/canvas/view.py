"""The map canvas in terms of the image's pixels: clicks, the marked pixel, and what is in view."""

from __future__ import annotations

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsGeometry,
    QgsPointXY,
    QgsProject,
    QgsRectangle,
    QgsWkbTypes,
)
from qgis.gui import QgsMapCanvas, QgsMapMouseEvent, QgsMapTool, QgsMapToolPan, QgsRubberBand
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QObject, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor

from ...algorithms.runtime.values import qgis_crs
from ...core.image.window import Window
from ...geodata.placement.grid import Grid
from ..state.state import Location
from ..work.image import pixel_at, pixels_at
from .overlay import Overlay

# A question shows this many pixels across, unless the user has chosen a scale that shows no more
# than the most.
USUAL_PIXELS, MOST_PIXELS = 90, 250
MARK = QColor(255, 235, 0)
RING_SIZE = 46


class View(QObject):
    clicked = pyqtSignal(object)
    moved = pyqtSignal()

    def __init__(self, canvas: QgsMapCanvas, parent: QObject) -> None:
        super().__init__(parent)
        self.canvas, self.overlay = canvas, Overlay(canvas, self)
        self._tool = _ClickOrPan(canvas)
        self._tool.clicked.connect(self.clicked)
        self._earlier_tool: QgsMapTool | None = None
        self._marks: list[QgsRubberBand] = []
        self._has_zoomed = False
        canvas.extentsChanged.connect(self.moved)

    @property
    def is_editing(self) -> bool:
        """Whether the user edits one of the project's own layers."""
        layer = self.canvas.currentLayer()
        return layer is not None and bool(layer.isEditable())

    def take_clicks(self, wanted: bool) -> None:
        """Dragging still pans."""
        current = self.canvas.mapTool()
        if wanted and current is not self._tool:
            self._earlier_tool = current
            self.canvas.setMapTool(self._tool)
        elif not wanted and current is self._tool:
            self.canvas.unsetMapTool(self._tool)
            if self._earlier_tool is not None and not sip.isdeleted(self._earlier_tool):
                self.canvas.setMapTool(self._earlier_tool)

    def pixel(self, grid: Grid, point: QgsPointXY) -> Window | None:
        """The pixel under a point of the canvas."""
        try:
            point = self._from_canvas(grid).transform(point)
        except QgsCsException:
            return None
        return pixel_at(grid, (point.x(), point.y()))

    def visible(self, grid: Grid) -> Window:
        whole = Window.whole(grid.shape)
        try:
            box = self._from_canvas(grid).transformBoundingBox(self.canvas.extent())
        except QgsCsException:
            return whole
        x, y = (box.xMinimum(), box.xMaximum()), (box.yMinimum(), box.yMaximum())
        rows, columns = pixels_at(grid, [(a, b) for a in x for b in y]).tolist()
        return Window(min(rows), min(columns), max(rows), max(columns)).grown(1, whole)

    def mark(self, grid: Grid, place: Location, go_there: bool) -> None:
        """Outline the pixel, and put a ring around it that shows at any scale."""
        self.unmark()
        pixel = pixel_at(grid, place)
        outline = pixel and self._outline(grid, pixel)
        if not outline:
            return
        box = outline.boundingBox()
        if go_there:
            self._go_to(box)
        kinds = QgsWkbTypes.GeometryType
        for color, width in ((QColor("black"), 4), (MARK, 2)):
            ring, edge = (
                QgsRubberBand(self.canvas, kind)
                for kind in (kinds.PointGeometry, kinds.PolygonGeometry)
            )
            ring.setIcon(QgsRubberBand.IconType.ICON_CIRCLE)
            ring.setIconSize(RING_SIZE)
            for band, shape in ((ring, outline.centroid()), (edge, outline)):
                band.setStrokeColor(color)
                band.setFillColor(QColor(0, 0, 0, 0))
                band.setWidth(width if band is ring else width - 1)
                band.setToGeometry(shape, None)
                self._marks.append(band)

    def unmark(self) -> None:
        while self._marks:
            sip.delete(self._marks.pop())

    def show_all(self, grid: Grid) -> None:
        if outline := self._outline(grid, Window.whole(grid.shape)):
            self.canvas.setExtent(outline.boundingBox().scaled(1.03))
            self.canvas.refresh()
            self._has_zoomed = False

    def fit(self, grid: Grid | None) -> None:
        """Show all, unless the user has zoomed in on a part."""
        if grid and (self._has_zoomed or self.visible(grid) == Window.whole(grid.shape)):
            self.show_all(grid)

    def clear(self) -> None:
        """Leave nothing of the panel on the canvas."""
        self.take_clicks(False)
        self.unmark()
        self.overlay.remove()
        self.overlay.hide_saved(False)
        self._has_zoomed = False

    def close(self) -> None:
        self.clear()
        self._tool.deleteLater()

    def _go_to(self, pixel: QgsRectangle) -> None:
        side, extent = max(pixel.width(), pixel.height()), self.canvas.extent()
        across = min(extent.width(), extent.height()) / side
        if self._has_zoomed and across <= MOST_PIXELS:
            self.canvas.setCenter(pixel.center())
        else:
            self.canvas.setExtent(pixel.buffered(side * (USUAL_PIXELS - 1) / 2))
        self._has_zoomed = True
        self.canvas.refresh()

    def _outline(self, grid: Grid, window: Window) -> QgsGeometry | None:
        columns = np.array([window.left, window.right, window.right, window.left], float)
        rows = np.array([window.top, window.top, window.bottom, window.bottom], float)
        corners = [QgsPointXY(*each) for each in zip(*grid.to_map(columns, rows))]
        outline, target = QgsGeometry.fromPolygonXY([corners]), self._canvas_crs()
        try:
            outline.transform(
                QgsCoordinateTransform(qgis_crs(grid.crs), target, QgsProject.instance())
            )
        except QgsCsException:
            return None
        return outline

    def _from_canvas(self, grid: Grid) -> QgsCoordinateTransform:
        return QgsCoordinateTransform(self._canvas_crs(), qgis_crs(grid.crs), QgsProject.instance())

    def _canvas_crs(self) -> QgsCoordinateReferenceSystem:
        return self.canvas.mapSettings().destinationCrs()


class _ClickOrPan(QgsMapToolPan):
    clicked = pyqtSignal(object)

    def activate(self) -> None:
        super().activate()
        self.setCursor(Qt.CursorShape.CrossCursor)

    def canvasReleaseEvent(self, event: QgsMapMouseEvent) -> None:
        if self.isDragging():
            super().canvasReleaseEvent(event)
        elif event.button() == Qt.MouseButton.LeftButton:
            self.clicked.emit(event.mapPoint())
        self.canvas().setCursor(Qt.CursorShape.CrossCursor)
