"""RESOLUTION: an image on a coarser grid, whose pixels are the means of those that they cover."""

from __future__ import annotations

import math
import os
import shutil
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path
from typing import cast

import numpy as np
from osgeo import gdal

from ...core.image.scene import BLOCK_BYTES, BLOCK_VALUES, LARGE_PIXELS
from ...core.image.source import Resolution
from ...core.image.window import Window
from ...core.runtime.progress import Progress
from ...core.runtime.workers import Workers
from ..calls import DISK_ADVICE, gdal_errors, gdal_type, open_raster, write_block
from ..placement.grid import Grid
from ..placement.ground import pixel_size
from ..reading.align import Aligned
from ..reading.describe import Request, describe
from ..reading.raster import RasterFile
from .image import Image

# A factor this near to a whole number is one. Pixel sizes are rarely stated more exactly.
ROUNDING = 1e-6
# An overview is compared with the pixels in so many windows across, each of so many coarse pixels.
WINDOWS_ACROSS, WINDOW_SIDE = 3, 24
# Beyond the rounding of whole numbers, it may differ by this share of a band's spread.
TOLERANCE = 0.01
# Finer pixels show leaves, rows and shadows, rather than covers. Four times as large is a start.
FINEST_METRES, SUGGESTED_FACTOR, LEAST_SUGGESTED_METRES = 0.5, 4, 0.2
LEAST_SUGGESTED_SIDE = 100


@dataclass(frozen=True)
class Averaged:
    """The ``fine`` image on a ``grid`` whose pixels are ``steps`` (down, across) times as large.

    A band's mean is weighted by area, and is over the pixels that have a value. A pixel of which
    polygons, the mask or clouds leave out more than half is missing. On the machine that wrote it,
    the ``copy`` has all of this ready.
    """

    fine: Image
    grid: Grid
    steps: tuple[float, float]
    copy: RasterFile | None = None

    def read(self, window: Window) -> np.ndarray:
        """(rows, columns, bands) floats."""
        if self.copy and os.path.exists(self.copy.path):
            return self.copy.read(window)
        pieces = self.pieces(window)
        means = [self._means(piece) for piece in pieces]
        values = np.empty((*window.shape, len(self.fine.bands)), np.result_type(*means))
        for piece, part in zip(pieces, means):
            values[piece.within(window)] = part
        return values

    def pieces(self, window: Window) -> list[Window]:
        """Parts of a window whose fine pixels can be read at once."""
        pixels = BLOCK_VALUES / len(self.fine.bands) / math.prod(self.steps)
        rows = max(min(int(pixels**0.5), int(512 / self.steps[0])), 1)
        return window.tiles(rows, max(int(pixels / rows), 1))

    def _means(self, window: Window) -> np.ndarray:
        height, width = self.fine.full_grid.shape
        down = _Cells.of(window.top, window.bottom, self.steps[0], height)
        across = _Cells.of(window.left, window.right, self.steps[1], width)
        covered = Window(down.start, across.start, down.stop, across.stop)
        wanted = self.fine.wanted(covered)
        values = self.fine.read_wanted(covered, wanted)
        dtype = np.result_type(values.dtype, np.float32)

        def sums(array: np.ndarray) -> np.ndarray:
            return across.sums(down.sums(array, dtype).swapaxes(0, 1), dtype).swapaxes(0, 1)

        present = np.isfinite(values) if values.dtype.kind == "f" else None
        areas = sums(np.broadcast_to(True, (*covered.shape, 1)))
        if present is None or present.all():
            return sums(values) / areas
        with np.errstate(invalid="ignore"):
            means = sums(np.where(present, values, 0)) / sums(present)
        means[sums(wanted[:, :, None])[:, :, 0] < (0.5 - ROUNDING) * areas[:, :, 0]] = np.nan
        return means


