"""The model of automatic mode: a Gaussian for each base cluster of a tree."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from ..image.plane import Plane
from ..image.scene import Scene
from ..numerics.bisection import Bisections
from ..numerics.groups import compacted
from ..numerics.linalg import product, squared_distances
from ..runtime.progress import Progress
from ..runtime.workers import Workers
from .discriminants import Discriminants
from .fine import Tile, diffused
from .leaves import LeafMap
from .model import ClusterModel, KnownSpectra
from .regions import Regions
from .tiles import MARGIN
from .tree import Tree

# Saved models do not hold the constants of this file, so their maps would change with them.
RESTART = 0.2
# A squared distance in the discriminants, whose variance within leaves is 1.
CENTRE_SCALE = 12
# Diffusion hardly reaches beyond this many pixels times the root of its steps.
REACH = 5


@dataclass(frozen=True)
class TreeModel(ClusterModel):
    """Sends each superpixel down a cluster tree, by the posteriors of its ``discriminants``.

    The ``tree`` ends in the base clusters, each with a Gaussian, and its mean principal components
    in ``spectra``. The ``bisections`` grow it into the `whole_tree`, and ``clusters`` gives the
    cluster, from 0, of every leaf of that.
    """

    discriminants: Discriminants
    tree: Tree
    bisections: Bisections
    spectra: np.ndarray
    clusters: np.ndarray
    cluster_count: int

    @property
    def count(self) -> int:
        return self.cluster_count

    @property
    def margin(self) -> int:
        return max(MARGIN, round(REACH * math.sqrt(self.discriminants.steps)))

    @property
    def whole_tree(self) -> Tree:
        return self.tree.grown(self.bisections.parents)

    @property
    def leaf_spectra(self) -> np.ndarray:
        """The parts of a bisected leaf share its spectrum, however far the bisections go."""
        return self.spectra[self.whole_tree.cut(len(self.tree))]

    @property
    def known(self) -> KnownSpectra:
        return KnownSpectra(self.mapping.projection, self.gaussians, self.discriminants)

    def classify(self, tile: Tile) -> tuple[np.ndarray, np.ndarray]:
        """Each superpixel's leaf of the `whole_tree`, and the confidence in that leaf's cluster.

        The confidence is the cluster's posterior, times (1 + its `_nearness`) / 2, times how
        typical the superpixel is of any cluster.
        """
        walk = tile.walk(self.mapping.contrast, self.mapping.leak)
        features, posteriors, distances = self._posteriors(tile.spectra, walk)
        leaves = self.tree.descend(posteriors.T)
        clusters = self.clusters[: len(self.tree)]
        clusters = compacted(clusters if self.classes is None else self.classes[clusters])
        members = np.eye(clusters.max() + 1, dtype=np.float32)[clusters]
        own = np.arange(len(leaves)), clusters[leaves]
        central = diffused(self._nearness(features, members), walk, self.mapping.smoothing, RESTART)
        confidence = product(posteriors, members)[own] * (1 + central[own]) / 2
        leaves = self.bisections(features, leaves, len(self.tree))
        return leaves, confidence * self.known.typical(distances)

    def labels(self, tile: Tile) -> np.ndarray:
        return self.leaves(tile.spectra, tile.walk(self.mapping.contrast, self.mapping.leak))

    def leaves(self, spectra: np.ndarray, walk: sparse.csr_matrix | None = None) -> np.ndarray:
        """The leaf of the `whole_tree` for each row of (superpixels, features).

        Without a ``walk``, each is taken to lie among others like itself.
        """
        features, posteriors, _ = self._posteriors(spectra, walk)
        return self.bisections(features, self.tree.descend(posteriors.T), len(self.tree))

    def _posteriors(
        self, spectra: np.ndarray, walk: sparse.csr_matrix | None
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The discriminants, the base clusters' smoothed posteriors, and the least distances."""
        features = self.discriminants(spectra, walk)
        posteriors, distances = self.gaussians.posteriors(features, many=True)
        if walk is not None:
            posteriors = diffused(posteriors, walk, self.mapping.smoothing, RESTART)
        return features, posteriors, distances

    def _nearness(self, features: np.ndarray, members: np.ndarray) -> np.ndarray:
        """(superpixels, clusters): the softmax of −d² / 12, for distances d to the centres.

        The leaves' posteriors alone are as sure of a cluster's outermost leaf as of its middle.
        """
        weights = members.T * self.gaussians.weights
        centres = product(weights / weights.sum(axis=1, keepdims=True), self.gaussians.means)
        scores = squared_distances(centres.astype(np.float32), features) / -CENTRE_SCALE
        shares = np.exp(np.maximum(scores - scores.max(axis=0), -30))
        return np.ascontiguousarray((shares / shares.sum(axis=0)).T)

    def map(self, scene: Scene, workers: Workers, progress: Progress) -> Regions:
        classified_by = 0.75 if self.min_patch else 1
        regions = self.labelled(scene, workers, progress.part(0, classified_by))
        leaves = leaf_map(regions, scene, self.whole_tree, self.leaf_spectra)
        part = progress.part(classified_by, 1)
        return cluster_regions(regions, leaves, self.clusters, self.min_patch, workers, part)

    def pooled(self, regions: Regions, larger: Plane, progress: Progress) -> Regions:
        return regions.pooled_in_tree(larger, self.whole_tree, self.clusters, progress)


def leaf_map(regions: Regions, scene: Scene, tree: Tree, spectra: np.ndarray) -> LeafMap:
    areas = regions.areas(len(tree))
    return LeafMap(regions.plane, regions.labels, scene.window, tree, areas, spectra)


def cluster_regions(
    regions: Regions,
    leaves: LeafMap,
    clusters: np.ndarray,
    min_patch: int | None,
    workers: Workers,
    progress: Progress,
) -> Regions:
    """The regions of leaves with each leaf's cluster as their label, and without small patches."""
    regions = replace(regions, labels=clusters.astype(np.uint16)[regions.labels])
    if min_patch is None or min_patch == 1:
        return regions
    merged = leaves.without_small_patches(clusters, min_patch, workers, progress.part(0, 0.8))[0]
    return regions.relabelled(merged, progress.part(0.8, 1))
