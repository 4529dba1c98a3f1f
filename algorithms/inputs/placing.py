"""Brings a layer's shapes into the CRS of a raster."""

from __future__ import annotations

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsGeometry,
    QgsWkbTypes,
)

from ...core.errors import S2DLError
from ...core.runtime.progress import Progress
from ...geodata.placement.grid import Grid
from ..runtime.values import Values, qgis_crs
from .records import Records

# A long straight edge bends when it is reprojected.
SEGMENTS_ACROSS = 32


class Placer:
    """For the shapes of the parameter ``name``, which are in the CRS ``own``.

    Where only one side has a CRS, that is taken for both. A table seldom has one, so that is no
    news for shapes that come ``from_table``.
    """

    def __init__(
        self,
        values: Values,
        name: str,
        own: QgsCoordinateReferenceSystem,
        grid: Grid,
        progress: Progress,
        from_table: bool = False,
    ) -> None:
        target, self._transform = qgis_crs(grid.crs), None
        if own.isValid() and target.isValid():
            transform = QgsCoordinateTransform(own, target, values.context.transformContext())
            if not transform.isValid():
                raise S2DLError(
                    f"The CRS of {name} cannot be converted to that of INPUT: check both."
                )
            self._transform = None if transform.isShortCircuited() else transform
        elif own.isValid() or (target.isValid() and not from_table):
            progress.warn(f"Only one of {name} and INPUT has a CRS, which is taken for both.")

    def wkb(self, geometry: QgsGeometry) -> bytes | None:
        """Without curves and in the grid's CRS; None if it has no place there."""
        geometry = QgsGeometry(geometry)
        geometry.convertToStraightSegment()
        if self._transform:
            box = geometry.boundingBox()
            step = max(box.width(), box.height()) / SEGMENTS_ACROSS
            if step > 0 and geometry.type() != QgsWkbTypes.GeometryType.PointGeometry:
                geometry = geometry.densifyByDistance(step)
            try:
                geometry.transform(self._transform)
            except QgsCsException:
                return None
        return bytes(geometry.asWkb())


def table_hint(table: Records, grid: Grid) -> str:
    """Why the points of a table might miss the grid."""
    first = next(each for each in table.geometries if not each.isEmpty()).vertexAt(0)
    x, y = grid.to_map(np.array([grid.shape[1] / 2]), np.array([grid.shape[0] / 2]))
    crs = table.crs.userFriendlyIdentifier() if table.crs.isValid() else "the CRS of INPUT"
    if not table.crs.isValid() and abs(first.x()) <= 180 >= abs(first.y()) and abs(y[0]) > 180:
        fix = "If they are degrees, call the columns “longitude” and “latitude”."
    else:
        fix = (
            "Check that the two columns are not swapped, and their decimal marks. For another CRS, "
            "add a column “epsg” with its number."
        )
    return (
        f"The table's first point is at {first.x():.10g}, {first.y():.10g}, taken to be in {crs}, "
        f"and the middle of INPUT at {x[0]:.10g}, {y[0]:.10g} in its own. {fix}"
    )
