"""The image inputs, combined into one source of blocks for the engine."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from ...core.errors import S2DLError
from ...core.image.gaps import Imputer
from ...core.image.source import Band, Resolution
from ...core.image.window import Window
from ..placement.grid import Grid
from ..placement.wkb import ring_polygon
from ..reading.align import Aligned, with_gaps
from .clouds import Clouds, QualityLayer
from .outline import Outline


class Layer(Protocol):
    @property
    def grid(self) -> Grid:
        """That of the windows."""

    def read(self, window: Window) -> np.ndarray:
        """A new array of (rows, columns, bands)."""


@dataclass(frozen=True)
class Image:
    """An `ImageSource` made of plain values, which another machine can read too.

    It shows the ``window`` of the first layer's grid. Its files hold ``band_count`` bands beside
    alpha. Those that are ``dropped`` are never read, and ``unlike_spectra`` are such as terrain.
    ``clouds`` leave out whole pixels, and ``clouds_of_dates`` only the bands of their own date.
    At a coarser ``resolution``, the ``averaging`` gives the grid and the values instead.
    """

    layers: tuple[Aligned, ...]
    bands: tuple[Band, ...]
    window: Window
    band_count: int
    dropped: tuple[tuple[Band, str], ...] = ()
    unlike_spectra: tuple[Band, ...] = ()
    clouds: tuple[Clouds, ...] = ()
    clouds_of_dates: tuple[QualityLayer, ...] = ()
    imputer: Imputer | None = None
    mask: Aligned | None = None
    outlines: tuple[Outline, ...] = ()
    averaging: Layer | None = None
    resolution: Resolution | None = None

    @property
    def shape(self) -> tuple[int, int]:
        return self.window.shape

    @property
    def full_grid(self) -> Grid:
        return (self.averaging or self.layers[0]).grid

    @property
    def grid(self) -> Grid:
        """The grid of the outputs."""
        return self.full_grid.cropped(self.window)

    def placed(self, window: Window) -> Window:
        """A window of the image, on the full grid."""
        top, left = self.window.top, self.window.left
        return Window(
            window.top + top, window.left + left, window.bottom + top, window.right + left
        )

    def read(self, window: Window) -> np.ndarray:
        window = self.placed(window)
        return self.read_wanted(window, self.wanted(window))

    def read_wanted(self, window: Window, wanted: np.ndarray) -> np.ndarray:
        """A window of the full grid, given which of its pixels are `wanted`."""
        if not wanted.any():
            return np.broadcast_to(np.float32(np.nan), (*window.shape, len(self.bands)))
        layers: Sequence[Layer] = [self.averaging] if self.averaging else self.layers
        blocks = [layer.read(window) for layer in layers]
        values = blocks[0]
        if len(blocks) > 1:
            values = np.concatenate([block.transpose(2, 0, 1) for block in blocks]).transpose(
                1, 2, 0
            )
        values = values if wanted.all() else with_gaps(values, ~wanted)
        values = self.without_cloudy_dates(values, window)
        return self.imputer.filled(values) if self.imputer else values

    def without_cloudy_dates(self, values: np.ndarray, window: Window) -> np.ndarray:
        """The values of a window of the full grid, with NaN where a band's own date is clouded."""
        for clouds in self.clouds_of_dates:
            values = with_gaps(values, clouds.read(window) != 0, clouds.bands)
        return values

    def inside(self, polygons: Sequence[bytes]) -> Image:
        """Without the pixels outside polygons, given as WKB in the image's CRS."""
        outline = Outline.of(polygons, self.full_grid)
        if not outline.polygons:
            raise S2DLError(
                "No polygon of AREA overlaps the image, which leaves no valid pixels: check the "
                "CRS of both layers, and which features are selected."
            )
        return replace(self, outlines=(*self.outlines, outline))

    def cropped(self, x_min: float, x_max: float, y_min: float, y_max: float) -> Image:
        """Only the pixels whose centre lies in a rectangle in the image's CRS."""
        grid = self.full_grid
        if overhang := grid.overhang:
            low, high, turn = overhang
            shift = turn * ((x_max < low) * 1 - (x_min > high))
            x_min, x_max = x_min + shift, x_max + shift
        x, y = (
            np.array([x_min, x_max, x_max, x_min, x_min]),
            np.array([y_min, y_min, y_max, y_max, y_min]),
        )
        columns, rows = (
            np.clip(np.floor(np.nan_to_num(values) + 0.5), 0, length).astype(int).tolist()
            for values, length in zip(grid.to_pixels(x, y), grid.shape[::-1])
        )
        window = Window(min(rows), min(columns), max(rows), max(columns))
        if not window.size:
            raise S2DLError(
                "EXTENT covers no pixel of the image, which leaves no valid pixels: check its "
                "coordinates (xmin, xmax, ymin, ymax) and its CRS."
            )
        image = replace(self, window=window)
        return image if grid.upright else image.inside([ring_polygon(x, y)])

    def wanted(self, window: Window) -> np.ndarray:
        """Which pixels of a window of the full grid no polygon, mask or cloud leaves out."""
        wanted = np.ones(window.shape, bool)
        for outline in self.outlines:
            wanted &= outline.read(window)
        if self.mask and wanted.any():
            values = self.mask.read(window)[:, :, 0]
            wanted &= np.isfinite(values) & (values != 0)
        for clouds in self.clouds if wanted.any() else ():
            wanted &= clouds.read(window) == 0
        if self.clouds_of_dates and wanted.any():
            wanted &= np.any([each.read(window) == 0 for each in self.clouds_of_dates], axis=0)
        return wanted
