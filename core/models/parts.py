"""The parts that cluster models and class models share, as JSON values and back."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..image.features import Projection
from ..image.source import Band
from ..legend.legend import Legend
from ..legend.palette import Color, hex_color
from ..mapping.fine import MappingSettings
from ..numerics.gaussians import Gaussians
from .entries import Damaged, Entry
from .saved import BandLayout, Site

MOST_BANDS = 65_535
MOST_FEATURES = 64
# Within these, squared Mahalanobis distances stay finite in float32.
LARGEST_FEATURE = 1e12
LEAST_VARIANCE = 1e-6
ASYMMETRY = 1e-6
FINGERPRINT_LENGTH = 5


def legend_values(legend: Legend) -> list[dict[str, Any]]:
    return [
        {"number": number, "name": name, "color": hex_color(color)}
        for number, name, color in legend.entries()
    ]


def read_legend(entries: list[Entry], numbers: Sequence[int]) -> Legend:
    names = tuple(entry["name"].text() for entry in entries)
    return Legend(tuple(numbers), names, tuple(read_color(entry["color"]) for entry in entries))


def read_color(entry: Entry) -> Color:
    if not re.fullmatch("#[0-9a-fA-F]{6}", entry.text()):
        raise entry.must_be("a colour such as #2f7fc1")
    red, green, blue = bytes.fromhex(entry.text()[1:])
    return red, green, blue


def layout_value(layout: BandLayout) -> dict[str, Any]:
    return {"band_count": layout.count, "chosen_bands": list(layout.chosen)}


def read_layout(image: Entry, bands: tuple[Band, ...]) -> BandLayout:
    count, listed = image["band_count"].whole(1, MOST_BANDS), image["chosen_bands"]
    chosen = [item.whole(1, MOST_BANDS) for item in listed.items(1, count)]
    numbers = {band.number for band in bands}
    if len(numbers) < len(bands):
        raise Damaged("two bands have the same number")
    if chosen != sorted(set(chosen)) or not numbers.issubset(chosen):
        raise listed.must_be("rising, and hold the number of every band")
    return BandLayout(count, tuple(chosen))


def site_value(site: Site) -> dict[str, Any]:
    return {
        "crs": site.crs,
        "transform": site.transform and list(site.transform),
        "fingerprint": list(site.fingerprint),
    }


def read_site(site: Entry) -> Site:
    transform = site["transform"]
    return Site(
        site["crs"].text(),
        None if transform.value is None else tuple(transform.vector(6).tolist()),
        tuple(site["fingerprint"].vector(FINGERPRINT_LENGTH).tolist()),
    )


def band_values(bands: Sequence[Band], projection: Projection) -> list[dict[str, Any]]:
    low, high = projection.ends
    return [
        {
            "number": band.number,
            "name": band.name,
            "wavelength": band.wavelength,
            "unit": band.wavelength_unit,
            "low": float(low[index]),
            "high": float(high[index]),
            **({} if projection.origin is None else {"origin": float(projection.origin[index])}),
            "centre": float(projection.centre[index]),
            "weights": projection.weights[index].tolist(),
        }
        for index, band in enumerate(bands)
    ]


def read_bands(entry: Entry, roots: bool) -> tuple[tuple[Band, ...], Projection]:
    bands = entry.items(1, MOST_BANDS)
    features = len(bands[0]["weights"].items(1, MOST_FEATURES))
    weights = np.array([band["weights"].vector(features) for band in bands])
    low, high, centre = (
        np.array([band[key].number() for band in bands]) for key in ("low", "high", "centre")
    )
    for index in np.flatnonzero(low > high):
        raise bands[index]["low"].must_be("no more than high")
    origin = np.array([band["origin"].number() for band in bands]) if roots else None
    projection = Projection(centre, weights, (low, high), origin)
    if not (projection.largest() <= LARGEST_FEATURE).all():
        raise Damaged("the weights of its bands are too large for their ranges")
    return tuple(map(_band, bands)), projection


def mapping_value(mapping: MappingSettings, gaussians: Gaussians) -> dict[str, Any]:
    return {
        "edge": float(mapping.edge),
        "contrast": float(mapping.contrast),
        "smoothing": int(mapping.smoothing),
        "reach": float(gaussians.reach),
    }


def read_mapping(mapping: Entry, projection: Projection) -> MappingSettings:
    edge, contrast = (mapping[key].number(1e-6, 1e6) for key in ("edge", "contrast"))
    return MappingSettings(projection, edge, contrast, mapping["smoothing"].whole(0, 1000))


def read_min_patch(entry: Entry) -> int | None:
    return None if entry.value is None else entry.whole(1, 1_000_000)


def gaussian_values(gaussians: Gaussians) -> list[dict[str, Any]]:
    return [
        {"weight": float(weight), "mean": mean.tolist(), "covariance": covariance.tolist()}
        for weight, mean, covariance in zip(
            gaussians.weights, gaussians.means, gaussians.covariances
        )
    ]


def read_gaussians(entries: list[Entry], features: int, mapping: Entry) -> Gaussians:
    return Gaussians(
        np.array([entry["weight"].number(1e-300, 1) for entry in entries]),
        np.array([entry["mean"].vector(features, LARGEST_FEATURE) for entry in entries]),
        np.array([_covariance(entry["covariance"], features) for entry in entries]),
        mapping["reach"].number(1e-3, 1e30),
    )


def read_matrix(rows: list[Entry], columns: int | None = None) -> np.ndarray:
    """Without a number of ``columns``, as many as the first row has."""
    columns = columns or len(rows[0].items(1, MOST_FEATURES))
    return np.reshape([row.vector(columns, LARGEST_FEATURE) for row in rows], (len(rows), columns))


def _band(band: Entry) -> Band:
    wavelength = None if band["wavelength"].value is None else band["wavelength"].number()
    number = band["number"].whole(1, MOST_BANDS)
    return Band(number, band["name"].text(), wavelength, band["unit"].text())


def _covariance(entry: Entry, features: int) -> np.ndarray:
    rows = entry.items(features, features)
    matrix = np.array([row.vector(features, LARGEST_FEATURE**2) for row in rows])
    spectrum = np.linalg.eigvalsh(matrix)
    # An eigenvalue within rounding of the largest one may as well be negative.
    least = max(LEAST_VARIANCE, 100 * np.finfo(float).eps * spectrum[-1])
    if spectrum[0] < least or np.abs(matrix - matrix.T).max() > ASYMMETRY * spectrum[-1]:
        raise entry.must_be("symmetric and positive definite")
    return matrix
