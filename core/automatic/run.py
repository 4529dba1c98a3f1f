"""Automatic mode: learn a cluster tree from many runs, map its leaves, and cut it into K."""

from __future__ import annotations

from dataclasses import asdict, replace

from ..image.basis import fit_root_basis
from ..image.scene import EXACT_PIXELS, Scene
from ..image.training import gather_patches
from ..legend.natural import natural_colors
from ..mapping.tiles import MARGIN, tile_bytes
from ..mapping.treemodel import cluster_regions
from ..numerics.groups import in_order_of, numbers_by_area
from ..results import Clustering, Hierarchy
from ..runtime.blas import one_blas_thread
from ..runtime.progress import Progress
from ..runtime.workers import Workers
from ..settings import ClusterSettings
from .count import count_scores
from .cutting import map_leaves
from .design import Design
from .divisions import LEAVES
from .graphs import CANDIDATES, GraphSettings
from .learning import learn
from .superpixels import cut_superpixels
from .trend import without_trend

# A tree that is kept has this many leaves, or K if that is more.
USUAL_LEAVES = 100
# Many small patches show more of a large scene than a few large ones of the same area.
PATCH = 16
PATCHED_PIXELS = 500 * PATCH**2
# Learning takes about as long as mapping this many pixels.
LEARNING_IN_PIXELS = 1_000_000


@one_blas_thread()
def run_automatic(
    scene: Scene,
    settings: ClusterSettings,
    workers: Workers,
    progress: Progress,
    design: Design | None = None,
) -> Clustering:
    design = design or Design()
    _require_memory(scene, settings, workers)
    share = min(scene.pixels / EXACT_PIXELS, 1) ** 0.5 * LEARNING_IN_PIXELS
    learnt_by = 0.1 + 0.9 * share / (share + scene.pixels)
    part = progress.part(0, 0.1, "Principal components")
    basis, loadings = fit_root_basis(scene, workers, part.part(0, 0.4))
    training = gather_patches(
        scene, basis.projection, workers, part.part(0.4, 1), PATCH, PATCHED_PIXELS
    )
    training, basis = without_trend(training, basis, progress)

    part = progress.part(0.1, learnt_by, "Superpixels")
    fine = cut_superpixels(training, basis, settings.detail, design.steps)
    values = GraphSettings.of(settings, scene.pixels, len(training.coordinates))
    part = part.part(0.2, 1)
    learnt = learn(scene, basis.projection, fine, values, settings, design, workers, part)
    scores = {} if settings.clusters else count_scores(learnt.divisions)
    count = settings.clusters or max(scores, key=scores.__getitem__, default=1)
    progress.note(f"Smoothing: {fine.steps:.1f} steps of diffusion between superpixels.")

    part = progress.part(learnt_by, 1, "Mapping")
    mapped_by = 0.7 if settings.min_patch else 0.95
    wanted = max(count, USUAL_LEAVES) if settings.keep_tree else count
    mapped = map_leaves(
        learnt.model, count, wanted, scene, training, fine, workers, part.part(0, mapped_by)
    )
    spectra = basis.projection.restored(mapped.leaves.spectra, loadings)
    leaves = replace(mapped.leaves, natural=natural_colors(spectra, scene.bands))
    heads, colors = leaves.tree.cut(count), leaves.colors(count)
    regions = cluster_regions(
        mapped.regions, leaves, heads, settings.min_patch, workers, part.part(mapped_by, 0.95)
    )
    numbers = numbers_by_area(regions.areas(count))
    used = {**asdict(values), "superpixels": settings.superpixels or values.superpixels}
    return Clustering(
        *regions.planes(numbers, part.part(0.95, 1)),
        int(numbers.max()),
        regions.plane,
        len(regions.labels),
        {"clusters": count, "detail": settings.detail, **used},
        scores,
        model=mapped.numbered(heads, numbers),
        hierarchy=Hierarchy(leaves.tree.first(count), numbers),
        colors=[colors[head] for head in in_order_of(numbers)],
        leaves=leaves if settings.keep_tree else None,
    )


def _require_memory(scene: Scene, settings: ClusterSettings, workers: Workers) -> None:
    tile_bytes(scene, LEAVES, MARGIN, workers)
    pixels = min(scene.pixels, EXACT_PIXELS)
    values = GraphSettings.of(settings, scene.pixels, pixels)
    nodes = min(max(CANDIDATES, 2 * values.superpixels * values.representatives), pixels)
    workers.budget.require(
        pixels * 900
        + nodes * (300 * min(values.neighbors, nodes) + 100 * (values.eigenvectors or 30)),
        f"Learning on graphs with {values.neighbors:,} neighbours per node",
        "lower NEIGHBORS, SUPERPIXELS or REPRESENTATIVES",
    )
