"""A Gaussian for each cluster, and the chance of each cluster for a pixel."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .linalg import product, whole_product

SHRINKAGE = 0.05
# In whitened features, whose spread within superpixels is 1.
LEAST_VARIANCE = 1e-3
CHUNK_VALUES = 1 << 18
TERMS_ROWS = 2048


@dataclass(frozen=True)
class Moments:
    """Per group of pixels: their count, their sum, and the sum of their outer products."""

    counts: np.ndarray
    sums: np.ndarray
    squares: np.ndarray

    @classmethod
    def of(cls, features: np.ndarray, labels: np.ndarray) -> Moments:
        counts = np.bincount(labels)
        ordered = features[np.argsort(labels, kind="stable")].astype(float)
        groups = np.split(ordered, np.cumsum(counts)[:-1])
        sums = np.array([group.sum(axis=0) for group in groups])
        return cls(counts.astype(float), sums, np.array([product(g.T, g) for g in groups]))

    @property
    def means(self) -> np.ndarray:
        return self.sums / np.maximum(self.counts, 1)[:, None]

    @property
    def scatter(self) -> np.ndarray:
        return self.squares - self.sums[:, :, None] * self.means[:, None, :]

    def pooled(self) -> np.ndarray:
        """The covariance within groups, over all of them."""
        return self.scatter.sum(axis=0) / self.counts.sum()

    def covariances(self, pooled: np.ndarray) -> np.ndarray:
        """Each group's covariance, drawn towards ``pooled``, and more so if the group is small."""
        prior = len(pooled)
        own = (self.scatter + prior * pooled) / (self.counts + prior)[:, None, None]
        return (1 - SHRINKAGE) * own + SHRINKAGE * pooled + LEAST_VARIANCE * np.eye(prior)


@dataclass(frozen=True)
class Gaussians:
    """A mixture: (clusters,) weights, (clusters, features) means, and a covariance for each.

    ``reach`` is the squared Mahalanobis distance within which nearly all learnt pixels lay.
    """

    weights: np.ndarray
    means: np.ndarray
    covariances: np.ndarray
    reach: float

    @classmethod
    def fit(cls, features: np.ndarray, labels: np.ndarray) -> Gaussians:
        moments = Moments.of(features, labels)
        weights = np.maximum(moments.counts, 1e-9) / len(labels)
        means, covariances = moments.means, moments.covariances(moments.pooled())
        gaussians = cls(weights, means, covariances, 1.0)
        return replace(gaussians, reach=gaussians.reach_of(features))

    def reach_of(self, features: np.ndarray) -> float:
        distances = self.posteriors(features[:: len(features) // 5000 + 1])[1]
        return max(float(np.percentile(distances, 99)), 1.0)

    @cached_property
    def _standardising(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each cluster's log weight over its volume, and the maps to their standard scores.

        Kept, because each call of LAPACK sets OpenBLAS's threads spinning.
        """
        roots = np.linalg.cholesky(self.covariances)
        base = np.log(self.weights) - np.log(np.diagonal(roots, axis1=1, axis2=2)).sum(axis=1)
        inverses = np.linalg.inv(roots)
        shifts = np.einsum("kij,kj->ki", inverses, self.means).reshape(-1, 1).astype(np.float32)
        stacked = inverses.reshape(-1, self.means.shape[1]).astype(np.float32)
        return base.astype(np.float32)[:, None], stacked, shifts

    @cached_property
    def _factors(self) -> np.ndarray:
        """Those of the `quadratic_terms` in each cluster's squared Mahalanobis distance."""
        precisions, (rows, columns) = (
            np.linalg.inv(self.covariances),
            np.triu_indices(self.means.shape[1]),
        )
        slopes = np.einsum("kij,kj->ki", precisions, self.means)
        curvature = precisions[:, rows, columns] * np.where(rows == columns, 1, 2)
        return np.column_stack([curvature, -2 * slopes, (slopes * self.means).sum(axis=1)])

    def posteriors(self, features: np.ndarray, many: bool = False) -> tuple[np.ndarray, np.ndarray]:
        """Posteriors as (pixels, clusters), and the least squared Mahalanobis distance.

        With ``many`` clusters it is quicker to go through the quadratic terms, which rounds
        differently.
        """
        (count, dimensions), base = self.means.shape, self._standardising[0]
        posteriors = np.empty((len(features), count), np.float32)
        nearest = np.empty(len(features), np.float32)
        step = TERMS_ROWS if many else max(CHUNK_VALUES // (count * dimensions), 256)
        for start in range(0, len(features), step):
            rows = slice(start, start + step)
            # Pixels run along the last axis, so every reduction adds whole rows.
            distances = (self._by_terms if many else self._by_scores)(features[rows])
            nearest[rows] = np.maximum(distances.min(axis=0), 0)
            scores = np.multiply(distances, -0.5, out=distances)
            scores += base
            scores -= scores.max(axis=0)
            # The floor keeps the exponential clear of slow subnormal numbers.
            np.exp(np.maximum(scores, -30, out=scores), out=scores)
            scores /= scores.sum(axis=0)
            posteriors[rows] = scores.T
        return posteriors, nearest

    def _by_scores(self, features: np.ndarray) -> np.ndarray:
        _, stacked, shifts = self._standardising
        offsets = product(stacked, features.T)
        offsets -= shifts
        return np.square(offsets, out=offsets).reshape(*self.means.shape, -1).sum(axis=1)

    def _by_terms(self, features: np.ndarray) -> np.ndarray:
        return whole_product(self._factors, quadratic_terms(features, float)).astype(np.float32)


def quadratic_terms(points: np.ndarray, dtype: type) -> np.ndarray:
    """(terms, points): the products of each two coordinates, then the coordinates, then 1."""
    size = points.shape[1]
    terms: np.ndarray = np.empty((size * (size + 1) // 2 + size + 1, len(points)), dtype)
    values, done = terms[-size - 1 : -1], 0
    values[:], terms[-1] = points.T, 1
    for row in range(size):
        np.multiply(values[row], values[row:], out=terms[done : done + size - row])
        done += size - row
    return terms
