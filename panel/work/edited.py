"""Shows the edits on top of any map of the work, at once and without touching that map's file."""

from __future__ import annotations

import time
from collections.abc import Sequence
from contextlib import AbstractContextManager
from functools import lru_cache
from pathlib import Path

import numpy as np
from osgeo import gdal, ogr
from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal

from ...core.errors import S2DLError
from ...core.image.window import Window, enclosing
from ...geodata.calls import DISK_ADVICE, gdal_errors, open_raster, region, write_block
from ...geodata.placement.grid import Grid
from ...geodata.reference import shapes
from ...geodata.writing.virtual import stacked_text
from ..state.state import State, unpacked
from .preview import opened_for_painting
from .tasks import explained

EDITS_FILE = "edits.tif"
BLOCK = 1024
# The window does not answer while edits are painted, so large ones take turns with it.
SECONDS_AT_ONCE = 0.05


class EditedMap(QObject):
    """A raster in which each edited pixel holds the place of its class in the list, from 1.

    A virtual raster lays that over a map. Where the map has no data there is no edit, as in
    s2dl:edit. ``painted`` tells that the pixels have changed.
    """

    painted = pyqtSignal()
    failed = pyqtSignal(str)

    def __init__(self, folder: Path, parent: QObject) -> None:
        super().__init__(parent)
        self._path = folder / EDITS_FILE
        self._timer = QTimer(self)
        self._timer.timeout.connect(lambda: self.paint(SECONDS_AT_ONCE))
        self.forget()

    @property
    def is_busy(self) -> bool:
        return bool(self._stale)

    def forget(self) -> None:
        """The maps' files may have changed in any way."""
        self._timer.stop()
        self._beneath: tuple[Path, Grid] | None = None
        self._edits: list[tuple[str, int]] = []
        # By the corner of a block: its part to paint anew, its part where an edit lies on no-data,
        # and all of it that was ever painted.
        self._stale: dict[tuple[int, int], Window] = {}
        self._hidden: dict[tuple[int, int], Window] = {}
        self._used: dict[tuple[int, int], Window] = {}

    def over(self, beneath: Path, grid: Grid, state: State) -> Path:
        """The file that shows the state's edits over that map. Their pixels follow in a moment.

        An edit has the value −1 for the first class of the list, −2 for the second, and so on.
        """
        path = beneath.with_name(f"{beneath.name}.edited.vrt")
        values = {each.name: value for value, each in enumerate(state.classes, 1)}
        edits = [(each.shape, values[each.name]) for each in state.edits]
        if (beneath, grid) != self._beneath:
            if self._beneath and grid != self._beneath[1]:
                self.forget()
            try:
                with self._writing():
                    if self._beneath is None:
                        opened_for_painting(self._path, grid, is_blank=True).FlushCache()
                path.write_text(stacked_text(grid, beneath, self._path), "utf-8")
            except (S2DLError, OSError) as error:
                self.failed.emit(explained(error))
                return beneath
            self._beneath, self._stale = (beneath, grid), dict(self._used)
        changed = {*edits} ^ {*self._edits}
        if [e for e in edits if e not in changed] != [e for e in self._edits if e not in changed]:
            changed.update(edits)
        for shape, _ in changed:
            self._spoil(in_pixels(shape, grid)[1])
        self._edits = edits
        if self._stale:
            self._timer.start()
        return path

    def follow_map(self) -> None:
        """The map beneath has new pixels, perhaps where it had none."""
        for window in self._hidden.values():
            self._spoil(window)
        if self._stale:
            self._timer.start()

    def paint(self, seconds: float = np.inf) -> None:
        """Bring the raster up to date, for about so long at most."""
        until, had_work = time.monotonic() + seconds, self.is_busy
        try:
            while self._beneath and self._stale and time.monotonic() < until:
                self._paint(*self._stale.popitem(), *self._beneath)
        except S2DLError as error:
            self._stale.clear()
            self.failed.emit(str(error))
        if not self._stale:
            self._timer.stop()
            if had_work:
                self.painted.emit()

    def _spoil(self, window: Window) -> None:
        top, left = window.top - window.top % BLOCK, window.left - window.left % BLOCK
        for block in Window(top, left, window.bottom, window.right).tiles(BLOCK, BLOCK):
            corner, part = (block.top, block.left), window.grown(0, block)
            if min(part.shape) > 0:
                for parts in (self._stale, self._used):
                    parts[corner] = enclosing([part, parts.get(corner, part)])

    def _paint(self, corner: tuple[int, int], window: Window, beneath: Path, grid: Grid) -> None:
        values = burned(self._edits, grid, window)
        if (is_hidden := (values > 0) & (read_values(beneath, window) == 0)).any():
            self._hidden[corner] = enclosing([window, self._hidden.get(corner, window)])
        with self._writing():
            dataset = gdal.OpenEx(str(self._path), gdal.OF_RASTER | gdal.OF_UPDATE)
            shown = np.where(is_hidden, 0, values).astype(np.uint8)
            write_block(dataset.GetRasterBand(1), shown, window.top, window.left)
            dataset.FlushCache()
            del dataset

    def _writing(self) -> AbstractContextManager[None]:
        return gdal_errors(f"“{self._path}” could not be written", DISK_ADVICE)


def burned(edits: Sequence[tuple[str, int]], grid: Grid, window: Window) -> np.ndarray:
    """For each pixel of the window, the number of the last of these shapes that holds it, or 0."""
    placed = ((*in_pixels(shape, grid), number) for shape, number in edits)
    near = [
        (ogr.CreateGeometryFromWkb(wkb), number)
        for wkb, around, number in placed
        if around.overlaps(window)
    ]
    return shapes.burned(near, window) if near else np.zeros(window.shape, np.int32)


@lru_cache(4096)
def in_pixels(shape: str, grid: Grid) -> tuple[bytes, Window]:
    """An edit's shape as WKB in the grid's pixel coordinates, and the window around it."""
    polygon = shapes.in_pixels(ogr.CreateGeometryFromWkb(unpacked(shape)), grid)
    if polygon is None:
        return b"", Window(0, 0, 0, 0)
    window = shapes.window_around(polygon).grown(0, Window.whole(grid.shape))
    return bytes(polygon.ExportToWkb()), window


def read_values(path: Path, window: Window) -> np.ndarray:
    """Those of one of the work's maps, with 0 for no-data."""
    with gdal_errors(f"“{path}” cannot be read"):
        dataset = open_raster(str(path))
        data = dataset.ReadRaster(*region(window), buf_type=gdal.GDT_Int32)
        return np.frombuffer(data, np.int32).reshape(window.shape)
