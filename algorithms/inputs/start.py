"""The samples and START, the class map that they correct, in one list of classes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...core.errors import S2DLError
from ...core.evaluation.accuracy import Contingency
from ...core.evaluation.caveats import warn_of_bare_codes
from ...core.guided.answers import Answers
from ...core.guided.classifying import MOST_CLASSES
from ...core.guided.start import Start
from ...core.image.scene import Scene
from ...core.legend.classes import GivenClass, is_cluster, is_only_value, listed
from ...core.legend.naming import MapValue
from ...core.runtime.progress import Progress
from ...geodata.placement.grid import Grid
from ...geodata.reading.labelraster import LabelRaster
from ..runtime.run import Run
from .reference import Samples, label_raster, read_features


def samples_and_start(
    run: Run, grid: Grid, progress: Progress, legend: Sequence[GivenClass] = ()
) -> tuple[Samples, Start | None]:
    """SAMPLES, with the classes of both, and START on the image's grid. Either may be empty."""
    if run.raw("START") is None:
        return read_features(run, "SAMPLES", grid, progress, legend=legend), None
    raster, entries = _read_start(run, progress.part(0, 0.4))
    names = {each.value: each.name or str(each.value) for each in entries}
    part = progress.part(0.4, 0.6)
    samples = read_features(run, "SAMPLES", grid, part, names, legend, with_map=True)
    classes, own = samples.classes, samples.map_numbers
    if len(classes.names) > MOST_CLASSES:
        raise _too_many(len(names))
    labels = np.searchsorted(list(classes.names), own) + 1
    plane = raster.on(grid).recoded(list(names), labels, progress.part(0.6, 1))[0]
    if not any(values.any() for _, values in plane.strips()):
        raise S2DLError("START has no class on the image: check the place and CRS of both.")
    unnamed = tuple(labels[_unnamed(entries, samples, legend, progress)].tolist())
    start = Start(plane, np.arange(len(classes.names) + 1, dtype=np.uint8), unnamed)
    given = set(classes.colors.values())
    colors = {
        n: each.color for n, each in zip(own, entries) if each.color and each.color not in given
    }
    return replace(samples, classes=replace(classes, colors={**colors, **classes.colors})), start


def warn_of_other_codes(
    samples: Samples, start: Start | None, scene: Scene, answers: Answers | None, progress: Progress
) -> None:
    """If the samples' bare numbers were taken for the codes of START, and likely are not."""
    if start and answers:
        mapped = np.array([0, *samples.classes.names])[start.at(scene.window, answers.keys)]
        table = Contingency.of(mapped[mapped > 0], answers.numbers[mapped > 0])
        names = {n: name for n, name in samples.classes.names.items() if not is_cluster(name)}
        warn_of_bare_codes(table, names, {number: number for number in samples.bare}, progress)


def _read_start(run: Run, progress: Progress) -> tuple[LabelRaster, list[MapValue]]:
    raster = label_raster(run, "START", None, progress)
    pixels = raster.counted(progress)
    if not raster.zero_is_a_class:
        pixels.pop(0, None)
    if not pixels:
        raise S2DLError("START holds only 0, which is no class: choose a map of classes.")
    if len(pixels) > MOST_CLASSES:
        raise _too_many(len(pixels))
    return raster, raster.described(pixels)


def _unnamed(
    entries: list[MapValue], samples: Samples, legend: Sequence[GivenClass], progress: Progress
) -> list[bool]:
    """Which values of START are clusters.

    The bare numbers of another tool's map are, unless the answers or the legend use one of them.
    """
    own, theirs = samples.map_numbers, {number for _, number in samples.features} - {0}
    bare = [not e.is_named and is_only_value(e.name, e.value) for e in entries]
    known = theirs | {each.code for each in legend}
    are_codes = not theirs or any(is_bare and n in known for is_bare, n in zip(bare, own))
    unnamed = [
        number not in theirs and (is_cluster(each.name) or (is_bare and not are_codes))
        for each, is_bare, number in zip(entries, bare, own)
    ]
    if any(unnamed):
        titles = [each.name or str(each.value) for each, no in zip(entries, unnamed) if no]
        progress.warn(
            f"START has clusters without a name: {listed(titles, 20)}. The answers decide all of "
            "a cluster that holds one of them; the others stay."
        )
    elif theirs and not {*own} & theirs:
        progress.warn("No class of SAMPLES occurs in START: check that both use the same names.")
    return unnamed


def _too_many(count: int) -> S2DLError:
    return S2DLError(
        f"START has {count:,} values, and with those of SAMPLES a map can have {MOST_CLASSES} "
        "classes: merge them first, with “Name and merge clusters”."
    )
