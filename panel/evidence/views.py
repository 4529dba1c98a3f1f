"""Small views of a place: in a composite, in a layer of the project, or within the whole image."""

from __future__ import annotations

from qgis.core import (
    QgsMapLayer,
    QgsMapRendererParallelJob,
    QgsMapSettings,
    QgsRectangle,
)
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtCore import QPointF, QRectF, QSize
from qgis.PyQt.QtGui import QColor, QImage, QPainter, QPaintEvent, QPen, QPolygonF, QTransform
from qgis.PyQt.QtWidgets import QWidget

from ..canvas.marks import Placed, draw_placed
from ..canvas.view import MARK

LEAST_SIDE = 72
# A layer is drawn with this many pixels across, whatever the view's size at the moment.
RENDERED_SIDE = 256


class SmallView(QWidget):
    """North up, in the canvas's CRS. It shows an ``extent``, with a ``picture`` if there is one.

    Ticks point at the ``pixel``, and the ``changes`` lie over the picture.
    """

    def __init__(self) -> None:
        super().__init__()
        self.extent = QgsRectangle()
        self.picture: Placed | None = None
        self.pixel = QPolygonF()
        self.changes: Placed | None = None
        self._job: QgsMapRendererParallelJob | None = None
        # A job must outlive its threads, also once it is cancelled.
        self._jobs: list[QgsMapRendererParallelJob] = []
        self.setMinimumSize(LEAST_SIDE, LEAST_SIDE)

    @property
    def is_busy(self) -> bool:
        return self._job is not None

    def show_picture(self, picture: Placed | None) -> None:
        job, self._job, self.picture = self._job, None, picture
        if job is not None:
            job.cancelWithoutBlocking()
        self.update()

    def show_layer(self, layer: QgsMapLayer, canvas: QgsMapCanvas) -> None:
        """It is drawn behind the user's work, since a web map may take long."""
        self.show_picture(None)
        settings = QgsMapSettings(canvas.mapSettings())
        settings.setLayers([layer])
        settings.setRotation(0)
        settings.setDevicePixelRatio(1)
        settings.setOutputSize(QSize(RENDERED_SIDE, RENDERED_SIDE))
        settings.setExtent(self.extent)
        self._job = QgsMapRendererParallelJob(settings)
        self._jobs = [*(each for each in self._jobs if each.isActive()), self._job]
        self._job.finished.connect(self._rendered)
        self._job.start()

    def shut_down(self) -> None:
        self._job = None
        while self._jobs:
            self._jobs.pop().cancel()

    def paintEvent(self, _event: QPaintEvent) -> None:
        if self.extent.isEmpty():
            return
        painter, to_screen = QPainter(self), self._to_screen()
        painter.setClipRect(to_screen.mapRect(self.extent.toRectF()))
        painter.fillRect(self.rect(), QColor(128, 128, 128, 60))
        if self.picture is not None:
            picture, placing = self.picture
            # Magenta would be lost among the reds of colour infrared.
            grey = QImage.Format.Format_Grayscale8
            draw_placed(
                painter,
                picture.convertToFormat(grey) if self.changes else picture,
                placing * to_screen,
            )
        if self.changes is not None:
            draw_placed(painter, self.changes[0], self.changes[1] * to_screen)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        pixel = to_screen.map(self.pixel).boundingRect()
        for color, width in () if self.pixel.isEmpty() else ((QColor("black"), 4), (MARK, 2)):
            painter.setPen(QPen(color, width))
            self._draw_mark(painter, pixel)
        painter.end()

    def _draw_mark(self, painter: QPainter, pixel: QRectF) -> None:
        """Four ticks that point at the pixel, and leave it and its neighbours free."""
        gap = max(pixel.width(), pixel.height()) / 2 + 5
        for x, y in ((1, 0), (-1, 0), (0, 1), (0, -1)):
            way = QPointF(x, y)
            painter.drawLine(pixel.center() + gap * way, pixel.center() + (gap + 6) * way)

    def _to_screen(self) -> QTransform:
        extent, middle = self.extent, self.extent.center()
        scale = min(self.width() / extent.width(), self.height() / extent.height())
        centred = QTransform.fromTranslate(-middle.x(), -middle.y())
        return centred * QTransform(scale, 0, 0, -scale, self.width() / 2, self.height() / 2)

    def _rendered(self) -> None:
        job = self._job
        if job is not None and self.sender() is job:
            shown = job.mapSettings().visibleExtent()
            step = shown.width() / RENDERED_SIDE
            placing = QTransform(step, 0, 0, -step, shown.xMinimum(), shown.yMaximum())
            self._job, self.picture = None, (job.renderedImage(), placing)
            self.update()
