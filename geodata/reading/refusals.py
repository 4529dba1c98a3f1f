"""Rasters that GDAL opens, but from which a map would be wrong or meaningless."""

from __future__ import annotations

import re
from contextlib import suppress
from pathlib import Path

from osgeo import gdal

from ...core.errors import S2DLError
from ...core.runtime.progress import Progress
from ..calls import gdal_errors, try_open
from ..files import archive_path, holds_files, names_in, refuse_damaged_member
from ..placement.grid import Grid

MOST_LISTED = 30
# The rectangle around Brazil has about 200 billion pixels of 10 m.
MOST_PIXELS = 500 * 10**9
_IMPORT = "Run “Import hyperspectral cube” (s2dl:importcube)"
_PREPARE_RADAR = (
    "Calibrate and terrain-correct it in ESA's SNAP, or download it as an RTC product, and convert "
    "it to decibels. Then give SNAP's .dim file, or the folder of GeoTIFFs, as the image."
)
_IN_SNAP = "Reproject it in ESA's SNAP, and give the .dim file that SNAP saves as the image."
_OTHER_PRODUCTS = {
    r"S1[A-Z]_\w\w_(GRD|SLC|RAW|OCN)\w*(\.SAFE)?(\.zip)?$": (
        "a Sentinel-1 product",
        _PREPARE_RADAR,
    ),
    r"S3[A-Z_]_.*\.(SEN3|zip)$|xfdumanifest\.xml": ("a Sentinel-3 product", _IN_SNAP),
}
_SPATIAL_DIMENSION = re.compile(
    r"\b(x|y|lat\w*|lon\w*|rows?|col(umn)?s?|lines?|samples?|(down|cross|along)_?track)\b", re.I
)


def refuse_unreadable(path: str, dataset: gdal.Dataset, progress: Progress) -> None:
    driver = dataset.GetDriver().ShortName
    if driver in ("WMS", "WMTS"):
        raise S2DLError(
            f"“{path}” is a web map, which has pictures but no pixel values: download the image."
        )
    if not dataset.RasterCount:
        raise _container(path, dataset)
    _refuse_truncated(path, dataset, progress)
    for member in (dataset.GetFileList() or ()) if driver == "VRT" else ():
        source, _ = try_open(member)
        if source is not None and source.RasterCount:
            _refuse_truncated(member, source, progress)
    if driver in ("netCDF", "HDF5Image"):
        _check_band_axis(path, dataset, progress)
    if driver in ("HDF5Image", "Zarr") and not Grid.of(dataset).placed:
        _warn_of_lost_placement(path, dataset, progress)
    if driver == "SAFE":
        progress.warn(f"“{path}” is read as stored, without calibration. {_PREPARE_RADAR}")


def refuse_other_product(path: str) -> None:
    """Name the downloads that S2DL does not read, by their own names or those of their files."""
    inside = names_in(archive_path(path)) if holds_files(path) else []
    whole = Path(path).absolute()
    for name in (whole.parent.name if whole.suffix == ".safe" else whole.name, *inside):
        for pattern, (product, advice) in _OTHER_PRODUCTS.items():
            if re.match(pattern, name) and gdal.VSIStatL(path) is not None:
                raise S2DLError(f"“{path}” is {product}, which S2DL does not read. {advice}")


def refuse_huge(grid: Grid, fix: str) -> None:
    rows, columns = grid.shape
    if rows * columns > MOST_PIXELS:
        raise S2DLError(
            f"The raster has {rows:,} × {columns:,} pixels, and S2DL takes at most "
            f"{MOST_PIXELS // 10**9} billion: {fix}."
        )


def refuse_complex(path: str, dataset: gdal.Dataset, numbers: list[int]) -> None:
    for number in numbers:
        if gdal.DataTypeIsComplex(dataset.GetRasterBand(number).DataType):
            raise S2DLError(
                f"Band {number} of “{path}” holds complex numbers: convert it to real values "
                "first, such as its amplitude."
            )


def is_gzipped_envi(dataset: gdal.Dataset) -> bool:
    compression = dataset.GetMetadata("ENVI").get("file_compression", "0")
    return dataset.GetDriver().ShortName == "ENVI" and compression.strip() != "0"


def refuse_short_envi(path: str, dataset: gdal.Dataset, data_file: str) -> None:
    """GDAL reads what is missing from an ENVI file as zeros."""
    header = dataset.GetMetadata("ENVI").get("header_offset", "").strip()
    _refuse_shorter(
        path, data_file, _pixel_bytes(dataset) + (int(header) if header.isdigit() else 0)
    )


def _refuse_truncated(path: str, dataset: gdal.Dataset, progress: Progress) -> None:
    driver = dataset.GetDriver().ShortName
    for file in (dataset.GetFileList() or ()) if driver != "VRT" else ():
        refuse_damaged_member(file, progress)
    if driver == "ENVI" and not is_gzipped_envi(dataset):
        refuse_short_envi(path, dataset, dataset.GetDescription())
    if driver == "netCDF":
        _refuse_short_netcdf(path, dataset)


