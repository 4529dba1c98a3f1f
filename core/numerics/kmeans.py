"""Weighted k-means, which SciPy lacks."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .groups import group_sums
from .linalg import product, squared_distances, squared_norms

MOST_ITERATIONS = 30
TRIALS_PER_CENTRE = 3
BATCHES = 16
CHUNK_VALUES = 1 << 20


@dataclass(frozen=True)
class Centres:
    """The outcome of k-means. A centre may be left without points."""

    centres: np.ndarray
    labels: np.ndarray

    def assign(self, points: np.ndarray) -> np.ndarray:
        return nearest_centre(points, self.centres)


def kmeans(
    points: np.ndarray,
    count: int,
    weights: np.ndarray,
    random: np.random.Generator,
    rounds: int = MOST_ITERATIONS,
) -> Centres:
    """From one k-means++ start, with fewer centres if there are fewer distinct points."""
    return settled(points, _spread(points, count, weights, random), weights, rounds)


def settled(
    points: np.ndarray, centres: np.ndarray, weights: np.ndarray, rounds: int = MOST_ITERATIONS
) -> Centres:
    """Lloyd's iterations from these centres."""
    weighted = points * weights[:, None].astype(points.dtype)
    labels = nearest_centre(points, centres)
    for _ in range(rounds):
        sizes = np.bincount(labels, weights, len(centres))[:, None]
        means = group_sums(weighted, labels, len(centres)) / np.maximum(sizes, 1e-300)
        centres = np.where(sizes > 0, means, centres).astype(points.dtype)
        labels, before = nearest_centre(points, centres), labels
        if np.array_equal(labels, before):
            break
    return Centres(centres, labels)


def nearest_centre(points: np.ndarray, centres: np.ndarray) -> np.ndarray:
    labels, step = np.empty(len(points), np.intp), CHUNK_VALUES // len(centres) + 1
    slopes, levels = -2 * centres.T, squared_norms(centres)
    for at in range(0, len(points), step):
        scores = product(points[at : at + step], slopes)
        scores += levels
        labels[at : at + step] = scores.argmin(axis=1)
    return labels


def spread_in_batches(
    points: np.ndarray, count: int, weights: np.ndarray, random: np.random.Generator
) -> np.ndarray:
    """At most ``count`` starts as by k-means++, but quicker for many, as several come at a time."""
    chosen, chances = np.zeros(0, np.intp), weights
    distance = np.full(len(points), np.inf)
    for _ in range(BATCHES):
        if not chances.any():
            break
        newest = np.unique(_drawn(chances, count // BATCHES, random))
        distance = np.minimum(distance, squared_distances(points[newest], points).min(axis=0))
        distance[newest] = 0
        chosen, chances = np.append(chosen, newest), weights * distance
    return points[chosen]


def _spread(
    points: np.ndarray, count: int, weights: np.ndarray, random: np.random.Generator
) -> np.ndarray:
    """Greedy k-means++: each centre is the best of a few drawn by squared distance."""
    chosen = [_drawn(weights, 1, random)[0]]
    distance = squared_norms(points - points[chosen[0]])
    while len(chosen) < count and np.any(weights * distance):
        trials = _drawn(weights * distance, TRIALS_PER_CENTRE, random)
        costs = np.minimum(distance, squared_distances(points[trials], points)) * weights
        chosen.append(trials[costs.sum(axis=1).argmin()])
        distance = np.minimum(distance, squared_norms(points - points[chosen[-1]]))
    return points[chosen]


def _drawn(chances: np.ndarray, count: int, generator: np.random.Generator) -> np.ndarray:
    reached = np.cumsum(chances, dtype=float)
    return np.searchsorted(reached, (1 - generator.random(count)) * reached[-1])


def weighted_sample(
    weights: np.ndarray, about: int, generator: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """The indices of ``about`` so many points, and weights with which they stand for all.

    Each is drawn by itself, with a chance in proportion to its weight (Poisson sampling).
    """
    if len(weights) <= about:
        return np.arange(len(weights)), weights
    chances = np.minimum(about * weights / weights.sum(), 1)
    drawn = np.flatnonzero(generator.uniform(size=len(chances)) < chances)
    return drawn, weights[drawn] / chances[drawn]
