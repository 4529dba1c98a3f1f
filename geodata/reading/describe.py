"""Opens a raster once, refuses what cannot be read, and works out how to read the rest."""

from __future__ import annotations

import math
import os
import re
import uuid
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from osgeo import gdal

from ...core.errors import S2DLError
from ...core.image.source import Band
from ...core.runtime.progress import Progress
from ..calls import numpy_type, open_raster
from ..placement.grid import Grid
from .bands import band_facts, band_titles, scale_divides
from .envi import Header, envi_header
from .raster import RasterFile, StoredBand, as_stored
from .refusals import refuse_complex, refuse_unreadable
from .samples import SENTINEL, ends_in_transparency, is_transparency

MARKED_BAD = "marked as bad in the file"
CELL_BYTES = 8 << 20
_HDF_ENDINGS = (".h5", ".he5", ".hdf", ".hdf5", ".nc", ".nc4")
_FLOAT32_LIMIT = float(np.finfo(np.float32).max)


@dataclass(frozen=True)
class Request:
    """A raster to read, with what the user knows beyond the file.

    ``crs`` is WKT that overrides the file's. ``nodata`` has more no-data values for each band,
    and ``missing`` for all. ``band`` and ``scaling`` (scale and offset) describe a file's one band.
    As a member of a stack, its band is called ``name``, or its bands name_1, name_2 and so on.
    With ``colors``, a paletted band is read as red, green and blue, and a last band that is plainly
    transparency counts as alpha. ``neighbours`` are the paths of the other tiles of a mosaic.
    """

    path: str
    options: tuple[str, ...] = ()
    crs: str = ""
    nodata: tuple[tuple[float, ...], ...] = ()
    missing: tuple[float, ...] = ()
    band: Band | None = None
    scaling: tuple[float, float] | None = None
    colors: bool = False
    name: str = ""
    neighbours: tuple[str, ...] = ()


@dataclass(frozen=True)
class Description:
    """``bands`` are those that ``file`` reads, out of ``band_count``; ``dropped`` says why not.

    ``titles`` has what each of the bands is called, also if only by its file.
    """

    file: RasterFile
    bands: tuple[Band, ...]
    titles: tuple[str, ...]
    dropped: tuple[tuple[Band, str], ...]
    band_count: int
    has_legend: bool
    is_lossy: bool

    def after(self, count: int) -> Description:
        """With its bands numbered on from so many others."""
        return replace(
            self,
            bands=tuple(replace(band, number=band.number + count) for band in self.bands),
            dropped=tuple((replace(b, number=b.number + count), why) for b, why in self.dropped),
        )

    def only(self, indexes: Sequence[int]) -> Description:
        """With these of its ``bands``, counted from 0."""
        return replace(
            self,
            file=self.file.only(indexes),
            bands=tuple(self.bands[at] for at in indexes),
            titles=tuple(self.titles[at] for at in indexes),
        )


def band_count(request: Request) -> int:
    """How many bands the raster gives, alpha included."""
    dataset = _dataset(request)[1]
    return 3 if request.colors and _palette(dataset) else int(dataset.RasterCount)


def describe(
    request: Request, progress: Progress, numbers: Sequence[int] = (), fill: float | None = None
) -> Description:
    """How to read the bands ``numbers``, or all, of a raster whose undeclared fill is ``fill``."""
    if request.neighbours:
        return _mosaic(request, progress, numbers, fill)
    request, dataset = _dataset(request)
    header = envi_header(dataset, request.path, request.options)
    refuse_unreadable(request.path, dataset, progress)
    if request.colors and (palette := _palette(dataset)):
        plain = describe(replace(request, colors=False), progress, (), fill)
        progress.note(f"“{Path(request.path).name}” has a palette, and is read as its colours.")
        names, file = ("Red", "Green", "Blue"), replace(plain.file, palette=palette)
        bands = tuple(Band(number, name) for number, name in enumerate(names, 1))
        colored = replace(plain, file=file, bands=bands, titles=names, band_count=3)
        return colored.only([number - 1 for number in numbers or (1, 2, 3)])
    everything = _whole_file(request, dataset, header, fill)
    bands, marked = band_facts(dataset, header, progress)
    bands = (request.band,) if request.band else _renamed(bands, request.name)
    titles = [band.name or title for band, title in zip(bands, band_titles(dataset))]
    alphas = _alphas(dataset, everything, numbers, progress)
    if request.colors and not alphas and dataset.RasterCount not in numbers:
        alphas = _untagged_alpha(everything, bands[-1], progress)
    chosen = [number for number in _chosen(numbers, dataset.RasterCount) if number not in alphas]
    if not chosen:
        raise S2DLError("BANDS holds only the alpha band: choose bands that hold image values.")
    bad = marked.intersection(chosen)
    if len(bad) == len(chosen):
        progress.warn("Every chosen band is marked as bad in the file. They are used all the same.")
        bad = set()
    used = [number for number in chosen if number not in bad]
    refuse_complex(request.path, dataset, used)
    own_masks, shared_mask = _masks(dataset, used)
    stored = tuple(everything.bands[number - 1] for number in used)
    file = replace(
        everything, bands=stored, masks=own_masks, shared_mask=shared_mask, alphas=alphas
    )
    return Description(
        replace(file, cell=_cell(dataset, stored)),
        tuple(bands[number - 1] for number in used),
        tuple(titles[number - 1] for number in used),
        tuple((bands[number - 1], MARKED_BAD) for number in sorted(bad)),
        dataset.RasterCount,
        has_legend(dataset.GetRasterBand(used[0])),
        _is_lossy(dataset),
    )


