"""The map canvas in terms of the image's pixels: clicks, the marked pixel, and what is in view."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsGeometry,
    QgsPointXY,
    QgsProject,
    QgsRectangle,
)
from qgis.gui import QgsMapCanvas, QgsMapTool, QgsRubberBand
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal
from qgis.PyQt.QtGui import QColor, QTransform

from ...algorithms.runtime.values import qgis_crs
from ...core.errors import S2DLError
from ...core.image.window import Window
from ...core.legend.palette import Color
from ...geodata.placement.grid import Grid
from ..state.state import Location
from ..work.effects import Effect
from ..work.image import centres, pixel_at, pixels_at
from .marks import DOT_RADIUS, Marks, changed_image
from .overlay import Overlay
from .tool import Tool

# A question shows this many pixels across, unless the user has chosen a scale that shows no more
# than the most.
USUAL_PIXELS, MOST_PIXELS = 90, 250
# An image that takes this share of the canvas's width or height fills it well enough.
FILLED = 0.8
MARK = QColor(255, 235, 0)
RING_SIZE = 46
FLASH_MILLISECONDS = 1500


class View(QObject):
    clicked = pyqtSignal(object)
    moved = pyqtSignal()
    drawing = pyqtSignal(bool)

    def __init__(self, canvas: QgsMapCanvas, parent: QObject) -> None:
        super().__init__(parent)
        self.canvas, self.overlay = canvas, Overlay(canvas, self)
        self.tool = Tool(canvas)
        self.tool.clicked.connect(self.clicked)
        self._earlier_tool: QgsMapTool | None = None
        self._marks: list[QgsRubberBand] = []
        self._has_zoomed = False
        self.marks = Marks(canvas)
        self._answers: tuple[Grid | None, Sequence[tuple[QgsGeometry, Color]]] = None, ()
        self._flashing = QTimer(self)
        self._flashing.timeout.connect(self.end_flash)
        canvas.extentsChanged.connect(self.moved)
        canvas.renderStarting.connect(self._drawing_began)
        canvas.mapCanvasRefreshed.connect(self._drawing_ended)
        canvas.destinationCrsChanged.connect(self._crs_changed)

    @property
    def is_editing(self) -> bool:
        """Whether the user edits one of the project's own layers."""
        layer = self.canvas.currentLayer()
        return layer is not None and bool(layer.isEditable())

    def take_clicks(self, wanted: bool) -> None:
        """Dragging still pans."""
        current = self.canvas.mapTool()
        if wanted and current is not self.tool:
            self._earlier_tool = current
            self.canvas.setMapTool(self.tool)
        elif not wanted and current is self.tool:
            self.canvas.unsetMapTool(self.tool)
            if self._earlier_tool is not None and not sip.isdeleted(self._earlier_tool):
                self.canvas.setMapTool(self._earlier_tool)

    def pixel(self, grid: Grid, point: QgsPointXY) -> Window | None:
        """The pixel under a point of the canvas."""
        try:
            point = self._from_canvas(grid).transform(point)
        except QgsCsException:
            return None
        return pixel_at(grid, (point.x(), point.y()))

    def places(self, grid: Grid, points: Sequence[QgsPointXY]) -> list[Location]:
        """Points of the canvas in the grid's CRS."""
        try:
            return [(at.x(), at.y()) for at in map(self._from_canvas(grid).transform, points)]
        except QgsCsException:
            raise S2DLError("That lies too far from the image: zoom in on it.") from None

    def on_canvas(self, grid: Grid, rows: np.ndarray, columns: np.ndarray) -> list[QgsPointXY]:
        """The centres of these pixels, or none if any has no place on the canvas."""
        points = (QgsPointXY(*each) for each in centres(grid, rows, columns)) if len(rows) else ()
        try:
            return list(map(self._to_canvas(grid).transform, points))
        except QgsCsException:
            return []

    def moved_to_canvas(self, grid: Grid, shape: QgsGeometry) -> QgsGeometry | None:
        shape = QgsGeometry(shape)
        try:
            shape.transform(self._to_canvas(grid))
        except QgsCsException:
            return None
        return shape

    def outline(self, grid: Grid, window: Window) -> QgsGeometry | None:
        """In the canvas's CRS."""
        columns = np.array([window.left, window.right, window.right, window.left], float)
        rows = np.array([window.top, window.top, window.bottom, window.bottom], float)
        corners = [QgsPointXY(*each) for each in zip(*grid.to_map(columns, rows))]
        return self.moved_to_canvas(grid, QgsGeometry.fromPolygonXY([corners]))

    def placing(self, grid: Grid, window: Window) -> QTransform | None:
        """From the pixels of a picture of the window to the canvas's CRS."""
        if (outline := self.outline(grid, window)) is None:
            return None
        first, right, _, below = outline.asPolygon()[0][:4]
        across, down = (right - first) / window.shape[1], (below - first) / window.shape[0]
        return QTransform(across.x(), across.y(), down.x(), down.y(), first.x(), first.y())

    def is_near(self, grid: Grid, place: Location, point: QgsPointXY) -> bool:
        """Whether a point of the canvas lies on the dot of an answer at that place."""
        dot = self.moved_to_canvas(grid, QgsGeometry.fromPointXY(QgsPointXY(*place)))
        reach = DOT_RADIUS * self.canvas.mapUnitsPerPixel()
        return bool(dot and dot.asPoint().distance(point) <= reach)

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
        if outline := pixel and self.outline(grid, pixel):
            if go_there:
                self._go_to(outline.boundingBox())
            self._add_marks(outline.centroid(), 2)
            self._add_marks(outline, 1)

    def mark_shape(self, grid: Grid, shape: QgsGeometry) -> None:
        """Go to a shape in the grid's CRS, and outline it."""
        self.unmark()
        pixel = self.outline(grid, Window(0, 0, 1, 1))
        if pixel and (shape := self.moved_to_canvas(grid, shape)):
            box = shape.boundingBox()
            margin = max(box.width() / 4, box.height() / 4, pixel.area() ** 0.5 * USUAL_PIXELS / 4)
            self.canvas.setExtent(box.buffered(margin))
            self.canvas.refresh()
            self._add_marks(shape, 2)

    def show_answers(self, grid: Grid | None, answers: Sequence[tuple[QgsGeometry, Color]]) -> None:
        """Shapes in the grid's CRS, each in the colour of its class."""
        self._answers = grid, answers
        moved = ((self.moved_to_canvas(grid, shape), color) for shape, color in answers if grid)
        self.marks.show_answers([(shape, color) for shape, color in moved if shape])

    def flash(self, grid: Grid, effect: Effect) -> None:
        """Show the changed pixels for a moment."""
        placed = ((mask, self.placing(grid, tile)) for tile, mask in effect.masks.items())
        pictures = [(changed_image(mask), placing) for mask, placing in placed if placing]
        self.marks.show_changes(pictures, self.on_canvas(grid, *effect.spots))
        self._flashing.start(FLASH_MILLISECONDS)

    def end_flash(self) -> None:
        self._flashing.stop()
        self.marks.show_changes((), ())

    def unmark(self) -> None:
        while self._marks:
            sip.delete(self._marks.pop())

    def show_all(self, grid: Grid) -> None:
        if outline := self.outline(grid, Window.whole(grid.shape)):
            self.canvas.setExtent(outline.boundingBox().scaled(1.03))
            self.canvas.refresh()
            self._has_zoomed = False

    def fit(self, grid: Grid | None) -> None:
        """Show all, unless the user has zoomed in on a part, or it is shown already.

        The least change of the view makes QGIS read all of the image again.
        """
        outline = grid and self.outline(grid, Window.whole(grid.shape))
        if not (grid and outline):
            return
        box, extent = outline.boundingBox(), self.canvas.extent()
        is_small = box.width() < FILLED * extent.width() and box.height() < FILLED * extent.height()
        is_whole = self.visible(grid) == Window.whole(grid.shape)
        if is_small if is_whole else self._has_zoomed:
            self.show_all(grid)
        self._has_zoomed = False

    def clear(self) -> None:
        """Leave nothing of the panel on the canvas."""
        self.take_clicks(False)
        self.unmark()
        self.end_flash()
        self.show_answers(None, ())
        self.overlay.remove()
        self.overlay.hide_saved(False)
        self._has_zoomed = False

    def close(self) -> None:
        self.clear()
        self.tool.deleteLater()
        self.canvas.destinationCrsChanged.disconnect(self._crs_changed)
        sip.delete(self.marks)

    def _go_to(self, pixel: QgsRectangle) -> None:
        side, extent = max(pixel.width(), pixel.height()), self.canvas.extent()
        across = min(extent.width(), extent.height()) / side
        if self._has_zoomed and across <= MOST_PIXELS:
            self.canvas.setCenter(pixel.center())
        else:
            self.canvas.setExtent(pixel.buffered(side * (USUAL_PIXELS - 1) / 2))
        self._has_zoomed = True
        self.canvas.refresh()

    def _add_marks(self, shape: QgsGeometry, width: int) -> None:
        for color, more in ((QColor("black"), 2), (MARK, 0)):
            band = QgsRubberBand(self.canvas, shape.type())
            band.setIcon(QgsRubberBand.IconType.ICON_CIRCLE)
            band.setIconSize(RING_SIZE)
            band.setStrokeColor(color)
            band.setFillColor(QColor(0, 0, 0, 0))
            band.setWidth(width + more)
            band.setToGeometry(shape, None)
            self._marks.append(band)

    def _drawing_began(self) -> None:
        self.drawing.emit(True)

    def _drawing_ended(self) -> None:
        self.drawing.emit(False)

    def _crs_changed(self) -> None:
        self.end_flash()
        self.show_answers(*self._answers)

    def _to_canvas(self, grid: Grid) -> QgsCoordinateTransform:
        return QgsCoordinateTransform(qgis_crs(grid.crs), self._canvas_crs(), QgsProject.instance())

    def _from_canvas(self, grid: Grid) -> QgsCoordinateTransform:
        return QgsCoordinateTransform(self._canvas_crs(), qgis_crs(grid.crs), QgsProject.instance())

    def _canvas_crs(self) -> QgsCoordinateReferenceSystem:
        return self.canvas.mapSettings().destinationCrs()
