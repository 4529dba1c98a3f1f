"""Opens INPUT and EXTRA as one image, with the bands that are worth clustering."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...core.errors import S2DLError
from ...core.image.source import Band
from ...core.image.window import Window
from ...core.legend.classes import listed
from ...core.runtime.progress import Progress
from ..placement.grid import Grid
from ..reading.align import aligned, extent
from ..reading.describe import MARKED_BAD, Description, Request, band_count, describe
from ..reading.raster import RasterFile
from ..reading.samples import PATCHES_ACROSS, SENTINEL, Sample
from . import kinds
from .fills import warn_of_fill
from .image import Image
from .members import are_neighbours, members
from .unpack import decoded, unpacked

NOT_SPECTRA = "not a spectrum"
ATMOSPHERE = "a band of 60 m, for the atmosphere"
# Even snow is not so many times as bright as water, over all bands.
MOST_TILE_CONTRAST = 50
_TO_USE_ONE = " To use one, list all the bands that you want in BANDS."


@dataclass(frozen=True)
class Choices:
    """``bands`` count on from INPUT through EXTRA, and ``fill`` is NODATA.

    With ``gaps``, that counts in single bands. With ``as_stored``, quality and atmospheric bands
    stay; without ``colors``, so do a palette's indexes. Archives are unpacked into ``scratch``, and
    with ``decode`` so are the pixels of slow formats. Messages send the user to the ``advised``
    parameters only.
    """

    bands: Sequence[int] = ()
    fill: float | None = None
    gaps: bool = False
    as_stored: bool = False
    colors: bool = True
    scratch: Path | None = None
    decode: bool = True
    advised: tuple[str, ...] = ("BANDS", "CLOUDS")


@dataclass(frozen=True)
class _Part:
    """A file's bands under their numbers in the image. ``is_chosen`` means by BANDS."""

    description: Description
    is_extra: bool
    is_chosen: bool
    sample: Sample

    @property
    def title(self) -> str:
        return f"“{Path(self.description.file.path).name}”"

    @property
    def names(self) -> tuple[str, ...]:
        return self.description.titles


def open_image(
    requests: Sequence[Request],
    progress: Progress,
    extra: Sequence[Request] = (),
    choices: Choices = Choices(),  # noqa: B008 - frozen
) -> Image:
    """The bands of the files that make up INPUT, on the finest one's grid; then those of EXTRA."""
    own = [member for request in requests for member in members(request, progress)]
    more = [member for request in extra for member in members(request, progress)]
    parts, grid, count = _parts(own, more, choices, progress)
    for part in parts:
        _refuse_neighbour(part, parts[0], grid)
        _warn_of_other_units(part.description.file, progress)
    bad = [entry for part in parts for entry in part.description.dropped]
    if bad:
        numbers = ", ".join(str(band.number) for band, _ in bad)
        progress.warn(f"Dropped band{'s' * (len(bad) > 1)} {numbers}: {MARKED_BAD}.")
    quality = [] if choices.as_stored else _quality_bands(parts, choices, progress)
    parts = [kept for part in parts if (kept := _without(part, quality))]
    coarse = (
        [] if choices.as_stored or choices.bands else _atmospheric_bands(parts, choices, progress)
    )
    parts = [kept for part in parts if (kept := _without(part, coarse))]
    _warn_of_contents(parts, len(own) == 1, progress)
    return Image(
        tuple(
            aligned(part.description.file, grid, "EXTRA" if part.is_extra else "INPUT", True)
            for part in parts
        ),
        tuple(band for part in parts for band in part.description.bands),
        Window.whole(grid.shape),
        count,
        (
            *bad,
            *((band, NOT_SPECTRA) for band in quality),
            *((band, ATMOSPHERE) for band in coarse),
        ),
        _unlike_spectra(parts, progress),
    )


