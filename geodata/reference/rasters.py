"""A reference raster, put on another grid by nearest neighbour."""

from __future__ import annotations

from collections import Counter
from itertools import count

import numpy as np

from ...core.errors import S2DLError
from ...core.image.plane import Plane
from ...core.image.window import Window
from ...core.legend.classes import (
    LARGEST_NUMBER,
    MOST_CLASSES,
    Classes,
    class_key,
    likely_fills,
    listed,
)
from ...core.legend.typos import warn_of_typos
from ...core.runtime.progress import Progress
from ..placement.grid import Grid, reprojected
from ..placement.lattice import interpolated, nodes_around
from ..reading.align import LATTICE_STEP
from ..reading.labelraster import MISSING, LabelRaster, distinct, tiles
from .known import Reference

MOST_COUNTED_PIXELS = 1 << 28
# Stands for class 0 until the other classes are known.
_ZERO = -1


def raster_reference(raster: LabelRaster, grid: Grid, progress: Progress) -> Reference:
    """Each pixel of ``grid`` takes the class under its centre."""
    moved = raster.on(grid)
    same = not moved.source.samples
    _log_alignment(raster, grid, same, progress)
    numbers, windows, pixels = Plane(grid.shape, np.int32), [], 0
    found: set[int] = set()
    unlabelled: Counter[int] = Counter()
    for window, values in moved.blocks(progress.part(0, 1 if same else 0.6)):
        is_labelled = _is_labelled(values, raster)
        others = np.unique(values[~is_labelled & (values != MISSING)], return_counts=True)
        unlabelled.update(dict(zip(*(each.tolist() for each in others))))
        if is_labelled.any():
            numbers.write(window, np.where(values == 0, _ZERO, values) * is_labelled)
            windows.append(window)
            pixels += int(np.count_nonzero(is_labelled))
            found.update(distinct(values[is_labelled]))
        if len(found) + len(unlabelled) > MOST_CLASSES:
            raise S2DLError(
                f"{raster.role} has over {MOST_CLASSES:,} different values: choose a class map."
            )
    _log_values(raster, found, unlabelled, progress)
    if same and not pixels:
        raise S2DLError(f"{raster.role} has no labelled pixel: all are 0 or no-data.")
    classes = _classes(raster, found)
    for zero in classes.codes:
        for window in windows:
            block = numbers.read(window)
            numbers.write(window, np.where(block == _ZERO, zero, block))
    outside = 0 if same else _count_outside(raster, grid, progress.part(0.6, 1))
    return Reference(classes, numbers, windows, pixels, outside)


def _is_labelled(values: np.ndarray, raster: LabelRaster) -> np.ndarray:
    return values >= (0 if raster.zero_is_a_class else 1)


def _classes(raster: LabelRaster, values: set[int]) -> Classes:
    """Named as in the raster's legend, with the value added where two share a name.

    Class 0 gets the first free number after the others.
    """
    codes = {value: value for value in sorted(values - {0})}
    if 0 in values:
        last = max(values) if max(values) < LARGEST_NUMBER else 0
        codes[next(number for number in count(last + 1) if number not in codes)] = 0
    names = {n: raster.names.get(value, str(value)) for n, value in sorted(codes.items())}
    uses = Counter(map(class_key, names.values()))
    shared = {n: f"{name} ({codes[n]})" for n, name in names.items() if uses[class_key(name)] > 1}
    zero = {n: 0 for n, value in codes.items() if not value}
    # The colours of a legend without names may be a grey ramp, or those of clusters.
    colored = raster.class_names.keys() & raster.colors.keys()
    colors = {n: raster.colors[value] for n, value in codes.items() if value in colored}
    return Classes({**names, **shared}, zero, frozenset(codes) - {*zero}, colors)


def _log_values(
    raster: LabelRaster, found: set[int], unlabelled: Counter[int], progress: Progress
) -> None:
    role, declare = raster.role, "declare it as no-data, in the layer's Transparency properties"
    if 0 in found:
        progress.note(
            f"0 is a class in {role}, which declares {raster.declared_nodata[0]:g} as no-data. If "
            f"0 means unlabelled, {declare}."
        )
    if zeros := unlabelled.pop(0, 0):
        progress.warn(
            f"{zeros:,} pixels of 0 in {role} are left out as unlabelled. If 0 is a class, declare "
            "another value as no-data; to say that it is none, declare 0."
        )
    if unlabelled:
        values = listed([str(value) for value in sorted(unlabelled)])
        negative = sum(unlabelled.values())
        progress.warn(f"{negative:,} negative pixels of {role} ({values}) are taken as unlabelled.")
    for fill in likely_fills(raster.names.get(value, str(value)) for value in found):
        progress.warn(
            f"{fill} in {role} is read as a class, but looks like a fill value. If it is one, "
            f"{declare}."
        )
    warn_of_typos({raster.names[value] for value in found if value in raster.names}, progress)


def _log_alignment(raster: LabelRaster, grid: Grid, same: bool, progress: Progress) -> None:
    if same and raster.grid.placed != grid.placed:
        progress.warn(
            f"Only one of {raster.role} and INPUT is georeferenced. As they have the same size, "
            "they are compared pixel by pixel."
        )
    elif bool(raster.grid.crs) != bool(grid.crs):
        progress.warn(f"Only one of {raster.role} and INPUT has a CRS, which is taken for both.")
    if not same:
        progress.note(f"{raster.role} is on another grid: taking its class at each pixel's centre.")


def _count_outside(raster: LabelRaster, grid: Grid, progress: Progress) -> int | None:
    """In the raster's own pixels."""
    if Window.whole(raster.grid.shape).size > MOST_COUNTED_PIXELS:
        progress.note(f"{raster.role} is too large to count its pixels outside the map.")
        return None
    outside_pixels, every = 0, tiles(raster.grid)
    for done, window in enumerate(every, 1):
        outside = ~_lies_on(window, raster.grid, grid)
        if outside.any():
            outside_pixels += int(
                np.count_nonzero(_is_labelled(raster.read(window)[outside], raster))
            )
        progress.step(done / len(every))
    return outside_pixels


def _lies_on(window: Window, own: Grid, other: Grid) -> np.ndarray:
    """Which pixel centres in a window of one grid lie on the other."""
    rows, columns = np.arange(window.top, window.bottom), np.arange(window.left, window.right)
    nodes = np.meshgrid(nodes_around(columns, LATTICE_STEP), nodes_around(rows, LATTICE_STEP))
    x, y = own.to_map(nodes[0] + 0.5, nodes[1] + 0.5)
    if not own.shares_crs(other):
        x, y = reprojected(x, y, own.crs, other.crs)
    across, down = (
        interpolated(each, rows, columns, LATTICE_STEP) for each in other.to_pixels(x, y)
    )
    return (down >= 0) & (down < other.shape[0]) & (across >= 0) & (across < other.shape[1])
