"""Adds a layer of your own samples to a work: as answers to learn from, or as validation points."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from qgis.core import (
    QgsGeometry,
    QgsProcessingContext,
    QgsProject,
    QgsRectangle,
    QgsVectorLayer,
    QgsWkbTypes,
)

from ...algorithms.classify import Classify
from ...algorithms.inputs.reference import Samples, answered_samples
from ...algorithms.runtime.feedback import FeedbackListener
from ...algorithms.runtime.run import Run
from ...core.errors import S2DLError
from ...core.runtime.progress import Progress
from ...geodata.placement.grid import Grid
from ...geodata.reference.validation import Points
from ..state.state import Answer, Location, Shape, State
from ..work.image import centres, pixels_at
from ..work.tasks import Feedback


def read_layer(layer: QgsVectorLayer, field: str, grid: Grid, feedback: Feedback) -> Samples:
    """Just as Processing reads samples, so names come from the field's value map too."""
    context = QgsProcessingContext()
    context.setProject(QgsProject.instance())
    with Run(Classify().create(), {"SAMPLES": layer, "FIELD": field}, context, feedback) as run:
        return answered_samples(run, "SAMPLES", grid, run.progress)


def with_answers(state: State, samples: Samples, grid: Grid, feedback: Feedback) -> State:
    """Points become answers at their pixels' centres. Lines and polygons keep their shapes."""
    frame, found, missed = _outline(grid), [], 0
    for wkb, number in samples.features:
        geometry = QgsGeometry()
        geometry.fromWkb(wkb or b"")
        if number and geometry.boundingBoxIntersects(frame):
            found.append((geometry, number))
        else:
            missed += bool(number)
    _require_some(len(found), missed, feedback)
    state, names = _with_classes(state, samples, {number for _, number in found})
    answers, shapes, given = [], dict.fromkeys(state.shapes), state.given
    for geometry, number in found:
        if geometry.type() != QgsWkbTypes.GeometryType.PointGeometry:
            geometry.get().dropZValue()
            geometry.get().dropMValue()
            shapes[Shape(geometry.asWkt(), names[number])] = None
            continue
        places = centres(grid, *pixels_at(grid, [(at.x(), at.y()) for at in geometry.vertices()]))
        answers += [Answer(at, names[number]) for at in places if given.get(at) != names[number]]
    return replace(state, answers=(*state.answers, *answers), shapes=tuple(shapes))


def with_checks(
    state: State, samples: Samples, grid: Grid, feedback: Feedback, strata: str
) -> State:
    """In place of the present validation points. Those without a class are asked about."""
    points = Points.of(samples.features, samples.ranks, Progress(FeedbackListener(feedback)))
    rows, columns = pixels_at(grid, list(zip(points.x.tolist(), points.y.tolist())))
    inside = (rows >= 0) & (rows < grid.shape[0]) & (columns >= 0) & (columns < grid.shape[1])
    _require_some(int(inside.sum()), int(np.count_nonzero(~inside)), feedback)
    places: list[Location] = centres(grid, rows[inside], columns[inside])
    numbers = points.numbers[inside].tolist()
    state, names = _with_classes(replace(state, checks=()).tidied(), samples, {*numbers} - {0})
    checks = tuple(Answer(at, names[number]) for at, number in zip(places, numbers) if number)
    return replace(
        state,
        points=tuple(dict.fromkeys(places)),
        checks=checks,
        strata=strata,
        has_own_points=True,
    )


def _with_classes(
    state: State, samples: Samples, numbers: set[int]
) -> tuple[State, dict[int, str]]:
    """And the name of each class in the state. A class that is new there keeps its own code."""
    classes, names = samples.classes, {}
    for number in sorted(numbers, key=lambda each: (each not in classes.stated, each)):
        code = number if number in classes.stated else None
        state, names[number] = state.with_class(classes.name(number), code=code)
    return state, names


def _outline(grid: Grid) -> QgsGeometry:
    rows, columns = np.meshgrid([0.0, grid.shape[0]], [0.0, grid.shape[1]])
    x, y = grid.to_map(columns, rows)
    return QgsGeometry.fromRect(QgsRectangle(x.min(), y.min(), x.max(), y.max()))


def _require_some(found: int, missed: int, feedback: Feedback) -> None:
    if not found:
        raise S2DLError("No feature of that layer lies on the image: check the CRS of both.")
    if missed:
        feedback.pushWarning(f"Features that lie outside the image, and are left out: {missed:,}.")
