"""Adds layers to an existing GeoPackage or SpatiaLite file without touching its other layers."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from osgeo import gdal, ogr

from ...core.errors import S2DLError
from ...core.runtime.progress import Progress
from ..calls import DISK_ADVICE, gdal_errors, try_open

_FOR_UPDATE = gdal.OF_VECTOR | gdal.OF_RASTER | gdal.OF_UPDATE


def check_takes_layers(path: Path) -> None:
    if path.suffix.lower() not in (".gpkg", ".sqlite", ".db") or (
        path.exists() and try_open(str(path), _FOR_UPDATE)[0] is None
    ):
        raise S2DLError(f"“{path}” cannot take another layer: choose a GeoPackage.")


@contextmanager
def replacing_layers(path: Path, source: Path, progress: Progress) -> Iterator[None]:
    """Copy the layers of ``source`` in one transaction, which ends when the block has succeeded.

    The file itself stays, since QGIS may have it open.
    """
    database, reason = try_open(str(path), _FOR_UPDATE)
    problem = f"The layer could not be added to “{path}”"
    if database is None:
        raise S2DLError(f"{problem} ({reason}). Close it in other programs.")
    try:
        with gdal_errors(problem, DISK_ADVICE):
            database.StartTransaction()
            layers = gdal.OpenEx(str(source), gdal.OF_VECTOR)
            for index in range(layers.GetLayerCount()):
                _copy(layers.GetLayer(index), database, progress)
            del layers
        yield
        with gdal_errors(problem, DISK_ADVICE):
            _require(database.CommitTransaction())
    except BaseException:
        # SQLite rolls back by itself on a full disk, and then complains of a second time.
        with suppress(S2DLError), gdal_errors(problem):
            database.RollbackTransaction()
            del database
        raise


def _copy(layer: ogr.Layer, database: gdal.Dataset, progress: Progress) -> None:
    copy = database.CreateLayer(
        layer.GetName(), layer.GetSpatialRef(), layer.GetGeomType(), ["OVERWRITE=YES"]
    )
    copy.CreateFields(layer.schema)
    for feature in layer:
        progress.check()
        new = ogr.Feature(copy.GetLayerDefn())
        new.SetFrom(feature)
        _require(copy.CreateFeature(new))
    # This builds the spatial index, which would otherwise be left until after the transaction.
    _require(copy.SyncToDisk())


def _require(status: int) -> None:
    if status != ogr.OGRERR_NONE:
        raise RuntimeError(f"OGR error {status}")
