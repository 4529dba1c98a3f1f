"""DSIRC: D-VIC after each pixel is reconstructed from a shape-adaptive neighbourhood.

Cui, Li, Polk, Murphy, Plemmons and Chan, "Unsupervised Spatial-spectral Hyperspectral Image
Reconstruction and Clustering with Diffusion Geometry", 2022, arXiv 2204.13497.
"""

from __future__ import annotations

import numpy as np

from ...image.plane import Plane
from ...runtime.progress import Progress
from ...runtime.workers import Workers
from ...settings import ClusterSettings
from .dvic import d_vic
from .pixelindex import ABSENT, PixelIndex, square
from .pixels import Pixels, require_memory

DIRECTIONS = ((0, 1), (1, 1), (1, 0), (1, -1), (0, -1), (-1, -1), (-1, 0), (-1, 1))
# In pixels, counting the one that a line starts from.
LENGTHS = (1, 2, 3, 5, 7, 9)
# Half the width of a confidence interval, in standard deviations.
THRESHOLD = 2.0
MEDIAN_OF_ABSOLUTE_NORMAL = 0.6745
CHUNK_PIXELS = 512


def dsirc(pixels: Pixels, settings: ClusterSettings, workers: Workers, progress: Progress) -> Plane:
    require_memory(pixels.scene, pixels.values, workers, more_copies=6)
    smooth = reconstructed(pixels, THRESHOLD, progress.part(0, 0.3))
    ranked = smooth.searched(workers, progress.part(0.3, 0.5))
    return ranked.as_plane(d_vic(ranked, settings, workers, progress.part(0.5, 1)))


def reconstructed(pixels: Pixels, threshold: float, progress: Progress) -> Pixels:
    """Each pixel as the mean of its neighbourhood, weighted by Pearson correlation with it."""
    index = PixelIndex(pixels.places)
    reaches = adaptive_reaches(pixels.spectra[:, 0].astype(float), index, threshold)
    shapes = _standardised(pixels.bands)
    flat = ~shapes.any(axis=1)
    sums, totals = pixels.bands.astype(float), np.ones(len(shapes))
    offsets = [offset for offset in square(LENGTHS[-1] - 1) if any(offset)]
    for done, offset in enumerate(offsets):
        progress.step(done / len(offsets))
        others = index.shifted(*offset)
        inside = np.flatnonzero(_within(reaches, *offset) & (others != ABSENT))
        for start in range(0, len(inside), CHUNK_PIXELS):
            own = inside[start : start + CHUNK_PIXELS]
            other = others[own]
            weights = np.einsum("ij,ij->i", shapes[own], shapes[other]).clip(min=0)
            # Two flat spectra have no correlation but the same shape, as in an image of one band.
            weights[flat[own] & flat[other]] = 1
            sums[own] += weights[:, None] * pixels.bands[other]
            totals[own] += weights
    sums /= totals[:, None]
    return pixels.with_bands(sums.astype(pixels.bands.dtype))


def adaptive_reaches(values: np.ndarray, index: PixelIndex, threshold: float) -> np.ndarray:
    """(directions, pixels): how many steps the neighbourhood reaches, by the LPA-ICI rule.

    A line grows while the confidence intervals of its means at all `LENGTHS` so far intersect.
    """
    margin = threshold * _noise(values, index)
    reaches = np.zeros((len(DIRECTIONS), len(values)), np.int32)
    for reach, (down, across) in zip(reaches, DIRECTIONS):
        sums, low, high = values.copy(), values - margin, values + margin
        growing = np.ones(len(values), bool)
        for step in range(1, LENGTHS[-1]):
            others, length = index.shifted(step * down, step * across), step + 1
            growing &= others != ABSENT
            sums += values[others]
            if length in LENGTHS:
                low = np.maximum(low, sums / length - margin / length**0.5)
                high = np.minimum(high, sums / length + margin / length**0.5)
                growing &= low <= high
                reach[growing] = step
    return reaches


def _noise(values: np.ndarray, index: PixelIndex) -> float:
    """The standard deviation, from the median step between adjacent pixels, which edges spare."""
    others = np.array([index.shifted(0, 1), index.shifted(1, 0)])
    steps = np.abs(values[others] - values)[others != ABSENT]
    return float(np.median(steps)) / MEDIAN_OF_ABSOLUTE_NORMAL / 2**0.5 if steps.size else 0.0


def _within(reaches: np.ndarray, down: int, across: int) -> np.ndarray:
    """Whether this offset lies in each pixel's polygon, whose corners are its lines' ends."""
    signs = int(np.sign(down)), int(np.sign(across))
    axis = (signs[0], 0) if abs(down) > abs(across) else (0, signs[1])
    # The offset is so many steps along the nearest axis, and so many along the nearest diagonal.
    straight, slanted = abs(abs(down) - abs(across)), min(abs(down), abs(across))
    on_axis, on_diagonal = reaches[DIRECTIONS.index(axis)], reaches[DIRECTIONS.index(signs)]
    below_side = straight * on_diagonal + slanted * on_axis <= on_axis * on_diagonal
    return below_side & (straight <= on_axis) & (slanted <= on_diagonal)


def _standardised(bands: np.ndarray) -> np.ndarray:
    """Rows whose dot products are Pearson correlations; zeros for a flat spectrum."""
    shapes = bands / np.maximum(np.abs(bands).max(axis=1, keepdims=True).astype(float), 1e-300)
    shapes -= shapes.mean(axis=1, keepdims=True)
    shapes /= np.maximum(np.linalg.norm(shapes, axis=1, keepdims=True), 1e-300)
    return shapes.astype(np.float32)
