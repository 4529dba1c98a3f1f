"""Legends: that of a layer as the user sees it in QGIS, and the table that LEGEND gives."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtXml import QDomDocument, QDomElement

from ...core.errors import S2DLError
from ...core.legend.classes import (
    LARGEST_NUMBER,
    MOST_CLASSES,
    GivenClass,
    class_key,
    is_blank,
    listed,
    split_code,
    tidied,
    whole_number,
)
from ...core.legend.palette import Color
from ...core.legend.tables import LegendColumns, parsed_color
from ...core.runtime.progress import Progress
from ...geodata.tables.spreadsheets import Sheet
from ..runtime.layers import RasterInput
from ..runtime.values import Values
from .records import read_table, refuse_garbled

WANTED = "the columns “value” (or “code”) and “name”, and perhaps “color”"


def read_legend(values: Values, progress: Progress) -> list[GivenClass]:
    """The classes of LEGEND, each with its code, in the table's order; none if it is empty."""
    if values.raw("LEGEND") is None:
        return []
    sheet = read_table(values, "LEGEND", is_legend_header, WANTED, progress)
    return legend_of_sheet(sheet, "LEGEND", progress)


def is_legend_header(cells: Sequence[str]) -> bool:
    columns = LegendColumns.of(cells)
    return columns.code is not None and columns.name is not None


def legend_of_sheet(sheet: Sheet, role: str, progress: Progress) -> list[GivenClass]:
    """``role`` names the table in messages. Rows without a code, such as headings, are left out."""
    columns, classes, skipped = LegendColumns.of(sheet.header), dict[int, GivenClass](), []
    code_at, name_at = columns.code or 0, columns.name or 0
    used = [f"“{sheet.header[at]}”" for at in (code_at, name_at, *columns.colors)]
    for line, cells in sheet.rows:
        code, name = _code(cells[code_at]), cells[name_at]
        if code is None or not 1 <= code <= LARGEST_NUMBER:
            if not is_blank(name) and (name or cells[code_at]):
                skipped.append(f"“{' '.join(filter(None, (cells[code_at], name)))}”")
            continue
        refuse_garbled([name])
        color = checked_color(columns.color_text(cells), f"Line {line} of {role} has")
        entry = GivenClass(code, tidied(name) or str(code), color)
        if class_key(classes.setdefault(code, entry).name) != class_key(entry.name):
            raise S2DLError(
                f"{role} gives the code {code} to “{classes[code].name}” and to “{entry.name}”: "
                "keep one of them. To merge classes, use TABLE in “Name and merge clusters”."
            )
    if not 0 < len(classes) <= MOST_CLASSES:
        raise S2DLError(
            f"{role} has {len(classes):,} rows with a whole number from 1 in {used[0]}, and needs "
            f"1 to {MOST_CLASSES:,}. That column must hold the classes' codes."
        )
    if skipped:
        progress.warn(
            f"Rows of {role} are left out, because a code must be a whole number from 1: "
            f"{listed(skipped)}."
        )
    progress.note(f"{role} has {len(classes):,} classes, in the columns {', '.join(used)}.")
    # A name that repeats its code loses it, unless it then is that of another class.
    stems = {code: split_code(each.name, code).name for code, each in classes.items()}
    uses = Counter(map(class_key, stems.values()))
    return [
        replace(each, name=stems[code]) if uses[class_key(stems[code])] == 1 else each
        for code, each in classes.items()
    ]


def _code(text: str) -> int | None:
    """Also 311 for “3.1.1”, as legends of several levels are printed."""
    parts = text.strip(".").split(".")
    is_levels = len(parts) > 2 and all(part.isdecimal() for part in parts)
    return whole_number("".join(parts) if is_levels else text)


def checked_color(text: str, subject: str) -> Color | None:
    """None for no text. ``subject`` begins the sentence that refuses any other."""
    color = parsed_color(text, _named_color)
    if text and color is None:
        raise S2DLError(
            f"{subject} the colour “{text}”: write it as #2f7fc1, as 47,127,193 or as an English "
            "name, or leave it empty."
        )
    return color


def _named_color(text: str) -> Color | None:
    color = QColor(text.replace(" ", ""))
    return (color.red(), color.green(), color.blue()) if color.isValid() else None


def raster_style(raster: RasterInput, band: int) -> dict[int, tuple[str, Color]]:
    """From the layer in the project, or else from the style that was saved beside the file."""
    saved = Path(raster.path).with_suffix(".qml")
    style = raster.style or (saved.read_bytes() if saved.is_file() else "")
    return style_entries(style, band)


def style_entries(style: str | bytes, band: int | None = None) -> dict[int, tuple[str, Color]]:
    """The label and colour by value, in the text of a .qml file, if that draws the ``band``.

    It must have unique values, or an exact colour ramp.
    """
    document, entries = QDomDocument(), {}
    document.setContent(style)
    renderer = document.elementsByTagName("rasterrenderer").at(0).toElement()
    if band is not None and renderer.attribute("band", "1") != str(band):
        return {}
    shader = renderer.elementsByTagName("colorrampshader").at(0).toElement()
    is_exact = shader.attribute("colorRampType") == "EXACT"
    for entry in _elements(shader, "item") if is_exact else _elements(renderer, "paletteEntry"):
        value = whole_number(entry.attribute("value"))
        color = parsed_color(entry.attribute("color"), _named_color)
        if color and value is not None:
            entries[value] = entry.attribute("label").strip(), color
    return entries


def _elements(parent: QDomElement, tag: str) -> Iterator[QDomElement]:
    nodes = parent.elementsByTagName(tag)
    return (nodes.at(index).toElement() for index in range(nodes.count()))
