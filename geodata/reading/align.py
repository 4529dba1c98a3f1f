"""Reads a raster on the grid of another.

GDAL's warper approximates per request, so a pixel on the edge of a mask could be valid in one
window and not in the next. Here a pixel's value does not depend on the window it is read in.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...core.errors import S2DLError
from ...core.image.window import Window, enclosing
from ..placement.grid import Grid, Points, reprojected
from ..placement.lattice import interpolated, nodes_around
from .raster import RasterFile

LATTICE_STEP = 16
MOST_SAMPLES = 8
MOST_SOURCE_VALUES = 1 << 23
# A centre that falls on the border between two source pixels always goes to the same one.
_NUDGE = 1e-6
# A tile that reaches this little into a pixel ends before it.
_SLACK = 1e-3


@dataclass(frozen=True)
class Aligned:
    """``file`` on ``grid``: the mean of ``samples`` by ``samples`` nearest values in each pixel.

    With no samples, the two grids have the same pixels.
    """

    file: RasterFile
    grid: Grid
    samples: int = 0

    def read(self, window: Window) -> np.ndarray:
        """A new array of (rows, columns, bands), NaN beyond the file's edge."""
        if not self.samples:
            return self.file.read(window)
        steps = (np.arange(self.samples) + 0.5) / self.samples
        rows = (np.arange(window.top, window.bottom)[:, None] + steps).ravel()
        columns = (np.arange(window.left, window.right)[:, None] + steps).ravel()
        if rows.size * columns.size * self.file.channels > MOST_SOURCE_VALUES and window.size > 1:
            return self._read_halves(window)
        across, down = self._source_coordinates(rows, columns)
        (down, rows_inside), (across, columns_inside) = map(
            _indices, (down, across), self.file.grid.shape
        )
        inside = rows_inside & columns_inside
        if not inside.any():
            return np.full((*window.shape, self.file.channels), np.nan, np.float32)
        down, top, bottom = _from_corner(down, rows_inside)
        across, left, right = _from_corner(across, columns_inside)
        needed = Window(top, left, bottom, right)
        if needed.size * self.file.channels > MOST_SOURCE_VALUES and window.size > 1:
            return self._read_halves(window)
        values = self.file.read(needed)[down, across]
        if not inside.all():
            values = with_gaps(values, ~inside)
        return values if self.samples == 1 else _means(values, self.samples)

    def _read_halves(self, window: Window) -> np.ndarray:
        rows, columns = window.shape
        axis = int(columns > rows)
        halves = (
            window.tiles(rows, -(-columns // 2)) if axis else window.tiles(-(-rows // 2), columns)
        )
        return np.concatenate([self.read(half) for half in halves], axis)

    def _source_coordinates(self, rows: np.ndarray, columns: np.ndarray) -> Points:
        """Source columns and rows, as arrays that broadcast to (rows, columns)."""
        source = self.file.grid
        if self.grid.upright and source.upright and self.grid.shares_crs(source):
            across = _located(self.grid, source, columns, np.zeros_like(columns))[0]
            down = _located(self.grid, source, np.zeros_like(rows), rows)[1]
            return across[None, :], down[:, None]
        nodes = np.meshgrid(nodes_around(columns, LATTICE_STEP), nodes_around(rows, LATTICE_STEP))
        across, down = _located(self.grid, source, *nodes)
        return (
            interpolated(across, rows, columns, LATTICE_STEP),
            interpolated(down, rows, columns, LATTICE_STEP),
        )


@dataclass(frozen=True)
class Mosaic(Aligned):
    """``tiles`` on one grid, each with the window that it lies in. The first with a value wins."""

    tiles: tuple[tuple[Window, Aligned], ...] = ()

    def read(self, window: Window) -> np.ndarray:
        values = np.full((*window.shape, self.file.channels), np.nan, np.float32)
        for place, tile in self.tiles:
            if place.overlaps(window):
                part = place.grown(0, window)
                own = tile.read(part)
                values = values.astype(np.result_type(values.dtype, own.dtype), copy=False)
                target = values[part.within(window)]
                np.copyto(target, own, where=np.isnan(target))
        return values


def aligned(file: RasterFile, grid: Grid, name: str, average: bool) -> Aligned:
    """The input ``name`` on a grid. With ``average``, finer pixels are averaged, not picked."""
    if file.neighbours:
        whole = Window.whole(grid.shape)
        places = ((_span(tile.grid, grid).grown(1, whole), tile) for tile in _tiles(file))
        tiles = tuple(
            (place, Aligned(tile, grid, _samples(tile.grid, grid) if average else 1))
            for place, tile in places
            if place.overlaps(whole)
        )
        if not tiles:
            _refuse_apart(file, grid, name)
        return Mosaic(file, grid, 1, tiles)
    if not (file.grid.placed and grid.placed) and file.grid.shape == grid.shape:
        return Aligned(file, grid)
    # A cropped map of an unplaced image has a geotransform, but still no CRS.
    if (file.grid.placed or grid.placed) and (
        file.grid.placed == grid.placed or not (file.grid.crs or grid.crs)
    ):
        if grid.coincides(file.grid):
            return Aligned(file, grid)
        _refuse_apart(file, grid, name)
        return Aligned(file, grid, _samples(file.grid, grid) if average else 1)
    raise S2DLError(
        f"{name}, “{file.path}”, has {file.grid.shape[0]} × {file.grid.shape[1]} pixels and the "
        f"image has {grid.shape[0]} × {grid.shape[1]}, and without georeferencing on both they "
        "cannot be aligned: georeference them, or give rasters of the same size."
    )


def extent(file: RasterFile) -> Grid:
    """The file's grid or, for a mosaic, a north-up one with its pixels that covers all tiles."""
    grid = file.grid
    if not (file.neighbours and grid.transform):
        return grid
    if grid.upright and grid.transform[5] > 0:
        left, width, _, bottom, _, height = grid.transform
        grid = replace(grid, transform=(left, width, 0.0, bottom, 0.0, -height))
    return grid.cropped(enclosing([_span(tile.grid, grid) for tile in _tiles(file)]))


def overlap(one: Grid, other: Grid) -> float:
    """About the share of the smaller grid's area that lies on the other."""
    shares = []
    for first, second in ((one, other), (other, one)):
        spread = ((np.arange(32) + 0.5) / 32 * length for length in first.shape[::-1])
        across, down = _located(first, second, *np.meshgrid(*spread))
        inside = (across >= 0) & (across < second.shape[1]) & (down >= 0) & (down < second.shape[0])
        shares.append(float(inside.mean()))
    return max(shares)


def with_gaps(values: np.ndarray, gaps: np.ndarray, bands: Sequence[int] = ()) -> np.ndarray:
    """The values with NaN in these ``bands``, or all, of some pixels. Floats change in place."""
    values = values.astype(np.result_type(values.dtype, np.float32), copy=False)
    for part in [slice(at, at + 1) for at in bands] or [slice(None)]:
        np.copyto(values[:, :, part], np.nan, where=gaps[:, :, None])
    return values


def _tiles(file: RasterFile) -> list[RasterFile]:
    return [replace(file, neighbours=()), *file.neighbours]


def _span(tile: Grid, grid: Grid) -> Window:
    """The window around a tile in the pixels of a grid, which it may reach beyond."""
    spread = (np.linspace(0, length, 17) for length in tile.shape[::-1])
    across, down = _located(tile, grid, *np.meshgrid(*spread))
    if np.isnan(across).all():
        return Window(0, 0, 0, 0)
    starts = (int(np.floor(np.nanmin(each) + _SLACK)) for each in (down, across))
    ends = (int(np.ceil(np.nanmax(each) - _SLACK)) for each in (down, across))
    return Window(*starts, *ends)


def _located(grid: Grid, other: Grid, columns: np.ndarray, rows: np.ndarray) -> Points:
    """Where pixel coordinates of ``grid`` lie in ``other``."""
    x, y = grid.to_map(columns, rows)
    if not grid.shares_crs(other):
        x, y = reprojected(x, y, grid.crs, other.crs)
    return other.to_pixels(x, y)


def _refuse_apart(file: RasterFile, grid: Grid, name: str) -> None:
    for first, second in ((grid, file.grid), (file.grid, grid)):
        spread = (np.linspace(0, length, 65) for length in first.shape[::-1])
        across, down = _located(first, second, *np.meshgrid(*spread))
        if all(
            (values > 0).any() and (values < length).any()
            for values, length in zip((down, across), second.shape)
        ):
            return
    raise S2DLError(
        f"{name}, “{file.path}”, does not overlap the image: check the CRS of both layers."
    )


def _samples(source: Grid, grid: Grid) -> int:
    """How many source pixels lie along one side of a pixel in the middle of the grid."""
    columns, rows = np.array([[0, 1, 0], [0, 0, 1]]) + np.array(grid.shape)[::-1, None] / 2
    across, down = _located(grid, source, columns, rows)
    longest = np.hypot(across[1:] - across[0], down[1:] - down[0]).max()
    return int(np.clip(np.round(np.nan_to_num(longest)), 1, MOST_SAMPLES))


def _indices(coordinates: np.ndarray, length: int) -> tuple[np.ndarray, np.ndarray]:
    indices = np.floor(coordinates + _NUDGE)
    inside = (indices >= 0) & (indices < length)
    return np.where(inside, indices, 0).astype(np.intp), inside


def _from_corner(indices: np.ndarray, inside: np.ndarray) -> tuple[np.ndarray, int, int]:
    """Indices counted from the lowest that is inside, with the start and end of their range."""
    start, stop = int(indices[inside].min()), int(indices[inside].max()) + 1
    return np.where(inside, indices - start, 0), start, stop


def _means(values: np.ndarray, samples: int) -> np.ndarray:
    """The mean of the present values in each block of ``samples`` by ``samples``."""
    parts = [values[row::samples, column::samples] for row, column in np.ndindex(samples, samples)]
    total, count = np.zeros(parts[0].shape), np.zeros(parts[0].shape, np.uint8)
    for part in parts:
        present = np.isfinite(part)
        np.add(total, part, out=total, where=present)
        count += present
    return np.divide(total, count, out=np.full_like(total, np.nan), where=count > 0)
