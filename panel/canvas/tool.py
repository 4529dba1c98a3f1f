"""The panel's map tool. It takes clicks, polygons or strokes of a brush, and else pans."""

from __future__ import annotations

from enum import Enum, auto

from qgis.core import QgsGeometry, QgsPointXY, QgsWkbTypes
from qgis.gui import QgsMapCanvas, QgsMapMouseEvent, QgsMapTool, QgsMapToolPan, QgsRubberBand
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QPoint, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor

# A hand that moves less than this many pixels of the screen has clicked.
CLICK_PIXELS = 4


class Drawing(Enum):
    CLICK = auto()
    POLYGON = auto()
    BRUSH = auto()


class Tool(QgsMapToolPan):
    """``clicked`` gives a point of the canvas, and ``drawn`` the points of a polygon or a stroke.

    A polygon ends with a right click or a double click. The brush is `width` map units wide, and
    what is being drawn shows in the `color`.
    """

    clicked = pyqtSignal(object)
    drawn = pyqtSignal(list)

    def __init__(self, canvas: QgsMapCanvas) -> None:
        super().__init__(canvas)
        self.width, self.color = 1.0, QColor("white")
        self.points: list[QgsPointXY] = []
        self._drawing, self._pressed = Drawing.CLICK, QPoint()
        self._bands: list[QgsRubberBand] = []

    def draw_with(self, drawing: Drawing) -> None:
        self._drawing = drawing
        self.cancel()

    def cancel(self) -> None:
        self.points = []
        while self._bands:
            sip.delete(self._bands.pop())

    def finish(self) -> None:
        points = self.points
        self.cancel()
        if points:
            self.drawn.emit(points)

    def take_back(self) -> bool:
        """Remove the polygon's last corner, and say whether there was one."""
        had_one, self.points = bool(self.points), self.points[:-1]
        self._show([])
        return had_one

    def flags(self) -> QgsMapTool.Flags:
        """While drawing, the right button must not open the canvas's menu."""
        return super().flags() if self._drawing is Drawing.CLICK else QgsMapTool.flags(self)

    def activate(self) -> None:
        super().activate()
        self.setCursor(Qt.CursorShape.CrossCursor)

    def deactivate(self) -> None:
        self.cancel()
        super().deactivate()

    def canvasPressEvent(self, event: QgsMapMouseEvent) -> None:
        self._pressed = event.originalPixelPoint()
        if self._drawing is Drawing.BRUSH and event.button() == Qt.MouseButton.LeftButton:
            self.points = [event.mapPoint()]
            self._show([])

    def canvasMoveEvent(self, event: QgsMapMouseEvent) -> None:
        is_held = bool(event.buttons() & Qt.MouseButton.LeftButton)
        has_moved = (event.originalPixelPoint() - self._pressed).manhattanLength() > CLICK_PIXELS
        if self._drawing is Drawing.BRUSH:
            self.points = [*self.points, event.mapPoint()] if is_held and self.points else []
            self._show([event.mapPoint()])
        elif is_held and (has_moved or self.isDragging()):
            super().canvasMoveEvent(event)
        elif self.points:
            self._show([event.mapPoint()])

    def canvasReleaseEvent(self, event: QgsMapMouseEvent) -> None:
        is_left = event.button() == Qt.MouseButton.LeftButton
        if self.isDragging():
            super().canvasReleaseEvent(event)
        elif self._drawing is Drawing.CLICK:
            if is_left:
                self.clicked.emit(event.mapPoint())
        elif self._drawing is Drawing.BRUSH:
            self.points += [event.mapPoint()] if self.points else []
            (self.finish if is_left else self.cancel)()
        elif not is_left:
            self.finish()
        elif not self._pressed.isNull():
            self.points.append(event.mapPoint())
            self._show([])
        self.canvas().setCursor(Qt.CursorShape.CrossCursor)

    def canvasDoubleClickEvent(self, event: QgsMapMouseEvent) -> None:
        if self._drawing is Drawing.POLYGON:
            # The release that follows must not begin the next polygon.
            self._pressed = QPoint()
            self.finish()
        else:
            self.canvasPressEvent(event)

    def _show(self, pointer: list[QgsPointXY]) -> None:
        points = [*self.points, *pointer]
        if not self._bands:
            kind = QgsWkbTypes.GeometryType.PolygonGeometry
            self._bands = [QgsRubberBand(self.canvas(), kind) for _ in range(2)]
        if not points:
            shape = QgsGeometry()
        elif self._drawing is Drawing.BRUSH:
            shape = QgsGeometry.fromPolylineXY([points[0], *points]).buffer(self.width / 2, 6)
        else:
            shape = QgsGeometry.fromPolygonXY([[*points, points[0]]])
        fill = QColor(self.color)
        fill.setAlpha(90)
        looks = (QColor("black"), 3, fill), (QColor("white"), 1, QColor(0, 0, 0, 0))
        for band, (stroke, width, inside) in zip(self._bands, looks):
            band.setStrokeColor(stroke)
            band.setWidth(width)
            band.setFillColor(inside)
            band.setToGeometry(shape, None)
