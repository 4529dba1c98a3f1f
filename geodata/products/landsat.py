"""Landsat 1 to 9, Collection 2, Levels 1 and 2, as USGS's format control books describe them."""

from __future__ import annotations

import json
import math
import posixpath
import re
from collections.abc import Sequence

from ...core.errors import S2DLError
from ...core.image.sensors import LANDSAT_OLI, LANDSAT_TM, WAVELENGTHS
from ...core.runtime.progress import Progress
from ..calls import read_text
from .product import Product, band_file, inside, number, present

METADATA = re.compile(r".*_MTL\.(txt|xml|json)", re.I)
# The middle of each band that is neither panchromatic, cirrus nor thermal, in nanometres.
SENSORS: dict[str, dict[int, float]] = {
    "OLI": {int(key): centre for key, centre in WAVELENGTHS[LANDSAT_OLI].items()},
    "ETM": {int(key): centre for key, centre in WAVELENGTHS[LANDSAT_TM].items()},
    "TM": {1: 485, 2: 560, 3: 660, 4: 830, 5: 1650, 7: 2215},
    "MSS": {1: 550, 2: 650, 3: 750, 4: 950},
}
_SENSOR_OF_LETTER = {"C": "OLI", "O": "OLI", "E": "ETM", "T": "TM", "M": "MSS"}
# Landsat 1 to 3 kept the numbers 1 to 3 for a television camera.
EARLY_MSS = {number + 3: centre for number, centre in SENSORS["MSS"].items()}
FILL = 0
# All surface reflectance of Collection 2 is stored with this scale and offset.
SURFACE_SCALING = 2.75e-5, -0.2
_SURFACE_BAND = re.compile(r"(.*/L([COET])0\d_\w+_02(?:_T[12])?_)SR_B\d\.TIF", re.I)

Groups = dict[str, dict[str, str]]


def read_landsat(path: str, progress: Progress) -> Product:
    text, folder = read_text(path), posixpath.dirname(path)
    if "L1_METADATA_FILE" in text:
        raise S2DLError(
            f"“{path}” is of Landsat Collection 1 or earlier. Download the scene again from "
            "Collection 2, or give one band as INPUT and the others as EXTRA."
        )
    groups = _groups(text)
    # A Level 2 file also describes the Level 1 product that it was made from, under the same keys.
    contents, image = groups.get("PRODUCT_CONTENTS", {}), groups.get("IMAGE_ATTRIBUTES", {})
    files = {key: name for key, name in contents.items() if key.startswith("FILE_NAME_BAND_")}
    if not files or text.count("LANDSAT_METADATA_FILE") < 1 + ("{" not in text[:9]):
        raise S2DLError(f"“{path}” is incomplete. Download the product again.")
    first = next(iter(files.values()))
    sensor = image.get("SENSOR_ID", "").partition("_")[0] or _SENSOR_OF_LETTER.get(first[1:2], "")
    centres = SENSORS.get(sensor, {})
    if sensor == "MSS" and not files.keys() & {f"FILE_NAME_BAND_{n}" for n in (1, 2, 3)}:
        centres = EARLY_MSS
    if not any(f"FILE_NAME_BAND_{band}" in files for band in centres):
        raise S2DLError(
            f"“{path}” describes no reflective bands, as in a product that is only thermal: choose "
            "another scene."
        )
    is_surface = contents.get("PROCESSING_LEVEL", "").startswith("L2") or "_SR_" in first
    # Some scenes of MSS were received without one of their bands.
    stated = [band for band in centres if files.get(f"FILE_NAME_BAND_{band}", "NULL") != "NULL"]
    scalings, bands = dict(zip(stated, _scalings(groups, stated, is_surface, progress))), []
    for band, centre in centres.items():
        file = inside(folder, files[f"FILE_NAME_BAND_{band}"] if band in stated else f"B{band}")
        bands.append(band_file(file, f"B{band}", centre, scalings.get(band, (1, 0)), (FILL,)))
    bands = present(bands, progress)
    clouds = contents.get("FILE_NAME_QUALITY_L1_PIXEL")
    level = "2, surface reflectance" if is_surface else "1, top-of-atmosphere reflectance"
    return Product(
        f"Landsat {sensor} Level {level}", bands, inside(folder, clouds) if clouds else ""
    )


def without_metadata(files: Sequence[str], progress: Progress) -> Product | None:
    """The surface reflectance of one scene or ARD tile, which the names of its files tell."""
    scenes = [found.groups() for found in map(_SURFACE_BAND.fullmatch, files) if found]
    if len(scenes) < 2 or len(set(scenes)) > 1:
        return None
    start, letter = scenes[0]
    sensor, paths = _SENSOR_OF_LETTER[letter.upper()], {file.upper(): file for file in files}

    def path(ending: str) -> str:
        return paths.get(f"{start}{ending}.TIF".upper(), f"{start}{ending}.TIF")

    bands = [
        band_file(path(f"SR_B{band}"), f"B{band}", centre, SURFACE_SCALING, (FILL,))
        for band, centre in SENSORS[sensor].items()
    ]
    title = f"Landsat {sensor} Level 2, surface reflectance by the names of its files"
    return Product(title, present(bands, progress), path("QA_PIXEL"))


def _scalings(
    groups: Groups, bands: list[int], is_surface: bool, progress: Progress
) -> list[tuple[float, float]]:
    name = "LEVEL2_SURFACE_REFLECTANCE_PARAMETERS" if is_surface else "LEVEL1_RADIOMETRIC_RESCALING"
    if name not in groups:
        progress.warn("The metadata has no scale for reflectance, so the values stay as stored.")
        return [(1.0, 0.0)] * len(bands)
    sine = 1.0
    if not is_surface:
        elevation = number(groups.get("IMAGE_ATTRIBUTES", {}).get("SUN_ELEVATION"), "SUN_ELEVATION")
        if elevation <= 0:
            raise S2DLError("The scene was taken at night, and has no reflectance: choose another.")
        sine = math.sin(math.radians(elevation))

    def term(key: str) -> float:
        return number(groups[name].get(key), key) / sine

    return [(term(f"REFLECTANCE_MULT_BAND_{n}"), term(f"REFLECTANCE_ADD_BAND_{n}")) for n in bands]


def _groups(text: str) -> Groups:
    """The entries of each group, from any of the three forms of the MTL file."""
    if text.lstrip().startswith("{"):
        try:
            root = json.loads(text)["LANDSAT_METADATA_FILE"]
            return {name: {k: str(v) for k, v in group.items()} for name, group in root.items()}
        except (ValueError, KeyError, TypeError, AttributeError):
            return {}
    if text.lstrip().startswith("<"):
        text = re.sub(r"<(\w+)>([^<]*)</\1>", r"\n\1 = \2\n", text)
        text = re.sub(r"<(\w+)>", r"\nGROUP = \1\n", text)
    groups: Groups = {}
    current: dict[str, str] = {}
    for key, value in re.findall(r"^\s*(\w+)\s*=[ \t]*(.*?)\s*$", text, re.M):
        if key == "GROUP":
            current = groups.setdefault(value, {})
        else:
            current[key] = value.strip('"')
    return groups
