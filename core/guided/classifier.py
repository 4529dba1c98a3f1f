"""What was learnt from the answers, and how it maps that scene or another."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..image.plane import Plane
from ..image.scene import Scene
from ..image.source import Band
from ..image.window import Window
from ..mapping.model import Model
from ..mapping.patches import merged_patches, scene_reader
from ..runtime.progress import Progress
from ..runtime.workers import Workers
from . import regression
from .answers import Marks
from .describing import TILE_BYTES, describe_tile, tiles
from .learning import Scorer
from .places import Exceptions
from .start import Start
from .views import ViewTransforms

TILES_WITH_START = 256


@dataclass(frozen=True)
class Classifier:
    """Scores pixels of these ``bands``. ``labels`` has a label, from 1, for each of the scores."""

    bands: tuple[Band, ...]
    transforms: ViewTransforms
    scorer: regression.PosteriorMean
    labels: np.ndarray
    exceptions: Exceptions | None
    min_patch: int | None

    @property
    def spectra(self) -> Model:
        """The learnt image as one cluster, which tells how unfamiliar another image is."""
        return Model(self.bands, self.transforms.mapping, self.transforms.spread, None, None, None)

    def reordered(self, order: np.ndarray) -> Classifier:
        """For values whose bands come in this order."""
        transforms, moved = self.transforms, self.spectra.reordered(order)
        basis = replace(transforms.basis, projection=transforms.basis.projection.reordered(order))
        transforms = replace(transforms, basis=basis, mapping=moved.mapping)
        return replace(self, bands=moved.bands, transforms=transforms)

    def moved(self, to_learnt: np.ndarray | None) -> Classifier:
        """For an image whose (row, column, 1) times ``to_learnt`` is the learnt one's row and
        column. With None it lies elsewhere, where no answer is nearby.
        """
        if to_learnt is None:
            mix = replace(self.scorer.mix, weights=(*self.scorer.mix.weights[:-1], 0.0))
            return replace(self, scorer=replace(self.scorer, mix=mix), exceptions=None)
        to_place = np.einsum("ij,jk->ik", np.c_[to_learnt, [0, 0, 1]], self.transforms.to_place)
        return replace(self, transforms=replace(self.transforms, to_place=to_place))

    def planes(self, scene: Scene, workers: Workers, progress: Progress) -> tuple[Plane, Plane]:
        """The map and its confidence."""
        scorer = Scorer(self.scorer, self.labels, self.exceptions)
        return class_planes(scene, self.transforms, scorer, self.min_patch, workers, progress)


def class_planes(
    scene: Scene,
    transforms: ViewTransforms,
    scorer: Scorer,
    min_patch: int | None,
    workers: Workers,
    progress: Progress,
    answered: tuple[Marks, np.ndarray] | None = None,
    start: Start | None = None,
) -> tuple[Plane, Plane]:
    """The map and its confidence. ``answered`` has samples whose pixels keep their class, and the
    rising class numbers of the labels from 0.
    """
    labels = Plane(scene.source.shape, np.uint8)
    confidence = Plane(scene.source.shape, np.float32)
    classified_by = 0.8 if (min_patch or 1) > 1 else 1
    task, part = partial(_classified, scene, transforms, scorer), progress.part(0, classified_by)
    # Tasks may run on other machines, so each takes its part of the start with it.
    windows = tiles(scene)
    size = TILES_WITH_START if start else len(windows)
    for first in range(0, len(windows), size):
        batch = [(each, start and start.read(each)) for each in windows[first : first + size]]
        stretch = part.part(first / len(windows), (first + len(batch)) / len(windows))
        results = workers.map_tiles(task, batch, stretch, TILE_BYTES)
        for (found, sure), (tile, _) in zip(results, batch):
            if answered:
                given = np.searchsorted(answered[1], answered[0].numbers.read(tile))
                kept = (given > 0) & (found > 0)
                found, sure = np.where(kept, given, found), np.where(kept, 1, sure)
            labels.write(tile, found)
            confidence.write(tile, sure)
    if not min_patch or classified_by == 1:
        return labels, confidence
    read = scene_reader(labels.read, scene, transforms.mapping.projection)
    part = progress.part(classified_by, 1)
    merged = merged_patches(read, labels.shape, scene.window, min_patch, workers, part)[0]
    return merged, confidence.where_equal(labels, merged)


def _classified(
    scene: Scene, transforms: ViewTransforms, scorer: Scorer, task: tuple[Window, np.ndarray | None]
) -> tuple[np.ndarray, np.ndarray]:
    tile, start = task
    return scorer.classified(describe_tile(scene, transforms, tile), tile, start)
