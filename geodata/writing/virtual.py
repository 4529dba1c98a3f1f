"""Virtual rasters that show other label rasters in a new way, without copying their pixels."""

from __future__ import annotations

from collections.abc import Collection
from html import escape
from pathlib import Path

from osgeo import gdal

from ..placement.grid import Grid


def stacked_text(grid: Grid, below: Path, above: Path) -> str:
    """The values of ``below``, but where ``above`` is not 0, the negative of that. 0 is no-data.

    The text must be saved in the folder of both files.
    """
    over = _source("Complex", above, "<NODATA>0</NODATA><ScaleRatio>-1</ScaleRatio>")
    return _text(grid, "Int32", f"<NoDataValue>0</NoDataValue>{_source('Simple', below)}{over}")


def chosen_text(grid: Grid, labels: Path, chosen: Collection[int]) -> str:
    """0.5 where a raster of bytes has a ``chosen`` value, and else −0.5, so that the contour of 0
    outlines them. The text must be saved beside that raster.
    """
    table = ",".join(f"{value}:{(value in chosen) - 0.5}" for value in range(256))
    return _text(grid, "Float32", _source("Complex", labels, f"<LUT>{table}</LUT>"))


def _source(kind: str, path: Path, more: str = "") -> str:
    # Unshared, the file is read afresh whenever the virtual raster is opened.
    name = f'<SourceFilename relativeToVRT="1" shared="0">{escape(path.name)}</SourceFilename>'
    return f"<{kind}Source>{name}<SourceBand>1</SourceBand>{more}</{kind}Source>"


def _text(grid: Grid, kind: str, content: str) -> str:
    dataset = gdal.GetDriverByName("VRT").Create("", grid.shape[1], grid.shape[0], 0)
    grid.place(dataset)
    dataset.AddBand(gdal.GDT_Byte)
    head = dataset.GetMetadata("xml:VRT")[0].partition("<VRTRasterBand")[0]
    # With a colour table, QGIS opens the file without computing statistics.
    palette = '<ColorInterp>Palette</ColorInterp><ColorTable><Entry c1="0" c2="0" c3="0" c4="0"/>'
    band = f'<VRTRasterBand dataType="{kind}" band="1">{palette}</ColorTable>{content}'
    return f"{head}{band}</VRTRasterBand></VRTDataset>\n"
