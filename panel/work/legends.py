"""Reads the list of classes from a file or a styled layer, and writes it as a table."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path

from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsFeatureRenderer,
    QgsMapLayer,
    QgsPalettedRasterRenderer,
    QgsProcessingContext,
    QgsRasterLayer,
    QgsReadWriteContext,
)
from qgis.PyQt.QtXml import QDomDocument

from ...algorithms.inputs.legend import WANTED, is_legend_header, legend_of_sheet, style_entries
from ...algorithms.outputs.sinks import Table, write_file
from ...algorithms.runtime.values import as_text
from ...core.errors import S2DLError
from ...core.legend.classes import GivenClass, is_blank, is_cluster, is_only_value, split_code
from ...core.legend.palette import Color, hex_color
from ...core.runtime.progress import Progress
from ...geodata.tables.spreadsheets import is_spreadsheet, read_sheet
from ..state.state import LandClass
from .scratch import scratch

FILE_KINDS = "Legends (*.csv *.tsv *.txt *.xlsx *.xls *.ods *.qml *.clr);;All files (*)"
ROLE = "The legend"
# A value, red, green, blue, perhaps the opacity, and a label.
_CHANNEL = r"[ ,\t]+(25[0-5]|2[0-4]\d|1?\d?\d)"
_COLOR_MAP_LINE = re.compile(rf"^(\d+){3 * _CHANNEL}(?:[ ,\t]+\d+)?(?:[ ,\t]+(.*))?$", re.M)


def legend_of_file(path: Path, progress: Progress) -> list[GivenClass]:
    """From a spreadsheet, a QGIS style, or a colour map that QGIS exported."""
    if path.suffix.lower() == ".qml":
        return _of_style(path.read_bytes(), path.name)
    if path.suffix.lower() in (".clr", ".txt"):
        rows = _COLOR_MAP_LINE.findall(path.read_text("utf-8-sig", "replace"))
        if rows:
            entries = {
                int(v): (label.strip(), (int(r), int(g), int(b))) for v, r, g, b, label in rows
            }
            return _usable(_of_values(entries), path.name)
    if not is_spreadsheet(str(path)):
        return _usable([], path.name)
    sheet = read_sheet(path, "", ROLE, is_legend_header, WANTED, progress)
    return _usable(legend_of_sheet(sheet, ROLE, progress), path.name)


def legend_of_layer(layer: QgsMapLayer) -> list[GivenClass]:
    style = QDomDocument()
    layer.exportNamedStyle(style)
    return _of_style(style.toString(), layer.name())


def has_legend(layer: QgsMapLayer) -> bool:
    """Whether it is drawn with a colour for each value."""
    renderer = layer.renderer() if hasattr(layer, "renderer") else None
    if (
        isinstance(layer, QgsRasterLayer)
        and renderer
        and renderer.type() == "singlebandpseudocolor"
    ):
        style = QDomDocument()
        layer.exportNamedStyle(style)
        return bool(style_entries(style.toString()))
    return isinstance(renderer, (QgsPalettedRasterRenderer, QgsCategorizedSymbolRenderer))


def write_legend(path: Path, classes: Iterable[LandClass]) -> None:
    """As LEGEND takes it. A file that is already there is replaced only by a whole one."""
    rows = [(each.code, each.name, hex_color(each.color)) for each in classes]
    table = Table({"value": int, "name": str, "color": str}, rows)
    with scratch(path.parent) as aside:
        write_file(aside / "legend.csv", "", table, QgsProcessingContext())
        os.replace(aside / "legend.csv", path)


def _of_style(style: str | bytes, title: str) -> list[GivenClass]:
    document = QDomDocument()
    document.setContent(style)
    element = document.documentElement().firstChildElement("renderer-v2")
    renderer = QgsFeatureRenderer.load(element, QgsReadWriteContext())
    if not isinstance(renderer, QgsCategorizedSymbolRenderer):
        return _usable(_of_values(style_entries(style)), title)
    classes = []
    for category in renderer.categories():
        # The category without a value is that of “all other values”.
        if value := as_text(category.value()):
            given = split_code(category.label() or value, split_code(value).code)
            classes.append(
                GivenClass(given.code, given.name, category.symbol().color().getRgb()[:3])
            )
    return _usable(classes, title)


def _of_values(entries: Mapping[int, tuple[str, Color]]) -> list[GivenClass]:
    """A colour table has entries for values that mean nothing, so any names tell the classes."""
    named = {v: each for v, each in entries.items() if not is_only_value(each[0], v)}
    return [
        GivenClass(value, split_code(label or str(value), value).name, color)
        for value, (label, color) in (named or entries).items()
        if value > 0
    ]


def _usable(classes: list[GivenClass], title: str) -> list[GivenClass]:
    classes = [each for each in classes if not is_cluster(each.name) and not is_blank(each.name)]
    if not classes:
        raise S2DLError(
            f"“{title}” holds no classes. Choose a table with {WANTED}, or a layer or style with "
            "unique values or categories."
        )
    return classes
