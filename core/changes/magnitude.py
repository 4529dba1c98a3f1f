"""How much each pixel has changed, and from how much on that counts as change."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import gaussian_filter

from ..image.features import Projection
from ..image.scene import BLOCK_BYTES, Scene
from ..image.window import Window
from ..mapping.fine import diffused
from ..mapping.quick import QuickTile
from ..mapping.tiles import QUICK_TILE
from ..numerics.linalg import principal_axes, product, squared_norms
from .normalising import Normalisation

# Superpixels are cut from so many components of the dates' mean, and as many of their difference.
GUIDE_COMPONENTS = 3
STEPS, BLUR_PIXELS = 3, 1.0
# The walk's scale, in median squared distances between neighbours: only edges stop it.
CONTRAST = 4.0
LEAST_SCALE = 1e-6
# So many pixels around a tile bear on it, and a tile takes so much memory.
MARGIN = 24
TILE_BYTES = (QUICK_TILE + 2 * MARGIN) ** 2 * 400 + BLOCK_BYTES
# The magnitudes of all pixels are counted between these edges.
EDGES = np.append(0, np.geomspace(1e-3, 1e3, 4000))
# Otsu's method leaves out the largest magnitudes, lest a few flames or glints be all the change.
OTSU_QUANTILE = 0.999
# Change lies so many standard deviations above the magnitudes of calm ground.
LEAST_DEVIATIONS = 3.5
# It is also at least this share of the standard deviation of one date's spectra.
LEAST_CHANGE = 0.4


@dataclass(frozen=True)
class Differencing:
    """The ``projection`` gives so many ``guides``, from which superpixels are cut, and then the
    features that are averaged in them. ``edge`` and ``contrast`` are as in `MappingSettings`.
    """

    projection: Projection
    guides: int
    edge: float = 1.0
    contrast: float = 1.0

    def smoothed(
        self, image: np.ndarray, valid: np.ndarray, window: Window, frame: Window, steps: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """For a projected window: the (superpixels, features) after so many ``steps`` of the walk
        between like neighbours, and each valid pixel's superpixel.
        """
        tile = QuickTile(image[:, :, : self.guides], valid, self.edge, window, frame)
        means = tile.means(image[:, :, self.guides :][valid])
        return diffused(means, tile.walk(self.contrast), steps), tile.superpixels

    def with_features(self, features: Projection) -> Differencing:
        """The same superpixels, in which other features are averaged."""
        return replace(self, projection=self.projection.leading(self.guides).beside(features))


def fit_differencing(
    normalisation: Normalisation, values: np.ndarray, scene: Scene, windows: list[Window]
) -> Differencing:
    """From a sample of (pixels, bands) ``values``, and some ``windows`` that hold data."""
    weights = normalisation.weights
    difference, half = normalisation.combined(-weights, weights), np.eye(len(weights)) / 2
    mean, steps = normalisation.combined(half, half), difference(values).astype(float)
    variances, axes = principal_axes(product(steps.T, steps) / len(steps), GUIDE_COMPONENTS)
    # Where next to nothing has changed, noise must not be raised to the strength of the covers.
    leading = difference.then(axes / max(float(variances.sum()) ** 0.5, LEAST_CHANGE))
    guide = mean.leading(GUIDE_COMPONENTS).beside(leading)

    images = [guide.of_window(scene, window) for window in windows]
    edge = _usual(
        [np.abs(np.diff(image, axis=1)).sum(axis=2)[ok[:, 1:] & ok[:, :-1]] for image, ok in images]
    )
    tiles = (QuickTile(*image, edge, at, scene.window) for image, at in zip(images, windows))
    contrast = CONTRAST * _usual([tile.neighbours[1] for tile in tiles])
    return Differencing(guide, guide.weights.shape[1], edge, contrast).with_features(difference)


def magnitudes(
    differencing: Differencing, image: np.ndarray, valid: np.ndarray, window: Window, frame: Window
) -> np.ndarray:
    """For a projected window, (rows, columns) magnitudes, and NaN on no-data.

    Each is the mean of two lengths: that of the difference after diffusion between superpixels,
    which has little noise, and that of the lightly blurred difference, which keeps thin changes.
    """
    found = np.full(window.shape, np.nan, np.float32)
    if valid.any():
        regions, owners = differencing.smoothed(image, valid, window, frame, STEPS)
        squares = np.zeros(window.shape, np.float32)
        for at in range(differencing.guides, image.shape[2]):
            squares += _blurred(image[:, :, at]) ** 2
        near = np.sqrt(squares[valid]) / _blurred(valid.astype(np.float32))[valid]
        found[valid] = (np.sqrt(squared_norms(regions))[owners] + near) / 2
    return found


def counted(values: np.ndarray) -> np.ndarray:
    """How many magnitudes lie from each of the `EDGES` to the next."""
    return np.bincount(np.searchsorted(EDGES, values, "right") - 1, minlength=len(EDGES))


def quantile(counts: np.ndarray, share: float) -> float:
    """Of the magnitudes that were `counted`."""
    return float(EDGES[np.searchsorted(np.cumsum(counts), share * counts.sum())])


def chosen_threshold(counts: np.ndarray) -> float:
    """Otsu's (1979) threshold for the `counted` magnitudes, raised until it is above the noise.

    Otsu's method divides any values in two, also where nothing has changed.
    """
    usual = counts * (quantile(counts, OTSU_QUANTILE) >= EDGES).astype(float)
    below, sums = np.cumsum(usual), np.cumsum(usual * EDGES)
    gaps = (sums[-1] * below / below[-1] - sums) ** 2 / np.maximum(below * (below[-1] - below), 1)
    threshold = max(float(EDGES[min(gaps.argmax() + 1, len(EDGES) - 1)]), LEAST_CHANGE)
    while (noise := _noise_limit(counts * (threshold > EDGES))) > threshold:
        threshold = noise
    return threshold


def _noise_limit(counts: np.ndarray) -> float:
    """The most that noise reaches, judged by the lower half of the magnitudes of calm ground.

    The length of a vector of Gaussian noise is nearly normal to the power of 2/3 (Wilson and
    Hilferty 1931).
    """
    low, median = (quantile(counts, share) ** (2 / 3) for share in (0.16, 0.5))
    return float((median + LEAST_DEVIATIONS * (median - low)) ** 1.5)


def _blurred(plane: np.ndarray) -> np.ndarray:
    return gaussian_filter(plane, BLUR_PIXELS, mode="constant", truncate=3)


def _usual(parts: list[np.ndarray]) -> float:
    """The median of the values above 0."""
    values = np.concatenate(parts)
    return max(float(np.median(values[values > 0])) if values.any() else 0, LEAST_SCALE)