def _parts(
    own: list[Request], more: list[Request], choices: Choices, progress: Progress
) -> tuple[list[_Part], Grid, int]:
    """Also the grid, and the number of bands that are not alpha."""
    requests = [replace(each, colors=choices.colors) for each in own + more]
    counts, chosen = list(map(band_count, requests)), sorted(set(choices.bands))
    if wrong := [str(number) for number in chosen if not 1 <= number <= sum(counts)]:
        raise S2DLError(
            f"BANDS must be whole numbers from 1 to {sum(counts)} (the bands of the image), "
            f"not {', '.join(wrong)}."
        )
    if chosen == [1] and counts[0] == 3 and describe(requests[0], Progress()).file.palette:
        chosen = [1, 2, 3]
    reaches_extra = bool(chosen) and chosen[-1] > sum(counts[: len(own)])
    parts, before, alphas = [], 0, 0
    for index, (request, count) in enumerate(zip(requests, counts)):
        is_extra = index >= len(own)
        is_chosen = bool(chosen) and (reaches_extra or not is_extra)
        numbers = [n - before for n in chosen if before < n <= before + count]
        if is_extra:
            span = f"Bands {before + 1} to" if count > 1 else "Band"
            progress.note(f"{span} {before + count}: {request.path}")
        if numbers or not is_chosen:
            found = _described(request, numbers, is_extra, choices, progress).after(before)
            found = _readable(
                found, choices, progress.part(index / len(counts), (index + 1) / len(counts))
            )
            # A product's metadata tells all about its bands.
            sample = Sample.of(found.file, 0 if request.scaling else PATCHES_ACROSS)
            parts.append(_Part(found, is_extra, is_chosen, sample))
            alphas += len(found.file.alphas)
        before += count
    read = {part.description.file.path: part.description for part in parts}
    files = (read.get(each.path) or describe(each, Progress(), [1]) for each in own)
    grids = [extent(each.file) for each in files]
    return parts, max(grids, key=lambda grid: grid.shape[0] * grid.shape[1]), before - alphas


def _described(
    request: Request, numbers: list[int], is_extra: bool, choices: Choices, progress: Progress
) -> Description:
    fill = choices.fill
    if fill is not None and (choices.gaps or fill <= SENTINEL):
        return describe(replace(request, missing=(*request.missing, fill)), progress, numbers)
    # A 0 in an added layer, such as a slope, is a value like any other.
    return describe(request, progress, numbers, None if is_extra else fill)


def _readable(found: Description, choices: Choices, progress: Progress) -> Description:
    if choices.scratch is None:
        return found
    files = [replace(found.file, neighbours=()), *found.file.neighbours]
    for at, file in enumerate(files):
        files[at] = file = unpacked(file, choices.scratch, progress.still())
        if choices.decode:
            part = progress.part(at / len(files), (at + 1) / len(files))
            files[at] = decoded(file, choices.scratch, part)
    return replace(found, file=replace(files[0], neighbours=tuple(files[1:])))


def _refuse_neighbour(part: _Part, first: _Part, grid: Grid) -> None:
    is_alike = part.description.band_count == first.description.band_count
    other = extent(part.description.file)
    if not (part.is_extra and is_alike and are_neighbours(grid, other)):
        return
    # Build Virtual Raster skips the others without an error.
    is_plain = all(
        each.transform and each.upright and each.transform[5] < 0 for each in (grid, other)
    ) and grid.shares_crs(other)
    virtual = "mosaic them first with Raster ▸ Miscellaneous ▸ Build Virtual Raster, or "
    raise S2DLError(
        f"EXTRA, {part.title}, does not overlap the image, or hardly. EXTRA adds bands, not area. "
        f"If these are neighbouring tiles, {virtual * is_plain}put them into a folder of their "
        "own. Give that as INPUT, or to “Open satellite product” (s2dl:importproduct), which "
        "writes the mosaic. Otherwise check the CRS of both layers."
    )


def _warn_of_other_units(mosaic: RasterFile, progress: Progress) -> None:
    peaks = {}
    for tile in (mosaic, *mosaic.neighbours) if mosaic.neighbours else ():
        progress.check()
        sample = Sample.of(replace(tile, neighbours=()), across=3)
        sizes = np.hstack([abs(b.scale * sample.values(at)) for at, b in enumerate(tile.bands)])
        if sizes.any():
            peaks[f"“{Path(tile.path).name}”"] = float(np.percentile(sizes[sizes > 0], 90))
    if peaks and max(peaks.values()) > MOST_TILE_CONTRAST * min(peaks.values()):
        low, high = (each(peaks, key=peaks.__getitem__) for each in (min, max))
        progress.warn(
            f"The tiles seem to be in different units, so each will get clusters of its own: {low} "
            f"has values around {peaks[low]:.3g}, and {high} around {peaks[high]:.3g}. Export them "
            "alike, or rescale one with the Raster Calculator."
        )


