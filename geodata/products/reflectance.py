"""A product as an image of reflectance without its clouds, and that as a cube to write."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import PurePosixPath

import numpy as np

from ...core.errors import S2DLError
from ...core.image.bands import nanometres
from ...core.image.source import Resolution
from ...core.image.window import Window
from ...core.runtime.progress import Progress
from ..cubes.cube import TILE, Cube
from ..cubes.spectral import NANOMETERS, Spectral
from ..images.averaging import steps_for
from ..images.cloudlayers import cloud_layers
from ..images.cloudrules import Rule
from ..images.clouds import CloudPolygons, Clouds
from ..images.image import Image
from ..images.masking import without_clouds
from ..images.outline import Outline
from ..reading.align import aligned
from ..reading.describe import Request
from .product import Product, exists
from .sentinel2 import cloud_polygons

# This holds whole tiles of Sentinel-2's JPEG 2000 files, so that each is decoded once.
BLOCK, MOST_BANDS_IN_BLOCK = 2048, 16


def at_resolution(image: Image, metres: float) -> Image:
    """On a grid with the same corner. Finer pixels are averaged, and coarser ones repeated."""
    grid = image.full_grid
    if not (grid.crs and grid.placed):
        raise S2DLError("The product's bands are not on a map grid: leave RESOLUTION empty.")
    grid = grid.coarser(*steps_for(grid, Resolution(metres, in_metres=True)))
    layers = tuple(aligned(layer.file, grid, "FILE", average=True) for layer in image.layers)
    return replace(image, layers=layers, window=Window.whole(grid.shape))


def without_own_clouds(
    image: Image, product: Product, progress: Progress, typed: Rule | None = None
) -> Image:
    """``typed`` is the rule of CLOUD_VALUES. Each date of a stack loses its own clouds."""
    name, role = PurePosixPath(product.clouds).name, "The product's quality layer"
    if not (product.clouds and exists(product.clouds)):
        lacks = f"lacks its quality layer, “{name}”" if name else "has no quality layer"
        progress.warn(f"The product {lacks}, so its clouds are not masked.")
        return image
    layers: Sequence[Clouds]
    if name.endswith(".gml"):
        outlines = (Outline.of(each, image.full_grid) for each in cloud_polygons(product.clouds))
        layers = [CloudPolygons(*outlines)]
    else:
        layers = cloud_layers(
            [Request(product.clouds)], image, "The quality layer", progress, typed
        )
    return without_clouds(image, layers, role, progress, gaps=True)


def as_cube(image: Image) -> Cube:
    lengths, names = list(map(nanometres, image.bands)), tuple(band.name for band in image.bands)
    spectral = Spectral(names=names)
    if all(lengths):
        spectral = Spectral(np.array(lengths), NANOMETERS, names=names)
    count = len(image.bands)
    side = BLOCK if count <= MOST_BANDS_IN_BLOCK else 4 * TILE
    shape, block = (*image.shape, count), (side, side, count)
    return Cube(shape, partial(_read, image), block, spectral, image.grid, math.nan)


def _read(image: Image, window: Window, bands: slice) -> np.ndarray:
    """File by file, which needs a fraction of the memory."""
    window = image.placed(window)
    wanted = image.wanted(window)
    values = np.full((len(image.bands), *window.shape), np.nan, np.float32)
    first = 0
    for layer in image.layers if wanted.any() else ():
        planes, first = values[first : first + layer.file.channels], first + layer.file.channels
        np.copyto(planes, np.moveaxis(layer.read(window), 2, 0), "same_kind", wanted)
    return image.without_cloudy_dates(np.moveaxis(values, 0, 2), window)[:, :, bands]
