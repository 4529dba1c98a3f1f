"""From the training pixels' superpixels to a model: runs, groups, the tree and its Gaussians."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..image.features import Projection
from ..image.scene import Scene
from ..mapping.fine import MappingSettings
from ..mapping.treemodel import TreeModel
from ..numerics.bisection import Bisections
from ..numerics.groups import group_means
from ..runtime.progress import Progress
from ..runtime.workers import Workers
from ..settings import ClusterSettings
from .design import Design
from .detail import leak_for
from .divisions import Divisions, divide
from .ensemble import votes_of_runs
from .evidence import Evidence
from .graphs import GraphSettings
from .groups import find_groups, with_rare_groups
from .leaves import fit_discriminants, fit_gaussians
from .sampling import Sampler
from .superpixels import Superpixels

POSTERIOR_STEPS = 2


@dataclass(frozen=True)
class Learnt:
    """A model in which each leaf is a cluster, and what its divisions are worth."""

    model: TreeModel
    divisions: Divisions


def learn(
    scene: Scene,
    projection: Projection,
    fine: Superpixels,
    values: GraphSettings,
    settings: ClusterSettings,
    design: Design,
    workers: Workers,
    progress: Progress,
) -> Learnt:
    """Nothing here knows K, so that every K is a cut of the same tree."""
    random = np.random.default_rng(settings.seed)
    sampler = Sampler(fine.tile.spectra, fine.weights, random)
    part = progress.part(0, 0.8, "Graphs and mixtures")
    votes = votes_of_runs(fine, sampler, values, design, settings.seed, workers, part)
    part = progress.part(0.8, 1, "Cluster tree")
    groups = with_rare_groups(fine, find_groups(votes, sampler, random))
    part.step(0.4)
    divisions = divide(Evidence.of(fine, groups, votes, design.by_spectra))
    part.step(0.7)
    leaves, count = divisions.leaves[groups], len(divisions.tree)
    discriminants = fit_discriminants(fine, leaves)
    model = TreeModel(
        scene.bands,
        MappingSettings(projection.then(fine.whitening), fine.edge, fine.contrast, POSTERIOR_STEPS),
        fit_gaussians(fine, leaves, discriminants),
        scene.pixels / settings.superpixels if settings.superpixels else None,
        settings.min_patch,
        None,
        leak_for(fine.steps),
        discriminants,
        divisions.tree,
        Bisections.none(discriminants.own.shape[1]),
        group_means(fine.spectra, leaves, count).astype(float),
        np.arange(count),
        count,
        quick=len(fine.tile.superpixels) < scene.pixels,
    )
    return Learnt(model, divisions)