@dataclass(frozen=True)
class _Cells:
    """Coarse pixels along one axis, which cover the fine ones from ``start`` to ``stop``.

    Row k of ``indexes`` has each one's k-th fine pixel, counted from ``start``, and the same row of
    ``shares`` how much of that pixel lies in it.
    """

    start: int
    stop: int
    step: float
    indexes: np.ndarray
    shares: np.ndarray

    @classmethod
    def of(cls, first: int, last: int, step: float, length: int) -> _Cells:
        edges = np.minimum(np.round(np.arange(first, last + 1) * step, 6), length)
        indexes = np.floor(edges[:-1]) + np.arange(math.ceil(step) + 1)[:, None]
        shares = np.minimum(indexes + 1, edges[1:]) - np.maximum(indexes, edges[:-1])
        start, stop = int(edges[0]), math.ceil(edges[-1])
        indexes = np.minimum(indexes.astype(np.intp), stop - 1) - start
        return cls(start, stop, step, indexes, np.maximum(shares, 0))

    def sums(self, values: np.ndarray, dtype: np.dtype) -> np.ndarray:
        """Of (fine pixels, any, any) values, for each coarse pixel."""
        total = np.zeros_like(values, dtype, shape=(self.indexes.shape[1], *values.shape[1:]))
        if self.step.is_integer():
            for part in (values[at :: int(self.step)] for at in range(int(self.step))):
                total[: len(part)] += part
            return total
        for indexes, shares in zip(self.indexes, self.shares.astype(dtype)):
            total += values[indexes] * shares[:, None, None]
        return total


def steps_for(grid: Grid, resolution: Resolution) -> tuple[float, float]:
    """How many of the grid's rows and columns make up a pixel of that size."""
    sides = pixel_size(grid) if resolution.in_metres else (1.0, 1.0)
    down, across = (resolution.size / side for side in sides)
    return _snapped(down), _snapped(across)


def suggested_size(grid: Grid) -> float | None:
    """A RESOLUTION in metres, if the grid's pixels are plainly finer than land covers."""
    side = max(pixel_size(grid)) if grid.crs and grid.placed else math.inf
    if not 0 < side < FINEST_METRES * (1 - TOLERANCE):
        return None
    size = float(f"{max(SUGGESTED_FACTOR * side, LEAST_SUGGESTED_METRES):.2g}")
    return size if min(grid.shape) * side / size >= LEAST_SUGGESTED_SIDE else None


def averaged(
    image: Image, resolution: Resolution, scratch: Path, workers: Workers, progress: Progress
) -> Image:
    """The image with pixels of at least that size. Its own pixels are read once, now."""
    down, across = (max(step, 1.0) for step in steps_for(image.full_grid, resolution))
    if down == across == 1:
        return replace(image, resolution=resolution)
    fine = replace(image, window=Window.whole(image.full_grid.shape))
    means = Averaged(fine, image.full_grid.coarser(down, across), (down, across))
    window = _nearest_window(image.window, means)
    progress.note(
        f"Each pixel is the mean of {across:.4g} × {down:.4g} of the image's, which leaves "
        f"{window.shape[1]:,} × {window.shape[0]:,}."
    )
    return _of_means(means, window, resolution, scratch, workers, progress)


def on_pixels_of(
    coarse: Image, image: Image, scratch: Path, workers: Workers, progress: Progress
) -> Image:
    """An ``image`` on the fine grid of an `averaged` one, averaged to the same pixels."""
    grid, resolution = coarse.full_grid, cast(Resolution, coarse.resolution)
    down, across = (max(step, 1.0) for step in steps_for(image.full_grid, resolution))
    means = Averaged(
        replace(image, window=Window.whole(image.full_grid.shape)), grid, (down, across)
    )
    return _of_means(means, coarse.window, resolution, scratch, workers, progress)


def _of_means(
    means: Averaged,
    window: Window,
    resolution: Resolution,
    scratch: Path,
    workers: Workers,
    progress: Progress,
) -> Image:
    image, means = means.fine, _from_overviews(means, window, progress)
    return Image(
        image.layers,
        image.bands,
        window,
        image.band_count,
        image.dropped,
        image.unlike_spectra,
        averaging=replace(means, copy=_written(means, window, scratch, workers, progress)),
        resolution=resolution,
    )


def _snapped(step: float) -> float:
    return float(round(step)) if abs(step - round(step)) <= ROUNDING * step else step


def _nearest_window(window: Window, means: Averaged) -> Window:
    """The coarse pixels nearest to a window of fine ones. The image's edge stays its edge."""
    spans = []
    for part, step, fine, length in zip(
        window.slices, means.steps, means.fine.shape, means.grid.shape
    ):
        start = min(math.floor(part.start / step + 0.5), length - 1)
        stop = length if part.stop == fine else math.floor(part.stop / step + 0.5)
        spans.append((start, min(max(stop, start + 1), length)))
    return Window(spans[0][0], spans[1][0], spans[0][1], spans[1][1])


