"""Finds the rasters that make up one image: in a folder, an archive or a file of variables."""

from __future__ import annotations

import os
import posixpath
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from html import unescape
from pathlib import PurePosixPath

from osgeo import gdal

from ...core.errors import S2DLError
from ...core.image.bands import natural_order
from ...core.legend.classes import listed
from ...core.runtime.progress import Progress
from ..calls import open_raster, read_text, try_open
from ..files import archive_path, holds_files, names_in
from ..placement.grid import Grid
from ..reading.align import overlap
from ..reading.describe import Request, describe, has_legend
from ..reading.refusals import refuse_other_product
from ..reading.tree import TREE_ITEM
from . import kinds

# Neighbouring Sentinel-2 tiles share 9 % of their area, and Landsat scenes up to 40 %.
MOST_OVERLAP_OF_NEIGHBOURS = 0.45
# Dates of one place differ only along their edges. In between, nothing tells tiles from dates.
LEAST_OVERLAP_OF_DATES = 0.85
DEEPEST_FOLDER = 2
# PNG and JPEG files in a download are previews.
_RASTER_ENDINGS = (".tif", ".tiff", ".jp2", ".img", ".bsq", ".bil", ".bip", ".dat", ".raw")
_PREVIEW = re.compile(r"(?<![a-z])(preview|thumb(nail)?|quick_?look|browse|pvi)(?![a-z])", re.I)
_ONE_BY_ONE = "Give one as INPUT, and others as EXTRA if they are more bands of the same place."


@dataclass(frozen=True)
class _Member:
    """A raster of ``count`` bands. ``name`` is that of its variable, or of its file."""

    name: str
    path: str
    grid: Grid
    count: int

    @classmethod
    def of(cls, name: str, path: str, dataset: gdal.Dataset) -> _Member:
        return cls(name, path, Grid.of(dataset), dataset.RasterCount)


def members(request: Request, progress: Progress) -> list[Request]:
    """The raster itself; or the bands and dates that it holds, in order; or a mosaic of tiles."""
    dataset = try_open(request.path, options=request.options)[0]
    if dataset is not None:
        return [request] if dataset.RasterCount else _variables(request, dataset, progress)
    if request.path.lower().endswith(".dim") and (found := _beam_dimap(request)):
        return found
    refuse_other_product(request.path)
    return _files(request, progress) if holds_files(request.path) else [request]


def stored_band_count(request: Request) -> int:
    """How many bands its members hold, without alpha, and with a palette's indexes as one."""
    parts = (describe(member, Progress()) for member in members(request, Progress()))
    return sum(part.band_count - len(part.file.alphas) for part in parts)


def are_neighbours(one: Grid, other: Grid) -> bool:
    """Whether two rasters show different places, rather than different bands of one."""
    return one.placed and other.placed and overlap(one, other) < MOST_OVERLAP_OF_NEIGHBOURS


def rasters_in(path: str) -> list[str]:
    """Those of a folder or archive or, if it has none, of its subfolders."""

    def search(folder: str, depth: int) -> Iterator[str]:
        names = names_in(folder)
        own = [name for name in names if name.lower().endswith(_RASTER_ENDINGS)]
        yield from (f"{folder}/{name}" for name in own)
        for name in names if depth and not own else ():
            yield from search(f"{folder}/{name}", depth - 1)

    path = os.path.abspath(path) if os.path.exists(path) else path
    return list(search(archive_path(path.replace(os.sep, "/")), DEEPEST_FOLDER))


