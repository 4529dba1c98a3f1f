"""More leaves for a map that has fewer than K: an image with few superpixels, or few spectra."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..errors import S2DLError
from ..image.training import TrainingPatches
from ..mapping.regions import Regions
from ..mapping.tree import Tree
from ..numerics.bisection import bisect
from ..numerics.groups import group_means
from ..runtime.progress import Progress


def with_leaves(
    count: int, regions: Regions, tree: Tree, training: TrainingPatches, progress: Progress
) -> tuple[Regions, Tree]:
    """Divide leaves by their superpixels, and where that is not enough by their training pixels."""
    rows = regions.plane.at(*training.coordinates.T).astype(np.intp) - 1
    seen, owners = np.unique(rows, return_inverse=True)
    labels, means = regions.labels.copy(), group_means(training.features, owners, len(seen))
    labels[seen], tree = _bisected(means, np.bincount(owners), labels[seen], tree, count)
    regions = replace(regions, labels=labels)
    if len(tree) == count:
        return regions, tree

    leaves, tree = _bisected(training.features, np.ones(len(rows)), labels[rows], tree, count)
    while len(tree) < count:
        # The spectra that are left differ only by what the features leave out.
        sizes = np.bincount(leaves)
        if sizes.max() == 1:
            raise S2DLError(
                f"The valid pixels are too scattered to learn {count} clusters from: set CLUSTERS "
                f"(K) to at most {len(tree)}, or choose a smaller EXTENT."
            )
        leaves[np.argmax(leaves == sizes.argmax())] = len(tree)
        tree = tree.grown(np.array([sizes.argmax()]))
    plane = regions.plane.recoded(np.insert(labels + 1, 0, 0))
    for window, strip in plane.strips():
        inside = (training.coordinates[:, 0] >= window.top) & (
            training.coordinates[:, 0] < window.bottom
        )
        down, across = training.coordinates[inside].T
        strip[down - window.top, across] = leaves[inside] + 1
        plane.write(window, strip)
    return regions.relabelled(plane, progress), tree


def _bisected(
    points: np.ndarray, weights: np.ndarray, leaves: np.ndarray, tree: Tree, count: int
) -> tuple[np.ndarray, Tree]:
    bisections = bisect(points, weights, leaves, len(tree), count)
    return bisections(points, leaves, len(tree)), tree.grown(bisections.parents)
