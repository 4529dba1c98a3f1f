"""Reads windows of one raster file, in its own units and with NaN for what is missing."""

from __future__ import annotations

import math
import os
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from osgeo import gdal

from ...core.image.window import Window
from ..calls import gdal_errors, gdal_options, gdal_type, open_raster, region
from ..placement.grid import Grid
from . import cells

_READ_OPTIONS = {
    # Reads just the wanted bytes of an uncompressed GeoTIFF: several times faster.
    "GTIFF_DIRECT_IO": "YES",
    "GDAL_ERROR_ON_LIBJPEG_WARNING": "TRUE",
    "CPL_VSIL_GZIP_WRITE_PROPERTIES": "NO",
}
# The HDF libraries are not built for threads everywhere.
_hdf_lock = threading.Lock()


@dataclass(frozen=True)
class StoredBand:
    """How to decode one band. ``missing`` holds values as they are stored."""

    number: int
    dtype: str
    scale: float = 1.0
    offset: float = 0.0
    missing: tuple[float, ...] = ()


@dataclass(frozen=True)
class RasterFile:
    """Some bands of a file. Each read opens it afresh, so that threads share no GDAL handle.

    ``masks`` numbers the bands whose GDAL mask applies to them alone; ``shared_mask`` is a band
    whose mask applies to all, or 0. A pixel is also missing where an ``alphas`` band is 0, and
    where every band holds ``fill``. ``cell`` is the size of the pieces in which it is best read,
    if that matters, and ``stamp`` tells this reading of the path from earlier ones. On the machine
    that made them, ``unpacked`` (the files) and ``decoded`` (just the pixels) are quicker copies.
    With a ``palette``, the one band indexes its colours, which are NaN where transparent.
    ``neighbours`` are the same bands of a mosaic's other tiles, which `aligned` reads too.
    """

    path: str
    options: tuple[str, ...]
    grid: Grid
    bands: tuple[StoredBand, ...]
    stamp: str
    masks: tuple[int, ...] = ()
    shared_mask: int = 0
    alphas: tuple[int, ...] = ()
    fill: float | None = None
    cell: tuple[int, int] | None = None
    interleaved: bool = False
    one_thread: bool = False
    unpacked: str = ""
    decoded: str = ""
    palette: tuple[tuple[float, ...], ...] = ()
    neighbours: tuple[RasterFile, ...] = ()

    @property
    def channels(self) -> int:
        """How many bands `read` gives."""
        return len(self.palette[0]) if self.palette else len(self.bands)

    @property
    def dtype(self) -> np.dtype:
        """The type that holds the stored values of all the bands."""
        return np.result_type(*{band.dtype for band in self.bands})

    @property
    def is_kept(self) -> bool:
        """Whether it is so small that its cells stay decoded for the whole run."""
        size = math.prod(self.grid.shape) * len(self.bands) * self.dtype.itemsize
        return size <= cells.MOST_KEPT_BYTES

    def only(self, indexes: Sequence[int]) -> RasterFile:
        """With these of its channels, counted from 0."""
        file = replace(self, neighbours=tuple(tile.only(indexes) for tile in self.neighbours))
        if self.palette:
            colors = tuple(tuple(color[at] for at in indexes) for color in self.palette)
            return replace(file, palette=colors)
        return replace(file, bands=tuple(self.bands[at] for at in indexes))

    def read(self, window: Window) -> np.ndarray:
        """A new array of (rows, columns, bands), of an integer type only if nothing is missing."""
        stored = self.read_stored(window)
        missing = self._missing(stored, window)
        if self.palette:
            colors = np.array([*self.palette, [np.nan] * self.channels], np.float32)
            indexes = stored[:, :, 0].astype(np.intp).clip(-1, len(self.palette))
            return colors[indexes if missing is None else np.where(missing[:, :, 0], -1, indexes)]
        scales, offsets = np.array([(band.scale, band.offset) for band in self.bands]).T
        if (scales != 1).any() or offsets.any():
            values = stored.astype(np.float64)
            values *= scales
            values += offsets
        elif missing is not None:
            values = stored.astype(np.result_type(stored.dtype, np.float32), copy=False)
        else:
            return stored
        if missing is not None:
            np.copyto(values, np.nan, where=missing)
        return values

    def read_stored(self, window: Window) -> np.ndarray:
        """The window without scale, offset or masks."""
        shape = self.grid.shape
        if os.path.exists(self.decoded):
            copy = replace(self, path=self.decoded, options=(), unpacked="", interleaved=False)
            return copy._load(window)
        if self.cell is None:
            return self._load(window)
        keep = self.is_kept
        if not keep and cells.covering(window, self.cell, shape).size < 1.3 * window.size:
            return self._load(window)
        key = (self.stamp, tuple(band.number for band in self.bands))
        return cells.read(key, shape, self.cell, self._load, window, keep)

    @contextmanager
    def reading(self) -> Iterator[str]:
        """Yields the path to open. Closing it again also empties GDAL's block cache of it."""
        errors = gdal_errors(
            f"“{self.path}” could not be read",
            "The file is damaged or incomplete: copy or download it again.",
        )
        with _hdf_lock if self.one_thread else nullcontext(), gdal_options(**_READ_OPTIONS), errors:
            yield self.unpacked if os.path.exists(self.unpacked) else self.path

    def _load(self, window: Window) -> np.ndarray:
        dtype = self.dtype
        (rows, columns), count, size = window.shape, len(self.bands), dtype.itemsize
        if self.interleaved:
            strides = (columns * count * size, count * size, size)
        else:
            strides = (columns * size, size, rows * columns * size)
        with self.reading() as path:
            data = open_raster(path, self.options).ReadRaster(
                *region(window),
                buf_type=gdal_type(dtype),
                band_list=[band.number for band in self.bands],
                buf_line_space=strides[0],
                buf_pixel_space=strides[1],
                buf_band_space=strides[2],
            )
            if data is None:
                raise RuntimeError("it gave no pixels")
        # Before GDAL 3.3 the buffer is read-only.
        buffer = data if isinstance(data, bytearray) else bytearray(data)
        return np.ndarray((rows, columns, count), dtype, buffer, strides=strides)

    def _missing(self, stored: np.ndarray, window: Window) -> np.ndarray | None:
        """Which values are missing, if any are; the last axis may have length 1."""
        missing = self._declared(stored)
        if self.fill is not None:
            filled = stored == as_stored(self.fill, stored.dtype)
            filled |= ~np.isfinite(stored) if missing is None else missing | ~np.isfinite(stored)
            missing = _either(missing, filled.all(axis=2, keepdims=True))
        if self.masks or self.shared_mask or self.alphas:
            missing = _either(missing, self._masked(window))
        return missing if missing is not None and missing.any() else None

    def _declared(self, stored: np.ndarray) -> np.ndarray | None:
        """Which stored values are no-data values of their band; None if no band has one."""
        lists = {band.missing for band in self.bands}
        if not any(lists):
            return None
        missing = np.zeros_like(stored, bool)
        if len(lists) == 1:
            for value in lists.pop():
                missing |= stored == stored.dtype.type(value)
            return missing
        for index, band in enumerate(self.bands):
            for value in band.missing:
                missing[:, :, index] |= stored[:, :, index] == stored.dtype.type(value)
        return missing

    def _masked(self, window: Window) -> np.ndarray:
        masked = np.zeros((*window.shape, len(self.bands) if self.masks else 1), bool)
        is_zero = partial(_is_zero, window)
        with self.reading() as path:
            dataset = open_raster(path, self.options)
            for number in self.alphas:
                masked |= is_zero(dataset.GetRasterBand(number))[:, :, None]
            if self.shared_mask:
                masked |= is_zero(dataset.GetRasterBand(self.shared_mask).GetMaskBand())[:, :, None]
            for index, band in enumerate(self.bands):
                if band.number in self.masks:
                    masked[:, :, index] |= is_zero(dataset.GetRasterBand(band.number).GetMaskBand())
            del dataset
        return masked


def as_stored(value: float, dtype: np.dtype) -> float:
    """The value as a band of this type holds it, or NaN, which equals nothing, if it cannot."""
    if dtype.kind != "f":
        fits = np.iinfo(dtype).min <= value <= np.iinfo(dtype).max and value == int(value)
        return int(value) if fits else np.nan
    with np.errstate(over="ignore"):
        return float(dtype.type(value))


def _either(first: np.ndarray | None, second: np.ndarray) -> np.ndarray:
    return second if first is None else first | second


def _is_zero(window: Window, band: gdal.Band) -> np.ndarray:
    data = band.ReadRaster(*region(window), buf_type=gdal.GDT_Float32)
    return np.frombuffer(data, np.float32).reshape(window.shape) == 0
