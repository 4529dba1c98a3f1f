"""Draws the answers on the canvas, and flashes what the last of them has changed."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from qgis.core import QgsGeometry, QgsPointXY, QgsVector, QgsWkbTypes
from qgis.gui import QgsMapCanvas, QgsMapCanvasItem
from qgis.PyQt.QtCore import QPointF, QRectF, Qt
from qgis.PyQt.QtGui import QColor, QImage, QPainter, QPainterPath, QPen, QTransform

from ...core.legend.palette import Color

CHANGED = QColor(255, 0, 255)
DOT_RADIUS = 4.5
# A picture, and the transform from its pixels to the canvas's CRS.
Placed = tuple[QImage, QTransform]


class Marks(QgsMapCanvasItem):
    """Everything is given in the canvas's CRS."""

    def __init__(self, canvas: QgsMapCanvas) -> None:
        super().__init__(canvas)
        self._canvas = canvas
        self._dots: list[tuple[QPointF, QColor]] = []
        self._outlines: list[tuple[QPainterPath, QColor]] = []
        self._changes: tuple[Sequence[Placed], Sequence[QgsPointXY]] = (), ()
        self.updatePosition()

    @property
    def is_flashing(self) -> bool:
        return any(self._changes)

    def show_answers(self, answers: Sequence[tuple[QgsGeometry, Color]]) -> None:
        """Points as dots, and lines and polygons as outlines."""
        self._dots, self._outlines = [], []
        for shape, color in answers:
            if shape.type() == QgsWkbTypes.GeometryType.PointGeometry:
                self._dots.append((shape.asPoint().toQPointF(), QColor(*color)))
            else:
                self._outlines.append((shape.constGet().asQPainterPath(), QColor(*color)))
        self.update()

    def show_changes(self, pictures: Sequence[Placed], spots: Sequence[QgsPointXY]) -> None:
        self._changes = pictures, spots
        self.update()

    def updatePosition(self) -> None:
        self.setRect(self._canvas.mapSettings().visibleExtent())

    def paint(self, painter: QPainter, *_: object) -> None:
        to_screen = self._to_screen()
        painter.save()
        painter.translate(-self.pos())
        for picture, placing in self._changes[0]:
            draw_placed(painter, picture, placing * to_screen)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setBrush(Qt.BrushStyle.NoBrush)
        for path, color in self._outlines:
            for pen in (QPen(QColor("black"), 3.5), QPen(color, 2)):
                painter.setPen(pen)
                painter.drawPath(to_screen.map(path))
        view = QRectF(self._canvas.viewport().rect())
        dots = [*self._dots, *((each.toQPointF(), CHANGED) for each in self._changes[1])]
        for place, color in dots:
            if view.contains(at := to_screen.map(place)):
                painter.setBrush(color)
                for pen in (QPen(QColor("black"), 3), QPen(QColor("white"), 1.2)):
                    painter.setPen(pen)
                    painter.drawEllipse(at, DOT_RADIUS, DOT_RADIUS)
        painter.restore()

    def _to_screen(self) -> QTransform:
        middle, step = self._canvas.center(), self._canvas.extent().width() or 1
        first, right, up = (
            self._canvas.getCoordinateTransform().transform(middle + QgsVector(*way))
            for way in ((0, 0), (step, 0), (0, step))
        )
        across, along = (right - first) / step, (up - first) / step
        turned = QTransform(across.x(), across.y(), along.x(), along.y(), first.x(), first.y())
        return QTransform.fromTranslate(-middle.x(), -middle.y()) * turned


def draw_placed(painter: QPainter, picture: QImage, to_screen: QTransform) -> None:
    """With its pixels as sharp squares."""
    painter.save()
    painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform, False)
    painter.setTransform(to_screen, True)
    painter.drawImage(0, 0, picture)
    painter.restore()


def image_of(pixels: np.ndarray) -> QImage:
    """From (rows, columns, 4) bytes of red, green, blue and opacity."""
    rows, columns, _ = pixels.shape
    data = pixels.tobytes()
    return QImage(data, columns, rows, 4 * columns, QImage.Format.Format_RGBA8888).copy()


def changed_image(shares: np.ndarray) -> QImage:
    """Magenta, as opaque as the (rows, columns) shares from 0 to 1 say."""
    pixels = np.full((*shares.shape, 4), CHANGED.getRgb(), np.uint8)
    pixels[:, :, 3] = 255 * shares
    return image_of(pixels)
