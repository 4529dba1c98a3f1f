"""S-PGDPC: PGDPC on the mean spectra of SLIC superpixels, after a Gaussian filter.

Guan et al., 2021.
"""

from __future__ import annotations

import math

import numpy as np

from ...diffusion.labelling import spread_labels
from ...image.features import Guide
from ...image.plane import Plane
from ...numerics.groups import group_means
from ...runtime.progress import Progress
from ...runtime.workers import Workers
from ...settings import ClusterSettings
from .pgdpc import geodesic_peaks
from .pixelindex import ABSENT, PixelIndex, square
from .pixels import Pixels, densest_first, densities_and_neighbors
from .slic import slic

# The filter's standard deviation, in pixels.
BLUR = 1.0
# SLIC's usual 10 on a lightness of 0..100, here on channels of 0..255.
COMPACTNESS = 25.5
# Fewer than on pixels, as a cover may fill only a few superpixels: the least of the paper's grid.
NEIGHBORS = 10


def s_pgdpc(
    pixels: Pixels, settings: ClusterSettings, workers: Workers, progress: Progress
) -> Plane:
    values = pixels.values
    smooth = blurred(pixels.spectra, pixels.places, BLUR, progress.part(0, 0.3))
    part = progress.part(0.3, 0.8)
    superpixels, means = superpixel_means(smooth, pixels.places, values.superpixels, part)
    part = progress.part(0.8, 0.9)
    densities, found = densities_and_neighbors(means, NEIGHBORS, values.sigma, workers, part)
    order, found = densest_first(densities, found)
    peaks = geodesic_peaks(means[order], densities[order], found, progress.part(0.9, 1))
    labels = spread_labels(means[order], peaks, settings.clusters or 1)
    progress.note(
        f"Settings: {len(means):,} superpixels, NEIGHBORS={NEIGHBORS}, SIGMA={values.sigma:g}."
    )
    return pixels.as_plane(labels[np.argsort(order)][superpixels])


def blurred(spectra: np.ndarray, places: np.ndarray, blur: float, progress: Progress) -> np.ndarray:
    """A Gaussian filter over the valid pixels, cut off at twice its standard deviation ``blur``."""
    index, offsets = PixelIndex(places), square(math.ceil(2 * blur))
    sums, totals = np.zeros_like(spectra), np.zeros((len(spectra), 1), spectra.dtype)
    for done, (down, across) in enumerate(offsets):
        progress.step(done / len(offsets))
        others = index.shifted(down, across)
        weights = (others != ABSENT)[:, None].astype(spectra.dtype)
        weights *= math.exp(-(down**2 + across**2) / (2 * blur**2))
        sums += weights * spectra[others]
        totals += weights
    return sums / totals


def superpixel_means(
    spectra: np.ndarray, places: np.ndarray, count: int, progress: Progress
) -> tuple[np.ndarray, np.ndarray]:
    """Each pixel's superpixel, cut from the same channels as S2DL's, and their mean spectra."""
    superpixels = slic(Guide.spanning(spectra)(spectra), places, count, COMPACTNESS, progress)
    return superpixels, group_means(spectra, superpixels, superpixels.max() + 1)
