"""Gives new labels to the pixels under polygons and lines, and to the patches under points."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from functools import partial

import numpy as np
from osgeo import ogr

from ...core.image.plane import Plane
from ...core.image.window import Window, enclosing
from ...core.mapping.filling import fill_patch
from ...core.runtime.progress import Progress
from ..placement.grid import Grid
from ..placement.ground import Ground
from ..placement.wkb import moved
from . import shapes

# A wide line is buffered in pieces of about this many pixels, each at the scale of its own place.
PIECE_PIXELS, MOST_PIECES = 400, 10_000
SEGMENTS_PER_QUARTER = 16
BLOCK = 1024


@dataclass(frozen=True)
class Recoding:
    """A shape, as WKB in the grid's CRS, and the ``label`` for the pixels under it.

    With ``only``, just the pixels that have one of those labels change.
    """

    wkb: bytes
    label: int
    only: tuple[int, ...] | None = None


class Result(Enum):
    """How far an edit got. Of several parts, the one that got furthest counts."""

    OFF_THE_MAP = auto()
    TOO_SMALL = auto()
    ON_NO_DATA = auto()
    NO_CHANGE = auto()
    CHANGED = auto()


def apply_edits(
    labels: Plane, grid: Grid, edits: Sequence[Recoding], width: float | None, progress: Progress
) -> list[Result]:
    """Change the ``labels`` by one edit after the other. Those that are 0 are no-data, and stay.

    A polygon takes the pixels whose centres it holds, and a point the patch of pixels that share a
    side and a label with its own. A line takes those that it passes through or, with a ``width`` in
    metres, those whose centres lie within half of that.
    """
    ground, results = Ground(grid), []
    for done, edit in enumerate(edits):
        progress.step(done / len(edits))
        geometry, found = ogr.CreateGeometryFromWkb(edit.wkb), [Result.OFF_THE_MAP]
        polygons: list[ogr.Geometry] = []
        for part in shapes.parts(geometry):
            if part.GetDimension() == 0:
                found.append(_fill(labels, grid, part, edit, progress))
            elif part.GetDimension() == 2:
                polygons += filter(None, [shapes.in_pixels(part, grid)])
            elif width is None:
                found += _recode(labels, _under_line(part, grid), edit, progress)
            else:
                for piece in _buffered(part, grid, ground, width):
                    found += _recode(labels, under_polygons([piece], grid.shape), edit, progress)
        found += _recode(labels, under_polygons(polygons, grid.shape), edit, progress)
        if len(found) == 1 and any(_overlaps(each, grid.shape) for each in polygons):
            found.append(Result.TOO_SMALL)
        results.append(max(found, key=lambda each: each.value))
    return results


def under_polygons(
    polygons: Sequence[ogr.Geometry], shape: tuple[int, int]
) -> Iterator[tuple[Window, np.ndarray]]:
    """For polygons in pixel coordinates: blocks of a grid of this shape, each with a mask of the
    pixels whose centres the polygons hold. Blocks without any are left out.
    """
    windows = [shapes.window_around(each).grown(0, Window.whole(shape)) for each in polygons]
    near: dict[tuple[int, int], list[int]] = {}
    for index, window in enumerate(windows):
        if min(window.shape) > 0:
            for row in range(window.top // BLOCK, (window.bottom - 1) // BLOCK + 1):
                for column in range(window.left // BLOCK, (window.right - 1) // BLOCK + 1):
                    near.setdefault((row * BLOCK, column * BLOCK), []).append(index)
    for (top, left), indexes in near.items():
        block = Window(top, left, top + BLOCK, left + BLOCK)
        block = enclosing([windows[at] for at in indexes]).grown(0, block)
        mask = shapes.burned([(polygons[at], 1) for at in indexes], block) > 0
        if mask.any():
            yield block, mask


def _under_line(line: ogr.Geometry, grid: Grid) -> Iterator[tuple[Window, np.ndarray]]:
    pixels = shapes.crossed_pixels(line, grid)[0]
    blocks = pixels[:, 0] // BLOCK * grid.shape[1] + pixels[:, 1] // BLOCK
    for block in np.unique(blocks):
        some = pixels[blocks == block]
        window = Window(*some.min(axis=0).tolist(), *(some.max(axis=0) + 1).tolist())
        mask = np.zeros(window.shape, bool)
        mask[some[:, 0] - window.top, some[:, 1] - window.left] = True
        yield window, mask


def _buffered(
    line: ogr.Geometry, grid: Grid, ground: Ground, width: float
) -> Iterator[ogr.Geometry]:
    """Polygons in pixel coordinates that make a band of this ``width`` on the ground.

    It is never narrower than a pixel, since it would then fall apart.
    """
    x, y = np.array(line.GetPoints(), float)[:, :2].T
    vertices = np.column_stack(grid.to_pixels(x, y))
    size = np.array(grid.shape[::-1])
    for piece in _pieces(vertices[np.isfinite(vertices).all(axis=1)]):
        to_metres = ground.pixel_frame(*piece.mean(axis=0).clip(0, size))
        radius = max(width, np.hypot(*to_metres).max()) / 2
        to_pixels, origin = np.linalg.inv(to_metres), piece[0]
        reach = radius * np.hypot(*to_pixels.T)
        if (piece.max(axis=0) < -reach).any() or (piece.min(axis=0) > size + reach).any():
            continue
        flat = ogr.Geometry(ogr.wkbLineString)
        for point in zip(*_times(to_metres, *(piece - origin).T)):
            flat.AddPoint_2D(*point)
        band = bytes(flat.Buffer(radius, SEGMENTS_PER_QUARTER).ExportToWkb(ogr.wkbNDR))
        yield ogr.CreateGeometryFromWkb(moved([band], partial(_times, to_pixels, shift=origin))[0])


def _pieces(vertices: np.ndarray) -> list[np.ndarray]:
    """A line of (vertices, 2) as pieces of about `PIECE_PIXELS`, which share their ends."""
    if not len(vertices):
        return []
    along = np.append(0, np.cumsum(np.hypot(*np.diff(vertices, axis=0).T)))
    count = int(min(along[-1] // PIECE_PIXELS, MOST_PIECES)) + 1
    cuts = np.linspace(0, along[-1], count + 1)
    ends = np.column_stack([np.interp(cuts, along, each) for each in vertices.T])
    inner = np.split(vertices, np.searchsorted(along, cuts[1:-1]))
    return [np.vstack([ends[at], inner[at], ends[at + 1]]) for at in range(count)]


def _times(
    matrix: np.ndarray, x: np.ndarray, y: np.ndarray, shift: Sequence[float] | np.ndarray = (0, 0)
) -> tuple[np.ndarray, np.ndarray]:
    (a, b), (c, d) = matrix
    return a * x + b * y + shift[0], c * x + d * y + shift[1]


def _recode(
    labels: Plane, blocks: Iterator[tuple[Window, np.ndarray]], edit: Recoding, progress: Progress
) -> Iterator[Result]:
    for window, mask in blocks:
        progress.check()
        values = labels.read(window)
        changing = mask & _changes(values, edit)
        if changing.any():
            values[changing] = edit.label
            labels.write(window, values)
            yield Result.CHANGED
        else:
            yield Result.NO_CHANGE if values[mask].any() else Result.ON_NO_DATA


def _fill(
    labels: Plane, grid: Grid, point: ogr.Geometry, edit: Recoding, progress: Progress
) -> Result:
    (x,), (y,) = grid.to_pixels(np.array([point.GetX()]), np.array([point.GetY()]))
    if not (0 <= y < grid.shape[0] and 0 <= x < grid.shape[1]):
        return Result.OFF_THE_MAP
    row, column = int(y), int(x)
    value = labels.read(Window(row, column, row + 1, column + 1))
    if not _changes(value, edit).any():
        return Result.NO_CHANGE if value.any() else Result.ON_NO_DATA
    fill_patch(labels, row, column, edit.label, progress)
    return Result.CHANGED


def _changes(values: np.ndarray, edit: Recoding) -> np.ndarray:
    allowed = values > 0 if edit.only is None else np.isin(values, edit.only)
    return allowed & (values != edit.label)


def _overlaps(polygon: ogr.Geometry, shape: tuple[int, int]) -> bool:
    return bool(polygon.Intersects(shapes.frame_of(shape)))
