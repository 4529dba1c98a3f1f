"""Tells bands that are not the ground's spectrum: quality layers, terrain, radar and the like."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from ...core.image.sensors import ATMOSPHERIC, SENTINEL_2, name_words, recognise_sensor
from ...core.image.source import Band
from ..reading.samples import Sample

SCL, QA_PIXEL, QA60 = "Sentinel-2 SCL", "Landsat QA_PIXEL", "Sentinel-2 QA60"
# What Earth Engine's reducers, stacks of dates and file names put after a band's own name.
_ENDINGS = r"(_(\d+m?|b00|median|mean|mode|min|max|first|last|p\d+|clip(ped)?))*"
_QUALITY = (
    "scl|aot|wvp|cld|snw|tci(_[rgb])?|b?qa[0-9]*|(qa|qc|msk)_.+|radsat|quality(_flags?)?|flags?"
    "|[a-z]*mask|udm2?|cloud(s|_?prob(ability)?|_shadow)?|probability|cs|cs_cdf|cldprb|snwprb"
    "|s[za]a|v[za]a|[a-z]*(zenith|azimuth|angle)[a-z]*|atmos_opacity|sr_aerosol"
    "|st_(atran|cdist|drad|emis|emsd|trad|urad)"
)
_TERRAIN = "dem|dtm|dsm|elev(ation)?|altitude|height|slope|aspect|hillshade|srtm|twi|tpi"
_RADAR = "vv|vh|hh|hv|(sigma|gamma|beta)0(_[hv]{2})?"
_SPECTRAL = r"b\d+a?|red|green|blue|nir|swir\d?"
_NAMES = {SCL: "scl", QA_PIXEL: "qa_pixel", QA60: "qa60"}
FEW_VALUES, MOST_QUALITY_VALUES = 32, 200
PATCHY = 0.55
MOST_RADAR_BANDS = 100
# On a grid of 10 m, a band of 60 m repeats five of six values and one of 20 m repeats half of them.
LEAST_COARSE_EVENNESS, MOST_FINE_EVENNESS = 0.65, 0.3
# Of the mean over the median, and of the brightest values over the darkest.
SKEWED_MEAN, SKEWED_RANGE = 1.5, 200


def is_quality_name(name: str) -> bool:
    return _ends_with(name, _QUALITY) and not _ends_with(name, f"(?<!msk_)({_SPECTRAL})(?<!b00)")


def is_terrain_name(name: str) -> bool:
    return _ends_with(name, _TERRAIN)


def kind_by_name(name: str) -> str | None:
    return next((kind for kind, pattern in _NAMES.items() if _ends_with(name, pattern)), None)


def kind_by_values(values: np.ndarray) -> str | None:
    """`SCL`, `QA_PIXEL` or `QA60`, if only that explains the values."""
    distinct = np.unique(values)
    if not 0 < len(distinct) <= MOST_QUALITY_VALUES or (distinct % 1).any():
        return None
    if distinct[0] < 0 or not 0 < distinct[-1] < 1 << 16:
        return None
    codes = set(distinct.astype(int).tolist())
    if codes <= {0, 1024, 2048, 3072}:
        return QA60
    # Fmask and others count to 4, with 0 for clear.
    if max(codes) <= 11 and codes & {4, 5, 6} and (max(codes) > 4 or not codes & {0, 1}):
        return SCL
    # Bit 0, fill, stands alone, and 6, clear, excludes cloud. Cloud and snow are always rated.
    rated = codes - {0, 1}
    fits = all(
        code & 0x300 and code & 0x3000 and not code & 1 and not (code & 64 and code & 0b1010)
        for code in rated
    )
    return QA_PIXEL if rated and fits else None


def quality_bands(bands: Sequence[Band], names: Sequence[str], sample: Sample) -> dict[Band, str]:
    """Those that their names, or the values of nameless ones, show to be quality layers."""

    def has_the_values(index: int) -> bool:
        values = sample.values(index)
        # A glance at some values spares most bands the sorting of all.
        is_few = len(np.unique(values[:: len(values) // 2000 + 1])) <= MOST_QUALITY_VALUES
        return is_few and bool(kind_by_values(values)) and sample.evenness(index) > PATCHY

    return {
        band: name
        for index, (band, name) in enumerate(zip(bands, names))
        if not band.wavelength
        and (is_quality_name(name) or (not band.name and has_the_values(index)))
    }


def atmospheric_by_name(names: Sequence[str]) -> list[int]:
    """The indexes of Sentinel-2's B1, B9 and B10."""
    sensor, keys = recognise_sensor(names)
    return [at for at, key in enumerate(keys) if sensor == SENTINEL_2 and key in ATMOSPHERIC]


def atmospheric_by_pixels(sample: Sample) -> list[int]:
    """The same in a stack of 12 or 13 bands without names, by their repeated pixels.

    B1 comes first. B9 and B10 follow B8A, or B8 if the files were stacked in alphabetical order.
    """
    if sample.bands not in (12, 13) or sample.evenness(0) < LEAST_COARSE_EVENNESS:
        return []
    evenness = np.array([sample.evenness(band) for band in range(sample.bands)])
    coarse = np.flatnonzero(evenness >= LEAST_COARSE_EVENNESS).tolist()
    usual = ([0, 9], [0, 8]) if sample.bands == 12 else ([0, 9, 10], [0, 8, 9])
    return coarse if coarse in usual and evenness[1:4].max() < MOST_FINE_EVENNESS else []


def is_a_map(sample: Sample) -> bool:
    """Whether the first band has few values, or patches that each have one value."""
    values = sample.values(0)
    count = len(np.unique(values))
    if count <= FEW_VALUES:
        return 1 < count < len(values) / 10
    return sample.evenness(0) > PATCHY


def is_linear_power(sample: Sample, index: int, name: str) -> bool:
    """Whether a band is radar backscatter that is not in decibels."""
    values = sample.values(index)
    values = values[values != 0][:: len(values) // 20_000 + 1]
    if values.size < 100 or np.percentile(values, 5) < 0:
        return False
    low, middle, high = np.percentile(values, [5, 50, 99.5])
    is_skewed = values.mean(dtype=float) > SKEWED_MEAN * middle and high > SKEWED_RANGE * low
    return bool(_ends_with(name, _RADAR) and high > 10 * low) or bool(is_skewed and not name)


def _ends_with(name: str, pattern: str) -> bool:
    return bool(re.search(f"(^|_)({pattern}){_ENDINGS}$", name_words(name)))
