"""What the engine returns. Every plane covers the source's whole grid and is 0 on no-data."""

from __future__ import annotations

from dataclasses import asdict, dataclass, replace

import numpy as np

from .diffusion.labelling import gap_scores
from .diffusion.learning import Outcome
from .diffusion.parameters import RunParameters
from .image.plane import Plane
from .legend.palette import Color
from .mapping.leaves import LeafMap
from .mapping.model import ClusterModel
from .mapping.regions import Regions
from .mapping.tree import Tree
from .numerics.groups import numbers_by_area
from .runtime.progress import Progress


@dataclass(frozen=True)
class DecisionGraph:
    """Per representative, density ζ and distance d_t to a denser one; ``modes`` indexes them.

    ``mode_clusters`` is the final cluster that grew from each mode, or 0 if it was outvoted.
    """

    density: np.ndarray
    distance: np.ndarray
    modes: np.ndarray
    mode_clusters: np.ndarray


@dataclass(frozen=True)
class Hierarchy:
    """The ``tree`` whose leaves are the clusters, and their ``numbers``: 0 for one that MIN_PATCH
    removed.
    """

    tree: Tree
    numbers: np.ndarray


@dataclass(frozen=True)
class Clustering:
    """Clusters numbered 1..count by falling area.

    ``labels`` and ``confidence`` (float32, 0..1) are constant on each of the ``superpixels``,
    which are numbered 1..superpixel_count. ``used`` gives each setting's value by its lower-case
    name. ``count_scores`` maps each candidate K to its score, higher being better; it is empty
    where no scores were computed. Automatic mode gives the ``model`` that made the map, the
    ``colors`` of the model's clusters, their ``hierarchy`` and, if asked to keep the tree, the
    ``leaves`` that the map was cut from, and the ``leaf_model``, whose clusters they are. If it
    was asked for only the labels, the confidence may be 0 and the superpixels whole leaves.
    """

    labels: Plane
    confidence: Plane
    count: int
    superpixels: Plane
    superpixel_count: int
    used: dict[str, object]
    count_scores: dict[int, float]
    decision_graph: DecisionGraph | None = None
    model: ClusterModel | None = None
    colors: list[Color] | None = None
    hierarchy: Hierarchy | None = None
    leaves: LeafMap | None = None
    leaf_model: ClusterModel | None = None


def single_run_result(
    regions: Regions,
    densities: np.ndarray,
    values: RunParameters,
    outcome: Outcome,
    progress: Progress,
) -> Clustering:
    """The published mode's map. ``densities`` are those of its representatives."""
    numbers = numbers_by_area(regions.areas(outcome.clusters))
    modes = outcome.peaks.ranked[: outcome.clusters]
    return Clustering(
        *regions.planes(numbers, progress),
        int(numbers.max()),
        regions.plane,
        len(regions.labels),
        asdict(replace(values, clusters=outcome.clusters, time=outcome.time)),
        {} if values.clusters else gap_scores(outcome.peaks),
        DecisionGraph(densities, outcome.peaks.distance, modes, numbers[: len(modes)]),
    )
