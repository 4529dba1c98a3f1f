"""Step 5: a model that recognises the tree's leaves anywhere, and the scene's map of leaves."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..errors import S2DLError
from ..image.scene import Scene
from ..image.training import TrainingPatches
from ..mapping.discriminants import fit_discriminants
from ..mapping.leaves import LeafMap
from ..mapping.regions import Regions
from ..mapping.space import FeatureSpace
from ..mapping.tree import Tree
from ..mapping.treemodel import TreeModel, leaf_map
from ..numerics.bisection import Bisections, bisect
from ..numerics.gaussians import Gaussians
from ..numerics.groups import group_means, in_order_of
from ..runtime.progress import Progress
from ..runtime.workers import Workers
from ..settings import ClusterSettings
from . import constants
from .superpixels import FineSuperpixels

# Some leaves turn out to have no pixels, so the model gets more than the map needs.
SPARE, MOST_LEAVES = 1.5, 1500


def fit_tree_model(
    scene: Scene,
    space: FeatureSpace,
    fine: FineSuperpixels,
    tree: Tree,
    labels: np.ndarray,
    settings: ClusterSettings,
) -> TreeModel:
    """A Gaussian for each base cluster of the ``tree``, from each superpixel's in ``labels``."""
    tile, count = fine.tile, len(tree)
    discriminants = fit_discriminants(
        tile.spectra, fine.walk, int(fine.steps), labels, constants.DISCRIMINANTS
    )
    gaussians = Gaussians.fit(discriminants(tile.spectra, fine.walk), labels)
    is_sampled = len(tile.superpixels) < scene.pixels
    return TreeModel(
        scene.bands,
        settings.min_patch,
        space.mapping(constants.POSTERIOR_STEPS, fine.leak, quick=is_sampled),
        # The reach is that of single pixels, which vary more than superpixels.
        replace(gaussians, reach=gaussians.reach_of(discriminants(tile.features[::5]))),
        superpixel_area=scene.pixels / settings.superpixels if settings.superpixels else None,
        classes=None,
        discriminants=discriminants,
        tree=tree,
        bisections=Bisections.none(discriminants.own.shape[1]),
        spectra=group_means(fine.views["spectrum"], labels, count).astype(float),
        clusters=np.arange(count),
        cluster_count=count,
    )


@dataclass(frozen=True)
class MappedLeaves:
    """The scene's ``regions``, labelled with the ``leaves`` that have pixels. ``leaf_of`` gives one
    of those for each leaf of the ``model``.
    """

    model: TreeModel
    regions: Regions
    leaves: LeafMap
    leaf_of: np.ndarray

    def numbered(self, clusters: np.ndarray, numbers: np.ndarray) -> TreeModel:
        """The model of a map with these ``clusters`` of leaves, and these ``numbers`` of clusters.

        Clusters that MIN_PATCH removed from the map come last.
        """
        clusters = np.argsort(in_order_of(numbers))[clusters[self.leaf_of]]
        dividing = np.flatnonzero(clusters != clusters[self.model.whole_tree.parents])
        kept = max(len(self.model.tree), int(dividing.max(initial=0)) + 1)
        bisections = self.model.bisections.first(kept - len(self.model.tree))
        return replace(
            self.model, bisections=bisections, clusters=clusters[:kept], cluster_count=len(numbers)
        )


def map_leaves(
    model: TreeModel,
    count: int,
    wanted: int,
    scene: Scene,
    training: TrainingPatches,
    fine: FineSuperpixels,
    workers: Workers,
    progress: Progress,
) -> MappedLeaves:
    """Map the scene into ``wanted`` leaves if it has so many, and into at least ``count``.

    The confidence is that in ``count`` clusters. Leaves beyond the model's come from bisections,
    so more leaves only divide those that fewer would give.
    """
    features = model.discriminants(fine.tile.spectra, fine.walk)
    found = model.classify(fine.tile)[0]
    unused = len(model.tree) - len(np.unique(found))
    for most in (min(unused + round(SPARE * wanted), MOST_LEAVES), MOST_LEAVES):
        bisections = bisect(features, fine.areas, found, len(model.tree), most)
        whole = model.tree.grown(bisections.parents)
        seen = np.bincount(bisections(features, found, len(model.tree)), minlength=len(whole)) > 0
        expected, leaf_of = whole.pruned(seen)
        model = replace(model, bisections=bisections, clusters=expected.cut(count)[leaf_of])
        regions = model.labelled(scene, workers, progress)
        present = regions.areas(len(whole)) > 0
        if np.count_nonzero(present) >= count or len(whole) < most:
            break

    tree, leaf_of = whole.pruned(present)
    spectra = np.zeros((len(tree), model.spectra.shape[1]))
    spectra[leaf_of[present]] = model.leaf_spectra[present]
    # Small patches go by the spectra of the Gaussians' leaves, so those all stay.
    kept = max(wanted, len(model.tree))
    tree, spectra, leaf_of = tree.first(kept), spectra[:kept], tree.cut(kept)[leaf_of]
    regions = replace(regions, labels=leaf_of.astype(np.uint16)[regions.labels])
    if len(tree) < count:
        regions, tree = _with_leaves(count, regions, tree, training, progress.still())
        spectra = spectra[tree.cut(len(spectra))]
    return MappedLeaves(model, regions, leaf_map(regions, scene, tree, spectra), leaf_of)


def _with_leaves(
    count: int, regions: Regions, tree: Tree, training: TrainingPatches, progress: Progress
) -> tuple[Regions, Tree]:
    """``count`` leaves for an image with too few superpixels or spectra for the model to give them.

    Leaves are bisected by their superpixels, and where that is not enough by their pixels.
    """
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
