"""The raster that shows the map while answers come in. Its tiles are rewritten in place."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from osgeo import gdal

from ...core.image.window import Window
from ...core.legend.palette import Color
from ...core.runtime.progress import Progress
from ...geodata.calls import DISK_ADVICE, gdal_errors, try_open, write_block
from ...geodata.placement.grid import Grid
from .clusters import Leaves
from .image import OpenImage

PREVIEW_FILE = "preview.tif"
CODES = 256
# The side of a GeoTIFF's tiles.
BLOCK = 256


class LiveMap:
    """A pixel holds its leaf's value in the tree's file, or the code of its class's colour.

    So a tile that has not been updated yet still shows what it did.
    """

    def __init__(
        self, folder: Path, image: OpenImage, leaves: Leaves | None, progress: Progress
    ) -> None:
        self.path, self._leaves, self._frame = folder / PREVIEW_FILE, leaves, image.scene.window
        grid = image.grid
        self._values = np.array([0, *(leaves.saved.values if leaves else ())], np.uint8)
        self.codes: dict[Color, int] = {}
        with self._writing():
            dataset = opened_for_painting(self.path, grid)
            band = dataset.GetRasterBand(1)
            for strip in Window.whole(grid.shape).tiles(BLOCK, grid.shape[1]):
                progress.step(strip.top / grid.shape[0])
                write_block(band, self._unclassified(strip), strip.top)
                band.FlushCache()
            del band, dataset

    def coded(self, colors: list[Color | None]) -> np.ndarray:
        """The code of each colour, and 0 for None. Colours that are gone give up theirs."""
        wanted = [color for color in colors if color]
        codes = dict(self.codes)
        for color in wanted:
            if color not in codes:
                if len(self._values) + len(codes) == CODES:
                    codes = {each: code for each, code in codes.items() if each in wanted}
                codes[color] = min({*range(len(self._values), CODES)} - {*codes.values()})
        self.codes = codes
        return np.array([codes[color] if color else 0 for color in colors], np.uint8)

    def write(self, tiles: Iterable[tuple[Window, np.ndarray | None]]) -> None:
        """A tile without codes shows its leaves."""
        with self._writing():
            dataset = gdal.OpenEx(str(self.path), gdal.OF_RASTER | gdal.OF_UPDATE)
            for tile, codes in tiles:
                values = self._unclassified(tile) if codes is None else codes
                write_block(dataset.GetRasterBand(1), values, tile.top, tile.left)
            dataset.FlushCache()
            del dataset

    def _unclassified(self, window: Window) -> np.ndarray:
        """Beyond the image's valid part, which no tile covers, there is nothing."""
        values, part = np.zeros(window.shape, np.uint8), window.grown(0, self._frame)
        if self._leaves is not None and min(part.shape) > 0:
            values[part.within(window)] = self._values[self._leaves.plane.read(part)]
        return values

    @contextmanager
    def _writing(self) -> Iterator[None]:
        with gdal_errors(f"“{self.path}” could not be written", DISK_ADVICE):
            yield


def opened_for_painting(path: Path, grid: Grid, is_blank: bool = False) -> gdal.Dataset:
    """A raster of bytes on the grid. Unless it must be blank, it may hold an earlier picture."""
    # Windows cannot replace a file that a layer shows, but can write into it.
    dataset = try_open(str(path), gdal.OF_RASTER | gdal.OF_UPDATE)[0]
    if not dataset or Grid.of(dataset).shape != grid.shape:
        dataset, size = None, (*grid.shape[::-1], 1, gdal.GDT_Byte)
        options = ["TILED=YES", *["SPARSE_OK=YES"] * is_blank]
        dataset = gdal.GetDriverByName("GTiff").Create(str(path), *size, options)
    grid.place(dataset)
    band = dataset.GetRasterBand(1)
    band.SetNoDataValue(0)
    # With a colour table, QGIS opens the file without computing statistics.
    table = gdal.ColorTable()
    table.SetColorEntry(0, (0, 0, 0, 0))
    band.SetColorTable(table)
    for tile in Window.whole(grid.shape).tiles(BLOCK, BLOCK) if is_blank else ():
        # A block that was never written is blank already.
        if band.GetMetadataItem(f"BLOCK_OFFSET_{tile.left // BLOCK}_{tile.top // BLOCK}", "TIFF"):
            write_block(band, np.zeros(tile.shape, np.uint8), tile.top, tile.left)
    return dataset
