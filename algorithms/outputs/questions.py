"""Suggested points as a table."""

from __future__ import annotations

import numpy as np
from qgis.core import QgsGeometry, QgsPointXY, QgsWkbTypes

from ...core.errors import S2DLError
from ...core.legend.classes import Classes, split_code
from ...geodata.placement.grid import Grid
from ...geodata.reference.validation import Points
from ..inputs.answers import Features
from .sinks import Table

Point = tuple[QgsGeometry, "str | None"]


def question_table(kept: list[Point], grid: Grid, rows: np.ndarray, columns: np.ndarray) -> Table:
    """The ``kept`` points with their classes, then the centres of these pixels without one."""
    x, y = grid.to_map(columns + 0.5, rows + 0.5)
    points = kept + [(_point(*at), None) for at in zip(x.tolist(), y.tolist())]
    ranked = [(point, rank, name) for rank, (point, name) in enumerate(points, 1)]
    return Table({"rank": int, "class": str}, ranked, QgsWkbTypes.Type.Point, grid.crs)


def kept_points(features: Features, classes: Classes) -> list[Point]:
    points = []
    for wkb, number in features:
        geometry = QgsGeometry()
        geometry.fromWkb(wkb or b"")
        if wkb and geometry.type() != QgsWkbTypes.GeometryType.PointGeometry:
            raise S2DLError(
                "KEEP_SAMPLES can copy only points, and SAMPLES holds lines or polygons: switch "
                "it off."
            )
        points += [
            (_point(at.x(), at.y()), _as_typed(number, classes)) for at in geometry.vertices()
        ]
    return points


def sample_table(points: Points, classes: Classes, grid: Grid) -> Table:
    """Validation points in their order, of which some have one of the ``classes``."""
    columns = zip(points.x.tolist(), points.y.tolist(), points.numbers.tolist())
    kept = [(_point(x, y), _as_typed(n, classes)) for x, y, n in columns if np.isfinite(x + y)]
    return question_table(kept, grid, np.zeros(0), np.zeros(0))


def _as_typed(number: int, classes: Classes) -> str | None:
    name = classes.names.get(number)
    if name and number in classes.stated and split_code(name).code is None:
        return f"{number} {name}"
    return name


def _point(x: float, y: float) -> QgsGeometry:
    return QgsGeometry.fromPointXY(QgsPointXY(x, y))
