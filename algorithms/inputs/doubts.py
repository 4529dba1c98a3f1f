"""The features of SAMPLES whose answers look mistaken."""

from __future__ import annotations

import numpy as np
from qgis.core import QgsFeatureRequest, QgsRectangle

from ...core.guided.classifying import Classification
from ...core.runtime.progress import Progress
from ...geodata.placement.grid import Grid
from ...report.classification import Doubt
from ..runtime.run import Run
from ..runtime.values import qgis_crs

MOST_REPORTED_DOUBTS = 50
MOST_LOGGED_DOUBTS = 10
DOUBTS_WARNING = "Answers that look mistaken"


def doubted_answers(run: Run, grid: Grid, result: Classification) -> list[Doubt]:
    """The most doubtful ones, which are also logged."""
    check, doubts = result.check, []
    for sample in check.doubted[:MOST_REPORTED_DOUBTS]:
        row, column = result.rows[sample], result.columns[sample]
        x, y = grid.to_map(column + np.array([0.5, 0, 0, 1, 1]), row + np.array([0.5, 0, 1, 0, 1]))
        feature = _feature_in(run, grid, QgsRectangle(x.min(), y.min(), x.max(), y.max()))
        given, likely = result.number(check.given[sample]), result.number(check.predicted[sample])
        place = f"{x[0]:.9g}, {y[0]:.9g}"
        doubts.append(Doubt(feature, place, given, likely, float(check.margin[sample])))
    _log(doubts, len(check.doubted), run.progress)
    return doubts


def _feature_in(run: Run, grid: Grid, pixel: QgsRectangle) -> str:
    """What the sample on a pixel is called: by its rank if it has one, else by its id."""
    source, request = run.features("SAMPLES"), QgsFeatureRequest().setFilterRect(pixel)
    if source is None:
        return ""
    request.setFlags(QgsFeatureRequest.Flag.ExactIntersect)
    if grid.crs and source.crs.isValid():
        request.setDestinationCrs(qgis_crs(grid.crs), run.context.transformContext())
    for feature in source.read(request):
        rank = feature["rank"] if "rank" in source.fields.names() else None
        return f"rank {rank}" if isinstance(rank, int) else f"feature {feature.id()}"
    return "sample"


def _log(doubts: list[Doubt], count: int, progress: Progress) -> None:
    if doubts:
        listed = "; ".join(
            f"{each.feature} at {each.place}" for each in doubts[:MOST_LOGGED_DOUBTS]
        )
        more = " …" if count > MOST_LOGGED_DOUBTS else "."
        progress.warn(f"{DOUBTS_WARNING}: {count:,}. Check {listed}{more}")
