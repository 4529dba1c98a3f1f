"""Points, lines and polygons in the pixel coordinates of a grid, and the pixels that they cover."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from osgeo import gdal, ogr

from ...core.image.window import Window
from ...core.numerics.groups import ranges
from ..calls import gdal_errors, vector_memory
from ..placement.grid import Grid
from ..placement.wkb import moved

# In pixels. A line through the corner of a pixel does not label that pixel.
SHORTEST_PIECE = 1e-6
_PROBLEM = "The reference polygons cannot be put on the map's grid"
_FIX = "Run “Fix geometries” on the layer."


def parts(geometry: ogr.Geometry) -> Iterator[ogr.Geometry]:
    """The single points, lines and polygons in a geometry that has no curves."""
    if geometry.GetGeometryName().startswith(("MULTI", "GEOMETRYCOLLECTION")):
        for index in range(geometry.GetGeometryCount()):
            yield from parts(geometry.GetGeometryRef(index))
    elif not geometry.IsEmpty():
        yield geometry


def in_pixels(polygon: ogr.Geometry, grid: Grid) -> ogr.Geometry | None:
    """With columns for x and rows for y. None if part of it has no place on the grid."""
    flat = polygon.Clone()
    flat.FlattenTo2D()
    (wkb,) = moved([bytes(flat.ExportToWkb(ogr.wkbNDR))], grid.to_pixels)
    result = ogr.CreateGeometryFromWkb(wkb)
    return result if np.isfinite(result.GetArea()) else None


def window_around(polygon: ogr.Geometry) -> Window:
    left, right, top, bottom = np.clip(polygon.GetEnvelope(), -(2**30), 2**30).tolist()
    return Window(int(top // 1), int(left // 1), int(bottom // 1) + 1, int(right // 1) + 1)


def burned(polygons: Sequence[tuple[ogr.Geometry, int]], window: Window) -> np.ndarray:
    """The number of the last polygon that holds each pixel's centre, or 0."""
    with gdal_errors(_PROBLEM, _FIX):
        store = vector_memory()
        layer = store.CreateLayer("reference")
        layer.CreateField(ogr.FieldDefn("number", ogr.OFTInteger))
        for polygon, number in polygons:
            feature = ogr.Feature(layer.GetLayerDefn())
            feature.SetGeometry(polygon)
            feature.SetField(0, number)
            layer.CreateFeature(feature)
        rows, columns = window.shape
        canvas = gdal.GetDriverByName("MEM").Create("", columns, rows, 1, gdal.GDT_Int32)
        canvas.SetGeoTransform((window.left, 1, 0, window.top, 0, 1))
        gdal.RasterizeLayer(canvas, [1], layer, options=["ATTRIBUTE=number"])
        return np.frombuffer(canvas.ReadRaster(), np.int32).reshape(window.shape)


def inner_point(polygon: ogr.Geometry) -> tuple[float, float]:
    """A point inside the polygon or, if it has no inside, the middle of its extent."""
    left, right, top, bottom = polygon.GetEnvelope()
    with gdal_errors(_PROBLEM, _FIX):
        valid = polygon.Buffer(0)
        if valid.IsEmpty():
            return (left + right) / 2, (top + bottom) / 2
        x, y = valid.PointOnSurface().GetPoint_2D()
    return x, y


def frame_of(shape: tuple[int, int]) -> ogr.Geometry:
    """The outline of a grid, in its pixel coordinates."""
    rows, columns = shape
    return ogr.CreateGeometryFromWkt(
        f"POLYGON ((0 0, {columns} 0, {columns} {rows}, 0 {rows}, 0 0))"
    )


def area_outside(polygon: ogr.Geometry, shape: tuple[int, int]) -> float:
    """How many pixels' worth of the polygon lies beyond a grid of this shape."""
    left, right, top, bottom = polygon.GetEnvelope()
    rows, columns = shape
    if left >= 0 and top >= 0 and right <= columns and bottom <= rows:
        return 0.0
    with gdal_errors(_PROBLEM, _FIX):
        beyond = polygon.Buffer(0).Difference(frame_of(shape))
        return 0.0 if beyond.IsEmpty() else float(beyond.GetArea())


def crossed_pixels(line: ogr.Geometry, grid: Grid) -> tuple[np.ndarray, float]:
    """The (pixels, 2) rows and columns that a line in the grid's CRS passes through, and how many
    pixels' length of it lies beyond the grid.
    """
    x, y = np.array(line.GetPoints(), float)[:, :2].T
    vertices = np.column_stack(grid.to_pixels(x, y)[::-1])
    starts, ends = (vertices[:-1], vertices[1:]) if len(vertices) > 1 else (vertices, vertices)
    is_placed = np.isfinite(starts + ends).all(axis=1)
    starts, steps = starts[is_placed], (ends - starts)[is_placed]
    segment, along = _crossings(starts, steps, grid.shape)
    # Between two crossings, a segment stays in one pixel, or stays off the grid.
    pieces = np.flatnonzero(np.diff(segment) == 0)
    segment, middle = segment[pieces], (along[pieces] + along[pieces + 1]) / 2
    places = starts[segment] + middle[:, None] * steps[segment]
    inside = ((places >= 0) & (places < grid.shape)).all(axis=1)
    shares = np.diff(along)[pieces]
    lengths = np.hypot(*steps[segment].T) * shares
    outside = float(lengths[~inside].sum()) + np.count_nonzero(~is_placed)
    counted = inside & ((lengths > SHORTEST_PIECE) | (shares == 1))
    return np.unique(places[counted].astype(np.int64), axis=0), outside


def _crossings(
    starts: np.ndarray, steps: np.ndarray, shape: tuple[int, int]
) -> tuple[np.ndarray, np.ndarray]:
    """Where segments begin, cross a border of the grid's pixels, and end, in that order: the
    segment's index, and how far along it, from 0 to 1.
    """
    every = np.arange(len(starts))
    segments, alongs = [every, every], [np.zeros(len(starts)), np.ones(len(starts))]
    for start, step, size in zip(starts.T, steps.T, shape):
        low, high = np.sort([start, start + step], axis=0)
        first, last = np.clip(np.floor(low) + 1, 0, size + 1), np.clip(np.ceil(high) - 1, -1, size)
        first = first.astype(np.intp)
        counts = np.maximum(last - first + 1, 0).astype(np.intp)
        segment = np.repeat(every, counts)
        borders = ranges(first, first + counts)
        segments.append(segment)
        alongs.append((borders - start[segment]) / step[segment])
    segment, along = np.concatenate(segments), np.concatenate(alongs)
    order = np.lexsort((along, segment))
    return segment[order], along[order]
