"""How far the pixels of another image are from all that a model has seen."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..image.features import chunks
from ..mapping.model import KnownSpectra
from ..numerics.linalg import principal_axes, product, squared_norms

# A pixel with this share of its bands far beyond their limits gets no confidence.
HOPELESS_BANDS = 0.5
# Noise around a lower limit of nearly 0, as a share of the band's range.
DARK_NOISE = 0.005
# Of many noisy bands, this share may leave the model's range by chance.
STRAY_BANDS = 0.05
# Spikes and fill values at so many times the usual squared distance stay out of the moments.
OUTLYING = 25
# About the most `Likeness.shift` that comes from taking only a sample.
SAMPLING_SHIFT = 0.01
# Features and distances are kept within these, so that their squares and logarithms are finite.
NEAREST, FARTHEST = 1e-3, 1e12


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


def _range_doubt(known: KnownSpectra, values: np.ndarray) -> np.ndarray:
    """By the bands that are far beyond their limits: the features may all but ignore brightness."""
    low, high = known.projection.ends
    with np.errstate(over="ignore"):
        span = high - low
        floor = low - np.minimum(np.abs(low), span) / 2 - DARK_NOISE * span
        beyond = (values < floor) | (values > high + span / 2)
    return np.minimum(beyond.mean(axis=1) / HOPELESS_BANDS, 1)


@dataclass(frozen=True)
class Likeness:
    """How a sample of an image's pixels compares with a model's image.

    Attributes
    ----------
    unlike
        The share of the pixels that lie outside the model's range in more than stray bands, or so
        far from all of its Gaussians that they lose half of their confidence.
    remoteness
        The geometric mean of the squared Mahalanobis distances to the nearest Gaussian, over the
        Gaussians' reach. Like ``unlike``, it is low for any part of the model's image.
    shift, frechet
        The squared distance between the means of the sample and of the model's image; and the
        squared Fréchet (2-Wasserstein) distance, which also compares their covariances. Both are
        over the Gaussians' total variance, and low only for a like mix of covers.
    """

    unlike: float
    remoteness: float
    shift: float
    frechet: float

    @property
    def misfit(self) -> float:
        """What a correction should minimise: ``shift`` pins it down for a like mix of covers, and
        ``remoteness`` for any other.
        """
        return self.remoteness * (self.shift + SAMPLING_SHIFT)

    @classmethod
    def of(cls, known: KnownSpectra, values: np.ndarray) -> Likeness:
        """For (pixels, bands) values."""
        gaussians, (low, high) = known.gaussians, known.projection.ends
        with np.errstate(over="ignore", invalid="ignore"):
            noise = DARK_NOISE * (high - low)
            outside = ((values < low - noise) | (values > high + noise)).mean(axis=1)
            points = known.described(replace(known.projection, limits=None)(values))
            points = np.nan_to_num(points, nan=FARTHEST).clip(-FARTHEST, FARTHEST)
            distances = gaussians.posteriors(points, many=True)[1] / gaussians.reach
        distances = np.nan_to_num(distances, nan=FARTHEST).clip(NEAREST, FARTHEST)
        usual = distances <= OUTLYING * max(float(np.median(distances)), 1)
        return cls(
            float(np.mean((outside > STRAY_BANDS) | (distances > 2))),
            float(np.exp(np.log(distances).mean())),
            *_moment_distances(known, points[usual].astype(float)),
        )


def _moment_distances(known: KnownSpectra, points: np.ndarray) -> tuple[float, float]:
    """`Likeness.shift` and `Likeness.frechet` of (pixels, features) points.

    With means m and n and covariances A and B, the squared Fréchet distance is
    |m − n|² + tr(A + B − 2 (A^½ B A^½)^½).
    """
    gaussians = known.gaussians
    weights = gaussians.weights / gaussians.weights.sum()
    mean = np.einsum("k,ki->i", weights, gaussians.means)
    apart, centred = gaussians.means - mean, points - points.mean(axis=0)
    learnt = np.einsum("k,kij->ij", weights, gaussians.covariances)
    learnt += product(apart.T * weights, apart)
    seen = product(centred.T, centred) / len(points)
    variances, axes = principal_axes(learnt, len(learnt))
    root = axes * np.sqrt(variances)
    shared = np.sqrt(principal_axes(product(root.T, product(seen, root)), len(seen))[0]).sum()
    total = float(variances.sum())
    # A model holds two estimates of its image's mean. The Gaussians' favours rare covers, and the
    # features' centre leaves out large areas of one value, so the nearer one counts.
    centre = known.described(np.zeros((1, known.projection.weights.shape[1]), np.float32))
    shift = float(squared_norms(np.vstack([mean, centre]) - points.mean(axis=0)).min()) / total
    return shift, shift + 1 + float(np.trace(seen) - 2 * shared) / total
