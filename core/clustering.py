"""Clustering a scene, in either mode."""

from __future__ import annotations

from dataclasses import replace

from .automatic.run import run_automatic
from .ers.segmentation import require_count
from .image.sampling import require_distinct
from .image.scene import Scene
from .published import run_published
from .results import Clustering
from .runtime.progress import Progress
from .runtime.workers import Workers
from .settings import AUTOMATIC, ClusterSettings

RUNNERS_UP = 4
# A runner-up with this share of the best score is about as good.
TOSS_UP = 0.7
# These decide the single run's map, and in automatic mode steer only a minority of its runs.
PAPER_SETTINGS = (
    "representatives",
    "radius",
    "neighbors",
    "sigma",
    "time",
    "eigenvectors",
    "backbone",
)


def cluster_scene(
    scene: Scene, settings: ClusterSettings, workers: Workers, progress: Progress
) -> Clustering:
    """Cluster the scene, and log every value that was used."""
    require_count(scene, settings.superpixels, workers)
    require_distinct(scene, settings.clusters or 1, progress)
    if settings.mode != AUTOMATIC and settings.detail != AUTOMATIC:
        progress.warn("DETAIL has no effect on the single run: set SUPERPIXELS instead.")
    if settings.mode == AUTOMATIC:
        _warn_of_paper_settings(settings, progress)
    run = run_automatic if settings.mode == AUTOMATIC else run_published
    result = run(scene, settings, workers, progress)
    given = {"mode": settings.mode, "seed": settings.seed, "min_patch": settings.min_patch}
    result = replace(result, used={**result.used, **given})
    _log(result, progress)
    return result


def _warn_of_paper_settings(settings: ClusterSettings, progress: Progress) -> None:
    defaults = ClusterSettings()
    given = [name for name in PAPER_SETTINGS if getattr(settings, name) != getattr(defaults, name)]
    if given:
        progress.warn(
            f"You set {', '.join(given).upper()}, but such settings do little in automatic mode. "
            "For the paper's method and its scores, choose the mode “Single run, as published” "
            '(MODE=1, or mode="published" in Python).'
        )


def _log(result: Clustering, progress: Progress) -> None:
    scores = result.count_scores
    if scores:
        best, *others = sorted(scores, key=scores.__getitem__, reverse=True)[: RUNNERS_UP + 1]
        runners_up = ", ".join(f"{count} ({scores[count]:.3g})" for count in others)
        progress.note(
            f"Estimated number of clusters: {best} (score {scores[best]:.3g}). "
            f"Runners-up: {runners_up or 'none'}."
        )
        close = [count for count in others if scores[count] >= TOSS_UP * scores[best]]
        if close and result.used["mode"] == AUTOMATIC:
            progress.note(
                f"That choice was a toss-up with {', '.join(map(str, sorted(close)))}. To compare "
                "them, save the cluster tree and use “More or fewer clusters”."
            )
    used = (f"{name.upper()}={value}" for name, value in result.used.items() if value is not None)
    progress.note(f"Settings: {', '.join(used)}.")
