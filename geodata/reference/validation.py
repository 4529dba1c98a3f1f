"""Answered points on a class map and its strata, as the estimators take them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from osgeo import ogr

from ...core.errors import S2DLError
from ...core.evaluation.accuracy import Contingency
from ...core.evaluation.caveats import warn_of_bare_codes
from ...core.evaluation.validation import checks
from ...core.evaluation.validation.estimates import Population, ValidationPoints, estimate
from ...core.evaluation.validation.result import Validation, joint_classes
from ...core.legend.classes import Classes, listed
from ...core.runtime.progress import Progress
from ..placement.grid import reprojected
from ..placement.ground import HECTARE, Ground
from ..reading.labelraster import MISSING, LabelRaster
from . import shapes
from .strata import MOST_STRATA, crossed_areas, strata_of, under_points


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


def validate(
    raster: LabelRaster,
    strata: LabelRaster,
    points: Points,
    classes: Classes,
    hint: str,
    progress: Progress,
) -> Validation:
    """``strata`` may be the ``raster`` itself. ``hint`` says why points might miss the map."""
    pixels = strata_of(raster, progress.part(0, 0.25))
    if "0" not in classes.names.values():
        raster.warn_of_zero(pixels, progress)
    units = pixels if strata is raster else strata_of(strata, progress.part(0.25, 0.5))
    # Answers that say “Class 1” mean the map's class of that name, whoever wrote it.
    named = raster.class_names or {
        v: n for v, n in raster.names.items() if n in classes.names.values()
    }
    joint = joint_classes(list(pixels), named, raster.colors, classes, progress)
    if len(joint.names) > 2 * MOST_STRATA:
        raise S2DLError(f"FIELD has {len(classes.names):,} values: choose a field of classes.")
    crossed = crossed_areas(strata, list(units), raster, list(pixels), progress.part(0.5, 0.8))
    areas = np.zeros((len(crossed), len(joint.names)))
    np.add.at(areas.T, joint.of_values, crossed.T)
    population = Population(areas[:-1], _units(units, strata, raster))

    values, keys, sizes = under_points(raster, points.x, points.y, progress.part(0.8, 0.9))
    own = values
    if strata is not raster:
        x, y = points.x, points.y
        if not raster.grid.shares_crs(strata.grid):
            x, y = reprojected(x, y, raster.grid.crs, strata.grid.crs)
        own, keys, sizes = under_points(strata, x, y, progress.part(0.9, 1))
    stratum = np.searchsorted(list(units), own)
    on_map = (values != MISSING) & (own != MISSING) & population.areas.any(axis=1)[stratum]
    used = on_map & (points.numbers > 0)
    names = [strata.names.get(value, str(value)) for value in units]
    unanswered = np.bincount(stratum[on_map & ~used], minlength=len(units))
    _account(used, on_map, unanswered, names, hint, progress)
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
        Contingency.of(values[used], points.numbers[used]), named, classes.bare, progress
    )
    mapped = joint.of_values[np.searchsorted(list(pixels), values[used])]
    true = joint.of_numbers[np.searchsorted(list(classes.names), points.numbers[used])]
    result = estimate(population, ValidationPoints(stratum[used], mapped, true, sizes[used]))
    checks.warn_of_gaps(population, result, names, joint.names, progress)
    return Validation(
        joint,
        areas.sum(axis=0),
        result,
        names,
        population.areas.sum(axis=1),
        unanswered,
        1 / HECTARE if Ground(raster.grid).in_metres else None,
        strata is not raster,
    )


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