def _variables(request: Request, container: gdal.Dataset, progress: Progress) -> list[Request]:
    """Those of a NetCDF or HDF4 file. In other containers GDAL only guesses the axes."""
    if container.GetDriver().ShortName not in ("netCDF", "HDF4"):
        return [request]
    found: dict[str, _Member] = {}
    for path, description in container.GetSubDatasets():
        name = path.rpartition(":")[2].rpartition("/")[2].strip('"')
        if path.startswith("HDF4_SDS"):
            name = re.sub(r"^\[.*?\] | \([^(]*\)$", "", description)
        dataset = try_open(path)[0]
        if dataset is not None and (dataset.RasterCount == 1 or _has_dates(dataset)):
            found[name] = _Member.of(name, path, dataset)
        elif not kinds.is_coordinate_name(name):
            # The other variables describe this cube.
            return [request]
    layouts = {name: (each.count, each.grid) for name, each in found.items()}
    names = kinds.stacked_variables(layouts, container.GetDriver().ShortName == "netCDF")
    chosen = [found[name] for name in names]
    if any(each.count != chosen[0].count for each in chosen) or not _is_one_place(chosen):
        return [request]
    if chosen:
        progress.note(f"Stacking {len(names)} variables as bands: {listed(names, 30)}.")
    return [replace(request, path=each.path, name=each.name) for each in chosen] or [request]


def _has_dates(dataset: gdal.Dataset) -> bool:
    """Whether its bands are steps of time."""
    return kinds.is_time_name(dataset.GetMetadata().get("NETCDF_DIM_EXTRA", "").strip("{}"))


def _beam_dimap(request: Request) -> list[Request]:
    """The bands of a product of SNAP, which are ENVI files. Only the .dim has their no-data."""
    text, folder = read_text(request.path), posixpath.dirname(request.path.replace(os.sep, "/"))
    fills = {
        index: (float(fill),)
        for band in re.findall(r"<Spectral_Band_Info>.*?</Spectral_Band_Info>", text, re.S)
        if "<NO_DATA_VALUE_USED>true<" in band
        for index in re.findall(r"<BAND_INDEX>(\d+)<", band)
        for fill in re.findall(r"<NO_DATA_VALUE>(-?\d+\.?\d*(?:[Ee]-?\d+)?)<", band)
    }
    entries = re.findall(r'<DATA_FILE_PATH href="([^"]*)\.hdr"[^>]*>\s*<BAND_INDEX>(\d+)<', text)
    found = []
    for href, index in entries:
        file = PurePosixPath(unescape(href).replace("\\", "/"))
        path = posixpath.join(folder, file.parent.name, f"{file.name}.img")
        if gdal.VSIStatL(path) is None:
            raise S2DLError(
                f"“{request.path}” lacks its band “{path}”: keep the .data folder beside the .dim "
                "file, under the name that SNAP gave it."
            )
        found.append(replace(request, path=path, name=file.name, missing=fills.get(index, ())))
    return found


def _files(request: Request, progress: Progress) -> list[Request]:
    """The rasters of a folder or archive, as a stack if they show one place, else as a mosaic."""
    found = _alike(request.path, _images_in(request.path, progress), progress)
    if len(found) < 2:
        return [replace(request, path=each.path) for each in found] or [request]
    names = _short_names([each.name for each in found])
    if _is_one_place(found):
        _refuse_half_overlap(request.path, found)
        progress.note(f"Stacking {len(found)} files as bands: {listed(names, 30)}.")
        return [
            replace(request, path=each.path, name=name if each.count == 1 else "")
            for each, name in zip(found, names)
        ]
    first, *others = found
    pairs = ((each, other) for at, each in enumerate(found) for other in found[:at])
    is_mosaic = all(each.count == first.count for each in others) and all(
        not each.grid.coincides(other.grid) for each, other in pairs
    )
    if not is_mosaic:
        raise S2DLError(
            f"“{request.path}” holds several rasters of each of several places: "
            f"{_named(found)}. Put each place into a folder of its own, and run “Open satellite "
            "product” (s2dl:importproduct) on it. A folder of the results is read as one mosaic."
        )
    progress.note(f"Reading {len(found)} neighbouring tiles as one mosaic: {listed(names, 30)}.")
    return [replace(request, path=first.path, neighbours=tuple(each.path for each in others))]


