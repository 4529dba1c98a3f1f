"""What a file says about its bands: names, wavelengths and the bad-band list."""

from __future__ import annotations

import math
import os
import re
from dataclasses import dataclass
from html import unescape
from pathlib import PurePath

from osgeo import gdal

from ...core.image.source import Band
from ...core.runtime.progress import Progress
from ..calls import try_open
from .envi import Header

_WAVELENGTH_KEYS = ("wavelength", "wavelengths", "netcdf_dim_wavelength", "netcdf_dim_wavelengths")
_UNIT_KEYS = ("wavelength_units", "wavelength_unit", "wavelength#units", "wavelengths#units")
_VIRTUAL_BAND = re.compile(r'<VRTRasterBand [^>]*band="\d+"')
_SOURCE = re.compile(
    r"<SourceFilename(?P<flags>[^>]*)>(?P<path>[^<]*)<.*?<SourceBand>(?P<band>\d+)<", re.S
)
# Virtual rasters may show one another, even in a circle.
DEEPEST_SOURCE = 4


@dataclass(frozen=True)
class _Source:
    """The band that a virtual band shows. ``stem`` names its file, if that has no other band."""

    name: str
    facts: dict[str, str]
    stem: str


def band_titles(dataset: gdal.Dataset) -> list[str]:
    """What each band is called: its own name or else, if it has a file to itself, that file's."""
    bands, sources = band_facts(dataset, None, Progress())[0], _sources(dataset)
    own = PurePath(dataset.GetDescription()).stem if len(bands) == 1 else ""
    return [
        band.name or (source.stem if source else "") or own for band, source in zip(bands, sources)
    ]


def band_facts(
    dataset: gdal.Dataset, header: Header | None, progress: Progress
) -> tuple[tuple[Band, ...], set[int]]:
    """The bands, and the numbers of those that are marked as bad. An ENVI ``header`` goes first."""
    common, bands, bad = _metadata(dataset), [], set()
    sources = _sources(dataset)
    per_band = _facts_per_band(dataset, sources)
    if header:
        _overrule(per_band, header, progress)
    named = (
        header.dataset if header and {"band names", "wavelength"} & set(header.entries) else dataset
    )
    for number, (facts, source) in enumerate(zip(per_band, sources), 1):
        wavelength = _number(_first(facts, _WAVELENGTH_KEYS))
        unit = _first(facts, _UNIT_KEYS) or _first(common, _UNIT_KEYS)
        if wavelength is None:
            wavelength = _number(facts.get("central_wavelength_um", ""))
            unit = "" if wavelength is None else "Micrometers"
        name = _text(named.GetRasterBand(number).GetDescription())
        name = name or (source.name if source else "")
        bands.append(Band(number, name, wavelength, "" if unit.lower() == "unknown" else unit))
        # GDAL 3.13 passes bbl on as good_band, but takes “1.0” for false, so bbl goes first.
        mark = _first(facts, ("bbl", "good_band")).lower()
        bad |= {number} if _number(mark) == 0 or mark in ("false", "no") else set()
    return tuple(bands), bad


def scale_divides(scale: float, unit: str) -> bool:
    """Whether a stated scale factor is a divisor, as the 10,000 of some MODIS products is.

    Reflectances and vegetation indexes lie around 0 to 1, so no such factor can multiply them.
    """
    return scale >= 100 and bool(re.search(r"reflectance|albedo|ndvi|evi\b|evi2", unit, re.I))


def _overrule(per_band: list[dict[str, str]], header: Header, progress: Progress) -> None:
    """Put the header's lists in place of what GDAL, or a copy in the .aux.xml, makes of them."""
    lengths, marks = (header.per_band(key, progress) for key in ("wavelength", "bbl"))
    for index, facts in enumerate(per_band):
        if lengths is not None:
            facts["wavelength"] = lengths[index] if lengths else ""
            facts["central_wavelength_um"] = ""
        if "wavelength units" in header.entries:
            facts["wavelength_units"] = header.entries["wavelength units"]
        facts["bbl"], facts["good_band"] = marks[index] if marks else "", ""


def _facts_per_band(dataset: gdal.Dataset, sources: list[_Source | None]) -> list[dict[str, str]]:
    """Each band's metadata, over its entries in ENVI-style lists such as "{1, 0, 1}", and those
    over the metadata of its source.
    """
    common, count = _metadata(dataset), dataset.RasterCount
    lists = {key: common.get(key, "").strip("{} ,").split(",") for key in ("wavelength", "bbl")}
    return [
        {
            **(source.facts if source else {}),
            **{key: items[at] for key, items in lists.items() if len(items) == count and items[at]},
            **_metadata(dataset.GetRasterBand(at + 1)),
        }
        for at, source in enumerate(sources)
    ]


def _sources(dataset: gdal.Dataset, depth: int = DEEPEST_SOURCE) -> list[_Source | None]:
    """For each band of a VRT, the first band that it shows unchanged; else None.

    Build Virtual Raster drops the names, wavelengths and bad-band marks of its sources.
    """
    found: list[_Source | None] = [None] * dataset.RasterCount
    if dataset.GetDriver().ShortName != "VRT" or not depth:
        return found
    text = _text((dataset.GetMetadata("xml:VRT") or [""])[0])
    files: dict[str, list[_Source]] = {}
    for at, band in enumerate(_VIRTUAL_BAND.split(text)[1 : len(found) + 1]):
        source = _SOURCE.search(band)
        # A pixel function makes something new of its sources, such as an index.
        if source and "<PixelFunctionType" not in band:
            path, number = unescape(source["path"]), int(source["band"])
            if 'relativeToVRT="1"' in source["flags"]:
                path = os.path.join(os.path.dirname(dataset.GetDescription()), path)
            if path not in files:
                files[path] = _bands_of(path, depth - 1)
            found[at] = files[path][number - 1] if 0 < number <= len(files[path]) else None
    return found


def _bands_of(path: str, depth: int) -> list[_Source]:
    dataset = try_open(path)[0]
    if dataset is None:
        return []
    sources, common = _sources(dataset, depth), _metadata(dataset)
    units = {key: common[key] for key in _UNIT_KEYS if key in common}
    own = PurePath(path).stem if dataset.RasterCount == 1 else ""
    return [
        _Source(
            _text(dataset.GetRasterBand(at + 1).GetDescription()) or (inner.name if inner else ""),
            {**units, **facts},
            (inner.stem if inner else "") or own,
        )
        for at, (facts, inner) in enumerate(zip(_facts_per_band(dataset, sources), sources))
    ]


def _metadata(item: gdal.MajorObject) -> dict[str, str]:
    return {
        _text(key).lower(): _text(value)
        for domain in ("IMAGERY", "ENVI", "")
        for key, value in (item.GetMetadata(domain) or {}).items()
    }


def _text(value: str | bytes) -> str:
    """GDAL hands over text that is not UTF-8 as bytes; old headers are mostly Latin-1."""
    raw = value if isinstance(value, bytes) else value.encode("utf-8", "surrogateescape")
    try:
        return raw.decode("utf-8").strip()
    except UnicodeDecodeError:
        return raw.decode("latin-1").strip()


def _first(facts: dict[str, str], keys: tuple[str, ...]) -> str:
    return next((facts[key] for key in keys if facts.get(key)), "")


def _number(text: str) -> float | None:
    try:
        value = float(text)
    except ValueError:
        return None
    return value if math.isfinite(value) else None
