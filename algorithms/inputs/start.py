"""START, the class map that answers correct, and the classes that it shares with them."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...core.errors import S2DLError
from ...core.guided.classifying import MOST_CLASSES
from ...core.guided.start import Start
from ...core.legend.classes import class_key, is_cluster, listed, number_classes
from ...core.legend.naming import MapValue
from ...core.legend.palette import Color
from ...core.runtime.progress import Progress
from ...geodata.placement.grid import Grid
from ...geodata.reading.labelraster import LabelRaster
from ..runtime.run import Run
from .legend import described_clusters
from .reference import Samples, label_raster


@dataclass(frozen=True)
class StartMap:
    """The raster, with an entry for each of its values."""

    raster: LabelRaster
    entries: list[MapValue]

    @property
    def names(self) -> dict[int, str]:
        return {each.value: each.name or str(each.value) for each in self.entries}

    @property
    def colors(self) -> dict[str, Color]:
        """By `class_key`."""
        pairs = zip(self.names.values(), self.entries)
        return {class_key(name): each.color for name, each in pairs if each.color}

    def joined(self, samples: Samples, grid: Grid, progress: Progress) -> tuple[Start, Samples]:
        """The map on the image's grid, and the samples with the classes of both."""
        names, answered = self.names, samples.classes.names
        classes, numbers = number_classes([*names.values(), *answered.values()], progress, names)
        if len(classes.names) > MOST_CLASSES:
            raise _too_many(len(names))
        own, theirs = numbers[: len(names)], numbers[len(names) :]
        labels = np.searchsorted(list(classes.names), own) + 1
        plane = self.raster.on(grid).recoded(list(names), labels, progress)[0]
        if not any(values.any() for _, values in plane.strips()):
            raise S2DLError("START has no class on the image: check the place and CRS of both.")
        unnamed = tuple(labels[_unnamed(self.entries, own, theirs, progress)].tolist())
        renumbered = {0: 0, **dict(zip(answered, theirs))}
        features = [(wkb, renumbered[number]) for wkb, number in samples.features]
        start = Start(plane, np.arange(len(classes.names) + 1, dtype=np.uint8), unnamed)
        return start, replace(samples, features=features, classes=classes)


def read_start(run: Run, progress: Progress) -> StartMap | None:
    if run.raw("START") is None:
        return None
    raster = label_raster(run, "START", None, progress)
    pixels = raster.counted(progress)
    if not raster.zero_is_a_class:
        pixels.pop(0, None)
    if not pixels:
        raise S2DLError("START holds only 0, which is no class: choose a map of classes.")
    if len(pixels) > MOST_CLASSES:
        raise _too_many(len(pixels))
    return StartMap(raster, described_clusters(run, "START", raster, pixels))


def _unnamed(
    entries: list[MapValue], own: list[int], theirs: list[int], progress: Progress
) -> list[bool]:
    """Bare numbers are classes if an answer uses one of them, and otherwise clusters."""
    bare = [class_key(each.name) in ("", str(each.value)) for each in entries]
    are_codes = not theirs or any(is_bare and n in theirs for is_bare, n in zip(bare, own))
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
    elif theirs and not {*own} & {*theirs}:
        progress.warn("No class of SAMPLES occurs in START: check that both use the same names.")
    return unnamed


def _too_many(count: int) -> S2DLError:
    return S2DLError(
        f"START has {count:,} values, and with those of SAMPLES a map can have {MOST_CLASSES} "
        "classes: merge them first, with “Name and merge clusters”."
    )
