"""Writes rows, with or without geometry, to any destination that Processing allows."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal
from qgis.core import (
    Qgis,
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFeatureSink,
    QgsField,
    QgsFields,
    QgsGeometry,
    QgsProcessingContext,
    QgsVectorFileWriter,
    QgsWkbTypes,
)
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QMetaType, QVariant

from ...core.errors import S2DLError
from ...geodata.calls import DISK_ADVICE, gdal_errors, try_open
from ...geodata.writing.ends import is_cut_short
from ..inputs.spreadsheets import from_wkb
from ..runtime.values import qgis_crs

GEOPACKAGE_BATCH = 50_000
# A GeoPackage layer with no CRS at all counts as degrees, and QGIS would reproject it.
_NO_CRS = 'LOCAL_CS["Undefined Cartesian SRS",UNIT["metre",1]]'
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


@dataclass(frozen=True)
class Table:
    """``columns`` maps names to int, np.int64, float or str, or to the field of another layer.
    None and NaN are written as NULL.

    With a ``geometry`` type, each row has its geometry first, as WKB or a QgsGeometry, in the
    CRS given as WKT. ``rows`` is read once, so it may be a generator.
    """

    columns: Mapping[str, type | QgsField]
    rows: Iterable[Sequence[Any]]
    geometry: QgsWkbTypes.Type = field(default_factory=lambda: QgsWkbTypes.Type.NoGeometry)
    crs: str = ""

    @property
    def is_plain(self) -> bool:
        return bool(self.geometry == QgsWkbTypes.Type.NoGeometry)

    def layout(self) -> tuple[QgsFields, QgsWkbTypes.Type, QgsCoordinateReferenceSystem]:
        if Qgis.versionInt() >= 33800:
            types = QMetaType.Type
            found = types.Int, types.LongLong, types.Double, types.QString
        else:
            found = QVariant.Int, QVariant.LongLong, QVariant.Double, QVariant.String
        kinds: dict[type, Any] = dict(zip((int, np.int64, float, str), found))
        fields = QgsFields()
        for name, kind in self.columns.items():
            fields.append(kind if isinstance(kind, QgsField) else QgsField(name, kinds[kind]))
        return fields, self.geometry, qgis_crs(self.crs)


def fill(sink: QgsFeatureSink, table: Table, destination: str) -> int:
    """Add the rows to a sink, and return how many there were."""
    is_text = destination.lower().endswith((".csv", ".tsv"))
    converters = [_converter(kind, is_text) for kind in table.columns.values()]
    spatial = not table.is_plain
    fields, count = table.layout()[0], 0
    for row in table.rows:
        feature = QgsFeature(fields)
        if spatial:
            feature.setGeometry(row[0] if isinstance(row[0], QgsGeometry) else from_wkb(row[0]))
        feature.setAttributes(
            [
                None if value is None or value != value else convert(value)
                for convert, value in zip(converters, row[spatial:])
            ]
        )
        if not sink.addFeature(feature, QgsFeatureSink.Flag.FastInsert):
            raise _not_written(destination, sink.lastError())
        count += 1
    return count


def write_file(path: Path, layer: str, table: Table, context: QgsProcessingContext) -> None:
    """Write a new file, or with ``layer`` add that table to the database at ``path``."""
    actions = QgsVectorFileWriter.ActionOnExistingFile
    options = _options(path, layer, table)
    if path.exists():
        options.actionOnExistingFile = actions.CreateOrOverwriteLayer
    if options.driverName == "GPKG" and not table.crs:
        table = replace(table, crs=_NO_CRS)
    # A GeoPackage indexes its new rows when it closes, and nothing can cancel that.
    batch = GEOPACKAGE_BATCH if options.driverName == "GPKG" else None
    rows, count = iter(table.rows), 0
    while True:
        written = _write(path, options, replace(table, rows=islice(rows, batch)), context)
        count += written
        if written != batch:
            break
        options.actionOnExistingFile = actions.AppendToLayerNoNewFields
    # QGIS adds .json to the name of a .geojsonl or .geojsons file.
    if (misnamed := path.with_name(f"{path.name}.json")).exists():
        misnamed.replace(path)
    _check_complete(Path(readable_path(str(path), table)), layer, count)


def readable_path(path: str, table: Table) -> str:
    """A Shapefile without geometry is only its .dbf."""
    return path[:-4] + ".dbf" if table.is_plain and path.lower().endswith(".shp") else path


def driver_for(path: Path) -> str:
    driver = QgsVectorFileWriter.driverForExtension(path.suffix)
    if path.suffix.lower() == ".dbf":
        return "DBF file"
    if not driver:
        raise S2DLError(f"“{path.name}” is not a vector format: end its name in .gpkg or .csv.")
    return str(driver)


def _options(path: Path, layer: str, table: Table) -> QgsVectorFileWriter.SaveVectorOptions:
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName = driver_for(path)
    options.fileEncoding = "UTF-8"
    options.layerName = layer
    options.datasourceOptions = QgsVectorFileWriter.defaultDatasetOptions(options.driverName)
    options.layerOptions = QgsVectorFileWriter.defaultLayerOptions(options.driverName)
    if options.driverName == "CSV" and table.geometry == QgsWkbTypes.Type.Point:
        others = (each for each in options.layerOptions if not each.startswith("GEOMETRY"))
        options.layerOptions = [*others, "GEOMETRY=AS_XY"]
    if options.driverName == "SQLite":
        options.layerOptions = ["LAUNDER=NO"]
        # With spatial metadata, a table without geometry is written but never listed.
        options.datasourceOptions = ["METADATA=NO"] if table.is_plain and not layer else []
    return options


def _write(
    path: Path,
    options: QgsVectorFileWriter.SaveVectorOptions,
    table: Table,
    context: QgsProcessingContext,
) -> int:
    writer = QgsVectorFileWriter.create(
        str(path), *table.layout(), context.transformContext(), options
    )
    try:
        if writer.hasError() != QgsVectorFileWriter.WriterError.NoError:
            raise _not_written(path.name, writer.errorMessage())
        return fill(writer, table, path.name)
    finally:
        with gdal_errors(f"“{path.name}” could not be written", DISK_ADVICE):
            sip.delete(writer)


def _check_complete(path: Path, layer: str, count: int) -> None:
    """Several drivers do not notice a full disk, so look at what arrived."""
    dataset, _ = try_open(str(path), gdal.OF_VECTOR)
    is_counted = count and (dataset is not None or _can_be_read(driver_for(path)))
    with gdal_errors(f"“{path.name}” could not be written", DISK_ADVICE):
        found = dataset.GetLayer(layer or 0) if dataset else None
        if is_cut_short(path) or (
            is_counted and (found is None or found.GetFeatureCount() < count)
        ):
            raise RuntimeError("it is incomplete")


def _can_be_read(driver: str) -> bool:
    found = gdal.GetDriverByName(driver)
    return found is not None and found.GetMetadataItem(gdal.DCAP_OPEN) == "YES"


def _converter(kind: type | QgsField, is_text: bool) -> Callable[[Any], Any]:
    """From a cell to its attribute, in a file that ``is_text`` or not."""
    if isinstance(kind, QgsField):
        return (
            lambda value: _never_a_formula(value) if is_text and isinstance(value, str) else value
        )
    return int if kind is np.int64 else _never_a_formula if is_text and kind is str else kind


def _never_a_formula(value: object) -> str:
    """Spreadsheets run text that starts like a formula, unless an apostrophe comes first."""
    text = str(value)
    return "'" + text if text.lstrip(" ").startswith(_FORMULA_STARTS) else text


def _not_written(destination: str, reason: str) -> S2DLError:
    return S2DLError(f"“{destination}” could not be written ({reason.strip()}). {DISK_ADVICE}")
