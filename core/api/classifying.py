"""Classifying an array from samples, and scoring a map against a reference."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from ..errors import S2DLError
from ..evaluation import accuracy
from ..guided import classifying
from ..guided.answers import MarkedPixels, draw_answers
from ..guided.classifier import Classifier
from ..image.plane import Plane
from ..image.scene import blocks_of, survey
from ..image.window import Window
from ..legend.classes import Classes
from ..legend.legend import Legend
from ..models.saved import SavedModel, Site, fingerprint
from ..runtime.backend import open_workers
from ..settings import Resources, checked
from .arrays import Callback, class_array, image_source, mask_array, progress_for
from .models import FittedModel, Prediction, legend_values, whole_layout


@dataclass(frozen=True)
class ClassResult(Prediction):
    """A `Prediction` with the classes of the samples, and the ``model`` that finds them again."""

    model: FittedModel


@dataclass(frozen=True)
class Scores:
    """How well a map agrees with a reference.

    Attributes
    ----------
    overall : float
        The share of the pixels that have their reference class (OA).
    average : float
        The mean of that share over the reference classes (AA).
    kappa : float
        Cohen's κ: 1 for full agreement, and 0 for what chance would give.
    matrix : (classes, classes) array of int
        ``matrix[i, j]`` pixels of ``classes[i]`` are mapped as ``classes[j]``. If some labels have
        no class, one more column counts their pixels.
    classes : (classes,) array of int
        The reference's class numbers, in rising order.
    """

    overall: float
    average: float
    kappa: float
    matrix: np.ndarray
    classes: np.ndarray


def classify(
    cube: Any,
    samples: Any,
    *,
    min_patch: int | None = None,
    channel_axis: int | None = -1,
    mask: Any = None,
    progress: Callback | None = None,
    memory: int | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
) -> ClassResult:
    """Spread a few labelled pixels over an image, as "Classify from samples" does.

    Parameters
    ----------
    cube : (rows, columns, bands) array or xarray.DataArray
        The image, in which NaN is no-data.
    samples : (rows, columns) array of int
        The class number of each labelled pixel, and 0 elsewhere. It needs 2 to 255 classes.
        Touching pixels of one class count as one sample.
    min_patch : int, optional
        Patches with fewer pixels join their most similar neighbour.
    channel_axis, mask, progress, memory, threads, scheduler
        As in `cluster`.

    Returns
    -------
    ClassResult
        With ``labels`` in the samples' class numbers, ``confidence`` and ``model``.
    """
    bar = progress_for(progress)
    source = image_source(cube, channel_axis, mask, bar)
    numbers = class_array(samples, "samples", cube, source.shape)
    least = None if min_patch is None else int(checked("min_patch", min_patch))
    classes = Classes({number: str(number) for number in np.unique(numbers).tolist() if number})
    if not 2 <= len(classes.names) <= classifying.MOST_CLASSES:
        raise S2DLError(
            f"samples must hold 2 to {classifying.MOST_CLASSES} classes, numbered from 1, and "
            f"holds {len(classes.names):,}."
        )
    marks = MarkedPixels(Plane.of(numbers), blocks_of(source, Window.whole(source.shape)))
    with open_workers(Resources(memory, threads, scheduler), bar) as workers:
        scene = survey(source, workers, bar.part(0, 0.05))
        answers = draw_answers(scene, marks, workers, bar.part(0.05, 0.1))
        result = classifying.classify(
            scene, classes, marks, answers, workers, bar.part(0.1, 1), least
        )
    bar.step(1)
    if doubted := [(int(result.rows[at]), int(result.columns[at])) for at in result.check.doubted]:
        bar.warn(
            f"Samples that look mistaken: {len(doubted):,}, as at (row, column) {doubted[:10]}."
        )
    legend, site = Legend.of_classes(classes.names), Site("", None, fingerprint(scene))
    saved = SavedModel(cast(Classifier, result.classifier), whole_layout(source), legend, site=site)
    return ClassResult(
        legend_values(result.labels, legend),
        result.confidence.read(),
        tuple(bar.journal.notes),
        tuple(bar.journal.warnings),
        FittedModel(saved),
    )


def assess(
    labels: Any, reference: Any, *, matching: str = accuracy.ONE_TO_ONE, mask: Any = None
) -> Scores:
    """Score a map against a reference, over the pixels that are above 0 in both.

    Parameters
    ----------
    labels, reference : (rows, columns) arrays of int
        The map, and the known classes.
    matching : {"one-to-one", "many-to-one", "as is"}
        How labels get their classes. "one-to-one" gives each class at most one cluster, as papers
        do, and "many-to-one" gives each cluster its most frequent class. Both look at the reference
        to do so, which flatters the scores. Use "as is" for a map of classes.
    mask : (rows, columns) array of bool, optional
        True where pixels count. Use it to leave out the pixels that a map was learnt from.

    Returns
    -------
    Scores
        With ``overall``, ``average``, ``kappa``, ``matrix`` and ``classes``.
    """
    if matching not in accuracy.MATCHINGS:
        raise S2DLError(f"matching must be one of {accuracy.MATCHINGS}, not {matching!r}.")
    mapped = class_array(labels, "labels")
    known = class_array(reference, "reference", labels, mapped.shape)
    if mask is not None:
        known = known * mask_array(mask, labels, mapped.shape)
    found = accuracy.assess(mapped, known, matching)
    matrix = found.confusion if found.confusion[:, -1].any() else found.confusion[:, :-1]
    return Scores(found.oa, found.aa, found.kappa, matrix, found.classes)