def _images_in(folder: str, progress: Progress) -> list[_Member]:
    """In the order of their bands, and without previews and the maps that were saved among them."""
    found, maps, previews = [], [], []
    for path in rasters_in(folder):
        progress.check()
        name = posixpath.splitext(path)[0]
        if path.lower().endswith((".dat", ".raw")) and try_open(path)[0] is None:
            continue
        if _PREVIEW.search(posixpath.basename(name)):
            previews.append(f"“{posixpath.basename(path)}”")
            continue
        dataset = open_raster(path)
        if _is_a_result(dataset) and not kinds.is_quality_name(posixpath.basename(name)):
            maps.append(f"“{posixpath.basename(path)}”")
        else:
            found.append(_Member.of(name, path, dataset))
    if maps:
        progress.note(f"These files are maps, not images, and are left out: {listed(maps)}.")
    if previews:
        progress.warn(
            f"These files are named as previews, and are left out: {listed(previews)}. To use one, "
            "rename it."
        )
    return sorted(found, key=lambda each: kinds.band_order(each.name))


def _is_a_result(dataset: gdal.Dataset) -> bool:
    """Whether it is a map with a legend, or another of S2DL's outputs."""
    if not dataset.RasterCount or dataset.GetMetadataItem(TREE_ITEM):
        return True
    band = dataset.GetRasterBand(1)
    return has_legend(band) or band.GetDescription() in ("Confidence", "Magnitude", "Superpixel")


def _alike(folder: str, found: list[_Member], progress: Progress) -> list[_Member]:
    """The files with the commonest number of bands, and the quality layers."""
    spectra = [each for each in found if not kinds.is_quality_name(posixpath.basename(each.name))]
    counts = Counter(each.count for each in spectra).most_common(2)
    if len(counts) < 2:
        return found
    if counts[0][1] == counts[1][1]:
        raise S2DLError(
            f"“{folder}” holds rasters with different numbers of bands: {_named(found)}. "
            f"{_ONE_BY_ONE} Their paths begin with “{posixpath.dirname(found[0].path)}/”."
        )
    others = [each for each in spectra if each.count != counts[0][0]]
    rest = [each for each in spectra if each not in others]
    if tiles := [one for one in others if all(are_neighbours(one.grid, e.grid) for e in rest)]:
        raise S2DLError(
            f"In “{folder}”, most rasters have {counts[0][0]} bands, but not these tiles: "
            f"{_named(tiles)}. Export them alike, or move them out of the folder."
        )
    progress.warn(
        f"These files have another number of bands than the rest, and are left out: "
        f"{_named(others)}. To use one, give it as EXTRA."
    )
    return [each for each in found if each not in others]


def _refuse_half_overlap(folder: str, found: Sequence[_Member]) -> None:
    first, *others = [each for each in found if each.grid.placed] or found[:1]
    for other in others:
        if (share := overlap(first.grid, other.grid)) < LEAST_OVERLAP_OF_DATES:
            raise S2DLError(
                f"In “{folder}”, {_named([first, other])} overlap by about {100 * share:.0f} %, so "
                "they could be tiles or dates. Mosaic tiles with Raster ▸ Miscellaneous ▸ Build "
                "Virtual Raster, and give that. Give dates as INPUT and EXTRA."
            )


def _is_one_place(found: Sequence[_Member]) -> bool:
    return not any(are_neighbours(found[0].grid, each.grid) for each in found[1:])


def _short_names(names: Sequence[str]) -> list[str]:
    """Without the words that all begin or end with: B02 and B03 for S2_B02_raw and S2_B03_raw."""
    words = [re.findall(r"[^\W_]+", name) for name in names]
    start = len(os.path.commonprefix(words))
    end = len(os.path.commonprefix([each[start:][::-1] for each in words]))
    # A number alone, as of band_1, would say nothing.
    if start and any("".join(each[start : len(each) - end]).isdecimal() for each in words):
        start -= 1
    return ["_".join(each[start : len(each) - end] or each[-1:]) for each in words]


def _named(found: Sequence[_Member]) -> str:
    names = sorted((posixpath.basename(each.path) for each in found), key=natural_order)
    return listed([f"“{name}”" for name in names], 30)
