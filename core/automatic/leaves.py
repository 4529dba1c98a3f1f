"""Step 5: a model that recognises the tree's leaves anywhere, and the scene's map of leaves."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..errors import S2DLError
from ..image.scene import Scene
from ..image.training import TrainingPatches
from ..legend.natural import natural_colors
from ..mapping.discriminants import fit_discriminants
from ..mapping.leaves import LeafMap
from ..mapping.regions import Regions
from ..mapping.space import FeatureSpace
from ..mapping.tiles import label_pixels
from ..mapping.tree import Tree
from ..mapping.treemodel import TreeModel, leaf_map
from ..numerics.bisection import Bisections, bisect
from ..numerics.gaussians import Gaussians
from ..numerics.groups import group_means, in_order_of, numbers_by_area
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
class LeafModel:
    """A ``model`` and the leaves that are kept of it: their ``tree``, each one's ``spectra``, and
    in ``leaf_of`` one of them for each leaf of the model's `whole_tree`.
    """

    model: TreeModel
    tree: Tree
    spectra: np.ndarray
    leaf_of: np.ndarray

    @classmethod
    def of(cls, model: TreeModel, present: np.ndarray, wanted: int) -> LeafModel:
        """The first ``wanted`` of the ``present`` leaves. The others join their relatives."""
        tree, leaf_of = model.whole_tree.pruned(present)
        spectra = np.zeros((len(tree), model.spectra.shape[1]))
        spectra[leaf_of[present]] = model.leaf_spectra[present]
        # Small patches go by the spectra of the Gaussians' leaves, so those all stay.
        kept = max(wanted, len(model.tree))
        return cls(model, tree.first(kept), spectra[:kept], tree.cut(kept)[leaf_of])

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

    def of_leaves(self, areas: np.ndarray) -> TreeModel:
        """The model whose clusters are the leaves, which have these areas."""
        return self.numbered(np.arange(len(self.tree)), numbers_by_area(areas))


def expected_leaves(
    model: TreeModel, count: int, wanted: int, fine: FineSuperpixels
) -> tuple[TreeModel, np.ndarray]:
    """The model bisected into somewhat more than the ``wanted`` leaves, and which of its leaves the
    training pixels fall into. Its confidence is that in ``count`` clusters.

    More leaves only divide those that fewer would give.
    """
    model = replace(model, bisections=model.bisections.first(0))
    features, found = model.discriminants(fine.tile.spectra, fine.walk), model.labels(fine.tile)
    unused = len(model.tree) - len(np.unique(found))
    most = min(unused + round(SPARE * wanted), MOST_LEAVES)
    bisections = bisect(features, fine.areas, found, len(model.tree), most)
    whole = model.tree.grown(bisections.parents)
    seen = np.bincount(bisections(features, found, len(model.tree)), minlength=len(whole)) > 0
    expected, leaf_of = whole.pruned(seen)
    return replace(model, bisections=bisections, clusters=expected.cut(count)[leaf_of]), seen


@dataclass(frozen=True)
class LearntTree:
    """All that automatic mode knows before it maps the scene.

    The ``model`` and the leaves that it has ``seen`` are from `expected_leaves`. The map will have
    ``count`` clusters, of which ``scores`` tell if they were estimated, and ``wanted`` leaves if
    the scene has so many. ``used`` has the settings by name.
    """

    scene: Scene
    space: FeatureSpace
    fine: FineSuperpixels
    model: TreeModel
    seen: np.ndarray
    count: int
    wanted: int
    scores: dict[int, float]
    used: dict[str, object]

    def natural_colors(self, leaves: LeafModel) -> np.ndarray | None:
        spectra = self.space.basis.projection.restored(leaves.spectra, self.space.loadings)
        return natural_colors(spectra, self.scene.bands)


def map_leaves(
    learnt: LearntTree, only_labels: bool, workers: Workers, progress: Progress
) -> tuple[LeafModel, LeafMap, Regions]:
    """Map the scene into its leaves, of which there are at least as many as clusters."""
    scene, model, seen, count = learnt.scene, learnt.model, learnt.seen, learnt.count
    if only_labels and model.superpixel_area is None:
        regions = label_pixels(scene, model, workers, progress)
    else:
        regions = model.labelled(scene, workers, progress)
    present = regions.areas(len(seen)) > 0
    if np.count_nonzero(present) < count:
        model, seen = expected_leaves(model, count, MOST_LEAVES, learnt.fine)
        regions = model.labelled(scene, workers, progress)
        present = regions.areas(len(seen)) > 0
    # A large scene has the leaves that its training pixels foretell, and can be shown before it
    # is mapped. Other leaves would hold next to nothing.
    if scene.overview and np.count_nonzero(present & seen) >= count:
        present &= seen

    kept = LeafModel.of(model, present, learnt.wanted)
    regions = replace(regions, labels=kept.leaf_of.astype(np.uint16)[regions.labels])
    if len(kept.tree) < count:
        training = learnt.space.training
        regions, tree = _with_leaves(count, regions, kept.tree, training, progress.still())
        kept = replace(kept, tree=tree, spectra=kept.spectra[tree.cut(len(kept.spectra))])
    leaves = leaf_map(regions, scene, kept.tree, kept.spectra)
    return kept, replace(leaves, natural=learnt.natural_colors(kept)), regions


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
