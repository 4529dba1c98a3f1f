"""Tells bands that are not the ground's spectrum: quality layers, terrain, radar and the like."""

from __future__ import annotations

import re
from collections.abc import Hashable, Mapping, Sequence

import numpy as np

from ...core.image.bands import natural_order
from ...core.image.sensors import ATMOSPHERIC, SENTINEL_2, name_words, recognise_sensor
from ...core.image.source import Band
from ..reading.samples import Sample
from .cloudrules import FMASK_4, MODIS_STATE, QA60, QA_PIXEL, SCL, Rule

# What Earth Engine's reducers, stacks of dates and file names put after a band's own name.
_ENDINGS = r"(_(\d+m?|\d+t\d+z?|raw|b00|median|mean|mode|min|max|first|last|p\d+|clip(ped)?))*"
_QUALITY = (
    "scl|aot|wvp|cld|snw|tci(_[rgb])?|b?qa[0-9]*|(qa|qc|msk)_.+|radsat|quality(_flags?)?|flags?"
    "|[a-z]*mask|udm2?|cloud(s|_?prob(ability)?|_shadow)?|probability|cs|cs_cdf|cldprb|snwprb"
    "|s[za]a|v[za]a|[a-z]*(zenith|azimuth|angle)[a-z]*|atmos_opacity|sr_aerosol"
    "|st_(atran|cdist|drad|emis|emsd|trad|urad)|fmask\\d|state_(1km|500m)|lineage"
)
_TERRAIN = "dem|dtm|dsm|elev(ation)?|altitude|height|slope|aspect|hillshade|srtm|twi|tpi"
_RADAR = "vv|vh|hh|hv|(sigma|gamma|beta)0(_[hv]{2})?"
_SPECTRAL = r"b\d+a?|red|green|blue|nir|swir\d?"
# The best first. FMASK_4 stands for all three kinds of Fmask, which only their values tell apart.
NAMED_KINDS = {
    SCL: "scl",
    QA_PIXEL: "qa_pixel",
    FMASK_4: r"fmask\d?",
    QA60: "qa60",
    MODIS_STATE: "state_(1km|500m)",
}
_CLOUDS = "cloud_?mask|clm|clouds?|(msk_)?cldprb|cld|cloud_?prob(ability)?|probability|cs|cs_cdf"
# By rising wavelength.
_LIGHT = ("coastal", "blue", "green", "yellow", "red", "rededge", "nir", "swir", "mir")
_BAND = re.compile(rf"(^|_)((b|band_?|[mi])\d+a?|({'|'.join(_LIGHT)})\d*|[vh][vh]|\d{{3,4}})(_|$)")
_ABOUT_A_BAND = re.compile(r"(^|_)(quality|q[ac]|qf\d*|mask|flags?|unc\w*|err\w*|detector)(_|$)")
FEW_VALUES, MOST_QUALITY_VALUES = 32, 200
PATCHY, RARE_FAULTS = 0.55, 0.02
MOST_RADAR_BANDS = 100
# On a grid of 10 m, a band of 60 m repeats five of six values and one of 20 m repeats half of them.
LEAST_COARSE_EVENNESS, MOST_FINE_EVENNESS = 0.65, 0.3
# Of the mean over the median, and of the brightest values over the darkest.
SKEWED_MEAN, SKEWED_RANGE = 1.5, 200


def is_quality_name(name: str) -> bool:
    is_light = _ends_with(name, f"(?<!msk_)({_SPECTRAL})(?<!b00)")
    return bool(_ends_with(name, _QUALITY) and not is_light)


def is_terrain_name(name: str) -> bool:
    return bool(_ends_with(name, _TERRAIN))


def is_coordinate_name(name: str) -> bool:
    return bool(re.fullmatch("lat|lon|latitude|longitude|glt_?[xy]|.*_bnds|.*_bounds", name, re.I))


def is_time_name(name: str) -> bool:
    """Of a dimension."""
    return bool(re.fullmatch(r"t|(.*_)?(time|date|day|doy|month|season|year)s?", name, re.I))


