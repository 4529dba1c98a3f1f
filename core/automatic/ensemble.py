"""Step 2: many quick clusterings of the superpixels, by Gaussian mixtures and by S2DL."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import sparse

from ..diffusion.density import bandwidth, density, neighbor_distances, representatives
from ..diffusion.embedding import diffusion_map
from ..diffusion.graph import connected, neighbor_graph
from ..diffusion.labelling import nearest_denser_of_few, peaks_of, spread_labels
from ..ers import greedy
from ..numerics.groups import compacted, group_means
from ..numerics.kmeans import nearest_centre, settled, weighted_sample
from ..numerics.linalg import squared_norms
from ..numerics.mixture import Mixtures
from ..runtime.progress import Progress
from ..runtime.workers import Workers
from ..settings import ClusterSettings
from . import constants
from .superpixels import FineSuperpixels


@dataclass(frozen=True)
class GraphSettings:
    """The paper's parameters for the S2DL runs, with the defaults filled in."""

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
        superpixels = given or min(constants.SUPERPIXELS, math.ceil(pixels / 10))
        kept = settings.representatives or constants.REPRESENTATIVES
        spacing = math.sqrt(max(pixels / (superpixels * kept), 7))  # no finer than the superpixels
        radius = settings.radius or round(constants.RADIUS * spacing)
        neighbors, sigma = (
            settings.neighbors or constants.NEIGHBORS,
            settings.sigma or constants.SIGMA,
        )
        rest = settings.time or 0, settings.backbone, settings.eigenvectors
        return cls(superpixels, kept, radius, neighbors, sigma, *rest)

    @property
    def candidates(self) -> int:
        """How many fine superpixels the representatives are chosen from."""
        return max(constants.DENSITY_SAMPLE, 2 * self.representatives * self.superpixels)


def ensemble_votes(
    fine: FineSuperpixels, values: GraphSettings, seed: int, workers: Workers, progress: Progress
) -> sparse.csr_matrix:
    """(superpixels, clusters of all runs): 1 where a run put that superpixel in that cluster."""
    still, views = progress.still(), constants.VIEWS
    larger = larger_superpixels(fine, values.superpixels, still)

    def mixtures(view: str, smoothing: float, random: np.random.Generator) -> list[np.ndarray]:
        fits, runs = Mixtures(fine.seen(view, smoothing)), []
        for count in constants.MIXTURE_CLUSTERS:
            still.check()
            sample = weighted_sample(fine.weights, constants.MIXTURE_SAMPLE, random)
            runs.append(fits.labels(count, *sample, random))
        return runs

    def s2dl(view: str, random: np.random.Generator) -> list[np.ndarray]:
        return constants.S2DL_VOTES * s2dl_runs(fine, view, larger, values, random, workers, still)

    jobs: list[Callable[[np.random.Generator], list[np.ndarray]]] = []
    if constants.S2DL_CLUSTERS and len(fine.areas) > 1:
        jobs += [partial(s2dl, view) for view in views]
    jobs += [partial(mixtures, view, by) for view in views for by in constants.MIXTURE_SMOOTHING]
    done = workers.map(
        lambda index: jobs[index](np.random.default_rng([seed, index])), range(len(jobs)), progress
    )
    runs = [compacted(run) for runs in done for run in runs]
    starts = np.cumsum([0] + [run.max() + 1 for run in runs])
    columns = (np.column_stack(runs) + starts[:-1]).ravel()
    rows = np.arange(0, len(columns) + 1, len(runs))
    return sparse.csr_matrix((np.ones(len(columns), np.float32), columns, rows))


def larger_superpixels(fine: FineSuperpixels, count: int, progress: Progress) -> np.ndarray:
    """Which of ``count`` larger superpixels each fine one is in, when ERS goes on merging."""
    lattice, owners = fine.tile.lattice, fine.tile.superpixels.astype(np.int64)
    first, second = np.sort([owners[lattice.first], owners[lattice.second]], axis=0)
    keys, pairs = np.unique(greedy.edge_keys(first, second)[first < second], return_inverse=True)
    entropy = np.full(len(keys), -np.inf)
    greedy.raise_to(entropy, pairs, lattice.entropy[first < second])
    merges = greedy.Merges(*np.divmod(keys, 2**31), entropy)
    weight = greedy.balance_weight(lattice.largest_gain, lattice.pixels, count, 0.5)
    return greedy.join_cells(fine.areas, merges, keys, weight, count, progress)


def s2dl_runs(
    fine: FineSuperpixels,
    view: str,
    larger: np.ndarray,
    values: GraphSettings,
    random: np.random.Generator,
    workers: Workers,
    progress: Progress,
) -> list[np.ndarray]:
    """For each number of clusters, every superpixel's cluster by the paper's steps 2 to 5.

    Fine superpixels take the place of the paper's pixels, and ``larger`` ones of its superpixels.
    The diffusion coordinates are scaled to unit length, and k-means refines the modes' clusters.
    Each superpixel then follows its spectrally nearest representative.
    """
    points = fine.seen(view, constants.S2DL_SMOOTHING)
    candidates = np.sort(random.permutation(len(points))[: values.candidates])
    distances = neighbor_distances(points[candidates], values.neighbors, workers, progress)
    densities = density(distances, bandwidth(distances, values.sigma))
    chosen = representatives(densities, larger[candidates], values.representatives)
    nodes, densities = candidates[chosen], densities[chosen]

    spectra, centres = points[nodes], fine.centres[nodes].round().astype(int)
    graph = neighbor_graph(spectra, centres, values.neighbors, values.radius, workers, progress)
    graph = connected(graph, spectra, values.neighbors, workers, progress)
    most = values.eigenvectors or max(constants.S2DL_CLUSTERS)
    diffusion = diffusion_map(graph, most, progress, tolerance=1e-3)

    node_of, runs = nearest_centre(points, spectra), []
    weights = np.bincount(node_of, fine.weights, len(nodes)) + 1e-9
    coordinates = diffusion.vectors * np.abs(diffusion.values) ** values.time
    for count in constants.S2DL_CLUSTERS:
        used = coordinates[:, : values.eigenvectors or count]
        used = used / (np.sqrt(squared_norms(used))[:, None] + 1e-300)
        peaks = peaks_of(
            nearest_denser_of_few(used, progress), used, densities, np.arange(len(used))
        )
        labels = spread_labels(used, peaks, count, values.neighbors - 1 if values.backbone else 0)
        labels = settled(used, group_means(used, labels, labels.max() + 1), weights).labels
        runs.append(labels[node_of])
    return runs
