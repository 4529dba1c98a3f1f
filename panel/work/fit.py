"""A state's answers and names, handed to the engine as s2dl:classify would hand them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...core.guided.answers import Answers, MarkedPixels, draw_answers
from ...core.guided.classifier import Given
from ...core.guided.describing import TileViews
from ...core.guided.session import Learnt, Session
from ...core.guided.start import Start
from ...core.image.plane import Plane
from ...core.image.sampling import positions
from ...core.image.window import Window
from ...core.legend.palette import Color
from ...core.runtime.progress import Progress
from .clusters import Leaves
from .image import OpenImage
from .state import Location, State


@dataclass(frozen=True)
class Fit:
    """What was ``learnt`` from a ``state``, if it gives a map. ``names`` go by label, from 0."""

    state: State
    names: list[str]
    marks: MarkedPixels
    answers: Answers
    learnt: Learnt | None

    @classmethod
    def of(
        cls,
        state: State,
        image: OpenImage,
        leaves: Leaves | None,
        session: Session,
        progress: Progress,
    ) -> Fit:
        of_leaves = [name for name, _ in leaves.entries(state)] if leaves else []
        of_leaves = of_leaves if state.uses_clusters else []
        used, start = {*of_leaves, *state.given.values()}, None
        # In the order of the map's codes: the classes, and then the unnamed clusters.
        titles = [each.name for each in sorted(state.classes, key=lambda each: each.code)]
        titles += [each.title for each in leaves.clusters(state)] if leaves else []
        names = ["", *(name for name in titles if name in used)]
        if leaves and of_leaves:
            unnamed = {name for name, given in zip(of_leaves, state.names) if not given}
            labels = np.array([0, *map(names.index, of_leaves)], np.uint8)
            start = Start(leaves.plane, labels, tuple(map(names.index, unnamed)))
        marks = _marks(image, {place: names.index(name) for place, name in state.given.items()})
        answers = Answers.none()
        if marks.windows:
            answers = draw_answers(image.scene, marks, image.workers, progress)
        learnt = session.learn(answers, np.arange(len(names)), start, progress)
        return cls(state, names, marks, answers, learnt)

    def holds_for(self, state: State) -> bool:
        """Skipped points and validation answers change nothing."""
        return _learnt_from(self.state) == _learnt_from(state)

    @property
    def colors(self) -> list[Color | None]:
        """By label. Unnamed clusters have none."""
        known = {each.name: each.color for each in self.state.classes}
        return list(map(known.get, self.names))

    def labels(self, tile: Window, seen: TileViews | None) -> np.ndarray:
        if self.learnt is None or not self.state.given:
            return np.zeros(tile.shape, np.uint8)
        given = Given(self.learnt.start, self.marks, np.arange(len(self.names)))
        return self.learnt.scorer.classified(seen, tile, *given.read(tile))[0]

    def doubts(self, image: OpenImage) -> list[tuple[Location, str]]:
        """The answers that look mistaken, each with its likelier class."""
        check = self.learnt.check if self.learnt else None
        if check is None:
            return []
        likely = check.predicted[check.doubted]
        places = image.places(self.answers.keys[check.pixel[check.doubted]])
        return list(zip(places, (self.names[label] for label in likely)))


def _learnt_from(state: State) -> tuple[object, ...]:
    classes = set(map(state.land_class, {*state.names, *state.given.values()} - {""}))
    return state.given, state.names, state.count, state.divided, classes


def _marks(image: OpenImage, labels: dict[Location, int]) -> MarkedPixels:
    keys, scene = image.keys(list(labels)), image.scene
    marks = MarkedPixels(Plane(scene.source.shape, np.uint8), [])
    rows, columns = (each.tolist() for each in positions(scene.window, keys))
    for key, row, column, label in zip(keys, rows, columns, labels.values()):
        if key >= 0:
            marks.windows.append(Window(row, column, row + 1, column + 1))
            marks.numbers.write(marks.windows[-1], np.full((1, 1), label))
    return marks
