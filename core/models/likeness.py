"""How far the pixels of another image are from all that a model has seen."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..image.features import chunks
from ..mapping.model import KnownSpectra
from ..numerics.linalg import squared_norms
from ..runtime.progress import Progress

MOST_UNLIKE_SHARE = 0.5
# Even deep water is brighter than this share of a scene's brightest cover.
LEAST_PEAK_SHARE = 0.02
_OTHER_UNITS = (
    "Check that the image has the same units, scale and processing level as the model's image. "
    "Otherwise the map means nothing."
)
# A pixel with this share of its bands far beyond their limits gets no confidence.
HOPELESS_BANDS = 0.5
# Noise around a lower limit of nearly 0, as a share of the band's range.
DARK_NOISE = 0.005


def clipping_doubt(known: KnownSpectra, values: np.ndarray) -> np.ndarray:
    """For (pixels, bands) values, the share of its confidence that each pixel should lose.

    Mapping clips values to the model's limits, which alone would make anything darker than the
    darkest cluster a sure member of it.
    """
    projection, (low, high) = known.projection, known.projection.ends
    doubt = np.zeros(len(values), np.float32)
    for rows in chunks(values):
        outside = ((values[rows] < low) | (values[rows] > high)).any(axis=1)
        moved = values[rows][outside]
        with np.errstate(over="ignore", invalid="ignore"):
            free, clipped = replace(projection, limits=None)(moved), projection(moved)
            distances = squared_norms(known.described(free) - known.described(clipped))
            by_features = 1 - known.typical(distances)
        doubt[rows][outside] = np.maximum(by_features, _range_doubt(known, moved))
    return np.nan_to_num(doubt, nan=1)


def unlike_share(known: KnownSpectra, values: np.ndarray) -> float:
    """The share of pixels whose strangeness takes over half of their confidence."""
    with np.errstate(over="ignore", invalid="ignore"):
        features = replace(known.projection, limits=None)(values)
        distances = known.gaussians.posteriors(known.described(features))[1]
    alike = (distances <= 2 * known.gaussians.reach) & (_range_doubt(known, values) <= 0.5)
    return float(np.mean(~alike))


def _range_doubt(known: KnownSpectra, values: np.ndarray) -> np.ndarray:
    """By the bands that are far beyond their limits: the features may all but ignore brightness."""
    low, high = known.projection.ends
    with np.errstate(over="ignore"):
        span = high - low
        floor = low - np.minimum(np.abs(low), span) / 2 - DARK_NOISE * span
        beyond = (values < floor) | (values > high + span / 2)
    return np.minimum(beyond.mean(axis=1) / HOPELESS_BANDS, 1)


def log_likeness(
    known: KnownSpectra, extremes: np.ndarray, unlike: float, progress: Progress
) -> None:
    """Warn of an image in other units. ``extremes`` has rows of lowest and highest values."""
    ends = known.projection.ends
    ranges = (
        f"Its values run from {extremes.min():.4g} to {extremes.max():.4g}, and the model's from "
        f"{ends.min():.4g} to {ends.max():.4g}."
    )
    if unlike > MOST_UNLIKE_SHARE:
        progress.warn(
            f"{100 * unlike:.0f} % of the image is unlike every cluster. {ranges} {_OTHER_UNITS}"
        )
    elif (np.abs(extremes).max(axis=0) < LEAST_PEAK_SHARE * np.abs(ends).max(axis=0)).all():
        # Values that are scaled down all look like black, and black may be like a cluster.
        progress.warn(f"The image is far darker than the model's. {ranges} {_OTHER_UNITS}")
    else:
        progress.note(f"{100 * unlike:.1f} % of the image is unlike every cluster.")
