"""How a reference raster or a layer of samples is read through QGIS."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ...core.errors import S2DLError
from ...core.legend.classes import (
    MOST_CLASSES,
    Classes,
    GivenClass,
    class_key,
    likely_fills,
    listed,
    whole_number,
)
from ...core.legend.numbering import number_classes
from ...core.runtime.progress import Progress
from ...geodata.placement.grid import Grid
from ...geodata.reading.labelraster import LabelRaster
from ...geodata.reference.known import Reference
from ...geodata.reference.rasters import raster_reference
from ...geodata.reference.vectors import vector_reference
from ..runtime.values import Values
from .image import request
from .legend import raster_style
from .placing import Placer, table_hint
from .records import read_records, refuse_garbled

LISTED_CLASSES = 50


@dataclass(frozen=True)
class Samples:
    """Every feature with a geometry, as (WKB in the grid's CRS, class number or 0), and its rank
    or NaN. The ``hint`` says why the points of a table might miss the grid.

    Some features give the ``bare`` classes by their number alone. ``map_numbers`` has the class of
    each value of a map whose classes are among these.
    """

    features: list[tuple[bytes | None, int]]
    classes: Classes
    ranks: list[float]
    hint: str
    is_answered: bool
    bare: set[int]
    map_numbers: list[int]


def read_reference(
    values: Values, grid: Grid, progress: Progress, of_map: Mapping[int, str] | None = None
) -> Reference | None:
    """What `reference_inputs` give, on ``grid``; None if they were left empty.

    Class names that are among those ``of_map``, an existing map, take their numbers from it.
    """

    if values.raw("REFERENCE") is None:
        if values.raw("REFERENCE_LAYER") is None:
            return None
        return read_samples(values, "REFERENCE_LAYER", grid, progress, of_map)
    if values.raw("REFERENCE_LAYER") is not None:
        raise S2DLError("Give either REFERENCE or REFERENCE_LAYER, not both.")
    return raster_reference(label_raster(values, "REFERENCE", None, progress), grid, progress)


def required_reference(
    values: Values, grid: Grid, progress: Progress, of_map: Mapping[int, str] | None = None
) -> Reference:
    reference = read_reference(values, grid, progress, of_map)
    if reference is None:
        raise S2DLError("Give a reference: the raster REFERENCE, or REFERENCE_LAYER with FIELD.")
    return reference


def label_raster(values: Values, name: str, band: int | None, progress: Progress) -> LabelRaster:
    """The raster of a parameter, with the CRS, no-data values and legend of its layer."""
    given = values.rasters(name)[0]
    raster = LabelRaster.open(name, request(given), band, progress)
    raster.warn_of_interpolation(progress)
    return raster.styled(raster_style(given, band or 1))


def read_samples(
    values: Values,
    name: str,
    grid: Grid,
    progress: Progress,
    of_map: Mapping[int, str] | None = None,
) -> Reference:
    """The samples of the parameter ``name``, with their classes in FIELD."""
    samples = answered_samples(values, name, grid, progress.part(0, 0.3), of_map)
    return marked_pixels(samples, name, grid, progress.part(0.3, 1))


def marked_pixels(samples: Samples, name: str, grid: Grid, progress: Progress) -> Reference:
    labelled = [feature for feature in samples.features if feature[1]]
    if len(labelled) < len(samples.features):
        unlabelled = len(samples.features) - len(labelled)
        progress.note(f"Features ignored for having no class: {unlabelled:,}.")
    reference = vector_reference(labelled, samples.classes, grid, progress)
    if samples.hint and not reference.pixels and not reference.conflicting:
        raise S2DLError(f"No point of {name} lies on INPUT. {samples.hint}")
    return reference


def answered_samples(
    values: Values,
    name: str,
    grid: Grid,
    progress: Progress,
    of_map: Mapping[int, str] | None = None,
) -> Samples:
    """Like `read_features`, but some must have a class."""
    samples = read_features(values, name, grid, progress, of_map)
    require_answers(samples, name)
    return samples


def require_answers(samples: Samples, name: str) -> None:
    if not samples.is_answered:
        raise S2DLError(f"No feature of {name} has a class: check FIELD, and fill it in.")


def read_features(
    values: Values,
    name: str,
    grid: Grid,
    progress: Progress,
    of_map: Mapping[int, str] | None = None,
    legend: Sequence[GivenClass] = (),
    with_map: bool = False,
) -> Samples:
    """The features, if any, numbered as by `number_classes`.

    The classes ``of_map`` are among the samples' own only ``with_map``.
    """
    parts = [] if values.raw(name) is None else read_records(values, name, grid, progress)
    typed = [each for part in parts for each in part.classes]
    own = list(of_map.values()) if of_map and with_map else []
    classes, numbers = number_classes([*typed, *own], progress, of_map, legend)
    numbers, map_numbers = numbers[: len(typed)], numbers[len(typed) :]
    _check_classes(
        {number: classes.name(number) for number in sorted({*numbers} - {0})}, name, progress
    )
    features, ranks, nowhere, numbered = [], [], 0, iter(numbers)
    for part in parts:
        placer = Placer(values, name, part.crs, grid, progress, part.from_table)
        for geometry, rank, number in zip(part.geometries, part.ranks, numbered):
            if geometry.isEmpty():
                nowhere += bool(number) and not part.from_table
            else:
                features.append((placer.wkb(geometry), number))
                ranks.append(float(key) if (key := class_key(rank)).isdecimal() else math.nan)
    if nowhere:
        progress.warn(f"Features ignored for having no geometry: {nowhere:,}.")
    hint = table_hint(parts[0], grid) if parts and parts[0].from_table else ""
    bare = {number for each, number in set(zip(typed, numbers)) if whole_number(each) == number}
    return Samples(features, classes, ranks, hint, any(numbers), bare, map_numbers)


def _check_classes(names: Mapping[int, str], name: str, progress: Progress) -> None:
    if not names:
        return
    if len(names) > MOST_CLASSES:
        raise S2DLError(f"FIELD has {len(names):,} different values: choose a field of classes.")
    refuse_garbled(names.values())
    titles = [text if text == str(n) else f"{n} “{text}”" for n, text in names.items()]
    progress.note(f"Classes: {listed(titles, LISTED_CLASSES)}.")
    for fill in likely_fills(names.values()):
        progress.warn(
            f"“{fill}” in {name} is read as a class, but looks like a fill value. If it means "
            "“unknown”, empty those cells."
        )
