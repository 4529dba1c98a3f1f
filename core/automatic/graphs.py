"""The runs that are S2DL: a spatially regularised graph on representatives, cut in several ways."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..diffusion.density import bandwidth, density, neighbor_distances, representatives
from ..diffusion.embedding import diffusion_map
from ..diffusion.graph import connected, graph_of, neighbor_graph
from ..diffusion.labelling import find_peaks, spread_labels
from ..ers import greedy
from ..numerics.groups import group_means
from ..numerics.kmeans import nearest_centre, settled
from ..numerics.linalg import squared_norms
from ..numerics.neighbors import nearest
from ..runtime.progress import Progress
from ..runtime.workers import Workers
from ..settings import ClusterSettings
from .design import Design
from .superpixels import Superpixels

SUPERPIXELS = 300
REPRESENTATIVES = 5
NEIGHBORS = 10
RADIUS_IN_SPACINGS = 3
SIGMA = 50.0
# Of the links that reach anywhere, beside those within the radius.
FAR_WEIGHT = 0.3
CANDIDATES = 4000
TOLERANCE = 1e-3


@dataclass(frozen=True)
class GraphSettings:
    """The paper's parameters, with the defaults filled in."""

    superpixels: int
    representatives: int
    radius: int
    neighbors: int
    sigma: float
    time: int
    backbone: bool
    eigenvectors: int | None

    @classmethod
    def of(cls, settings: ClusterSettings, scene_pixels: int, pixels: int) -> GraphSettings:
        """For training ``pixels``, which get their share of the superpixels that were asked for."""
        given = settings.superpixels and math.ceil(settings.superpixels * pixels / scene_pixels)
        superpixels = given or min(SUPERPIXELS, math.ceil(pixels / 10))
        kept = settings.representatives or REPRESENTATIVES
        spacing = math.sqrt(max(pixels / (superpixels * kept), 7))
        return cls(
            superpixels,
            kept,
            settings.radius or round(RADIUS_IN_SPACINGS * spacing),
            settings.neighbors or NEIGHBORS,
            settings.sigma or SIGMA,
            settings.time or 0,
            settings.backbone,
            settings.eigenvectors,
        )


def larger_superpixels(fine: Superpixels, count: int, progress: Progress) -> np.ndarray:
    """For each fine superpixel, which of ``count`` larger ones it is in, by ERS's size balance."""
    lattice, owners = fine.tile.lattice, fine.tile.superpixels.astype(np.int64)
    first, second = np.sort([owners[lattice.first], owners[lattice.second]], axis=0)
    keys, pairs = np.unique(greedy.edge_keys(first, second)[first < second], return_inverse=True)
    entropy = np.full(len(keys), -np.inf)
    greedy.raise_to(entropy, pairs, lattice.entropy[first < second])
    merges = greedy.Merges(*np.divmod(keys, 2**31), entropy)
    weight = greedy.balance_weight(lattice.largest_gain, lattice.pixels, count, 0.5)
    return greedy.join_cells(fine.areas, merges, keys, weight, count, progress)


def graph_runs(
    points: np.ndarray,
    fine: Superpixels,
    larger: np.ndarray,
    values: GraphSettings,
    design: Design,
    random: np.random.Generator,
    workers: Workers,
    progress: Progress,
) -> list[np.ndarray]:
    """For each of the design's counts, the cluster of each of the superpixels' ``points``."""
    wanted = max(CANDIDATES, 2 * values.representatives * values.superpixels)
    candidates = np.sort(random.permutation(len(points))[:wanted])
    distances = neighbor_distances(points[candidates], values.neighbors, workers, progress)
    densities = density(distances, bandwidth(distances, values.sigma))
    chosen = representatives(densities, larger[candidates], values.representatives)
    nodes, densities = candidates[chosen], densities[chosen]

    spectra, places = points[nodes], fine.places[nodes].round().astype(int)
    near = neighbor_graph(spectra, places, values.neighbors, values.radius, workers, progress)
    far = graph_of(nearest(spectra, values.neighbors, workers, progress)[1])
    graph = connected(near + FAR_WEIGHT * far, spectra, values.neighbors, workers, progress)
    count = values.eigenvectors or max(design.graph_counts)
    diffusion = diffusion_map(graph, count, progress, TOLERANCE)

    node_of = nearest_centre(points, spectra)
    weights = np.bincount(node_of, fine.weights, len(nodes)) + 1e-9
    coordinates = diffusion.vectors * np.abs(diffusion.values) ** values.time
    return [
        _cut(
            coordinates[:, : values.eigenvectors or count],
            densities,
            weights,
            count,
            values,
            progress,
        )[node_of]
        for count in design.graph_counts
    ]


def _cut(
    coordinates: np.ndarray,
    densities: np.ndarray,
    weights: np.ndarray,
    count: int,
    values: GraphSettings,
    progress: Progress,
) -> np.ndarray:
    """Grow clusters from the modes, as S2DL does, and settle them by k-means."""
    points = coordinates / (np.sqrt(squared_norms(coordinates))[:, None] + 1e-300)
    peaks = find_peaks(points, densities, np.arange(len(points)), progress)
    labels = spread_labels(points, peaks, count, values.neighbors - 1 if values.backbone else 0)
    return settled(points, group_means(points, labels, labels.max() + 1), weights).labels
