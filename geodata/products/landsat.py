"""Landsat 4 to 9, Collection 2, Levels 1 and 2, as USGS's format control books describe them."""

from __future__ import annotations

import json
import math
import posixpath
import re

from ...core.errors import S2DLError
from ...core.image.sensors import LANDSAT_OLI, LANDSAT_TM, WAVELENGTHS
from ...core.runtime.progress import Progress
from ..calls import read_text
from .product import Product, band_file, inside, number

METADATA = re.compile(r".*_MTL\.(txt|xml|json)", re.I)
# The middle of each band that is neither panchromatic, cirrus nor thermal, in nanometres.
SENSORS: dict[str, dict[int, float]] = {
    "OLI": {int(key): centre for key, centre in WAVELENGTHS[LANDSAT_OLI].items()},
    "ETM": {int(key): centre for key, centre in WAVELENGTHS[LANDSAT_TM].items()},
    "TM": {1: 485, 2: 560, 3: 660, 4: 830, 5: 1650, 7: 2215},
    "MSS": {1: 550, 2: 650, 3: 750, 4: 950},
}
_SENSOR_OF_LETTER = {"C": "OLI", "O": "OLI", "E": "ETM", "T": "TM", "M": "MSS"}
FILL = 0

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
    first = contents.get("FILE_NAME_BAND_1", "")
    sensor = image.get("SENSOR_ID", "").partition("_")[0] or _SENSOR_OF_LETTER.get(first[1:2], "")
    if (
        not first
        or sensor not in SENSORS
        or text.count("LANDSAT_METADATA_FILE") < 1 + ("{" not in text[:9])
    ):
        raise S2DLError(
            f"“{path}” is incomplete, or describes no reflective bands of Landsat 4 to 9. "
            "Download the product again."
        )
    is_surface = contents.get("PROCESSING_LEVEL", "").startswith("L2") or "_SR_" in first
    scalings = _scalings(groups, list(SENSORS[sensor]), is_surface, progress)
    bands = []
    for (band, centre), scaling in zip(SENSORS[sensor].items(), scalings):
        file = inside(folder, contents.get(f"FILE_NAME_BAND_{band}", f"B{band}.TIF"))
        bands.append(band_file(file, f"B{band}", centre, scaling, (FILL,)))
    clouds = contents.get("FILE_NAME_QUALITY_L1_PIXEL")
    level = "2, surface reflectance" if is_surface else "1, top-of-atmosphere reflectance"
    return Product(
        f"Landsat {sensor} Level {level}", bands, inside(folder, clouds) if clouds else ""
    )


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
