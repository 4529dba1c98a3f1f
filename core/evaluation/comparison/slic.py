"""SLIC superpixels: k-means on colour and position, in which a centre reaches only nearby."""

from __future__ import annotations

import math

import numpy as np
from scipy.spatial import cKDTree

from ...numerics.groups import compacted, components, group_means, ranks_in_groups
from ...numerics.linalg import squared_norms
from ...runtime.progress import Progress
from .pixelindex import ABSENT, PixelIndex

ITERATIONS = 10
SIDES = ((0, 1), (1, 0), (0, -1), (-1, 0))


def slic(
    colors: np.ndarray, places: np.ndarray, count: int, compactness: float, progress: Progress
) -> np.ndarray:
    """Each pixel's superpixel, from 0, of about ``count``. ``places`` holds rows and columns.

    A step of one superpixel's width counts as much as a difference of ``compactness`` in colour.
    """
    width = max(math.sqrt(len(places) / count), 1)
    places = places - places.min(axis=0)
    cells = (places / width).astype(np.int64)
    labels = np.unique(cells[:, 0] * (cells.max() + 1) + cells[:, 1], return_inverse=True)[1]
    points = np.column_stack([places * (compactness / width), colors])
    tree = cKDTree(places)
    for done in range(ITERATIONS):
        progress.step(done / ITERATIONS)
        count = labels.max() + 1
        centres = group_means(points, labels, count)
        middles = group_means(places.astype(float), labels, count)
        least = np.full(len(points), np.inf)
        for label, reached in enumerate(tree.query_ball_point(middles, width, p=np.inf)):
            near = np.array(reached, np.intp)
            costs = squared_norms(points[near] - centres[label])
            better = costs < least[near]
            least[near[better]], labels[near[better]] = costs[better], label
        labels = compacted(labels)
    return without_strays(labels, places)


def without_strays(labels: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Each superpixel keeps its largest piece, and the adjacent ones grow into its others.

    A piece that no-data cuts off from all the largest pieces keeps its label.
    """
    index = PixelIndex(places)
    adjacent = np.column_stack([index.shifted(*side) for side in SIDES])
    first, side = np.nonzero((adjacent != ABSENT) & (labels[adjacent] == labels[:, None]))
    pieces = components(len(labels), first, adjacent[first, side])
    owners = labels[np.unique(pieces, return_index=True)[1]]
    settled = (ranks_in_groups(np.bincount(pieces), owners) == 0)[pieces]
    labels = labels.copy()
    while True:
        strays = np.flatnonzero(~settled)
        touching = (adjacent[strays] != ABSENT) & settled[adjacent[strays]]
        reached = touching.any(axis=1)
        if not reached.any():
            return labels
        strays, sides = strays[reached], touching[reached].argmax(axis=1)
        labels[strays], settled[strays] = labels[adjacent[strays, sides]], True
