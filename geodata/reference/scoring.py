"""A label raster against a reference: counted, and recoded to its classes."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from itertools import count

import numpy as np

from ...core.errors import S2DLError
from ...core.evaluation.accuracy import AS_IS, BY_NAME, Assessment, Contingency
from ...core.image.plane import Plane
from ...core.legend.classes import MOST_CLASSES, Classes
from ...core.legend.pairing import pairs_by_name, pairs_by_number
from ...core.runtime.progress import Progress
from ..reading.labelraster import MISSING, LabelRaster
from .known import Reference


def contingency(raster: LabelRaster, reference: Reference, progress: Progress) -> Contingency:
    """Over the reference pixels that are not on the raster's no-data."""

    def pairs() -> Iterator[tuple[np.ndarray, np.ndarray]]:
        for window, numbers in reference.blocks(progress):
            labels = raster.read(window)
            counted = (numbers > 0) & (labels != MISSING)
            yield labels[counted], numbers[counted]

    return Contingency.of_blocks(pairs())


def fixed_pairs(
    labels: Iterable[int], raster: LabelRaster, classes: Classes, matching: str
) -> dict[int, int] | None:
    """The labels' classes, under a matching that does not look at the reference's pixels."""
    if matching == BY_NAME:
        return pairs_by_name(labels, raster.class_names, classes)
    return pairs_by_number(labels, classes) if matching == AS_IS else None


def _with_mapped_classes(
    classes: Classes, raster: LabelRaster, matching: str, progress: Progress
) -> tuple[Classes, dict[int, int]]:
    """``classes`` and those that only the raster has, and the class of each label."""
    labels = list(raster.counted(progress))
    if len(labels) > MOST_CLASSES:
        raise S2DLError(
            f"{raster.role} has over {MOST_CLASSES:,} different values, so they are not "
            "classes already: choose another MATCHING."
        )
    names, pairs = dict(classes.names), fixed_pairs(labels, raster, classes, matching) or {}
    free = count(max(*labels, *names) + 1)
    for label in labels:
        if label > 0 and label not in pairs:
            pairs[label] = next(free) if label in names else label
            names[pairs[label]] = raster.names.get(label, str(label))
    colors = {number: raster.colors[at] for at, number in pairs.items() if at in raster.colors}
    colors = {**classes.colors, **(colors if raster.class_names else {})}
    return Classes(dict(sorted(names.items())), colors=colors), pairs


def recoded(
    raster: LabelRaster, matches: Mapping[int, int], classes: Classes, progress: Progress
) -> Plane:
    """Each pixel's class as its rank in ``classes``, from 1; 0 where its label has no match."""
    rank = {number: index for index, number in enumerate(classes.names, 1)}
    labels = sorted(matches)
    ranks = np.array([rank[matches[label]] for label in labels], np.intp)
    plane, unmatched = raster.recoded(labels, ranks, progress)
    if unmatched:
        progress.warn(
            f"{unmatched:,} pixels have a label that got no class. They are no-data in the "
            "recoded map, and any reference pixels among them count as wrong."
        )
    return plane


def class_map(
    raster: LabelRaster, result: Assessment, reference: Reference, progress: Progress
) -> tuple[Classes, Plane]:
    """The raster recoded to the classes that its labels were matched with."""
    classes, matches = reference.classes, result.matches
    if result.matching in (AS_IS, BY_NAME):
        part = progress.part(0, 0.4)
        classes, matches = _with_mapped_classes(classes, raster, result.matching, part)
    return classes, recoded(raster, matches, classes, progress.part(0.4, 1))
