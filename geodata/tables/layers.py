"""The layers of a vector file that was given by its path alone, of which QGIS opens the first."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from osgeo import gdal, ogr

from ...core.legend.classes import class_key
from ..calls import gdal_errors, try_open

FOLDER_DRIVERS = ("KML", "LIBKML")


@dataclass(frozen=True)
class Layer:
    """``dimensions`` are those of its features' geometries: 0 for points, up to 2 for polygons.

    For each field, ``labels`` has the names that its domain gives to stored values, by their keys.
    """

    name: str
    fields: list[str]
    crs: str
    rows: list[tuple[bytes, list[object]]]
    dimensions: frozenset[int]
    labels: list[dict[str, str]]


def layer_names(path: str) -> tuple[list[str], bool]:
    """The layers that have features with a geometry, and whether they are folders of one map."""
    dataset, _ = try_open(path, gdal.OF_VECTOR)
    if dataset is None or dataset.GetLayerCount() < 2:
        return [], False
    layers = map(dataset.GetLayer, range(dataset.GetLayerCount()))
    spatial = (each for each in layers if each.GetGeomType() != ogr.wkbNone)
    names = [each.GetName() for each in spatial if each.GetNextFeature() is not None]
    return names, dataset.GetDriver().ShortName in FOLDER_DRIVERS


def read_layers(path: str, most_features: int) -> list[Layer] | None:
    """Those of `layer_names`, or None if they hold more than so many features."""
    dataset, _ = try_open(path, gdal.OF_VECTOR)
    if dataset is None:
        return None
    with gdal_errors(f"“{path}” cannot be read", "Check that it is complete."):
        layers = map(dataset.GetLayer, range(dataset.GetLayerCount()))
        spatial = [each for each in layers if each.GetGeomType() != ogr.wkbNone]
        if sum(each.GetFeatureCount() for each in spatial) > most_features:
            return None
        return [layer for layer in (_read(dataset, each) for each in spatial) if layer.rows]


def _read(dataset: gdal.Dataset, layer: ogr.Layer) -> Layer:
    fields, rows, dimensions = [field.GetName() for field in layer.schema], [], set()
    layer.ResetReading()
    for feature in layer:
        shape = feature.GetGeometryRef()
        dimensions |= {shape.GetDimension()} if shape else set()
        wkb = bytes(shape.ExportToIsoWkb(ogr.wkbNDR)) if shape else b""
        rows.append((wkb, [feature.GetField(index) for index in range(len(fields))]))
    crs, labels = layer.GetSpatialRef(), [_domain(dataset, field) for field in layer.schema]
    wkt = crs.ExportToWkt(["FORMAT=WKT2_2018"]) if crs else ""
    return Layer(layer.GetName(), fields, wkt, rows, frozenset(dimensions), labels)


def _domain(dataset: gdal.Dataset, field: ogr.FieldDefn) -> dict[str, str]:
    # Field domains came with GDAL 3.3.
    name = field.GetDomainName() if hasattr(field, "GetDomainName") else ""
    domain = dataset.GetFieldDomain(name) if name else None
    if domain is None or domain.GetDomainType() != ogr.OFDT_CODED:
        return {}
    return {class_key(code): label for code, label in domain.GetEnumeration().items() if label}


def field_names(path: Path) -> list[str]:
    """Those of a file's first layer, or none if it cannot be read."""
    dataset = try_open(str(path), gdal.OF_VECTOR)[0]
    return [each.GetName() for each in dataset.GetLayer(0).schema] if dataset else []
