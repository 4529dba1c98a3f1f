"""Sentinel-2 Level 1C and 2A, in the SAFE layout of ESA's Product Specification Document."""

from __future__ import annotations

import posixpath
import re

import numpy as np
from osgeo import ogr

from ...core.errors import S2DLError
from ...core.image.sensors import ATMOSPHERIC, SENTINEL_2, WAVELENGTHS
from ...core.runtime.progress import Progress
from ..calls import read_text
from ..placement.wkb import ring_polygon
from .product import Product, band_file, exists, inside, number, present

METADATA = re.compile(r"MTD_MSIL(1C|2A)\.xml", re.I)
# In the order of their ids, from 0, with Sentinel-2A's wavelengths. Those of 60 m are not used.
BANDS = {
    f"B{key.upper():0>2}": 0 if key in ATMOSPHERIC else centre
    for key, centre in WAVELENGTHS[SENTINEL_2].items()
}
QUANTIFICATION = "10000"
NO_DATA, SATURATED = 0, 65535
BASELINES_WITH_OFFSET, USUAL_OFFSET = range(400, 9000), -1000


def read_sentinel2(path: str, progress: Progress) -> Product:
    text, folder = read_text(path), posixpath.dirname(path)
    files = [inside(folder, name) for name in _texts(text, "IMAGE_FILE(?:_2A)?")]
    files = [name if name.lower().endswith(".jp2") else f"{name}.jp2" for name in files]
    if not files or not re.search(r"User_Product>\s*$", text):
        raise S2DLError(
            f"“{path}” is incomplete, or has the layout of before December 2016. Download the "
            "product again: the archive has been reprocessed."
        )
    divisor = _texts(text, "(?:L2A_)?(?:BOA_)?QUANTIFICATION_VALUE") or [QUANTIFICATION]
    scale = 1 / (number(divisor[0], "QUANTIFICATION_VALUE") or 1)
    offsets = _offsets(text, progress)
    centres = dict(
        re.findall(r'bandId="(\d+)"\s+physicalBand.*?<CENTRAL[^>]*>([^<]*)<', text, re.S)
    )
    bands = []
    for index, (name, usual) in enumerate(BANDS.items()):
        if usual:
            offset = offsets[index]
            centre = number(centres.get(str(index), str(usual)), f"{name}'s wavelength")
            file = _finest(files, name) or f"{name}.jp2"
            bands.append(
                band_file(file, name, centre, (scale, offset * scale), (NO_DATA, SATURATED))
            )
    is_surface = "2A" in posixpath.basename(path).upper()
    level = "2A, surface reflectance" if is_surface else "1C, top-of-atmosphere reflectance"
    bands = present(bands, progress)
    clouds = _finest(files, "SCL") if is_surface else _level_1_clouds(bands[0].path)
    return Product(f"Sentinel-2 Level {level}", bands, clouds)


def cloud_polygons(path: str) -> tuple[list[bytes], list[bytes]]:
    """The opaque clouds and the cirrus of MSK_CLOUDS_B00.gml, as WKB in the tile's CRS."""
    found: dict[bool, list[bytes]] = {False: [], True: []}
    for feature in re.findall(r"<eop:MaskFeature.*?</eop:MaskFeature>", read_text(path), re.S):
        polygon = ogr.Geometry(ogr.wkbPolygon)
        for attributes, numbers in re.findall(r"<gml:posList([^>]*)>([^<]*)<", feature):
            step = 3 if 'srsDimension="3"' in attributes else 2
            values = np.array([number(each, "a cloud's outline") for each in numbers.split()])
            ring = ogr.CreateGeometryFromWkb(
                ring_polygon(*values[: len(values) // step * step].reshape(-1, step).T[:2])
            )
            polygon.AddGeometry(ring.GetGeometryRef(0))
        found["CIRRUS" in feature].append(bytes(polygon.ExportToWkb(ogr.wkbNDR)))
    return found[False], found[True]


def _texts(text: str, tag: str) -> list[str]:
    return [each.strip() for each in re.findall(rf"<{tag}(?:\s[^>]*)?>([^<]*)<", text)]


def _finest(files: list[str], name: str) -> str:
    """Level 2A has most bands at several resolutions, of which a download may hold only some."""
    ends = (f"_{name}{size}.jp2" for size in ("", "_10m", "_20m", "_60m"))
    stated = [file for end in ends for file in files if file.endswith(end)]
    return next(filter(exists, stated), stated[0] if stated else "")


def _level_1_clouds(band: str) -> str:
    folder = posixpath.join(posixpath.dirname(posixpath.dirname(band)), "QI_DATA")
    paths = (f"{folder}/{name}" for name in ("MSK_CLASSI_B00.jp2", "MSK_CLOUDS_B00.gml"))
    return next(filter(exists, paths), "")


def _offsets(text: str, progress: Progress) -> list[float]:
    """What is added to each band's stored values."""
    stated = dict(re.findall(r'_ADD_OFFSET\s+band_id="(\d+)"\s*>([^<]*)<', text))
    if stated:
        progress.note(f"The product's offset, {', '.join(sorted({*stated.values()}))}, is applied.")
        return [number(stated.get(str(at)), f"{name}'s offset") for at, name in enumerate(BANDS)]
    baseline = re.search(r"<PROCESSING_BASELINE>(\d\d)\.(\d\d)<|_N(\d{4})_R", text)
    # Sen2Cor calls its own products 99.99, whatever their offset.
    if not baseline or int("".join(baseline.groups(""))) not in BASELINES_WITH_OFFSET:
        return [0.0] * len(BANDS)
    progress.warn(
        f"The metadata states no offset, so that of this processing baseline, {USUAL_OFFSET}, is "
        "applied."
    )
    return [USUAL_OFFSET] * len(BANDS)
