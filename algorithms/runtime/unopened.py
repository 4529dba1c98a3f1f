"""Files that exist, but that QGIS does not open as a vector layer."""

from __future__ import annotations

import os
import zipfile

from qgis.core import QgsProviderRegistry

MOST_LISTED = 20


def zipped_layer(path: str) -> str:
    """GDAL's path of the one GeoPackage or Shapefile in a ZIP archive of any name, or nothing.

    The Semi-Automatic Classification Plugin saves its training areas so, as .scpx or .scp.
    """
    members = _zipped_layers(path)
    return f"/vsizip/{{{os.path.abspath(path)}}}/{members[0]}" if len(members) == 1 else ""


def why_no_layer(source: str) -> str:
    """The cause and the fix, to follow the parameter's name. Nothing if there is no such file."""
    path, _, options = source.partition("|")
    if not os.path.exists(path):
        return ""
    if os.path.isdir(path):
        return f"“{path}”, is a folder: give the file in it that holds the layer."
    if not os.access(path, os.R_OK):
        return f"“{path}”, may not be read: check its permissions."
    if members := _zipped_layers(path):
        return f"“{path}”, is a ZIP archive of {_quoted(members)}: unpack it, and give one of them."
    if options and (names := _layer_names(path, "ogr")):
        return f"“{path}”, has nothing that fits “{options}”. Choose among {_quoted(names)}."
    if _layer_names(path, "gdal"):
        return f"“{path}”, is a raster: give a vector layer, such as a GeoPackage or a Shapefile."
    return (
        f"“{path}”, is no vector layer that QGIS opens. Check that it is complete (a Shapefile "
        "needs its .shx and .dbf), or export it as a GeoPackage from the program that made it."
    )


def _layer_names(path: str, provider: str) -> list[str]:
    found = QgsProviderRegistry.instance().providerMetadata(provider).querySublayers(path)
    return [each.name() for each in found]


def _quoted(names: list[str]) -> str:
    return ", ".join(f"“{name}”" for name in names[:MOST_LISTED])


def _zipped_layers(path: str) -> list[str]:
    try:
        with zipfile.ZipFile(path) as archive:
            names = archive.namelist()
    except (OSError, ValueError, NotImplementedError, zipfile.BadZipFile):
        return []
    layers = (name for name in names if name.lower().endswith((".gpkg", ".shp")))
    return [name for name in layers if not name.startswith("__MACOSX/")]
