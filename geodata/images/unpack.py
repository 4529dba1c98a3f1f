"""Makes temporary plain copies of the rasters that are too slow to read window by window."""

from __future__ import annotations

import re
import shutil
import tempfile
from dataclasses import replace
from itertools import product
from pathlib import Path, PurePosixPath

from osgeo import gdal

from ...core.image.window import Window
from ...core.runtime.progress import Progress
from ..calls import gdal_errors, gdal_options, gdal_type, open_raster, region, try_open
from ..files import CHUNK_BYTES
from ..reading import cells
from ..reading.raster import RasterFile
from ..reading.refusals import is_gzipped_envi, refuse_short_envi


def _is_slow_to_decode(file: RasterFile, scratch: Path) -> bool:
    """JPEG 2000, a band of HDF, or blocks so large that a row cannot be kept; if there is room."""
    row_bytes = file.grid.shape[1] * len(file.bands) * file.dtype.itemsize
    if file.cell is None or 2 * row_bytes * file.grid.shape[0] > shutil.disk_usage(scratch).free:
        return False
    driver = open_raster(file.path, file.options).GetDriver().ShortName
    is_large = min(file.cell[0], file.grid.shape[0]) * row_bytes > cells.MOST_BYTES / 2
    return driver.startswith("JP2") or is_large or (file.one_thread and len(file.bands) == 1)


def decoded(file: RasterFile, scratch: Path, progress: Progress) -> RasterFile:
    """Decode each block once, into a plain GeoTIFF with the same band numbers, if that pays."""
    if not _is_slow_to_decode(file, scratch):
        return file
    copy = str(Path(tempfile.mkdtemp(dir=scratch), "pixels.tif"))
    (rows, columns), kind = file.grid.shape, gdal_type(file.dtype)
    options = ["TILED=YES", "INTERLEAVE=BAND", "SPARSE_OK=YES", "PHOTOMETRIC=MINISBLACK"]
    height, width = file.cell or (rows, columns)
    width = width if file.interleaved else columns
    windows = Window.whole((rows, columns)).tiles(height * -(-256 // height), width)
    with file.reading() as path:
        source = open_raster(path, file.options)
        target = gdal.GetDriverByName("GTiff").Create(
            copy, columns, rows, file.bands[-1].number, kind, options
        )
        for step, (window, band) in enumerate(product(windows, file.bands)):
            progress.step(step / len(windows) / len(file.bands))
            read, written = (each.GetRasterBand(band.number) for each in (source, target))
            data = read.ReadRaster(*region(window), buf_type=kind)
            written.WriteRaster(*region(window), data, buf_type=kind)
            read.FlushCache()
            written.FlushCache()
        del read, written, source, target
    return replace(file, decoded=copy)


def unpacked(file: RasterFile, scratch: Path, progress: Progress) -> RasterFile:
    """Inflate a zipped or gzipped raster, which every read would inflate from its start."""
    dataset = open_raster(file.path, file.options)
    gzipped = is_gzipped_envi(dataset)
    members = dataset.GetFileList() or []
    is_archived = file.path.startswith(("/vsizip/", "/vsigzip/", "/vsitar/"))
    if not (gzipped or is_archived) or dataset.GetDriver().ShortName == "VRT" or not members:
        return file
    folder = Path(tempfile.mkdtemp(dir=scratch))
    copies = [folder / PurePosixPath(member.replace("\\", "/")).name for member in members]
    for member, copy in zip(members, copies):
        inflate = gzipped and member == members[0]
        _copy(f"/vsigzip/{member}" if inflate else member, copy, file.path, progress)
        if gzipped and copy.suffix.lower() == ".hdr":
            copy.write_bytes(re.sub(rb"(?im)^\s*file compression\s*=.*$", b"", copy.read_bytes()))
    if dataset.GetDriver().ShortName == "ENVI":
        refuse_short_envi(file.path, dataset, str(copies[0]))
    plain, _ = try_open(str(copies[0]), gdal.OF_RASTER, file.options)
    is_same = plain is not None and _size(plain) == _size(dataset)
    return replace(file, unpacked=str(copies[0])) if is_same else file


def _size(dataset: gdal.Dataset) -> tuple[int, int, int]:
    return dataset.RasterYSize, dataset.RasterXSize, dataset.RasterCount


def _copy(source: str, target: Path, shown: str, progress: Progress) -> None:
    errors = gdal_errors(f"“{shown}” could not be unpacked", "Copy or download it again.")
    with gdal_options(CPL_VSIL_GZIP_WRITE_PROPERTIES="NO"), errors, target.open("wb") as copy:
        handle = gdal.VSIFOpenL(source, "rb")
        if handle is None:
            raise RuntimeError("it does not open")
        try:
            while chunk := gdal.VSIFReadL(1, CHUNK_BYTES, handle):
                copy.write(chunk)
                progress.check()
        finally:
            gdal.VSIFCloseL(handle)
