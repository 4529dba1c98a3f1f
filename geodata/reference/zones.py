"""Counts a map's values under polygons that may overlap, many thousands at a time.

GDAL's rasteriser gives each pixel to one polygon, and takes long to start for each. So all polygons
are cut here into spans along the rows of pixels, and the map is read once for them all.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...core.image.plane import STRIP_ROWS
from ...core.image.window import Window
from ...core.numerics.groups import ranges
from ...core.runtime.progress import Progress
from ..placement.grid import Grid
from ..placement.ground import Ground
from ..placement.wkb import rings
from ..reading.labelraster import MISSING, TILE_COLUMNS, LabelRaster

# Bounds on what is worked on at once.
MOST_CROSSINGS, MOST_PIXELS, MOST_PARTS = 1 << 20, 1 << 21, 64


@dataclass(frozen=True)
class ZoneCounts:
    """A row for each zone and value that has pixels, by rising zone and value."""

    zones: np.ndarray
    values: np.ndarray
    pixels: np.ndarray
    areas: np.ndarray

    @classmethod
    def summed(cls, parts: Sequence[ZoneCounts]) -> ZoneCounts:
        """With the rows of one zone and value added up, in whatever order they come."""
        none = np.zeros(0, np.int64)
        zones, values, pixels, areas = (
            np.concatenate([none, *(getattr(part, name) for part in parts)])
            for name in ("zones", "values", "pixels", "areas")
        )
        # A value has 32 bits and a sign.
        keys, rows = np.unique((zones << 33) + values + 2**32, return_inverse=True)
        counts = np.bincount(rows, pixels, len(keys)).astype(np.int64)
        return cls(keys >> 33, keys % 2**33 - 2**32, counts, np.bincount(rows, areas, len(keys)))

    def only(self, kept: np.ndarray) -> ZoneCounts:
        return ZoneCounts(self.zones[kept], self.values[kept], self.pixels[kept], self.areas[kept])


@dataclass(frozen=True)
class _Edges:
    """The polygons' sides, each from its upper end, in pixel coordinates.

    A side crosses the middle of the rows from ``first`` to before ``last``. ``parts`` numbers the
    single polygons, of which a zone may have several.
    """

    x: np.ndarray
    y: np.ndarray
    slopes: np.ndarray
    first: np.ndarray
    last: np.ndarray
    parts: np.ndarray
    zones: np.ndarray

    @classmethod
    def of(cls, polygons: Sequence[tuple[int, bytes]], grid: Grid) -> _Edges:
        points, ring_of, part_of, shape_of = rings([wkb for _, wkb in polygons])
        x, y = grid.to_pixels(*points.T)
        is_placed = np.bincount(part_of, ~np.isfinite(x + y)) == 0
        at = np.flatnonzero((np.diff(ring_of) == 0) & is_placed[part_of[:-1]])
        # Neighbours share a side in opposite directions, and must cross a row at the same place.
        upper, lower = np.where(y[at] < y[at + 1], [at, at + 1], [at + 1, at])
        first, last = (_next_centre(y[each], grid.shape[0]) for each in (upper, lower))
        kept = first < last
        upper, lower = upper[kept], lower[kept]
        slopes = (x[lower] - x[upper]) / (y[lower] - y[upper])
        zones = np.array([zone for zone, _ in polygons], np.int64)[shape_of[upper]]
        return cls(x[upper], y[upper], slopes, first[kept], last[kept], part_of[upper], zones)

    def spans(self, top: int, bottom: int, width: int) -> np.ndarray:
        """(4, spans) in these rows: the zone, the row, the first column and the end column.

        The pixels between a polygon's first and second crossing of a row are inside it, and so on.
        Where the polygons of one zone overlap, their pixels count once.
        """
        near = np.flatnonzero((self.first < bottom) & (self.last > top))
        first, last = np.maximum(self.first[near], top), np.minimum(self.last[near], bottom)
        if (last - first).sum() > MOST_CROSSINGS and bottom - top > 1:
            middle = (top + bottom) // 2
            return np.hstack([self.spans(top, middle, width), self.spans(middle, bottom, width)])
        edges, rows = near.repeat(last - first), ranges(first, last)
        x = self.x[edges] + (rows + 0.5 - self.y[edges]) * self.slopes[edges]
        columns = _next_centre(x, width)
        places = (rows - top) * (width + 1) + columns
        size = (bottom - top) * (width + 1)
        steps = np.empty(len(edges), np.int8)
        steps[np.argsort(self.parts[edges] * size + places)] = np.resize([1, -1], len(edges))
        order = np.argsort(self.zones[edges] * size + places)
        is_inside = np.flatnonzero(np.cumsum(steps[order])[:-1] > 0)
        begin, end = order[is_inside], order[is_inside + 1]
        spans = np.stack([self.zones[edges[begin]], rows[begin], columns[begin], columns[end]])
        return spans[:, spans[2] < spans[3]]


def count_zones(
    raster: LabelRaster, polygons: Sequence[tuple[int, bytes]], progress: Progress
) -> ZoneCounts:
    """Of the pixels whose centres the polygons hold. These are pairs of a zone's number, and flat
    WKB in the raster's CRS. Areas are in `Ground`'s unit.
    """
    height, width = raster.grid.shape
    parts: list[ZoneCounts] = []
    if not polygons:
        return ZoneCounts.summed(parts)
    edges, ground = _Edges.of(polygons, raster.grid), Ground(raster.grid)
    for top in range(0, height, STRIP_ROWS):
        progress.step(top / height)
        spans = edges.spans(top, min(top + STRIP_ROWS, height), width)
        for window, some in _by_tile(spans, width):
            progress.check()
            parts += _counted(raster.read(window), ground.pixel_areas(window), window, some)
            parts = [ZoneCounts.summed(parts)] if len(parts) > MOST_PARTS else parts
    return ZoneCounts.summed(parts)


def _by_tile(spans: np.ndarray, width: int) -> Iterator[tuple[Window, np.ndarray]]:
    """The spans cut to tiles, each with the smallest window around its own."""
    for left in range(0, width, TILE_COLUMNS):
        some = spans[:, (spans[2] < left + TILE_COLUMNS) & (spans[3] > left)]
        if some.size:
            some[2:] = some[2:].clip(left, left + TILE_COLUMNS)
            ends = some[1].min(), some[2].min(), some[1].max() + 1, some[3].max()
            yield Window(*map(int, ends)), some


def _counted(
    values: np.ndarray, areas: np.ndarray, window: Window, spans: np.ndarray
) -> Iterator[ZoneCounts]:
    """A span is counted by the runs of equal values that it meets, not pixel by pixel."""
    values = values.ravel()
    runs = np.append(np.flatnonzero(np.diff(values, prepend=values[0] + 1)), values.size)
    before = np.append(0, np.cumsum(areas))
    starts, ends = (spans[1] - window.top) * window.shape[1] + spans[2:] - window.left
    first, last = np.searchsorted(runs, starts, "right") - 1, np.searchsorted(runs, ends)
    cuts = np.flatnonzero(np.diff(np.cumsum(last - first) // MOST_PIXELS)) + 1
    for some in np.split(np.arange(len(starts)), cuts):
        span, run = some.repeat(last[some] - first[some]), ranges(first[some], last[some])
        begin, end = np.maximum(starts[span], runs[run]), np.minimum(ends[span], runs[run + 1])
        found = ZoneCounts(spans[0, span], values[begin], end - begin, before[end] - before[begin])
        yield ZoneCounts.summed([found.only(found.values != MISSING)])


def _next_centre(places: np.ndarray, count: int) -> np.ndarray:
    """The first pixel, from 0 to ``count``, whose centre lies at or after each place."""
    return np.ceil(places - 0.5).clip(0, count).astype(np.int64)