def _quality_bands(parts: list[_Part], choices: Choices, progress: Progress) -> list[Band]:
    found: dict[Band, str] = {}
    for part in parts:
        if part.sample.blocks and not part.is_chosen:
            found |= kinds.quality_bands(part.description.bands, part.names, part.sample)
    if len(found) == sum(len(part.description.bands) for part in parts):
        return []
    if found:
        titles = [
            f"{band.number} ({name.partition(',')[0] or 'by its values'})"
            for band, name in found.items()
        ]
        is_nameless = not all(found.values())
        has_clouds = is_nameless or any(map(kinds.kind_by_name, found.values()))
        (progress.warn if choices.advised else progress.note)(
            f"These bands are not spectra, and are left out: {listed(titles, 30)}."
            + _TO_USE_ONE * ("BANDS" in choices.advised)
            + " To leave out clouds, give the file or folder with the quality band as CLOUDS."
            * (has_clouds and "CLOUDS" in choices.advised)
            + " The bands have lost their names, as they do in Merge, so other quality bands and "
            "previews may still be among them: list only the spectra in BANDS." * is_nameless
        )
    return list(found)


def _atmospheric_bands(parts: list[_Part], choices: Choices, progress: Progress) -> list[Band]:
    """Sentinel-2's bands of 60 m. Their repeated pixels look like patches, and make maps blocky."""
    bands = [band for part in parts for band in part.description.bands]
    names = [name for part in parts for name in part.names]
    found = [bands[at] for at in kinds.atmospheric_by_name(names)]
    for part in () if found else parts:
        own = part.description.bands
        if part.sample.blocks and not any(band.wavelength for band in own):
            found += [own[at] for at in kinds.atmospheric_by_pixels(part.sample)]
    if not found or len(found) == len(bands):
        return []
    progress.note(
        "Sentinel-2's bands of 60 m measure the atmosphere and make maps blocky, so they are left "
        f"out: {listed([str(band.number) for band in found], 30)}."
        + _TO_USE_ONE
        * ("BANDS" in choices.advised)
    )
    return found


def _without(part: _Part, bands: list[Band]) -> _Part | None:
    kept = [at for at, band in enumerate(part.description.bands) if band not in bands]
    if len(kept) == len(part.description.bands):
        return part
    if not kept:
        return None
    sample = replace(part.sample, blocks=[block[:, :, kept] for block in part.sample.blocks])
    return replace(part, description=part.description.only(kept), sample=sample)


def _warn_of_contents(parts: list[_Part], is_one_file: bool, progress: Progress) -> None:
    first = parts[0].description
    if is_one_file and (
        first.has_legend or (first.band_count == 1 and kinds.is_a_map(parts[0].sample))
    ):
        progress.warn(
            f"The image, {parts[0].title}, looks like a map of clusters or classes, not like a "
            "satellite or aerial image. QGIS offers the selected layer, which is often the last "
            "result: check INPUT."
        )
    without_fill = []
    for part in parts:
        bands, is_lossy = part.description.bands, part.description.is_lossy
        # An added band by itself, such as a slope, may well be 0.
        is_checked = part.sample.blocks and (part is parts[0] or part.sample.bands > 1)
        fill = is_checked and warn_of_fill(part.sample, bands, part.title, is_lossy, progress)
        # A bright border skews the values as radar does.
        without_fill += [] if fill and fill > 0 else [part]
    linear = [
        str(band.number)
        for part in without_fill
        if part.sample.blocks and part.sample.bands <= kinds.MOST_RADAR_BANDS
        for index, band in enumerate(part.description.bands)
        if not band.wavelength and kinds.is_linear_power(part.sample, index, band.name)
    ]
    if linear:
        progress.warn(
            f"The values of band{'s' * (len(linear) > 1)} {listed(linear)} are very skewed, like "
            "radar in linear power, which clusters badly. Convert them to decibels first, with "
            "10 * log10(…) in the Raster Calculator."
        )


def _unlike_spectra(parts: list[_Part], progress: Progress) -> tuple[Band, ...]:
    """Terrain, and added bands that are stored unlike the image's and have no wavelength."""
    unlike, terrain = [], []
    for part in parts:
        is_other = part.is_extra and part.description.file.dtype != parts[0].description.file.dtype
        for band, name in zip(part.description.bands, part.names):
            if not band.wavelength and (is_other or kinds.is_terrain_name(name)):
                unlike.append(replace(band, name=name))
                terrain += [f"{band.number} ({name})"] * kinds.is_terrain_name(name)
    if len(unlike) == sum(len(part.description.bands) for part in parts):
        return ()
    if terrain:
        progress.note(
            "Terrain counts as much as a spectral band, and so can shape the map: "
            f"{listed(terrain)}."
        )
    return tuple(unlike)
