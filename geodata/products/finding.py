"""Finds the product in a folder, an archive or a metadata file, or else the stack of bands."""

from __future__ import annotations

import os
import posixpath
import re
from collections.abc import Iterator

from ...core.errors import S2DLError
from ...core.legend.classes import listed
from ...core.runtime.progress import Progress
from ..calls import gdal_options
from ..cubes.companions import companion_files
from ..files import archive_path, holds_files, names_in, refuse_damaged_member
from ..images.cloudlayers import has_cloud_layer
from ..images.members import members, rasters_in
from ..reading.describe import Request
from . import landsat, sentinel2
from .product import Product

_READERS = {sentinel2.METADATA: sentinel2.read_sentinel2, landsat.METADATA: landsat.read_landsat}
# Unpacking often puts the SAFE folder into another of nearly its name.
DEEPEST_FOLDER, MOST_SUBFOLDERS = 2, 20


def find_product(path: str, progress: Progress) -> Product | None:
    """None if the path leads to no product of Sentinel-2 or Landsat."""
    path = (
        (os.path.abspath(path) if os.path.exists(path) else path).replace(os.sep, "/").rstrip("/")
    )
    if posixpath.basename(path).lower() == "manifest.safe":
        path = posixpath.dirname(path)
    with gdal_options(CPL_VSIL_GZIP_WRITE_PROPERTIES="NO"):
        is_folder = holds_files(path)
        found = sorted(_metadata_in(archive_path(path), DEEPEST_FOLDER)) if is_folder else [path]
        # Landsat has the same metadata in three forms.
        products = {re.sub(r"\.\w+$", "", each): each for each in found}
        if len(products) > 1:
            names = listed(
                [f"“{posixpath.relpath(each, archive_path(path))}”" for each in products.values()]
            )
            raise S2DLError(f"“{path}” holds several products: give one of {names}.")
        for metadata in products.values():
            for pattern, read in _READERS.items():
                if pattern.fullmatch(posixpath.basename(metadata)):
                    refuse_damaged_member(metadata, progress)
                    return read(metadata, progress)
    return landsat.without_metadata(rasters_in(path), progress) if is_folder else None


def require_product(path: str, progress: Progress) -> Product:
    """Any other folder, archive or container of bands counts too, with its values as they are."""
    if product := find_product(path, progress):
        return product
    whole = Request(path)
    if (found := members(whole, progress)) != [whole]:
        return Product("", found, path if has_cloud_layer(whole) else "")
    problem = "does not exist" if not os.path.exists(path) else "is no product, or is incomplete"
    raise S2DLError(
        f"“{path}” {problem}. Give a Sentinel-2 ZIP, SAFE folder or MTD_MSIL….xml; a Landsat TAR, "
        "folder or …_MTL.txt; or a folder or archive with a raster for each band. If the download "
        "broke off, get it again. A GeoTIFF needs no import. For a MATLAB, NumPy, HDF5 or Zarr "
        "cube, run “Import hyperspectral cube” (s2dl:importcube)."
    )


def product_files(path: str) -> list[str]:
    """The other files that are read if the path leads to a product, a stack or a cube."""
    if product := find_product(path, Progress()):
        return [*(band.path for band in product.bands), product.clouds or path]
    found = members(Request(path), Progress())
    paths = [each for member in found for each in (member.path, *member.neighbours)]
    return [each for each in paths if each != path] + companion_files(path)


def _metadata_in(folder: str, depth: int) -> Iterator[str]:
    names = names_in(folder)
    own = [name for name in names if any(pattern.fullmatch(name) for pattern in _READERS)]
    yield from (f"{folder}/{name}" for name in own)
    if depth and not own and len(names) <= MOST_SUBFOLDERS:
        for name in names:
            yield from _metadata_in(f"{folder}/{name}", depth - 1)
