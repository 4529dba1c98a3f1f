"""A scene that is ready for answers. It keeps what it has worked out from round to round."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..image.scene import Scene
from ..mapping.space import FeatureSpace
from ..runtime.progress import Progress
from ..runtime.workers import Workers
from .answers import Answers
from .checking import Check
from .correcting import LEARNT_ANCHORS, learn_corrections
from .describing import describe_pixels
from .kernel import Views
from .learning import Examples, Scorer, learn
from .places import Coverage
from .pool import draw_pool
from .start import Start, anchors
from .views import fit_transforms


@dataclass(frozen=True)
class Learnt:
    """The ``scorer`` needs the labels of this ``start``. Without answers there is no ``check``."""

    scorer: Scorer
    check: Check | None
    start: Start | None


class Session:
    """Pixels go by their keys in the scene's window. A space ``like`` that of clustering, if the
    scene has been clustered, spares reading it again.
    """

    def __init__(
        self, scene: Scene, workers: Workers, progress: Progress, like: FeatureSpace | None = None
    ) -> None:
        self.scene, self.workers = scene, workers
        self.transforms, spread = fit_transforms(scene, workers, progress, like)
        positions, pixel = self.transforms.placed(spread), self.transforms.to_place[0, 0]
        self.ground = Coverage(positions, pixel, scene.pixels)
        self._rows: dict[int, int] = {}
        self._views: list[Views] = []
        self._roughness = np.zeros(0)
        self._random: np.ndarray | None = None

    def describe(self, keys: np.ndarray, progress: Progress) -> tuple[Views, np.ndarray]:
        """As `describe_pixels`, for at least one key."""
        new = self.undescribed(keys)
        if new.size:
            views, rough = describe_pixels(self.scene, self.transforms, new, self.workers, progress)
            self._rows.update({key: at for at, key in enumerate(new.tolist(), len(self._rows))})
            self._views = [Views.joined([*self._views, views])]
            self._roughness = np.append(self._roughness, rough)
        rows = np.array([self._rows[key] for key in keys.tolist()])
        return self._views[0].take(rows), self._roughness[rows]

    def undescribed(self, keys: np.ndarray) -> np.ndarray:
        return np.setdiff1d(keys, list(self._rows)).astype(np.int64)

    def random_pixels(self, progress: Progress) -> np.ndarray:
        """A pool that stands for the whole scene."""
        if self._random is None:
            self._random = draw_pool(self.scene, None, None, self.workers, progress)[0]
        return self._random

    def learn(
        self, answers: Answers, numbers: np.ndarray, start: Start | None, progress: Progress
    ) -> Learnt | None:
        """For the rising class ``numbers`` of the labels from 0. None if that gives no map."""
        labels, frame = np.searchsorted(numbers, answers.numbers), self.scene.window
        fixed, fixed_labels = answers.keys[:0], labels[:0]
        if start:
            start, pool = start.given_way(frame, answers.keys), self.random_pixels(progress.still())
            mapped = start.at(frame, pool)
            # Most anchors only check answers, so the first question need not wait for them.
            chosen = anchors(pool, mapped)[: None if len(labels) else LEARNT_ANCHORS]
            fixed, fixed_labels = pool[chosen], mapped[chosen]
        if len(np.union1d(labels, fixed_labels)) < (1 if start else 2):
            return None
        views = self.describe(np.append(answers.keys, fixed), progress.part(0, 0.8))[0]
        examples = Examples(views.take(slice(len(labels))), labels, answers.samples, answers.areas)
        part = progress.part(0.8, 1)
        if start is None:
            return Learnt(*learn(examples, self.ground, part), None)
        of_map = Examples.points(views.take(slice(len(labels), None)), fixed_labels)
        under, count = start.at(frame, answers.keys), len(numbers) - 1
        given = examples, under, of_map, start.unnamed, count
        return Learnt(*learn_corrections(*given, self.ground, part), start)
