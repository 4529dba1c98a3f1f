"""Recognises Sentinel-2 and Landsat by their bands' names, in files that give no wavelengths."""

from __future__ import annotations

import re
from collections.abc import Sequence

SENTINEL_2, LANDSAT_OLI, LANDSAT_TM = "Sentinel-2", "Landsat 8 or 9", "Landsat 4 to 7"
# The middle of each band, in nanometres: those of Sentinel-2A, and for TM those of Landsat 7.
WAVELENGTHS: dict[str, dict[str, float]] = {
    SENTINEL_2: {
        **{"1": 443, "2": 492.4, "3": 559.8, "4": 664.6, "5": 704.1, "6": 740.5, "7": 782.8},
        **{"8": 832.8, "8a": 864.7, "9": 945, "10": 1374, "11": 1613.7, "12": 2202.4},
    },
    LANDSAT_OLI: {"1": 443, "2": 482, "3": 562, "4": 655, "5": 865, "6": 1609, "7": 2201},
    LANDSAT_TM: {"1": 485, "2": 560, "3": 660, "4": 835, "5": 1650, "7": 2220},
}
# Sentinel-2's bands of 60 m, which measure aerosols, water vapour and cirrus.
ATMOSPHERIC = ("1", "9", "10")
# Such as B8A, SR_B4, B04_median or T33UUU_B08_10m. Landsat's thermal ST_B6 and Sentinel-2's
# MSK_QUALIT_B01 are not light.
_NAME = re.compile(r"(?!(?:.*_)?(?:st|msk)_)(.*_)??b(0?)([1-9]\d*a?)(_.*)?")


def recognise_sensor(names: Sequence[str]) -> tuple[str | None, list[str | None]]:
    """The sensor, if only one names its bands so, and each band's key in its `WAVELENGTHS`.

    Bands that merely count from B1 tell nothing, since many programs number any bands that way.
    """
    found = [_NAME.fullmatch(name_words(name)) for name in names]
    matches = [each for each in found if each]
    keys = {each[3] for each in matches}
    is_padded = any(each[2] for each in matches)
    is_surface = any((each[1] or "").endswith("sr_") for each in matches)
    sensor = _sensor(keys, is_padded, is_surface)
    known = WAVELENGTHS[sensor] if sensor else {}
    return sensor, [each[3] if each and each[3] in known else None for each in found]


def _sensor(keys: set[str], is_padded: bool, is_surface: bool) -> str | None:
    """``is_padded`` means names like B04, and ``is_surface`` like SR_B4, as only Landsat has."""
    if not keys or not keys <= WAVELENGTHS[SENTINEL_2].keys():
        return None
    if "8a" in keys:
        return SENTINEL_2
    if not is_surface and keys == {str(number + 1) for number in range(len(keys))}:
        return None
    if "8" in keys and not is_surface:
        # Landsat's B8 is panchromatic, and comes with its B5. Its B11 comes with its B10.
        is_sentinel = is_padded or "12" in keys or "5" not in keys or keys & {"10", "11"} == {"11"}
        if is_sentinel:
            return SENTINEL_2
    if keys >= set("234567") and "12" not in keys and ("10" in keys or not is_padded):
        return LANDSAT_OLI
    if keys >= set("123457") and not is_padded and keys <= set("1234578"):
        return LANDSAT_TM
    return None


def name_words(name: str) -> str:
    """In lower case, joined by underscores, and without what GDAL adds after a comma."""
    return re.sub(r"[\W_]+", "_", name.partition(",")[0].lower()).strip("_")