def _mosaic(
    request: Request, progress: Progress, numbers: Sequence[int], fill: float | None
) -> Description:
    """The first tile, with the same bands of the others as its neighbours."""
    first = describe(replace(request, neighbours=()), progress, numbers, fill)
    tiles = []
    for path in request.neighbours:
        progress.check()
        tile = describe(replace(request, path=path, neighbours=()), Progress(), numbers, fill)
        if tile.bands != first.bands and not _have_one_order(first.bands, tile.bands):
            raise S2DLError(
                f"The tiles “{request.path}” and “{path}” do not have the same bands in the same "
                "order. Export them alike, or map each by itself."
            )
        tiles.append(tile.file)
    return replace(first, file=replace(first.file, neighbours=tuple(tiles)))


def _have_one_order(bands: Sequence[Band], others: Sequence[Band]) -> bool:
    """Names may differ, as those with a date do, but none may stand in another place."""
    places = {band.name: band.number for band in bands if band.name}
    return [band.number for band in bands] == [band.number for band in others] and all(
        places.get(band.name, band.number) == band.number for band in others
    )


def _renamed(bands: tuple[Band, ...], name: str) -> tuple[Band, ...]:
    if not name:
        return bands
    return tuple(
        replace(band, name=name if len(bands) == 1 else f"{name}_{band.number}") for band in bands
    )


def _dataset(request: Request) -> tuple[Request, gdal.Dataset]:
    """A file with one subdataset stands for that."""
    dataset = open_raster(request.path, request.options)
    if not dataset.RasterCount and len(dataset.GetSubDatasets()) == 1:
        return _dataset(replace(request, path=dataset.GetSubDatasets()[0][0]))
    if not dataset.RasterCount:
        refuse_unreadable(request.path, dataset, Progress())
    return request, dataset


def _palette(dataset: gdal.Dataset) -> tuple[tuple[float, ...], ...]:
    table = dataset.GetRasterBand(1).GetColorTable() if dataset.RasterCount == 1 else None
    entries = map(table.GetColorEntry, range(table.GetCount())) if table else ()
    return tuple(tuple(entry[:3]) if entry[3] else (math.nan,) * 3 for entry in entries)


def _is_lossy(dataset: gdal.Dataset) -> bool:
    coding = (
        dataset.GetMetadata("IMAGE_STRUCTURE").get("COMPRESSION", "")
        + dataset.GetDriver().ShortName
    )
    is_bytes = dataset.GetRasterBand(1).DataType == gdal.GDT_Byte
    return is_bytes and bool(re.search("JPEG|JP2|WEBP|ECW|MrSID|JXL", coding))


def has_legend(band: gdal.Band) -> bool:
    """An attribute table alone may be no more than a histogram."""
    table = band.GetDefaultRAT()
    return bool(band.GetCategoryNames() or (table and table.GetColOfUsage(gdal.GFU_Name) >= 0))


def _chosen(numbers: Sequence[int], count: int) -> list[int]:
    wrong = [str(number) for number in numbers if not 1 <= number <= count]
    if wrong:
        raise S2DLError(
            f"BANDS must be whole numbers from 1 to {count} (the bands of the image), "
            f"not {', '.join(wrong)}."
        )
    return sorted(set(numbers or range(1, count + 1)))


