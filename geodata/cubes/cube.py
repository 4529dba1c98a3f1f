"""An image on its way to GeoTIFF: its pixels by blocks, and what is known about them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...core.errors import S2DLError
from ...core.image.window import Window
from ...core.runtime.progress import Progress
from ..placement.grid import Grid
from ..reading.bands import scale_divides
from .archive import Metadata, Variable
from .choice import Layout
from .placement import find_grid
from .spectral import Spectral, find_spectral

TILE = 128
BLOCK_VALUES = 1 << 24
Reader = Callable[[Window, slice], np.ndarray]


@dataclass(frozen=True)
class Cube:
    """``read(window, bands)`` gives (rows, columns, bands), best in pieces of ``block``'s shape.

    The physical value is the stored one times ``scale``, plus ``offset``.
    """

    shape: tuple[int, int, int]
    read: Reader
    block: tuple[int, int, int]
    spectral: Spectral
    grid: Grid
    fill: float | None = None
    scale: float = 1.0
    offset: float = 0.0

    def blocks(self) -> list[tuple[Window, slice]]:
        rows, columns, bands = self.block
        return [
            (window, slice(first, min(first + bands, self.shape[2])))
            for first in range(0, self.shape[2], bands)
            for window in Window.whole(self.shape).tiles(rows, columns)
        ]


def plain_cube(metadata: Metadata, layout: Layout, progress: Progress) -> Cube:
    """The variable as it is stored, but with north up."""
    read: Reader = partial(_read, _in_units(metadata), layout)
    if read(Window(0, 0, 1, 1), slice(0, 1)).dtype.kind == "c":
        raise S2DLError(
            f"{metadata.variable} holds complex numbers: save their magnitude, and import that."
        )
    grid = find_grid(metadata, layout, progress)
    if grid.transform and grid.upright and grid.transform[5] > 0:
        left, width, _, bottom, _, height = grid.transform
        grid = replace(
            grid, transform=(left, width, 0, bottom + grid.shape[0] * height, 0, -height)
        )
        read = partial(_flipped, read, grid.shape[0])
    own = metadata.own()
    fill = own.number("fillvalue", "missingvalue", "dataignorevalue", "nodata", "nodatavalue")
    return Cube(
        layout.shape,
        read,
        _block(metadata.variable, layout),
        find_spectral(metadata, layout),
        grid,
        metadata.number("dataignorevalue", "nodata", "nodatavalue") if fill is None else fill,
        *_scaling(own),
    )


def _scaling(own: Metadata) -> tuple[float, float]:
    scale, offset = own.number("scalefactor") or 1.0, own.number("addoffset") or 0.0
    # NEON's Scale_Factor of 10,000 divides, where the CF conventions' scale_factor multiplies.
    is_neon = "Scale_Factor" in own.variable.attributes and scale > 1
    if is_neon or scale_divides(scale, own.text("units")):
        scale = 1 / scale
    # HDF4, which states the error of its scale, subtracts the offset first.
    return scale, 0.0 - offset * scale if own.number("scalefactorerr") is not None else offset


def _in_units(metadata: Metadata) -> Variable:
    """The variable, times the scale of each pixel if there are any."""
    stored, scales = metadata.variable, metadata.archive.scales
    if scales is None:
        return stored

    def read(part: tuple[slice, ...]) -> np.ndarray:
        values, factors = stored.read(part), scales.read(part[: len(scales.shape)])
        factors = factors.reshape(factors.shape + (1,) * (values.ndim - factors.ndim))
        return np.multiply(values, factors, dtype=np.result_type(values, factors, np.float32))

    return replace(stored, read=read)


def _read(variable: Variable, layout: Layout, window: Window, bands: slice) -> np.ndarray:
    rows, columns = window.slices
    height = layout.shape[0]
    listed = layout.row_axis == layout.column_axis
    parts: dict[int | None, slice]
    if listed:
        parts = {layout.row_axis: slice(window.left * height, window.right * height)}
    else:
        parts = {layout.row_axis: rows, layout.column_axis: columns}
    parts[layout.band_axis] = bands
    values = variable.read(
        tuple(parts.get(axis, slice(0, 1)) for axis in range(len(variable.shape)))
    )
    axes = [axis for axis in parts if axis is not None]
    values = np.moveaxis(values, axes, range(len(axes)))
    if listed:
        return values.reshape(window.shape[1], height, -1).swapaxes(0, 1)[rows]
    return values.reshape(*window.shape, -1)


def _flipped(read: Reader, height: int, window: Window, bands: slice) -> np.ndarray:
    return read(
        Window(height - window.bottom, window.left, height - window.top, window.right), bands
    )[::-1]


def _block(variable: Variable, layout: Layout) -> tuple[int, int, int]:
    """Whole tiles, and few bands at once where the file keeps its bands apart."""
    rows, columns, bands = layout.shape
    if variable.chunk and layout.band_axis is not None:
        together = variable.chunk[layout.band_axis]
        bands = min(together * max(BLOCK_VALUES // (rows * columns * together), 1), bands)
    tiles = max(BLOCK_VALUES // (bands * TILE * TILE), 1)
    across = min(tiles, -(-columns // TILE))
    return TILE * (tiles // across), TILE * across, bands
