"""Turns a click, a polygon or a stroke of the brush into the ground of an edit.

That ground is fixed from then on, so an edit does not depend on the map that it was drawn over.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import compress
from pathlib import Path

import numpy as np
from qgis.core import QgsGeometry, QgsPointXY, QgsWkbTypes

from ...core.errors import S2DLError
from ...core.image.plane import Plane
from ...core.image.scene import Scene
from ...core.image.window import Window
from ...core.legend.palette import Color
from ...core.mapping.brushing import MARGIN, within_edges
from ...core.mapping.filling import connected
from ...core.runtime.progress import Progress
from ...geodata.placement.grid import Grid
from ...geodata.placement.wkb import moved, multipolygon
from ...geodata.writing.polygons import patches
from ..state.state import Edit, Location, State, latest, packed
from .edited import burned, in_pixels, read_values
from .image import pixel_at, pixels_at

# A patch is first looked for in a small square, and followed through a large one at most.
FIRST_SIDE, MOST_SIDE = 100, 1600
MOST_BRUSHED_VALUES = 1 << 25
SEGMENTS_PER_QUARTER = 6
NOTHING_THERE = "The map has no data there."


@dataclass(frozen=True)
class Shown:
    """The map on screen: a file on the ``grid``. Its values of one colour are one class."""

    path: Path
    colors: dict[int, Color]
    grid: Grid

    def values_like(self, color: Color | None) -> list[int]:
        return [value for value, own in self.colors.items() if own == color]

    def has(self, values: Collection[int], window: Window) -> np.ndarray:
        found, mask = read_values(self.path, window), np.zeros(window.shape, bool)
        for value in values:
            mask |= found == value
        return mask


def patch(shown: Shown, pixel: Window | None) -> tuple[str, bool]:
    """The shape of the patch that holds a pixel, and whether it goes on beyond that shape."""
    color = shown.colors.get(int(read_values(shown.path, pixel)[0, 0])) if pixel else None
    if pixel is None or color is None:
        raise S2DLError(NOTHING_THERE)
    side, whole = FIRST_SIDE, Window.whole(shown.grid.shape)
    while True:
        window = _square(pixel, side, whole)
        seed = np.zeros(window.shape, bool)
        seed[pixel.within(window)] = True
        mask = connected(shown.has(shown.values_like(color), window), seed)
        around = window.around(mask) or pixel
        goes_on = around.grown(1, whole) != around.grown(1, window)
        if not goes_on or side >= MOST_SIDE:
            return traced(shown.grid, around, mask[around.within(window)]), goes_on
        side *= 4


def polygon(corners: Sequence[Location]) -> str:
    """The shape within these corners. Where its sides cross, it falls into several parts."""
    ring = QgsGeometry.fromPolygonXY([[QgsPointXY(*each) for each in corners]]).makeValid()
    kinds = QgsWkbTypes.GeometryType
    parts = [each for each in ring.asGeometryCollection() if each.type() == kinds.PolygonGeometry]
    if not parts:
        raise S2DLError("A polygon needs three corners that do not lie on one line.")
    return packed(_multipolygon(QgsGeometry.unaryUnion(parts)))


def stroke(grid: Grid, path: Sequence[Location], size: int) -> str:
    """The shape that a round brush, ``size`` pixels wide, covers along a path.

    It moves from the centre of one pixel to that of the next, so a size of 1 paints single pixels.
    """
    columns, rows = np.floor(grid.to_pixels(*np.array(path, float).T)) + 0.5
    points = [QgsPointXY(*each) for each in zip(columns, rows) if np.isfinite(each).all()]
    if not points:
        raise S2DLError(NOTHING_THERE)
    line = QgsGeometry.fromPolylineXY([points[0], *points])
    # A little less than half, so that no pixel's centre lies on the outline.
    band = line.buffer(size / 2 - 0.01, SEGMENTS_PER_QUARTER)
    return packed(moved([_multipolygon(band)], grid.to_map)[0])


def kept_to_edges(shape: str, path: Sequence[Location], grid: Grid, scene: Scene) -> str:
    """The part of a `stroke` that has the same cover as the middle of its ``path``."""
    window = _window_of(shape, grid).grown(MARGIN, Window.whole(grid.shape))
    if window.size * len(scene.used) > MOST_BRUSHED_VALUES:
        raise S2DLError("That stroke is too long to keep to edges: zoom in, or make shorter ones.")
    brush, centre = (_mask(each, grid, window) for each in (shape, stroke(grid, path, 1)))
    return traced(grid, window, within_edges(*scene.read(window), brush, centre))


def only_over(shape: str, shown: Shown, color: Color) -> str:
    """The part of a shape that the map shows in this colour."""
    window = _window_of(shape, shown.grid)
    if window.size > MOST_SIDE**2:
        raise S2DLError("That is too large to change only one class in it: draw smaller shapes.")
    mask = _mask(shape, shown.grid, window) & shown.has(shown.values_like(color), window)
    if not mask.any():
        raise S2DLError("No pixel there has the class under “Only over”, so nothing has changed.")
    return traced(shown.grid, window, mask)


def new_edit(shape: str, name: str, teaches: bool, state: State, grid: Grid) -> Edit:
    """It is refused if it holds no pixel, and knows the answered validation points under it."""
    window = _window_of(shape, grid)
    if window.size <= MOST_SIDE**2 and not _mask(shape, grid, window).any():
        raise S2DLError("That shape holds no pixel's centre: draw it a little larger.")
    answered = [place for place, answer in latest(state.checks).items() if answer]
    rows, columns = pixels_at(grid, answered)
    is_near = (rows >= window.top) & (rows < window.bottom)
    is_near &= (columns >= window.left) & (columns < window.right)
    near = ((place, pixel_at(grid, place)) for place in compress(answered, is_near))
    covers = (place for place, pixel in near if pixel and _mask(shape, grid, pixel).all())
    return Edit(shape, name, teaches, tuple(covers))


def traced(grid: Grid, window: Window, mask: np.ndarray) -> str:
    """The shape of the true pixels in a mask that covers the window."""
    found = patches(grid.cropped(window), Plane.of(mask.astype(np.uint8)), Progress())
    parts = [each.wkb for each in found]
    if not parts:
        raise S2DLError(NOTHING_THERE)
    return packed(multipolygon(parts))


def _mask(shape: str, grid: Grid, window: Window) -> np.ndarray:
    return burned([(shape, 1)], grid, window) > 0


def _window_of(shape: str, grid: Grid) -> Window:
    window = in_pixels(shape, grid)[1]
    if min(window.shape) <= 0:
        raise S2DLError(NOTHING_THERE)
    return window


def _square(pixel: Window, side: int, whole: Window) -> Window:
    """Around the pixel, but moved to lie within the ``whole`` as far as it can."""
    top = max(min(pixel.top - side // 2, whole.bottom - side), 0)
    left = max(min(pixel.left - side // 2, whole.right - side), 0)
    return Window(top, left, top + side, left + side).grown(0, whole)


def _multipolygon(geometry: QgsGeometry) -> bytes:
    geometry.convertToMultiType()
    return bytes(geometry.asWkb())