def _from_overviews(means: Averaged, window: Window, progress: Progress) -> Averaged:
    """The same from the coarsest overviews that agree with the pixels, if there are any.

    Overviews may have been built by any method, or for other pixels, and know of no mask.
    """
    fine = means.fine
    is_masked = fine.mask or fine.clouds or fine.clouds_of_dates or fine.outlines
    is_plain = all(not (e.samples or e.file.palette or e.file.decoded) for e in fine.layers)
    if window.size * math.prod(means.steps) <= LARGE_PIXELS or is_masked or not is_plain:
        return means
    for level in reversed(range(min(_overview_count(layer.file) for layer in fine.layers))):
        progress.check()
        files = [_overview(layer.file, level) for layer in fine.layers]
        shapes = {file.grid.shape for file in files}
        down, across = np.multiply(means.steps, min(shapes)) / fine.full_grid.shape
        if len(shapes) == 1 and min(down, across) > 1 - TOLERANCE:
            layers = tuple(Aligned(file, file.grid) for file in files)
            smaller = replace(fine, layers=layers, window=Window.whole(min(shapes)))
            quick = Averaged(smaller, means.grid, (_snapped(down), _snapped(across)))
            if _agree(quick, means, window):
                progress.note("The means come from the image's overviews, which give the same.")
                return quick
    return means


def _overview_count(file: RasterFile) -> int:
    dataset = open_raster(file.path, file.options)
    return 0 if file.neighbours else int(dataset.GetRasterBand(1).GetOverviewCount())


def _overview(file: RasterFile, level: int) -> RasterFile:
    options = (*file.options, f"OVERVIEW_LEVEL={level}")
    grid = Grid.of(open_raster(file.path, options))
    return replace(file, options=options, grid=grid, stamp=f"{file.stamp}/{level}", cell=None)


def _agree(quick: Averaged, exact: Averaged, window: Window) -> bool:
    """Whether they have the same pixels and, but for rounding, values in windows all over."""
    tops, lefts = (
        np.linspace(part.start, part.stop, WINDOWS_ACROSS + 2)[1:-1].astype(int).tolist()
        for part in window.slices
    )
    parts = [
        Window(t, at, t + 1, at + 1).grown(WINDOW_SIDE // 2, window) for t in tops for at in lefts
    ]
    ours, theirs = (
        np.vstack([each.read(part).reshape(part.size, -1) for part in parts]).astype(float)
        for each in (exact, quick)
    )
    both = np.isfinite(ours + theirs).all(axis=1)
    if both.sum() < WINDOW_SIDE**2 or np.mean(np.isnan(ours) != np.isnan(theirs)) > TOLERANCE:
        return False
    stored = [band for layer in exact.fine.layers for band in layer.file.bands]
    rounding = [0.5 * abs(band.scale) * (np.dtype(band.dtype).kind != "f") for band in stored]
    errors = np.sqrt(np.mean((ours - theirs)[both] ** 2, axis=0))
    return bool(np.all(errors <= rounding + TOLERANCE * ours[both].std(axis=0)))


def _written(
    means: Averaged, window: Window, scratch: Path, workers: Workers, progress: Progress
) -> RasterFile | None:
    """The window's means in a file of the whole grid, unless the disk lacks the room."""
    count, (rows, columns) = len(means.fine.bands), means.grid.shape
    if 16 * window.size * count > shutil.disk_usage(scratch).free:
        return None
    is_scaled = any(
        (band.scale, band.offset) != (1, 0) or layer.samples > 1
        for layer in means.fine.layers
        for band in layer.file.bands
    )
    kinds = (layer.file.dtype for layer in means.fine.layers)
    dtype = np.result_type(np.float64 if is_scaled else np.float32, *kinds)
    path, pieces = str(Path(tempfile.mkdtemp(dir=scratch), "means.tif")), means.pieces(window)
    options = ["TILED=YES", "INTERLEAVE=BAND", "SPARSE_OK=YES", "PHOTOMETRIC=MINISBLACK"]
    with gdal_errors("The averaged image could not be written", DISK_ADVICE):
        driver = gdal.GetDriverByName("GTiff")
        dataset = driver.Create(path, columns, rows, count, gdal_type(dtype), options)
        try:
            for values, piece in zip(
                workers.map(means.read, pieces, progress, BLOCK_BYTES), pieces
            ):
                for at in range(count):
                    band = dataset.GetRasterBand(at + 1)
                    write_block(band, values[:, :, at].astype(dtype), piece.top, piece.left)
                if piece.right == window.right:
                    dataset.FlushCache()
        finally:
            band = dataset = None
    return describe(Request(path), Progress()).file
