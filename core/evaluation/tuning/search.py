"""The paper's grid search: the settings of one S2DL run that best match a reference."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from functools import partial
from itertools import product

import numpy as np

from ...clustering import cluster_scene
from ...diffusion.candidates import Candidates, candidates
from ...diffusion.density import bandwidth, density, neighbor_distances, representatives
from ...diffusion.labelling import find_peaks, spread_labels, vote
from ...diffusion.learning import diffuse
from ...diffusion.parameters import RunParameters, graph_bytes, require_memory
from ...ers.segmentation import cut_superpixels, fit_components, require_count
from ...image.sampling import require_distinct
from ...image.scene import EXACT_PIXELS, Scene
from ...numerics.groups import numbers_by_area
from ...results import Clustering
from ...runtime.progress import Listener, Progress
from ...runtime.workers import Workers
from ...settings import PUBLISHED, ClusterSettings, Resources, SuperpixelSettings
from ..accuracy import Assessment
from ..truth import Truth
from .grid import TUNED, SettingsGrid, require_few
from .scores import CrossValidation, Folds, FoldScore, FoldScores, merit

SUPERPIXEL_FACTORS = (0.3, 0.6, 1)
RADIUS_FACTORS = (0.5, 1, 2, 4)
USUAL_TIMES = 16


@dataclass(frozen=True)
class Trial:
    """One setting and its scores on all the reference pixels."""

    values: RunParameters
    oa: float
    aa: float
    kappa: float

    @property
    def merit(self) -> float:
        return self.oa + self.aa + self.kappa


@dataclass(frozen=True)
class Tuning:
    """``trials`` come best first; ``result`` and ``scores`` are those of a run with the first.

    ``held_out`` is None if the reference lies in a single block.
    """

    grid: SettingsGrid
    trials: list[Trial]
    result: Clustering
    scores: Assessment
    folds: Folds
    held_out: Assessment | None


def tune(
    scene: Scene,
    truth: Truth,
    grid: SettingsGrid,
    fixed: ClusterSettings,
    workers: Workers,
    progress: Progress,
) -> Tuning:
    """Try every combination in ``grid``, with the K and the eigenvectors of ``fixed``."""
    fixed = replace(fixed, clusters=fixed.clusters or len(truth.classes), mode=PUBLISHED)
    usual = RunParameters.of(fixed, scene.pixels)
    grid = _completed(grid, usual)
    _require_possible(scene, grid, fixed, workers, progress)
    lists = (f"{name.upper()}={','.join(map(str, grid[name])) or 'all'}" for name in TUNED)
    progress.note(f"Trying {'; '.join(lists)}.")
    folds, validation, trials = Folds.of(truth, progress), CrossValidation(), []
    searching = progress.part(0, 0.93, "Trying settings")
    for trial, by_fold in _search(scene, truth, folds, grid, usual, workers, searching):
        trials.append(trial)
        validation.offer(by_fold)
    trials.sort(key=lambda trial: -trial.merit)
    progress.note(f"Tried {len(trials):,} settings.")
    best = replace(fixed, **asdict(trials[0].values))
    result = cluster_scene(scene, best, workers, progress.part(0.93, 1))
    scores = truth.assess(result.labels, progress)
    if not math.isclose(merit(scores), trials[0].merit):
        progress.note(
            "The best setting scores differently by itself than in the search, which finds "
            "neighbours once for all settings: equally near pixels came in another order."
        )
    return Tuning(grid, trials, result, scores, folds, validation.result())


def _completed(grid: SettingsGrid, usual: RunParameters) -> SettingsGrid:
    """Empty lists get a few values around, and including, those of an untuned run."""
    counts = (round(usual.superpixels * factor) for factor in SUPERPIXEL_FACTORS)
    defaults: SettingsGrid = {
        "superpixels": tuple(sorted({max(count, usual.clusters or 1) for count in counts})),
        "representatives": (1, 3, usual.representatives),
        "neighbors": (usual.neighbors, 50),
        "sigma": (10.0, usual.sigma),
        "radius": tuple(sorted({math.ceil(usual.radius * factor) for factor in RADIUS_FACTORS})),
        "time": (),
        "backbone": (False, True),
    }
    return {name: grid.get(name) or defaults[name] for name in TUNED}


def _require_possible(
    scene: Scene, grid: SettingsGrid, fixed: ClusterSettings, workers: Workers, progress: Progress
) -> None:
    require_few(math.prod(len(grid[name]) or USUAL_TIMES for name in TUNED))
    require_distinct(scene, fixed.clusters or 1, progress)
    require_count(scene, grid["superpixels"][-1], workers)
    for end in (0, -1):
        settings = replace(fixed, **{name: grid[name][end] for name in TUNED if grid[name]})
        require_memory(scene, RunParameters.of(settings, scene.pixels), workers)


def _search(
    scene: Scene,
    truth: Truth,
    folds: Folds,
    grid: SettingsGrid,
    usual: RunParameters,
    workers: Workers,
    progress: Progress,
) -> Iterator[tuple[Trial, list[FoldScore]]]:
    """Each stage is computed once for all the settings that share it."""
    projection, guide = fit_components(scene, workers, progress.part(0, 0.01))
    shapes = list(product(grid["superpixels"], grid["representatives"]))
    ends = 0.01 + 0.99 * np.cumsum([0, *map(math.prod, shapes)]) / sum(map(math.prod, shapes))
    most, distances = grid["neighbors"][-1], None
    for (count, kept), start, stop in zip(shapes, ends, ends[1:]):
        part, values = progress.part(start, stop), replace(usual, superpixels=count)
        values = replace(values, representatives=kept, neighbors=most)
        if kept == grid["representatives"][0]:
            cutting = SuperpixelSettings(count)
            cut = cut_superpixels(scene, projection, guide, cutting, workers, part.part(0, 0.1))
            scorer = FoldScores.of(cut, truth, folds, part)
        # A large scene is sampled, and the sample depends on N_s and k.
        sampled = scene.pixels > EXACT_PIXELS
        if sampled or kept == grid["representatives"][0]:
            pixels = candidates(scene, projection, cut, values, workers, _quiet(part))
        if sampled or distances is None:
            distances = neighbor_distances(pixels.spectra, most, workers, part.part(0.1, 0.3))
        task = partial(_try_graph, pixels, scorer, grid, _quiet(part))
        graphs, size = _graphs(grid, values, distances), graph_bytes(values, len(distances))
        total = len(grid["neighbors"]) * len(grid["sigma"]) * len(grid["radius"])
        for trials in workers.map(task, graphs, part.part(0.3, 1), size, total):
            yield from trials


def _graphs(
    grid: SettingsGrid, values: RunParameters, distances: np.ndarray
) -> Iterator[tuple[RunParameters, np.ndarray]]:
    """The settings of each graph, with the densities of all pixels under them."""
    for neighbors, sigma in product(grid["neighbors"], grid["sigma"]):
        nearest = distances[:, :neighbors]
        densities = density(nearest, bandwidth(nearest, sigma))
        for radius in grid["radius"]:
            yield replace(values, neighbors=neighbors, sigma=sigma, radius=radius), densities


def _try_graph(
    pixels: Candidates,
    scorer: FoldScores,
    grid: SettingsGrid,
    progress: Progress,
    graph: tuple[RunParameters, np.ndarray],
) -> list[tuple[Trial, list[FoldScore]]]:
    """Every diffusion time and backbone on one graph's eigenpairs."""
    values, densities = graph
    chosen = representatives(densities, pixels.superpixels, values.representatives)
    walk = diffuse(pixels, chosen, values, Workers(Resources(threads=1)), progress)
    owners, trials = pixels.superpixels[chosen], []
    for time in grid["time"] or walk.times(values.clusters):
        coordinates = walk.at(time)
        peaks = find_peaks(coordinates, densities[chosen], owners, progress)
        # The first of equal settings wins, and the backbone is the default.
        for backbone in reversed(grid["backbone"]):
            reach = values.neighbors - 1 if backbone else 0
            labels = spread_labels(coordinates, peaks, values.clusters or 1, reach)
            labels = vote(labels, owners)[0]
            # Numbered as in the map, because ties in the matching go by number and can move κ.
            scores, by_fold = scorer(numbers_by_area(np.bincount(labels, pixels.areas))[labels])
            setting = replace(values, time=time, backbone=backbone)
            trials.append((Trial(setting, scores.oa, scores.aa, scores.kappa), by_fold))
    return trials


class _Quiet(Listener):
    def __init__(self, progress: Progress) -> None:
        self._progress = progress

    def cancelled(self) -> bool:
        self._progress.check()
        return False


def _quiet(progress: Progress) -> Progress:
    """Stops when ``progress`` does, and keeps the notes of thousands of runs out of the log."""
    return Progress(_Quiet(progress))
