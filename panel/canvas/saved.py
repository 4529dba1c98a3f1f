"""The layers of a saved folder."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from qgis.core import QgsDataProvider, QgsMapLayer, QgsProject, QgsRasterLayer

from .overlay import ROLE, SAVED


@contextmanager
def released(folder: Path) -> Iterator[None]:
    """The folder's layers let go of their files, as Windows demands, and then read them anew."""
    layers = [each for each in QgsProject.instance().mapLayers().values() if _is_in(each, folder)]
    sources = [each.source() for each in layers]
    for layer in layers:
        point_at(layer, "")
    try:
        yield
    finally:
        for layer, source in zip(layers, sources):
            point_at(layer, source)
            layer.triggerRepaint()


def show_saved(path: Path) -> QgsRasterLayer:
    """With the legend that it has now. It gets a layer unless it has one."""
    project = QgsProject.instance()
    layers = [each for each in project.mapLayers().values() if Path(each.source()) == path]
    for layer in layers:
        layer.loadDefaultStyle()
    if not layers:
        layers = [project.addMapLayer(QgsRasterLayer(str(path), path.parent.name), False)]
        project.layerTreeRoot().insertLayer(0, layers[0])
    for layer in layers:
        layer.setCustomProperty(ROLE, SAVED)
    return layers[0]


def _is_in(layer: QgsMapLayer, folder: Path) -> bool:
    is_file = layer.providerType() in ("gdal", "ogr") and not layer.isEditable()
    return is_file and Path(layer.source().partition("|")[0]).parent == folder


def point_at(layer: QgsMapLayer, source: str) -> None:
    layer.setDataSource(
        source, layer.name(), layer.providerType(), QgsDataProvider.ProviderOptions()
    )
