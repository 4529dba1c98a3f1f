"""Modes, the local backbone, label propagation and the vote.

Points are always in order of falling density, so "denser" means "earlier".
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from ..numerics.groups import cross_table, ranks_in_groups
from ..numerics.linalg import squared_norms, whole_product
from ..runtime.progress import Progress

BLOCK_PAIRS = 1 << 21
QUERY_ROWS = 2048
FEW_POINTS, PRODUCT_ROWS = 5000, 128
MOST_ESTIMATED_CLUSTERS = 50


@dataclass(frozen=True)
class Peaks:
    """For each point: its nearest denser point, the distance d_t to it, and Δ_t = ζ·d_t.

    ``ranked`` lists the candidates for modes, best first, at most one per superpixel.
    """

    parent: np.ndarray
    distance: np.ndarray
    score: np.ndarray
    ranked: np.ndarray


def find_peaks(
    coordinates: np.ndarray, densities: np.ndarray, superpixels: np.ndarray, progress: Progress
) -> Peaks:
    return peaks_of(nearest_denser(coordinates, progress), coordinates, densities, superpixels)


def peaks_of(
    parent: np.ndarray, coordinates: np.ndarray, densities: np.ndarray, superpixels: np.ndarray
) -> Peaks:
    """The peaks, given each point's nearest denser point."""
    distance = np.sqrt(squared_norms(coordinates - coordinates[parent]))
    distance[0] = np.sqrt(squared_norms(coordinates - coordinates[0]).max())
    score = densities * distance
    # The densest point leads whatever rounding does: every chain of parents ends there.
    priority = np.concatenate([[np.inf], score[1:]])
    candidates = np.flatnonzero(ranks_in_groups(priority, superpixels) == 0)
    ranked = candidates[np.argsort(-priority[candidates], kind="stable")]
    return Peaks(parent, distance, score, ranked)


def nearest_denser(coordinates: np.ndarray, progress: Progress) -> np.ndarray:
    """The nearest earlier point of each point; the first point is its own.

    Most points have one among their few nearest neighbours. Only the rest are compared with all.
    """
    parent = np.zeros(len(coordinates), np.intp)
    unsolved = np.arange(1, len(coordinates))
    tree = cKDTree(coordinates)
    for count in (4, 32):
        if len(unsolved) * len(coordinates) <= BLOCK_PAIRS:
            break
        for start in range(0, len(unsolved), QUERY_ROWS):
            progress.check()
            block = unsolved[start : start + QUERY_ROWS]
            found = tree.query(coordinates[block], count)[1]
            parent[block] = found[np.arange(len(block)), (found < block[:, None]).argmax(axis=1)]
        unsolved = unsolved[parent[unsolved] >= unsolved]
    rows = max(BLOCK_PAIRS // len(coordinates), 1)
    for start in range(0, len(unsolved), rows):
        progress.check()
        block = unsolved[start : start + rows]
        distances = cdist(coordinates[block], coordinates[: block[-1]], "sqeuclidean")
        distances[np.arange(block[-1]) >= block[:, None]] = np.inf
        parent[block] = distances.argmin(axis=1)
    return parent


def nearest_denser_of_few(coordinates: np.ndarray, progress: Progress) -> np.ndarray:
    """`nearest_denser` by matrix products, which is quicker for a few thousand points in many
    dimensions. Its rounding may settle near ties otherwise.
    """
    if len(coordinates) > FEW_POINTS:
        return nearest_denser(coordinates, progress)
    parent, squares = np.zeros(len(coordinates), np.intp), squared_norms(coordinates)
    for start in range(1, len(coordinates), PRODUCT_ROWS):
        block = np.arange(start, min(start + PRODUCT_ROWS, len(coordinates)))
        distances = whole_product(-2 * coordinates[block], coordinates[: block[-1]].T)
        distances += squares[: block[-1]]
        distances[:, start:][np.arange(start, block[-1]) >= block[:, None]] = np.inf
        parent[block] = distances.argmin(axis=1)
    return parent


def gap_scores(peaks: Peaks) -> dict[int, float]:
    """For each number of clusters from 2, the ratio of the sorted Δ_t there to the next."""
    scores = peaks.score[peaks.ranked[: MOST_ESTIMATED_CLUSTERS + 1]]
    scores = np.maximum(scores, max(scores[0] * 1e-12, 1e-300))
    return {count: float(scores[count - 1] / scores[count]) for count in range(2, len(scores))}


def spread_labels(
    coordinates: np.ndarray, peaks: Peaks, clusters: int, backbone: int = 0
) -> np.ndarray:
    """Each point's cluster, from 0, grown from the ``clusters`` best modes.

    A mode's ``backbone`` nearest points take its label first, nearest rank first across modes.
    Every other point takes the label of its nearest denser point.
    """
    modes = peaks.ranked[:clusters]
    labels = np.full(len(coordinates), -1, np.intp)
    labels[modes] = np.arange(len(modes))
    if backbone:
        claims = np.array([_nearest_others(coordinates, mode, backbone) for mode in modes]).T
        points, first_claim = np.unique(claims.ravel(), return_index=True)
        free = labels[points] < 0
        labels[points[free]] = first_claim[free] % len(modes)
    source = np.where(labels >= 0, np.arange(len(labels)), peaks.parent)
    while (labels[source] < 0).any():
        source = source[source]
    return labels[source]


def _nearest_others(coordinates: np.ndarray, point: int, count: int) -> np.ndarray:
    distances = cdist(coordinates[point : point + 1], coordinates, "sqeuclidean")[0]
    distances[point] = -1
    count = min(count, len(distances) - 1)
    close = np.flatnonzero(distances <= np.partition(distances, count)[count])
    return close[np.argsort(distances[close], kind="stable")][1 : count + 1]


def vote(labels: np.ndarray, superpixels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each superpixel's majority label, the lowest on a tie, and that label's share of the vote."""
    votes = cross_table(superpixels, labels)
    return votes.argmax(axis=1), votes.max(axis=1) / np.maximum(votes.sum(axis=1), 1)


def most_central(clusterings: list[np.ndarray], weights: np.ndarray) -> int:
    """Which clustering has the least summed variation of information to all the others."""
    totals = np.zeros(len(clusterings))
    for index, one in enumerate(clusterings):
        for other in range(index):
            totals[[index, other]] += variation_of_information(one, clusterings[other], weights)
    return int(totals.round(9).argmin())


def variation_of_information(one: np.ndarray, other: np.ndarray, weights: np.ndarray) -> float:
    joint = cross_table(one, other, weights) / weights.sum()
    return 2 * _entropy(joint) - _entropy(joint.sum(axis=0)) - _entropy(joint.sum(axis=1))


def _entropy(shares: np.ndarray) -> float:
    shares = shares[shares > 0]
    return float(-(shares * np.log(shares)).sum())
