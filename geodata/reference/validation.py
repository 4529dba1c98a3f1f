"""Answered points on a class map and its strata, as the estimators take them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from osgeo import ogr

from ...core.errors import S2DLError
from ...core.evaluation.accuracy import Contingency
from ...core.evaluation.caveats import warn_of_bare_codes
from ...core.evaluation.validation import checks
from ...core.evaluation.validation.drawing import draw, turns
from ...core.evaluation.validation.estimates import Population, ValidationPoints, estimate
from ...core.evaluation.validation.result import Validation, joint_classes
from ...core.image.window import Window, position_keys
from ...core.legend.classes import Classes, listed
from ...core.legend.pairing import excluded_classes, pairs_by_name
from ...core.runtime.progress import Progress
from ..placement.grid import Grid, reprojected
from ..placement.ground import HECTARE, Ground
from ..reading.labelraster import MISSING, LabelRaster
from . import shapes
from .strata import MOST_STRATA, crossed_areas, strata_of, stratum_blocks, under_points


@dataclass(frozen=True)
class Points:
    """Places in the map's CRS, each with its class number (0 if unanswered) and rank (or NaN)."""

    x: np.ndarray
    y: np.ndarray
    numbers: np.ndarray
    ranks: np.ndarray

    @classmethod
    def of(
        cls,
        features: Sequence[tuple[bytes | None, int]],
        ranks: Sequence[float],
        progress: Progress,
    ) -> Points:
        rows, polygons, lines = [], 0, 0
        for (wkb, number), rank in zip(features, ranks):
            geometry = ogr.CreateGeometryFromWkb(wkb) if wkb else None
            if geometry is None:
                places = [(np.nan, np.nan)]
            elif geometry.GetDimension() == 1:
                places, lines = [], lines + 1
            elif geometry.GetDimension() == 2:
                places, polygons = [shapes.inner_point(geometry)], polygons + 1
            else:
                places = [(part.GetX(), part.GetY()) for part in shapes.parts(geometry)]
            rows += [(*place, number, rank) for place in places]
        if lines and not rows:
            raise S2DLError("SAMPLES holds lines: give points, from “Draw validation points”.")
        if lines:
            progress.warn(f"Lines in SAMPLES, which are left out: {lines:,}.")
        checks.warn_of_polygons(polygons, progress)
        x, y, numbers, ranked = np.reshape(rows, (-1, 4)).T
        return cls(x, y, numbers.astype(np.int64), ranked)


