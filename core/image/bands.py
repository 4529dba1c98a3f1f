"""Which light a band holds: its wavelength, and which bands are green, red and near infrared."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence

import numpy as np

from .sensors import WAVELENGTHS, recognise_sensor
from .source import Band

BLUE, GREEN, RED, INFRARED = "blue", "green", "red", "infrared"
# The best wavelength and the limits, in nanometres, and the names that say the same.
_LIGHT = {
    BLUE: (475, 430, 520, "blue"),
    GREEN: (555, 510, 600, "green"),
    RED: (650, 605, 695, "red"),
    INFRARED: (840, 750, 1100, "nir(08)?|near.?infra.?red"),
}
_NANOMETRES = {
    "nm|nanomet.*": 1.0,
    "[uμ]m|micro(n|met).*": 1e3,
    "mm|millimet.*": 1e6,
    "cm|centimet.*": 1e7,
    "m|met(er|re)s?": 1e9,
    "å|angstroms?": 0.1,
}
# Without a unit, a smaller wavelength is in micrometres.
LEAST_NANOMETRES = 100
# The red edge takes up about this share of a spectrum's bands.
EDGE_SHARE = 0.1
# No sensor has more of its bands below the red edge than this share.
MOST_VISIBLE_SHARE = 0.65
# Later rises, out of the bands that water vapour absorbs, can be steeper than the edge.
SHARE_OF_STEEPEST = 0.4
LEAST_GREEN_NDVI, LEAST_NDVI_RANGE = 0.25, 0.15


def nanometres(band: Band) -> float | None:
    """The band's wavelength, if it has one in a known unit."""
    length, unit = band.wavelength or 0, folded(band.wavelength_unit).rstrip(".")
    unit = unit or ("um" if length < LEAST_NANOMETRES else "nm")
    factor = next((each for names, each in _NANOMETRES.items() if re.fullmatch(names, unit)), 0)
    return length * factor if 0 < length * factor < np.inf else None


def folded(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def wavelengths(bands: Sequence[Band]) -> np.ndarray:
    """Each band's own in nanometres, or else the usual one for its name, or else infinity."""
    sensor, keys = recognise_sensor([band.name for band in bands])
    usual = [WAVELENGTHS[sensor][key] if sensor and key else np.inf for key in keys]
    return np.array([nanometres(band) or own for band, own in zip(bands, usual)])


def declared_light(bands: Sequence[Band]) -> dict[str, int]:
    """The index of the blue, green, red and near-infrared band, by their wavelengths or names."""
    return _found(bands, _LIGHT)


def short_wave_infrared(bands: Sequence[Band]) -> int | None:
    """The index of the band near 1,600 nm, by the same."""
    return _found(bands, {"": (1610, 1500, 1800, "swir(.?1|16)?")}).get("")


def _found(bands: Sequence[Band], kinds: dict[str, tuple[int, int, int, str]]) -> dict[str, int]:
    lengths, found = wavelengths(bands), {}
    for light, (best, low, high, names) in kinds.items():
        within = np.flatnonzero((lengths >= low) & (lengths <= high))
        named = (at for at, band in enumerate(bands) if re.fullmatch(names, folded(band.name)))
        index = within[np.abs(lengths[within] - best).argmin()] if within.size else next(named, -1)
        if index >= 0:
            found[light] = int(index)
    return found


def light_by_red_edge(spectra: np.ndarray) -> dict[str, int]:
    """Green, red and near infrared in (covers, bands) spectra, if some are those of plants.

    With bands in the order of their wavelengths, the red edge is the first steep rise out of a
    dip. Gains and bright soils make rises too, but between bands that vary together.
    """
    count = spectra.shape[1]
    level = spectra.max(axis=1, keepdims=True)
    if count < 4 or spectra.min() < -0.1 * level.max() or level.max() <= 0:
        return {}
    width = max(round(EDGE_SHARE * count), 1 + (count >= 8))
    # Dark covers are mostly noise.
    shapes = spectra / np.maximum(level, np.median(level[level > 0]))
    reds = np.arange(1, min(int(MOST_VISIBLE_SHARE * count) + 1, count - width))
    greens = reds - np.maximum(np.rint(reds / 3), 1).astype(np.intp)
    dips = shapes[:, greens] > 0.9 * shapes[:, reds]
    rises = (shapes[:, reds + width] - shapes[:, reds]) * dips
    scaled = spectra / level.max()
    steepest = rises.max(axis=0) * _independence(scaled[:, reds], scaled[:, reds + width])
    best = int(np.argmax(steepest >= SHARE_OF_STEEPEST * steepest.max()))
    best += int(steepest[best : best + width].argmax())
    green, red, infrared = int(greens[best]), int(reds[best]), int(reds[best]) + width
    plants = spectra[rises[:, best].argmax()]
    infrared += int(plants[infrared : infrared + width].argmax())
    index = normalised_difference(spectra[:, infrared], spectra[:, red])
    if steepest[best] <= 0 or index.max() < LEAST_GREEN_NDVI or np.ptp(index) < LEAST_NDVI_RANGE:
        return {}
    return {GREEN: green, RED: red, INFRARED: infrared}


def _independence(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """For pairs of columns: 0 where they rise and fall together, and 1 where they do not."""
    first, second = first - first.mean(axis=0), second - second.mean(axis=0)
    scale = np.sqrt((first**2).sum(axis=0) * (second**2).sum(axis=0))
    correlation = (first * second).sum(axis=0) / np.maximum(scale, np.finfo(float).tiny)
    # Two covers are always correlated, so some weight is left.
    return np.clip(1 - correlation, 0.05, 0.5) * 2


def normalised_difference(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """From −1 to 1. Values below 0, as over dark water, count as 0."""
    first, second = np.maximum(first, 0), np.maximum(second, 0)
    return (first - second) / np.maximum(first + second, np.finfo(float).tiny)


def natural_order(name: str) -> list[tuple[int, str]]:
    """A key by which B2 comes before B8, B8A and B11."""
    return [
        (int(part), "") if part.isdecimal() else (-1, part)
        for part in re.split(r"(\d+)", name.lower())
    ]
