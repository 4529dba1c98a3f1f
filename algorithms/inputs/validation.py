"""Reads what s2dl:estimate is given, and estimates from it."""

from __future__ import annotations

from ...core.runtime.progress import Progress
from ...geodata.reference.validation import CheckedMap, Points, validate
from ..runtime.values import Values
from .reference import answered_samples, label_raster


def read_validation(values: Values, progress: Progress) -> CheckedMap:
    """From INPUT, SAMPLES, STRATA and EXCLUDE."""
    part = progress.part(0, 0.1, "Reading the points")
    raster = strata = label_raster(values, "INPUT", None, part)
    if values.raw("STRATA") is not None:
        strata = label_raster(values, "STRATA", None, part)
    samples = answered_samples(values, "SAMPLES", raster.grid, part)
    points = Points.of(samples.features, samples.ranks, part)
    part, exclude = progress.part(0.1, 1, "Measuring the classes"), values.listed_text("EXCLUDE")
    return validate(raster, strata, points, samples.classes, exclude, samples.hint, part)