@dataclass(frozen=True)
class CheckedMap:
    """The ``result`` for a ``raster``, and what it takes to draw more points for it.

    ``values`` are those of the ``strata``. The ``points`` have the ``classes``' numbers.
    """

    result: Validation
    raster: LabelRaster
    strata: LabelRaster
    values: list[int]
    points: Points
    classes: Classes

    def enlarged(self, more: np.ndarray, progress: Progress) -> Points:
        """The sample with so many ``more`` random points in each stratum, by rising rank.

        New points are drawn as s2dl:sample draws them, from the pixels that have none yet.
        """
        strata, grid, width = self.strata, self.raster.grid, self.strata.grid.shape[1]
        own, keys, _ = _under(strata, grid, self.points, progress.part(0, 0.1))

        def blocks() -> Iterator[tuple[Window, np.ndarray]]:
            for window, block in stratum_blocks(strata, self.values, progress.part(0.1, 1)):
                is_taken = np.isin(position_keys(window, Window.whole(strata.grid.shape)), keys)
                # Index −1 is no stratum, and looks up the 0 that is added.
                yield window, np.where(is_taken | (np.append(more, 0)[block] == 0), -1, block)

        new, drawn = draw(blocks(), strata.grid.shape, more, 0)
        x, y = strata.grid.to_map(new % width + 0.5, new // width + 0.5)
        if not grid.shares_crs(strata.grid):
            x, y = reprojected(x, y, strata.grid.crs, grid.crs)
        values = np.append(own, np.array(self.values)[drawn])
        order = np.argsort(turns(np.append(keys, new), values), kind="stable")
        old = self.points
        columns = np.append(old.x, x), np.append(old.y, y), np.append(old.numbers, 0 * new)
        x, y, numbers = (each[order] for each in columns)
        return Points(x, y, numbers, np.arange(1.0, len(order) + 1))


def validate(
    raster: LabelRaster,
    strata: LabelRaster,
    points: Points,
    classes: Classes,
    exclude: str,
    hint: str,
    progress: Progress,
) -> CheckedMap:
    """``strata`` may be the ``raster`` itself. ``hint`` says why points might miss the map.

    The classes that ``exclude`` lists count as no-data, and an answer of one of them as none.
    """
    pixels = strata_of(raster, progress.part(0, 0.25))
    if "0" not in classes.names.values():
        raster.warn_of_zero(pixels, progress)
    units = pixels if strata is raster else strata_of(strata, progress.part(0.25, 0.5))
    # Answers that say “Class 1” mean the map's class of that name, whoever wrote it.
    named = raster.class_names or {
        v: n for v, n in raster.names.items() if n in classes.names.values()
    }
    left, unseen = _excluded(exclude, raster, pixels, named, classes, progress)
    is_kept = ~np.isin(list(pixels), list(left))
    kept = np.array(list(pixels))[is_kept].tolist()
    answered = replace(classes, names={n: e for n, e in classes.names.items() if n not in unseen})
    joint = joint_classes(kept, named, raster.colors, answered, progress)
    if len(joint.names) > 2 * MOST_STRATA:
        raise S2DLError(f"FIELD has {len(classes.names):,} values: choose a field of classes.")
    crossed = crossed_areas(strata, list(units), raster, list(pixels), progress.part(0.5, 0.8))
    areas = np.zeros((len(crossed), len(joint.names)))
    np.add.at(areas.T, joint.of_values, crossed.T[is_kept])
    population = Population(areas[:-1], _units(units, strata, raster))

    values, keys, sizes = under_points(raster, points.x, points.y, progress.part(0.8, 0.9))
    own = values
    if strata is not raster:
        own, keys, sizes = _under(strata, raster.grid, points, progress.part(0.9, 1))
    stratum, is_left = np.searchsorted(list(units), own), np.isin(values, list(left))
    on_map = np.isin(values, kept) & (own != MISSING) & population.areas.any(axis=1)[stratum]
    is_obscured = on_map & np.isin(points.numbers, list(unseen))
    used = on_map & (points.numbers > 0) & ~is_obscured
    names = list(strata.titles(units).values())
    unanswered = np.bincount(stratum[on_map & (points.numbers == 0)], minlength=len(units))
    _account(used, on_map | is_left, unanswered, names, hint, progress)
    if areas[-1].any():
        progress.warn(
            f"{100 * areas[-1].sum() / areas.sum():.3g} % of INPUT lies where STRATA has no data. "
            "No point could fall there, so every estimate leaves it out."
        )

    ranked = np.flatnonzero((own != MISSING) & np.isfinite(points.ranks))
    ranked = ranked[np.argsort(points.ranks[ranked], kind="stable")]
    checks.warn_of_order(keys[ranked], own[ranked], strata.role, progress)
    sampled = np.array(list(units.values()))
    checks.warn_of_clumps(keys[used], strata.grid.shape[1], stratum[used], sampled, progress)
    warn_of_bare_codes(
        Contingency.of(values[used], points.numbers[used]), named, answered.bare, progress
    )
    mapped = joint.of_values[np.searchsorted(kept, values[used])]
    true = joint.of_numbers[np.searchsorted(list(answered.names), points.numbers[used])]
    estimates = estimate(population, ValidationPoints(stratum[used], mapped, true, sizes[used]))
    checks.warn_of_gaps(population, estimates, names, progress)
    excluded: Counter[str] = Counter()
    for (value, title), area in zip(raster.titles(pixels).items(), crossed.sum(axis=0).tolist()):
        excluded.update({title: area} if value in left else {})
    result = Validation(
        joint,
        areas.sum(axis=0),
        estimates,
        names,
        population.areas.sum(axis=1),
        unanswered,
        1 / HECTARE if Ground(raster.grid).in_metres else None,
        strata is not raster,
        dict(excluded),
        int(is_obscured.sum()),
    )
    checks.note_excluded(result, int(is_left.sum()), progress)
    return CheckedMap(result, raster, strata, list(units), points, classes)


def _excluded(
    text: str,
    raster: LabelRaster,
    pixels: Mapping[int, int],
    named: Mapping[int, str],
    classes: Classes,
    progress: Progress,
) -> tuple[set[int], set[int]]:
    """The map's values, and the numbers of the answered ``classes``, that EXCLUDE lists."""
    # An answer's own number is no code, so it must not be found by that.
    theirs = {2**40 + number: name for number, name in classes.names.items()}
    left, found = excluded_classes(
        text, [raster.titles({*pixels, *raster.names}), theirs], progress
    )
    unseen = {key - 2**40 for key in found} | {*pairs_by_name(left, named, classes).values()}
    if not pixels.keys() - left or not classes.names.keys() - unseen:
        raise S2DLError("EXCLUDE leaves no class of the map, or no answer: list fewer.")
    return left, unseen


def _under(
    strata: LabelRaster, grid: Grid, points: Points, progress: Progress
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """`under_points` for points in the CRS of another ``grid``."""
    x, y = points.x, points.y
    if not grid.shares_crs(strata.grid):
        x, y = reprojected(x, y, grid.crs, strata.grid.crs)
    return under_points(strata, strata.grid.wrapped(x), y, progress)


def _units(pixels: dict[int, int], strata: LabelRaster, raster: LabelRaster) -> np.ndarray:
    """On another grid, a sampled pixel is not one of the map, and no stratum is ever exhausted."""
    counts = np.array(list(pixels.values()), float)
    return counts if strata.grid.coincides(raster.grid) else np.full(len(counts), np.inf)


def _account(
    used: np.ndarray,
    on_map: np.ndarray,
    unanswered: np.ndarray,
    names: Sequence[str],
    hint: str,
    progress: Progress,
) -> None:
    off = f"{np.count_nonzero(~on_map):,} outside the map or on no-data"
    if not used.any():
        raise S2DLError(
            f"No answered point lies on the map ({off}, {unanswered.sum():,} unanswered). "
            f"{hint or 'Check that both cover the same place and have the right CRS.'}"
        )
    say = progress.note if on_map.all() else progress.warn
    say(f"Using {np.count_nonzero(used):,} answered points. Left out: {off}.")
    if unanswered.any():
        counts = [f"{unanswered[at]:,} in “{names[at]}”" for at in np.flatnonzero(unanswered)]
        progress.warn(
            f"{unanswered.sum():,} points are unanswered and left out: {listed(counts, 10)}. That "
            "does no harm if you answered in order and stopped. If you skipped the hard ones, the "
            "map looks better than it is."
        )
