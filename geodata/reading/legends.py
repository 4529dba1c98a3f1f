"""The names and colours that a raster's file holds for its values, wherever it keeps them."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence

from osgeo import gdal

from ...core.legend.classes import as_text, whole_number
from ...core.legend.palette import Color
from ...core.legend.tables import LegendColumns, parsed_color
from ..calls import try_open

Entries = tuple[dict[int, str], dict[int, Color]]
# What a column's declared use stands for, whatever its title.
_USAGES = {
    gdal.GFU_MinMax: "value",
    gdal.GFU_Name: "name",
    gdal.GFU_Red: "red",
    gdal.GFU_Green: "green",
    gdal.GFU_Blue: "blue",
}
_LEGEND_ITEMS = ("legend", "classes", "class_legend")
_LEGEND_LINE = re.compile(r"""["']?(-?\d+)["']?(?:\s*[:=]\s*|\s+-\s+|\s+)["']?(.+?)["']?""")
_LISTS = (("flag_values", "flag_meanings"), ("class_values", "class_names"))


def stored_legend(dataset: gdal.Dataset, band: gdal.Band) -> Entries:
    """Names and colours by value.

    Names come from the first that has any: the attribute table, ArcGIS's .vat.dbf file, the
    categories, and the metadata. A colour table goes before the colours of those tables.
    """
    own, beside = _attribute_table(band), _value_attribute_table(dataset.GetDescription())
    categories = _tidy(enumerate(band.GetCategoryNames() or ()))
    names = own[0] or beside[0] or categories or _in_metadata(band) or _in_metadata(dataset)
    if palette := band.GetColorTable():
        return names, {at: palette.GetColorEntry(at)[:3] for at in range(palette.GetCount())}
    return names, own[1] or beside[1]


def _attribute_table(band: gdal.Band) -> Entries:
    table = band.GetDefaultRAT()
    if not table:
        return {}, {}
    columns = range(table.GetColumnCount())
    titles, usages = (
        [table.GetNameOfCol(at) for at in columns],
        list(map(table.GetUsageOfCol, columns)),
    )
    for usage, title in _USAGES.items():
        if usage in usages:
            titles = ["" if each.lower() == title else each for each in titles]
            titles[usages.index(usage)] = title
    is_text = [table.GetTypeOfCol(at) == gdal.GFT_String for at in columns]
    if not any(is_text) and "red" not in map(str.lower, titles):
        # Statistics alone, which may have a row for each of 65,536 values.
        return {}, {}
    rows = [
        [_decoded(table.GetValueAsString(row, at)) for at in columns]
        for row in range(table.GetRowCount())
    ]
    is_binned, first, step = table.GetLinearBinning()
    values = [round(first + step * row) if is_binned else row for row in range(len(rows))]
    return _entries(titles, is_text, rows, values)


def _value_attribute_table(path: str) -> Entries:
    """ArcGIS's attribute table, which only GDAL 3.11 and later read by themselves."""
    beside = f"{path}.vat.dbf"
    dataset = try_open(beside, gdal.OF_VECTOR)[0] if gdal.VSIStatL(beside) else None
    if dataset is None:
        return {}, {}
    layer = dataset.GetLayer(0)
    titles = [field.GetName() for field in layer.schema]
    is_text = [field.GetTypeName() == "String" for field in layer.schema]
    rows = [[_decoded(row.GetFieldAsString(at)) for at in range(len(titles))] for row in layer]
    return _entries(titles, is_text, rows, range(len(rows)))


def _entries(
    titles: list[str], is_text: list[bool], rows: list[list[str]], values: Sequence[int]
) -> Entries:
    """``values`` are those of the rows, if no column has them."""
    columns = LegendColumns.of(titles)
    texts = [at for at, each in enumerate(is_text) if each and at not in columns.colors]
    texts = [at for at in texts if at != columns.code]
    named = LegendColumns.of([each if at in texts else "" for at, each in enumerate(titles)]).name
    if named is None and len(texts) == 1:
        named = texts[0]
    keys: Sequence[int | None] = values
    if columns.code is not None:
        keys = [whole_number(row[columns.code]) for row in rows]
    pairs = [(value, row) for value, row in zip(keys, rows) if value is not None]
    names = {} if named is None else _tidy((value, row[named]) for value, row in pairs)
    # ERDAS keeps each channel as a share of 1, in which 1 has no decimal point to tell it by.
    channels = [row[at] for row in rows for at in columns.colors if len(columns.colors) == 3]
    point = "." if any(re.fullmatch(r"0\.\d*[1-9]\d*", each) for each in channels) else ""
    colors = {}
    for value, row in pairs:
        text = re.sub(r"(?<![\d.])([01])(?![\d.])", rf"\1{point}", columns.color_text(row))
        if color := parsed_color(text):
            colors[value] = color
    return names, colors


def _in_metadata(owner: gdal.MajorObject) -> dict[int, str]:
    """WorldCover's lines of “10 Tree cover”, the lists of CF and Earth Engine, or CLASS_10=…."""
    items = {_decoded(k).lower(): _decoded(text) for k, text in owner.GetMetadata().items()}
    for key in _LEGEND_ITEMS:
        lines = re.split(
            r"""[\n;]|,(?=\s*["']?-?\d+["']?\s*[:=])""", items.get(key, "").strip("{} ")
        )
        found = [_LEGEND_LINE.fullmatch(line.strip()) for line in lines if line.strip()]
        if len(found) > 1 and all(found):
            return _tidy((int(each[1]), each[2]) for each in found if each)
    for values, names in _LISTS:
        numbers = re.findall(r"-?\d+(?:\.0*)?", _ending(items, values))
        text = _ending(items, names).strip("{}[] ")
        words = (
            text.split(",") if "," in text else text.replace(" ", ",").replace("_", " ").split(",")
        )
        if numbers and len(numbers) == len(words) and not _ending(items, "flag_masks"):
            return _tidy((int(float(n)), word.strip("\"' ")) for n, word in zip(numbers, words))
    single = ((re.fullmatch(r"class[_ ]?(\d+)", key), text) for key, text in items.items())
    return _tidy((int(key[1]), text) for key, text in single if key)


def _ending(items: Mapping[str, str], key: str) -> str:
    """The item of this name, before which there may be that of a variable or band."""
    return next((text for each, text in items.items() if each.endswith(key)), "")


def _tidy(pairs: Iterable[tuple[int, str | bytes]]) -> dict[int, str]:
    return {value: text for value, name in pairs if (text := _decoded(name).strip())}


def _decoded(name: str | bytes) -> str:
    """GDAL passes on text that is not UTF-8, such as an old ENVI header's, undecoded."""
    raw = name if isinstance(name, bytes) else as_text(name).encode("utf-8", "surrogateescape")
    try:
        return raw.decode("utf-8")
    except UnicodeDecodeError:
        return raw.decode("cp1252", "replace")
