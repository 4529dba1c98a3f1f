"""The legend of a label raster as the user sees it in QGIS, with any edits."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtXml import QDomDocument

from ...core.legend.naming import MapValue
from ...core.legend.palette import Color
from ...geodata.reading.labelraster import LabelRaster
from ..runtime.values import Values


def described_clusters(
    values: Values, name: str, raster: LabelRaster, pixels: dict[int, int]
) -> list[MapValue]:
    """The clusters with these ``pixels``. The layer's style goes before what the file holds."""
    styled, clusters = _style_entries(values, name), []
    for value, count in pixels.items():
        cluster = MapValue(value, count, raster.names.get(value, ""), raster.colors.get(value))
        if value in styled:
            label, color = styled[value]
            # QGIS labels an entry with its number where it knows no name.
            label = cluster.name if label in ("", str(value)) else label
            cluster = replace(cluster, name=label, color=color, recolored=color != cluster.color)
        clusters.append(cluster)
    return clusters


def parsed_color(text: str) -> Color | None:
    """From #rrggbb, an English name, or “red,green,blue” as QGIS's expressions give it."""
    parts = text.replace(",", " ").split()
    is_numbers = len(parts) in (3, 4) and all(p.isdecimal() and len(p) < 4 for p in parts)
    color = QColor(*map(int, parts[:3])) if is_numbers else QColor(text.strip())
    return (color.red(), color.green(), color.blue()) if color.isValid() else None


def _style_entries(values: Values, name: str) -> dict[int, tuple[str, Color]]:
    """From the layer in the project, or else from the style that was saved beside the file."""
    document, raster = QDomDocument(), values.rasters(name)[0]
    saved = Path(raster.path).with_suffix(".qml")
    if raster.style:
        document.setContent(raster.style)
    elif saved.is_file():
        document.setContent(saved.read_bytes())
    shader = document.elementsByTagName("colorrampshader").at(0).toElement()
    is_exact = shader.attribute("colorRampType") == "EXACT"
    nodes = (
        shader.elementsByTagName("item") if is_exact else document.elementsByTagName("paletteEntry")
    )
    entries = {}
    for entry in (nodes.at(index).toElement() for index in range(nodes.count())):
        color = parsed_color(entry.attribute("color"))
        try:
            value = float(entry.attribute("value"))
        except ValueError:
            continue
        if color and value.is_integer():
            entries[int(value)] = entry.attribute("label").strip(), color
    return entries
