"""What a run needs of its layers, copied when it starts. The user may remove them after that."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFeatureRequest,
    QgsField,
    QgsFields,
    QgsMapLayer,
    QgsProcessingFeatureSource,
    QgsProject,
    QgsProviderRegistry,
    QgsRasterLayer,
    QgsValueRelationFieldFormatter,
    QgsVectorLayer,
    QgsVectorLayerFeatureSource,
    QgsWkbTypes,
)
from qgis.PyQt.QtXml import QDomDocument

from ...core.errors import S2DLError

# A relation to a longer table, such as one of parcels, lists no classes.
MOST_RELATED_ROWS = 5000
_EXPORT = (
    "Save it as a GeoTIFF first (right-click the layer, then Export ▸ Save As…, with “Raw data”), "
    "and give that file."
)
_PICTURES = (
    "and has no pixel values that can be read: web maps are only pictures. Download the image "
    "itself, or export the layer as a GeoTIFF."
)
_OTHER_RASTERS = {
    "virtualraster": f"an on-the-fly raster of the Raster Calculator, with no file. {_EXPORT}",
    "postgresraster": f"a raster in a PostGIS database. {_EXPORT}",
    "grassraster": f"a raster in a GRASS database. {_EXPORT}",
    "wcs": f"a web coverage (WCS), whose pixels lie on a server. {_EXPORT}",
    "wms": f"a WMS, WMTS or XYZ layer {_PICTURES}",
    "arcgismapserver": f"an ArcGIS map service {_PICTURES}",
}


@dataclass(frozen=True)
class RasterInput:
    """A raster as GDAL opens it, with what the user has set on its layer in QGIS.

    ``style`` is the text of a .qml file, and empty for a file that is not loaded.
    """

    path: str
    options: tuple[str, ...] = ()
    crs: QgsCoordinateReferenceSystem | None = None
    nodata: tuple[tuple[float, ...], ...] = ()
    layer_name: str = ""
    style: str = field(default="", repr=False)

    @classmethod
    def of(cls, layer: QgsMapLayer, name: str) -> RasterInput:
        """``name`` is that of the parameter."""
        if not isinstance(layer, QgsRasterLayer):
            raise S2DLError(f"{name} must be a raster, and “{layer.name()}” is not.")
        if layer.providerType() != "gdal":
            unknown = f"a layer of the provider “{layer.providerType()}”, not a file. {_EXPORT}"
            kind = _OTHER_RASTERS.get(layer.providerType(), unknown)
            raise S2DLError(f"{name}, “{layer.name()}”, is {kind}")
        path, *options = layer.source().split("|option:")
        provider = layer.dataProvider()
        nodata = tuple(
            tuple(
                span.min() for span in provider.userNoDataValues(band) if span.min() == span.max()
            )
            for band in range(1, layer.bandCount() + 1)
        )
        style = QDomDocument()
        layer.exportNamedStyle(style)
        return cls(path, tuple(options), layer.crs(), nodata, layer.name(), style.toString())


@dataclass(frozen=True)
class Origin:
    """Where a layer's data lie. ``path`` is empty unless that is a file.

    A table of that file is given by its name or, failing that, by its index.
    """

    provider: str
    uri: str
    public_uri: str
    path: str
    table: str
    table_index: int

    @classmethod
    def of(cls, layer: QgsMapLayer) -> Origin:
        provider, uri = layer.providerType(), layer.source()
        parts = QgsProviderRegistry.instance().decodeUri(provider, uri)
        archive, path, table = (str(parts.get(e) or "") for e in ("vsiPrefix", "path", "layerName"))
        index = int(parts.get("layerId") or 0) if provider == "ogr" else 0
        return cls(provider, uri, layer.publicSource(), archive + path, table, index)


@dataclass(frozen=True)
class VectorInput:
    """The features of a layer, with its unsaved edits. ``ids`` is None where all of them count.

    By field, ``shown`` has the stored values for which the attribute table shows other text.

    Processing's own feature source points to the layer, and crashes QGIS once that is gone.
    """

    origin: Origin
    fields: QgsFields
    crs: QgsCoordinateReferenceSystem
    is_valid: bool
    kind: QgsWkbTypes.Type
    is_filtered: bool
    is_modified: bool
    layer_count: int
    ids: list[int] | None
    snapshot: QgsVectorLayerFeatureSource
    shown: dict[str, list[tuple[object, str]]]

    @classmethod
    def of(cls, layer: QgsVectorLayer, part: QgsProcessingFeatureSource | None) -> VectorInput:
        """``part`` gives the features that count, where the user has narrowed them down."""
        ids = None
        if part is not None:
            request = QgsFeatureRequest().setNoAttributes()
            request.setFlags(request.flags() | QgsFeatureRequest.Flag.NoGeometry)
            unchecked = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
            ids = [feature.id() for feature in part.getFeatures(request, unchecked)]
        return cls(
            Origin.of(layer),
            layer.fields(),
            layer.crs(),
            layer.isValid(),
            layer.wkbType(),
            bool(layer.subsetString()),
            layer.isModified(),
            layer.featureCount(),
            ids,
            QgsVectorLayerFeatureSource(layer),
            {each.name(): _value_map(each) for each in layer.fields()},
        )

    @property
    def is_spatial(self) -> bool:
        return bool(self.is_valid and self.kind != QgsWkbTypes.Type.NoGeometry)

    @property
    def count(self) -> int:
        """Negative where the provider does not know."""
        return self.layer_count if self.ids is None else len(self.ids)

    def read(self, request: QgsFeatureRequest | None = None) -> Iterator[QgsFeature]:
        """Also invalid features: a polygon that crosses itself still covers pixels."""
        request = QgsFeatureRequest() if request is None else QgsFeatureRequest(request)
        if self.ids is None:
            yield from self.snapshot.getFeatures(request)
        elif self.ids:
            # The ids become a hashed set, whose order in Qt 6 differs from process to process.
            found = self.snapshot.getFeatures(request.setFilterFids(self.ids))
            yield from sorted(found, key=QgsFeature.id)


def _value_map(column: QgsField) -> list[tuple[object, str]]:
    """From a value map, which is also what QGIS makes of a field domain, or a value relation."""
    setup = column.editorWidgetSetup()
    if setup.type() == "ValueRelation":
        table = QgsValueRelationFieldFormatter.resolveLayer(setup.config(), QgsProject.instance())
        key, shown = (
            table.fields().indexOf(setup.config().get(e, "")) if table else -1
            for e in ("Key", "Value")
        )
        if min(key, shown) < 0 or table.featureCount() > MOST_RELATED_ROWS:
            return []
        return [(row[key], str(row[shown])) for row in table.getFeatures() if row[shown]]
    entries = setup.config().get("map") if setup.type() == "ValueMap" else None
    # A list of single pairs, or in styles from QGIS 2 one dictionary.
    parts = entries if isinstance(entries, list) else [entries] if isinstance(entries, dict) else []
    return [(value, str(label)) for part in parts for label, value in part.items()]


@dataclass
class Layers:
    """The inputs by parameter, and by name the project's layers that are being edited."""

    rasters: dict[str, list[RasterInput]] = field(default_factory=dict)
    vectors: dict[str, VectorInput | None] = field(default_factory=dict)
    edited: list[tuple[str, Origin]] = field(default_factory=list)