def kind_by_name(name: str) -> Rule | None:
    return next((kind for kind, pattern in NAMED_KINDS.items() if _ends_with(name, pattern)), None)


def cloud_word(name: str) -> str:
    """The word, such as scl or cloud_mask, that makes it a cloud layer's name; else nothing."""
    found = _ends_with(name, "|".join([*NAMED_KINDS.values(), _CLOUDS]))
    return found[2] if found else ""


def around_cloud_word(name: str) -> tuple[list[str], list[str]]:
    """The words of a name before and after its `cloud_word`."""
    before, _, after = f"_{name_words(name)}_".rpartition(f"_{cloud_word(name)}_")
    return re.findall("[^_]+", before), re.findall("[^_]+", after)


def band_order(name: str) -> list[tuple[int, str]]:
    """A key like `natural_order`, by which blue also comes before green, red and nir."""
    words = name_words(name.replace(",", " ")).replace("red_edge", "rededge")
    light = rf"(?<![a-z])({'|'.join(_LIGHT)})(?![a-z])"
    return natural_order(re.sub(light, lambda word: f"b{_LIGHT.index(word[0])}b", words))


def stacked_variables(layouts: Mapping[str, tuple[int, Hashable]], all_alike: bool) -> list[str]:
    """Which of a file's variables are the bands of its image, in order; none if that is not plain.

    ``layouts`` has each one's number of dates and its grid. With ``all_alike``, variables that
    share both are all taken. Otherwise it is those that are named like bands, and cloud layers.
    """
    names = [name for name in layouts if not is_coordinate_name(name)]
    if all_alike and len(names) > 1 and len({layouts[name] for name in names}) == 1:
        # Released scripts choose BANDS of a single date in this order.
        return sorted(names, key=natural_order if layouts[names[0]][0] == 1 else band_order)
    bands = [name for name in names if _is_band_name(name)]
    clouds = [name for name in names if kind_by_name(name)]
    return sorted(bands, key=band_order) + clouds if len(bands) > 1 else []


def kind_by_values(values: np.ndarray) -> Rule | None:
    """`SCL`, `QA_PIXEL` or `QA60`, if only that explains the values."""
    distinct = np.unique(values)
    if not 0 < len(distinct) <= MOST_QUALITY_VALUES or (distinct % 1).any():
        return None
    if distinct[0] < 0 or not 0 < distinct[-1] < 1 << 16:
        return None
    codes = set(distinct.astype(int).tolist())
    if codes <= {0, 1024, 2048, 3072}:
        return QA60
    # Other classifications count to 4 or 5, and use 1, which in SCL is a rare fault.
    is_rare = np.mean(values[values != 0] == 1) < RARE_FAULTS and (max(codes) > 5 or 1 not in codes)
    if max(codes) <= 11 and codes & {4, 5, 6} and is_rare and (max(codes) > 4 or 0 not in codes):
        return SCL
    rated = codes - {0, 1}
    return QA_PIXEL if rated and all(map(_fits_qa_pixel, rated)) else None


def _fits_qa_pixel(code: int) -> bool:
    """Bit 0, fill, stands alone. Bits 8 and 9 rate the cloud, which at 3 is flagged in bit 3 and is
    not clear (bit 6). Bits 12 and 13 rate the snow, except in the two codes of MSS.
    """
    rating, is_cloud = code >> 8 & 3, bool(code & 8)
    is_rated = bool(rating and code & 0x3000) or code in (256, 776)
    return is_rated and not code & 1 and is_cloud == (rating == 3) and not (is_cloud and code & 64)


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


def _is_band_name(name: str) -> bool:
    words = name_words(name)
    return bool(_BAND.search(words)) and not (is_quality_name(name) or _ABOUT_A_BAND.search(words))


def _ends_with(name: str, pattern: str) -> re.Match[str] | None:
    """The second group is what the pattern matched."""
    return re.search(f"(^|_)({pattern}){_ENDINGS}$", name_words(name))
