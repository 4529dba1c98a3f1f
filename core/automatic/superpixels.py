"""Step 1: the fine superpixels that are clustered, the views of them, and how far to smooth."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..image.basis import DIMENSIONS, mapped
from ..mapping.fine import FineTile, diffused
from ..mapping.space import SAMPLED_PAIRS, FeatureSpace
from ..numerics.gaussians import Moments
from ..numerics.groups import compacted
from ..numerics.kmeans import nearest_centre
from ..numerics.linalg import principal_axes, product, squared_norms
from ..settings import COARSE, FINE
from . import constants


@dataclass(frozen=True)
class FineSuperpixels:
    """The superpixels of the training pixels' ``tile``. Each array has a row for each of them.

    ``areas`` are in training pixels. ``weights`` are in proportion to the pixels of the scene that
    those stand for, but see `with_rare_raised`. ``centres`` are mean rows and columns. The
    ``views`` have up to ten columns: the mean principal components ("spectrum"), "features" and
    "shape". Values are smoothed by so many ``steps`` of the ``walk``, whose links weigh at least
    ``leak``.
    """

    tile: FineTile
    areas: np.ndarray
    weights: np.ndarray
    centres: np.ndarray
    views: dict[str, np.ndarray]
    steps: float
    leak: float
    walk: sparse.csr_matrix

    @classmethod
    def of(
        cls, space: FeatureSpace, detail: str, generator: np.random.Generator
    ) -> FineSuperpixels:
        tile, training, (shapes, whitening) = space.tile, space.training, space.shapes()
        steps = smoothing_steps(space, detail)
        leak = constants.MOST_LEAK * float(np.clip(2 * steps / constants.MOST_STEPS - 1, 0, 1))
        return cls(
            tile,
            np.bincount(tile.superpixels),
            with_rare_raised(tile, np.bincount(tile.superpixels, training.weights), generator),
            tile.means((training.coordinates - training.coordinates.min(axis=0)).astype(float)),
            {
                "spectrum": tile.means(training.features)[:, :DIMENSIONS],
                "features": tile.spectra[:, :DIMENSIONS],
                "shape": mapped(tile.means(shapes), whitening),
            },
            steps,
            leak,
            tile.walk(space.contrast, leak),
        )

    def seen(self, view: str, smoothing: float = 0) -> np.ndarray:
        """A view after ``smoothing`` times the steps, centred and with a total variance of 1."""
        points = diffused(self.views[view], self.walk, round(smoothing * self.steps))
        points = points - points.mean(axis=0, dtype=float).astype(points.dtype)
        return points / (float(squared_norms(points).mean()) ** 0.5 or 1.0)


def smoothing_steps(space: FeatureSpace, detail: str) -> float:
    """As many steps as the noise needs, but no more than the size of the patches allows.

    With ρ(h) the features' autocorrelation at a lag of h pixels, the first is in proportion to
    1 − ρ(1). The patches' size is the correlation length, 2 / ln(ρ(2) / ρ(4)) pixels.
    """
    if detail in (FINE, COARSE):
        return constants.FINE_STEPS if detail == FINE else constants.COARSE_STEPS
    adjacent, near, far = (_autocorrelation(space, lag) for lag in (1, 2, 4))
    needed = min(constants.STEPS_PER_ROUGHNESS * (1 - adjacent), constants.MOST_STEPS)
    if far >= near:
        return needed
    length = 2 / math.log(near / far) if far > 0 else 0.0
    return min(needed, (length / constants.PIXELS_PER_STEP) ** 2)


def _autocorrelation(space: FeatureSpace, lag: int) -> float:
    """One less the semivariance at this lag, for features whose total variance is 1."""
    (first, second), features = space.training.pairs(lag), space.tile.features
    step = len(first) // SAMPLED_PAIRS + 1
    differences = squared_norms(features[first[::step]] - features[second[::step]])
    return 1 - float(differences.mean()) / 2 if differences.size else 1.0


def with_rare_raised(
    tile: FineTile, weights: np.ndarray, generator: np.random.Generator
) -> np.ndarray:
    """The superpixels' weights, raised for rare materials, which every later step would overlook.

    They are found by cluster-based anomaly detection (Carlotto 2005). The background is a few
    random superpixels, each with all that are nearest to it. An anomaly lies far from the mean of
    its part, by the Mahalanobis distance of the pixels' covariance within parts. Anomalies within
    half that distance of the weightiest one are a material, if all else is far from it too; and so
    on with the other anomalies.
    """
    spectra, areas = tile.spectra[:, :DIMENSIONS], np.bincount(tile.superpixels)
    background = generator.choice(
        len(weights), constants.BACKGROUND_PARTS, p=weights / weights.sum()
    )
    parts = compacted(nearest_centre(spectra, spectra[background]))
    pixels = Moments.of(tile.features[:, :DIMENSIONS], parts[tile.superpixels])
    variances, axes = principal_axes(pixels.pooled(), DIMENSIONS)
    whitening = axes / np.sqrt(np.maximum(variances, 0) + 1e-8)
    points = product(spectra, whitening)
    squares = squared_norms(points - product(pixels.means, whitening)[parts])
    far, raised, found = np.flatnonzero(squares > constants.RARE_DISTANCE**2), weights.copy(), 0
    while far.size and found < constants.MOST_RARE_MATERIALS:
        first = far[(areas[far] * squares[far]).argmax()]
        around = squared_norms(points - points[first])
        material, far = (
            far[around[far] < squares[first] / 4],
            far[around[far] >= squares[first] / 4],
        )
        is_apart = np.delete(around, material).min() > constants.RARE_DISTANCE**2
        if is_apart and areas[material].sum() >= constants.LEAST_RARE_PIXELS:
            raised[material] *= max(
                constants.RARE_SHARE * weights.sum() / weights[material].sum(), 1
            )
            found += 1
    return raised
