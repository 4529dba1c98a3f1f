"""Reference points, lines and polygons, put on a grid."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from osgeo import ogr

from ...core.image.plane import Plane
from ...core.image.window import Window
from ...core.legend.classes import LARGEST_NUMBER, Classes
from ...core.runtime.progress import Progress
from ..placement.grid import Grid
from ..reading.labelraster import tiles
from . import shapes
from .known import Reference

# Only polygons of less area than this, in pixels, are checked for holding no pixel's centre.
SMALL_AREA = 16
SMALL_EXTENT_PIXELS = 1 << 16


@dataclass
class _Samples:
    """Points are (x, y, class number) on the map; the rest is in pixel coordinates.

    Each of the ``lines`` has a row of (row, column, class number) for each of its pixels.
    """

    points: list[tuple[float, float, int]] = field(default_factory=list)
    lines: list[np.ndarray] = field(default_factory=list)
    polygons: list[tuple[ogr.Geometry, int]] = field(default_factory=list)
    stand_ins: list[tuple[float, float, int]] = field(default_factory=list)
    outside: float = 0.0


def vector_reference(
    features: Sequence[tuple[bytes | None, int]], classes: Classes, grid: Grid, progress: Progress
) -> Reference:
    """``features`` are (WKB in the grid's CRS, class number); None has no place in that CRS.

    A point labels the pixel that it is in, a line those that it passes through, and a polygon those
    whose centres it holds. A polygon too small to hold a centre labels the pixel that it is in,
    unless another sample does.
    """
    samples = _collected(features, grid, progress.part(0, 0.4))
    places = np.reshape(samples.points, (-1, 3))
    if places.size:
        places[:, 0], places[:, 1] = grid.to_pixels(places[:, 0], places[:, 1])
    points = _on_grid(places, grid)
    stand_ins = _on_grid(np.reshape(samples.stand_ins, (-1, 3)), grid)
    _log(points, stand_ins, progress)
    strays = len(samples.points) + len(samples.stand_ins) - len(points) - len(stand_ins)
    points = np.concatenate([points, *samples.lines])

    polygons = sorted(samples.polygons, key=lambda polygon: polygon[1])
    windows = [shapes.window_around(polygon) for polygon, _ in polygons]
    boxes = np.reshape([(w.top, w.left, w.bottom, w.right) for w in windows], (-1, 4))
    plane = Plane(grid.shape, np.min_scalar_type(max(classes.names)))
    filled, pixels, conflicting = [], 0, 0
    burning, every = progress.part(0.4, 1), tiles(grid)
    for done, window in enumerate(every, 1):
        near = [polygons[index] for index in np.flatnonzero(_touching(boxes, window))]
        here, spare = _within(points, window), _within(stand_ins, window)
        if near or len(here) or len(spare):
            lowest, highest = _class_range(near, here, spare, window)
            agreed = np.where(lowest == highest, highest, 0)
            plane.write(window, agreed)
            filled.append(window)
            pixels += int(np.count_nonzero(agreed))
            conflicting += int(np.count_nonzero(lowest < highest))
        burning.step(done / len(every))
    return Reference(classes, plane, filled, pixels, round(samples.outside) + strays, conflicting)


def _collected(
    features: Sequence[tuple[bytes | None, int]], grid: Grid, progress: Progress
) -> _Samples:
    samples = _Samples()
    for done, (wkb, number) in enumerate(features):
        progress.step(done / len(features))
        if wkb is None:
            samples.outside += 1
            continue
        geometry, polygons = ogr.CreateGeometryFromWkb(wkb), []
        for part in shapes.parts(geometry):
            if part.GetDimension() == 0:
                samples.points.append((part.GetX(), part.GetY(), number))
            elif part.GetDimension() == 1:
                pixels, outside = shapes.crossed_pixels(part, grid)
                samples.lines.append(np.column_stack([pixels, np.full(len(pixels), number)]))
                samples.outside += outside
            elif polygon := shapes.in_pixels(part, grid):
                polygons.append(polygon)
            else:
                samples.outside += 1
        if polygons and _hold_no_centre(polygons):
            samples.stand_ins.append((*shapes.inner_point(polygons[0]), number))
        else:
            samples.polygons += [(polygon, number) for polygon in polygons]
            samples.outside += sum(shapes.area_outside(each, grid.shape) for each in polygons)
    return samples


def _hold_no_centre(polygons: list[ogr.Geometry]) -> bool:
    if sum(polygon.GetArea() for polygon in polygons) >= SMALL_AREA:
        return False
    windows = map(shapes.window_around, polygons)
    return all(
        window.size <= SMALL_EXTENT_PIXELS and not shapes.burned([(polygon, 1)], window).any()
        for polygon, window in zip(polygons, windows)
    )


def _on_grid(places: np.ndarray, grid: Grid) -> np.ndarray:
    """Rows of (row, column, class number) for the (x, y, class number) on the grid."""
    x, y, numbers = places.T
    inside = (x >= 0) & (x < grid.shape[1]) & (y >= 0) & (y < grid.shape[0])
    return np.column_stack([y, x, numbers])[inside].astype(np.int64)


def _log(points: np.ndarray, stand_ins: np.ndarray, progress: Progress) -> None:
    repeated = len(points) - len(np.unique(points, axis=0)) if len(points) else 0
    if repeated:
        progress.note(
            f"Points that repeat another in the same pixel, and count once: {repeated:,}."
        )
    if len(stand_ins):
        progress.note(
            f"Polygons that hold no pixel's centre: {len(stand_ins):,}. Each labels the pixel "
            "that it lies in, unless another sample does."
        )


def _touching(boxes: np.ndarray, window: Window) -> np.ndarray:
    top, left, bottom, right = boxes.T
    return (
        (top < window.bottom)
        & (bottom > window.top)
        & (left < window.right)
        & (right > window.left)
    )


def _within(points: np.ndarray, window: Window) -> np.ndarray:
    """The points in the window, counted from its corner."""
    moved = points - (window.top, window.left, 0)
    return moved[((moved[:, :2] >= 0) & (moved[:, :2] < window.shape)).all(axis=1)]


def _class_range(
    polygons: list[tuple[ogr.Geometry, int]],
    points: np.ndarray,
    stand_ins: np.ndarray,
    window: Window,
) -> tuple[np.ndarray, np.ndarray]:
    """The lowest and highest class given to each pixel; ``polygons`` come by rising class.

    Where there is none, the highest is 0 and the lowest is above it.
    """
    highest = shapes.burned(polygons, window).copy()
    lowest = np.where(highest > 0, shapes.burned(polygons[::-1], window), LARGEST_NUMBER)

    def add(samples: np.ndarray) -> None:
        rows, columns, numbers = samples.T
        np.minimum.at(lowest, (rows, columns), numbers)
        np.maximum.at(highest, (rows, columns), numbers)

    add(points)
    add(stand_ins[highest[stand_ins[:, 0], stand_ins[:, 1]] == 0])
    return lowest, highest
