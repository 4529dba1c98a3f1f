"""Which pixels to ask about: those whose answers most reduce the variance of the map."""

from __future__ import annotations

import numpy as np
from scipy.linalg import cholesky, solve_triangular

from ..numerics.linalg import product, squared_distances
from ..runtime.progress import Progress
from .kernel import Views, mixed_similarity

# What each view counts for before any answer is known. Position spreads the points over the scene.
WEIGHTS: tuple[float, ...] = (0.3, 0.3, 0.25, 0.15)
NOISE = 0.02
LOOKALIKES = 40
EDGE_ROUGHNESS = 1.5
# A pixel whose best class leads by this much counts 1/e as much as an undecided one.
SURE_MARGIN = 0.3
CHUNK_ROWS = 256


def calm_pixels(spectra: np.ndarray, roughness: np.ndarray) -> np.ndarray:
    """Whether each pixel is about as calm as those that look like it, and so not at an edge.

    Comparing only with lookalikes keeps roads and roofs, which are never as even as a lake.
    """
    count = min(LOOKALIKES, len(spectra))
    calm = np.empty(len(spectra), bool)
    for rows in _chunks(len(spectra)):
        distances = squared_distances(spectra[rows], spectra)
        # Ties all count: which of them a partition picks depends on NumPy's version.
        alike = distances <= np.partition(distances, count - 1, axis=1)[:, count - 1, None]
        usual = np.array([np.median(roughness[chosen]) for chosen in alike])
        calm[rows] = roughness[rows] <= EDGE_ROUGHNESS * usual
    return calm


def uncertainty(scores: np.ndarray) -> np.ndarray:
    """1 where the two best of the (pixels, classes) scores tie, falling with their gap."""
    second, best = np.sort(scores, axis=1)[:, -2:].T
    return np.exp((second - best) / SURE_MARGIN)


def remaining_covariance(pool: Views, asked: Views, weights: tuple[float, ...]) -> np.ndarray:
    """The covariance between the pool's pixels that is left once ``asked`` are answered."""
    explained = np.zeros((0, len(pool)), np.float32)
    if len(asked):
        known = mixed_similarity(asked.precise(), asked.precise(), weights)
        root = cholesky(known + NOISE * np.eye(len(asked)), lower=True).astype(np.float32)
        explained = solve_triangular(root, mixed_similarity(asked, pool, weights), lower=True)
    covariance = np.empty((len(pool), len(pool)), np.float32)
    for rows in _chunks(len(pool)):
        covariance[rows] = mixed_similarity(pool.take(rows), pool, weights)
        covariance[rows] -= product(explained[:, rows].T, explained)
    return covariance


def most_useful(
    covariance: np.ndarray, importance: np.ndarray, tier: np.ndarray, count: int, progress: Progress
) -> np.ndarray:
    """Up to ``count`` pixels, each the one that most reduces the sum of importance × variance.

    A pixel is taken only when none of a higher ``tier`` is left, and never if its tier is 0.
    """
    tier, importance = tier.copy(), importance.astype(np.float32)
    count = min(count, np.count_nonzero(tier))
    variance = np.diag(covariance).astype(float)
    reach = np.einsum("ij,ij,j->i", covariance, covariance, importance).astype(float)
    # The covariance after t answers is `covariance - factors[:t].T @ factors[:t]`.
    factors = np.zeros((count, len(covariance)), np.float32)
    chosen = np.empty(count, np.intp)
    for done in range(count):
        progress.step(done / count)
        spread = np.maximum(variance, 0) + NOISE
        best = chosen[done] = np.where(tier == tier.max(), reach / spread, -np.inf).argmax()
        tier[best] = 0
        earlier = factors[:done]
        factor = covariance[best] - _times(earlier.T, earlier[:, best])
        factor /= np.sqrt(spread[best])
        weighted = importance * factor
        overlap = _times(covariance, weighted) - _times(earlier.T, _times(earlier, weighted))
        reach += factor * (factor * (weighted * factor).sum() - 2 * overlap)
        variance -= factor**2
        factors[done] = factor
    return chosen


def _times(matrix: np.ndarray, vector: np.ndarray) -> np.ndarray:
    return np.einsum("ij,j->i", matrix, vector)


def _chunks(count: int) -> list[slice]:
    return [slice(start, start + CHUNK_ROWS) for start in range(0, count, CHUNK_ROWS)]