def _refuse_short_netcdf(path: str, dataset: gdal.Dataset) -> None:
    """The NetCDF library reads zeros beyond the end of a classic file, which is never packed."""
    file = (dataset.GetFileList() or [""])[0]
    handle = gdal.VSIFOpenL(file, "rb") if file else None
    if handle:
        is_classic = gdal.VSIFReadL(1, 3, handle) == b"CDF"
        gdal.VSIFCloseL(handle)
        if is_classic:
            _refuse_shorter(path, file, _pixel_bytes(dataset))


def _pixel_bytes(dataset: gdal.Dataset) -> int:
    bits = gdal.GetDataTypeSize(dataset.GetRasterBand(1).DataType)
    return int(dataset.RasterXSize * dataset.RasterYSize * dataset.RasterCount * bits // 8)


def _refuse_shorter(path: str, file: str, expected: int) -> None:
    status = gdal.VSIStatL(file)
    if status is not None and status.size < expected:
        raise S2DLError(
            f"“{path}” is incomplete: its header promises {expected:,} bytes, and there are "
            f"{status.size:,}. Copy or download it again."
        )


def _container(path: str, dataset: gdal.Dataset) -> S2DLError:
    lines = [f"  {name}  {description}" for name, description in dataset.GetSubDatasets()]
    if dataset.GetDriver().ShortName == "SENTINEL2":
        return S2DLError(
            f"“{path}” is a satellite product: run “Open satellite product” (s2dl:importproduct) "
            "on its ZIP file or SAFE folder."
        )
    if dataset.GetDriver().ShortName == "Zarr":
        return S2DLError(f"“{path}” is a Zarr store. {_IMPORT} on its folder, and give the result.")
    if not lines:
        return S2DLError(f"“{path}” has no raster bands. {_IMPORT} if it holds an array.")
    if len(lines) > MOST_LISTED:
        lines[MOST_LISTED:] = [f"  and {len(lines) - MOST_LISTED} more, which gdalinfo lists"]
    advice = f"“{path}” holds several subdatasets. {_IMPORT}, or give one of them as the raster:"
    return S2DLError("\n".join([advice, *lines]))


def _check_band_axis(path: str, dataset: gdal.Dataset, progress: Progress) -> None:
    """GDAL takes an array's first axis for the bands, where many products have them last."""
    across_bands = dataset.GetMetadata().get("NETCDF_DIM_EXTRA", "")
    if _SPATIAL_DIMENSION.search(across_bands):
        raise S2DLError(
            f"“{path}” does not have its bands on the first axis, so GDAL takes "
            f"{across_bands.strip('{}')} for them. {_IMPORT} first."
        )
    grid = Grid.of(dataset)
    if not grid.placed and _has_wavelengths_across(dataset):
        raise S2DLError(
            f"“{path}” has as many wavelengths as GDAL finds rows or columns, so its bands are not "
            f"on the first axis. {_IMPORT} first."
        )
    if not grid.placed and dataset.RasterCount > min(grid.shape):
        progress.warn(
            f"“{path}” is read as {grid.shape[0]} rows, {grid.shape[1]} columns and "
            f"{dataset.RasterCount} bands. If its axes are in another order: {_IMPORT} first."
        )


def _has_wavelengths_across(dataset: gdal.Dataset) -> bool:
    arrays = _arrays((dataset.GetFileList() or [""])[0])
    sizes = {size for name, size in arrays if "wavelength" in name.lower()}
    return dataset.RasterCount not in sizes and bool(
        sizes & {dataset.RasterXSize, dataset.RasterYSize}
    )


def _warn_of_lost_placement(path: str, dataset: gdal.Dataset, progress: Progress) -> None:
    """GDAL's raster drivers overlook some of the ways in which arrays are placed."""
    quoted = re.search('"(.*)"', path)
    names = {name.lower() for name, _ in _arrays(quoted[1] if quoted else path)}
    if dataset.GetSpatialRef() or names >= {"x", "y"} or "structmetadata.0" in names:
        progress.warn(
            f"GDAL finds no position for “{path}”, so the outputs have none, but its file seems to "
            f"state one. {_IMPORT} on that file, and give the result."
        )


def _arrays(file: str) -> list[tuple[str, int]]:
    """The name and size of each array in an HDF5, NetCDF or Zarr file."""
    whole, _ = try_open(file, gdal.OF_MULTIDIM_RASTER)
    groups, found = [(whole.GetRootGroup(), 0)] if whole else [], []
    for group, depth in groups:
        for name in group.GetMDArrayNames() or ():
            with suppress(S2DLError), gdal_errors(name):
                array = group.OpenMDArray(name)
                found.append((name, array.GetTotalElementsCount() if array else 0))
        children = map(group.OpenGroup, group.GetGroupNames() or ()) if depth < 6 else ()
        groups += [(child, depth + 1) for child in children if child]
    return found