def _whole_file(
    request: Request, dataset: gdal.Dataset, header: Header | None, fill: float | None
) -> RasterFile:
    def stating(key: str) -> gdal.Dataset:
        return header.dataset if header and key in header.entries else dataset

    bands = []
    for index in range(dataset.RasterCount):
        known = list(request.nodata[index]) if index < len(request.nodata) else []
        known += [fill] if fill is not None and fill <= SENTINEL else []
        band = stating("data ignore value").GetRasterBand(index + 1)
        stored = _stored_band(band, index + 1, [*known, *request.missing])
        scale, offset = request.scaling or (stored.scale, stored.offset)
        bands.append(replace(stored, scale=scale, offset=offset))
    grid = Grid.of(stating("map info"))
    grid = replace(grid, crs=grid.crs or Grid.of(dataset).crs)
    driver = dataset.GetDriver().ShortName
    files = [file.lower() for file in dataset.GetFileList() or ()]
    return RasterFile(
        # Workers on a cluster have another working folder.
        os.path.abspath(request.path) if os.path.exists(request.path) else request.path,
        request.options,
        replace(grid, crs=request.crs or grid.crs),
        tuple(bands),
        uuid.uuid4().hex,
        fill=fill if fill is not None and fill > SENTINEL else None,
        interleaved=dataset.GetMetadata("IMAGE_STRUCTURE").get("INTERLEAVE") == "PIXEL",
        one_thread=driver.startswith(("HDF", "netCDF"))
        or any(file.endswith(_HDF_ENDINGS) or file.startswith(("hdf", "netcdf")) for file in files),
    )


def _stored_band(band: gdal.Band, number: int, known: list[float]) -> StoredBand:
    if gdal.DataTypeIsComplex(band.DataType):
        return StoredBand(number, "complex128")
    dtype, declared = numpy_type(band), band.GetNoDataValue()
    values = known + ([] if declared is None else [declared])
    # Headers give the limit of float32 with too few digits, as in -3.40282e+38.
    values += [
        math.copysign(_FLOAT32_LIMIT, value)
        for value in values
        if math.isclose(abs(value), _FLOAT32_LIMIT, rel_tol=1e-3)
    ]
    missing = [as_stored(value, dtype) for value in values]
    return StoredBand(
        number,
        dtype.name,
        *_scaling(band),
        tuple(sorted({value for value in missing if math.isfinite(value)})),
    )


def _scaling(band: gdal.Band) -> tuple[float, float]:
    """The scale and offset that give physical values."""
    scale, offset = band.GetScale() or 1.0, band.GetOffset() or 0.0
    if scale_divides(scale, band.GetUnitType() or band.GetDataset().GetMetadataItem("units") or ""):
        # HDF4 subtracts its offset before scaling, and GDAL has multiplied the two.
        return 1 / scale, offset / scale**2
    return scale, offset


def _alphas(
    dataset: gdal.Dataset, file: RasterFile, numbers: Sequence[int], progress: Progress
) -> tuple[int, ...]:
    """The bands that are tagged as alpha and do look like it."""
    alphas = []
    for band in file.bands if len(file.bands) > 1 else ():
        if dataset.GetRasterBand(band.number).GetColorInterpretation() != gdal.GCI_AlphaBand:
            continue
        if is_transparency(replace(file, bands=(band,)), chosen=band.number in numbers):
            progress.note(f"Band {band.number} is an alpha band: transparent pixels are left out.")
            alphas.append(band.number)
        else:
            progress.note(f"Band {band.number} is tagged as alpha, but varies like image data.")
    return tuple(alphas)


def _untagged_alpha(file: RasterFile, last: Band, progress: Progress) -> tuple[int, ...]:
    """The last band, if it is transparency although nothing says so."""
    if last.wavelength or not re.fullmatch(r"(alpha|band.?\d+)?", last.name, re.I):
        return ()
    if len(file.bands) < 2 or file.dtype.kind == "c" or not ends_in_transparency(file):
        return ()
    progress.note(
        f"Band {last.number} is not tagged as alpha, but is 0 only where the other bands hold a "
        "fill value, and opaque elsewhere: transparent pixels are left out."
    )
    return (last.number,)


def _masks(dataset: gdal.Dataset, numbers: list[int]) -> tuple[tuple[int, ...], int]:
    """Bands with a mask of their own, and one that has the mask of the whole file, or 0."""
    flags = {number: dataset.GetRasterBand(number).GetMaskFlags() for number in numbers}
    shared = (
        number
        for number, flag in flags.items()
        if flag & gdal.GMF_PER_DATASET and not flag & gdal.GMF_ALPHA
    )
    return tuple(number for number, flag in flags.items() if flag == 0), next(shared, 0)


def _cell(dataset: gdal.Dataset, bands: tuple[StoredBand, ...]) -> tuple[int, int] | None:
    """Whole blocks of the file, enough of them to be worth opening it for."""
    is_compressed = "COMPRESSION" in dataset.GetMetadata("IMAGE_STRUCTURE")
    if dataset.GetDriver().ShortName == "GTiff" and not is_compressed:
        return None
    width, height = dataset.GetRasterBand(bands[0].number).GetBlockSize()
    block_bytes = width * height * sum(np.dtype(band.dtype).itemsize for band in bands)
    if width < dataset.RasterXSize:
        return height, width
    stacked = min(max(CELL_BYTES // block_bytes, 1), max(64 // height, 1))
    return height * (1 << stacked.bit_length() - 1), width
