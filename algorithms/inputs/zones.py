"""Reads ZONES, a bounded number of polygons at a time."""

from __future__ import annotations

from collections.abc import Iterator

from qgis.core import QgsFeatureRequest, QgsWkbTypes
from qgis.PyQt.QtCore import QDate, QDateTime, Qt

from ...core.errors import S2DLError
from ...core.runtime.progress import Progress
from ...geodata.placement.grid import Grid
from ..runtime.values import Values, as_text
from .placing import Placer
from .records import named_field, warn_of_unread_layers

# About a million corners.
BATCH_BYTES, BATCH_POLYGONS = 16 << 20, 100_000


class Zones:
    """Each feature is a zone, but those that share a value in ZONE_FIELD are one.

    ``titles`` has each zone's value or, without that field, its feature's id. ``of_features`` has
    the zone of each feature, in the layer's order.
    """

    def __init__(self, values: Values, progress: Progress) -> None:
        source, field = values.features("ZONES"), values.text("ZONE_FIELD")
        if source is None or not source.is_spatial:
            raise S2DLError("ZONES must be a layer of polygons.")
        warn_of_unread_layers(values, "ZONES", progress)
        self._values, self.source = values, source
        column = named_field(source.fields.names(), "ZONES", field, "ZONE_FIELD") if field else None
        request = QgsFeatureRequest().setSubsetOfAttributes([] if column is None else [column])
        request.setFlags(request.flags() | QgsFeatureRequest.Flag.NoGeometry)
        self.titles: list[object] = []
        self.of_features: list[int] = []
        known: dict[object, int] = {}
        for feature in source.read(request):
            progress.check()
            title = feature.id() if column is None else _plain(feature.attribute(column))
            zone = len(self.titles) if title is None else known.setdefault(title, len(self.titles))
            self.of_features.append(zone)
            self.titles += [title] * (zone == len(self.titles))
        if not self.titles:
            raise S2DLError("ZONES has no features: check which ones are selected or filtered.")
        if shared := len(self.of_features) - len(self.titles):
            progress.note(
                f"Features that share their value in ZONE_FIELD with an earlier one, and so form "
                f"one zone with it: {shared:,}."
            )

    @property
    def are_numbers(self) -> bool:
        return all(isinstance(each, int) for each in self.titles if each is not None)

    def batches(self, grid: Grid, progress: Progress) -> Iterator[list[tuple[int, bytes]]]:
        """Zones with their polygons, as WKB in the grid's CRS. No zone lies in two batches."""
        placer = Placer(self._values, "ZONES", self.source.crs, grid, progress)
        last = {zone: at for at, zone in enumerate(self.of_features)}
        waiting: dict[int, list[bytes]] = {}
        batch, size = list[tuple[int, bytes]](), 0
        features = self.source.read(QgsFeatureRequest().setNoAttributes())
        for at, (zone, feature) in enumerate(zip(self.of_features, features)):
            progress.check()
            geometry = feature.geometry()
            if not geometry.isEmpty():
                if geometry.constGet().dimension() < 2:
                    raise S2DLError("ZONES must hold polygons: buffer points or lines first.")
                if geometry.type() != QgsWkbTypes.GeometryType.PolygonGeometry:
                    geometry.convertGeometryCollectionToSubclass(
                        QgsWkbTypes.GeometryType.PolygonGeometry
                    )
                waiting.setdefault(zone, []).extend(filter(None, [placer.wkb(geometry)]))
            for wkb in waiting.pop(zone, ()) if last[zone] == at else ():
                batch.append((zone, wkb))
                size += len(wkb)
            if size > BATCH_BYTES or len(batch) >= BATCH_POLYGONS:
                yield batch
                batch, size = [], 0
        yield batch


def _plain(value: object) -> object:
    """A whole number, text, or None for an empty cell."""
    if isinstance(value, float) and value.is_integer():
        return int(value)
    if isinstance(value, int) and not isinstance(value, bool):
        return value
    if isinstance(value, (QDate, QDateTime)):
        return value.toString(Qt.DateFormat.ISODate) or None
    return as_text(value) or None
