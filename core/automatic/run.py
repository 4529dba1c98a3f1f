"""Automatic mode: learn a cluster tree from many runs, map its leaves, and cut it into K."""

from __future__ import annotations

from dataclasses import asdict

import numpy as np

from ..image.scene import EXACT_PIXELS, Scene
from ..mapping.space import HALF, fit_space
from ..mapping.tiles import MARGIN, tile_bytes
from ..mapping.treemodel import cluster_regions
from ..numerics.groups import in_order_of, numbers_by_area
from ..results import Clustering, Hierarchy
from ..runtime.blas import one_blas_thread
from ..runtime.progress import Progress
from ..runtime.workers import Workers
from ..settings import ClusterSettings
from . import constants
from .ensemble import GraphSettings, ensemble_votes
from .groups import find_groups
from .hierarchy import count_scores, divide
from .leaves import LearntTree, expected_leaves, fit_tree_model, map_leaves
from .superpixels import FineSuperpixels

# For the progress bar: learning takes about as long as mapping this many pixels.
LEARNING_IN_PIXELS = 1_000_000


@one_blas_thread()
def run_automatic(
    scene: Scene, settings: ClusterSettings, workers: Workers, progress: Progress
) -> Clustering:
    """Nothing before the last step knows K, so every K is a cut of the same tree."""
    share = min(scene.pixels / EXACT_PIXELS, 1) ** 0.5 * LEARNING_IN_PIXELS
    learnt_by = 0.05 + 0.95 * share / (share + scene.pixels)
    learnt = learn_tree(scene, settings, workers, progress.part(0, learnt_by))

    # 6. Map the whole scene into leaves, and cut the tree.
    part, count = progress.part(learnt_by, 1, "Mapping"), learnt.count
    mapped_by = 0.7 if settings.min_patch else 0.95
    kept, leaves, regions = map_leaves(
        learnt, settings.only_labels, workers, part.part(0, mapped_by)
    )
    heads, colors = leaves.tree.cut(count), leaves.colors(count)
    regions = cluster_regions(
        regions, leaves, heads, settings.min_patch, workers, part.part(mapped_by, 0.95)
    )
    numbers = numbers_by_area(regions.areas(count))
    return Clustering(
        *regions.planes(numbers, part.part(0.95, 1)),
        int(numbers.max()),
        regions.plane,
        len(regions.labels),
        learnt.used,
        learnt.scores,
        model=kept.numbered(heads, numbers),
        hierarchy=Hierarchy(leaves.tree.first(count), numbers),
        colors=[colors[head] for head in in_order_of(numbers)],
        leaves=leaves if settings.keep_tree else None,
        leaf_model=kept.of_leaves(leaves.areas) if settings.keep_tree else None,
    )


@one_blas_thread()
def learn_tree(
    scene: Scene, settings: ClusterSettings, workers: Workers, progress: Progress
) -> LearntTree:
    """From the training pixels, in a time that hardly depends on the scene's size."""
    _require_memory(scene, settings, workers)

    # 1. Reduce the bands to features, and cut the training pixels into fine superpixels.
    part = progress.part(0, 0.3, "Features and superpixels")
    space = fit_space(scene, HALF, constants.FEATURES, workers, part)
    random, training = np.random.default_rng(settings.seed), space.training
    fine = FineSuperpixels.of(space, settings.detail, random)
    progress.note(f"Smoothing: {fine.steps:.1f} steps of diffusion between superpixels.")

    # 2. Cluster those many times, in different ways.
    learning = progress.part(0.3, 1)
    values = GraphSettings.of(settings, scene.pixels, len(training.weights))
    part = learning.part(0, 0.8, "Graphs and mixtures")
    votes = ensemble_votes(fine, values, settings.seed, workers, part)

    # 3 and 4. Gather what the runs keep together in groups, and divide those from the top.
    part = learning.part(0.8, 1, "Cluster tree")
    owners, groups = find_groups(fine, votes, random)
    part.step(0.4)
    tree, base_clusters, gains = divide(groups)
    part.step(0.7)
    scores = {} if settings.clusters else count_scores(gains)
    count = settings.clusters or max(scores, key=scores.__getitem__, default=1)

    # 5. Learn to recognise the base clusters, and the leaves within them.
    model = fit_tree_model(scene, space, fine, tree, base_clusters[owners], settings)
    wanted = max(count, constants.USUAL_LEAVES) if settings.keep_tree else count
    model, seen = expected_leaves(model, count, wanted, fine)
    used = {"clusters": count, "detail": settings.detail, **asdict(values)}
    used["superpixels"] = settings.superpixels or values.superpixels
    return LearntTree(scene, space, fine, model, seen, count, wanted, scores, used)


def _require_memory(scene: Scene, settings: ClusterSettings, workers: Workers) -> None:
    tile_bytes(scene, constants.BASE_CLUSTERS, MARGIN, workers)
    pixels = min(scene.pixels, EXACT_PIXELS)
    values = GraphSettings.of(settings, scene.pixels, pixels)
    nodes = min(values.candidates, pixels)
    workers.budget.require(
        pixels * 900
        + nodes * (300 * min(values.neighbors, nodes) + 100 * (values.eigenvectors or 30)),
        f"Learning on graphs with {values.neighbors:,} neighbours per node",
        "lower NEIGHBORS, SUPERPIXELS or REPRESENTATIVES",
    )
