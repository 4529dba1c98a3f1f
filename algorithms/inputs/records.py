"""The features of a parameter: from a layer, a spreadsheet, or the layers of one file."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeatureRequest,
    QgsGeometry,
)
from qgis.PyQt.QtCore import QVariant

from ...core.errors import S2DLError
from ...core.legend.classes import GivenClass, class_key, listed, split_code
from ...core.runtime.progress import Progress
from ...geodata.placement.grid import Grid
from ...geodata.tables import coordinates
from ...geodata.tables.layers import Layer, layer_names, read_layers
from ...geodata.tables.places import holds_place
from ...geodata.tables.spreadsheets import MOST_ROWS_ABOVE, RowTest, Sheet, read_sheet
from ..runtime.layers import VectorInput
from ..runtime.values import Values, as_text, qgis_crs
from .spreadsheets import from_wkb, placed_rows, spreadsheet_of, warn_of_lost_rows

# As FIELD, these stand for the name of a feature's layer.
LAYER_FIELDS = ("folder", "layer")
MOST_FEATURES_OF_LAYERS = 500_000


@dataclass(frozen=True)
class Records:
    """Features in one CRS: each one's geometry, its class as typed, and its ``rank`` or None.

    ``earlier`` has its class in FROM_FIELD, or None. Those ``from_table`` have no CRS unless the
    table tells one.
    """

    geometries: list[QgsGeometry]
    classes: list[object]
    ranks: list[object]
    earlier: list[object]
    crs: QgsCoordinateReferenceSystem
    from_table: bool = False


def read_records(values: Values, name: str, grid: Grid, progress: Progress) -> list[Records]:
    """The features of the parameter ``name``, with their classes from FIELD, to go on ``grid``."""
    field, file = values.text("FIELD"), spreadsheet_of(values, name)
    other = values.text("FROM_FIELD")
    if file is None and (records := _of_layers(values, name, field, progress)):
        return records
    source = None if file else values.features(name)
    if source is not None and source.is_spatial:
        warn_of_lost_rows(source, name, progress)
        return [_of_source(source, name, field, other, progress)]

    def is_header(cells: Sequence[str]) -> bool:
        return coordinates.has_coordinates(file.retitled(cells) if file else cells)

    sheet = read_table(values, name, is_header, coordinates.WANTED, progress, holds_place)
    columns, table = _columns(sheet.header, name, field, other), values.vector(name)
    geometries, crs = placed_rows(sheet, file, name, grid, progress)

    def cells_of(column: int | None) -> list[object]:
        if column is None:
            return [None] * len(sheet.rows)
        labels = _labels(table, sheet.header[column]) if table else {}
        return [_shown(cells[column], labels) for _, cells in sheet.rows]

    classes, ranks, earlier = map(cells_of, columns)
    return [Records(geometries, classes, ranks, earlier, crs, from_table=True)]


def read_table(
    values: Values,
    name: str,
    is_header: RowTest,
    wanted: str,
    progress: Progress,
    is_body: RowTest | None = None,
) -> Sheet:
    """The cells of a spreadsheet or of any layer. The tests of rows are those of `read_sheet`."""
    if file := spreadsheet_of(values, name):
        return read_sheet(file.path, file.sheet, name, is_header, wanted, progress, is_body)
    source = values.features(name)
    if source is None:
        raise S2DLError(f"{name} is required.")
    header = source.fields.names()
    rows = ((each.id(), list(map(as_text, each.attributes()))) for each in source.read())
    first = list(islice(rows, MOST_ROWS_ABOVE))
    if not (is_header(header) or (is_body and any(is_body(cells) for _, cells in first))):
        raise S2DLError(f"{name} needs {wanted}. It has: {', '.join(header)}.")
    warn_of_unread_layers(values, name, progress)
    return Sheet(header, [*first, *rows])


def warn_of_unread_layers(values: Values, name: str, progress: Progress) -> None:
    """For a parameter of which QGIS reads one layer."""
    path, layer = _bare_path(values, name), values.vector(name)
    names = layer_names(path)[0] if path and layer else []
    if len(names) > 1:
        progress.warn(
            f"Of {name}, only the first layer is read, and not {_quoted(names[1:])}. Choose one by "
            "adding |layername=NAME to the path, or join them with “Merge vector layers”."
        )


def refuse_garbled(names: Iterable[str]) -> None:
    for garbled in (text for text in names if "\N{REPLACEMENT CHARACTER}" in text):
        raise S2DLError(
            f"The class “{garbled}” has letters that could not be read. Set the layer's encoding "
            "in its Source properties, or save the file as UTF-8."
        )


def field_index(names: Sequence[str], field: str | None) -> int | None:
    """The field of this name or, failing that, one that differs only in case and spacing."""
    alike = (index for index, each in enumerate(names) if class_key(each) == class_key(field))
    return names.index(field) if field in names else next(alike, None) if field else None


def named_field(names: Sequence[str], name: str, field: str | None, role: str = "FIELD") -> int:
    """Among the fields of the layer ``name``, the one that the parameter ``role`` names."""
    index = field_index(names, field or "class")
    if index is None:
        problem = f"{name} has no field “{field}”" if field else f"{name} needs a class field"
        raise S2DLError(f"{problem}. Set {role} to one of: {', '.join(filter(None, names))}.")
    if names.count(names[index]) > 1:
        raise S2DLError(f"{name} has two columns called “{names[index]}”: rename one.")
    return index


def _columns(
    names: Sequence[str], name: str, field: str | None, other: str | None
) -> list[int | None]:
    """Those of the class, the rank and the ``other`` class."""
    first = named_field(names, name, field)
    last = named_field(names, name, other, "FROM_FIELD") if other else None
    return [first, field_index(names, "rank"), last]


def _of_source(
    source: VectorInput, name: str, field: str | None, other: str | None, progress: Progress
) -> Records:
    names, records = source.fields.names(), Records([], [], [], [], source.crs)
    columns = _columns(names, name, field, other)
    request = QgsFeatureRequest().setSubsetOfAttributes([at for at in columns if at is not None])
    labels = [{} if at is None else _labels(source, names[at]) for at in columns]
    lists = records.classes, records.ranks, records.earlier
    for feature in source.read(request):
        progress.step(len(records.classes) / max(source.count, 1))
        records.geometries.append(feature.geometry())
        for cells, at, shown in zip(lists, columns, labels):
            cells.append(None if at is None else _shown(_plain(feature.attribute(at)), shown))
    return records


def _of_layers(values: Values, name: str, field: str | None, progress: Progress) -> list[Records]:
    """All layers of a file, where they are clearly parts of one set of samples; else nothing."""
    path = _bare_path(values, name)
    names, are_folders = layer_names(path) if path else ([], False)
    layers = read_layers(path, MOST_FEATURES_OF_LAYERS) if names else None
    other = values.text("FROM_FIELD")
    if layers and other:
        known = dict.fromkeys(title for layer in layers for title in layer.fields)
        named_field(list(known), name, other, "FROM_FIELD")
    # Without a class field, lines are more often the tracks that were walked than samples.
    usable = [layer for layer in layers or () if layer.dimensions - {1}]
    classed = [
        each for each in layers or () if field_index(each.fields, field or "class") is not None
    ]
    if not classed:
        is_default = are_folders and field in (None, "class")
        if usable and (is_default or class_key(field) in LAYER_FIELDS):
            progress.note(f"Each folder or layer of {name} is taken for a class of its name.")
            return _all_of(usable, names, name, None, other, progress)
    for parts in (classed, [each for each in classed if each.dimensions - {1}]):
        if parts and (are_folders or _are_parts(parts, field or "class")):
            return _all_of(parts, names, name, field or "class", other, progress)
    warn_of_unread_layers(values, name, progress)
    return []


def _are_parts(layers: list[Layer], field: str) -> bool:
    """Layers of different classes, or of different kinds: points, lines and polygons.

    Any others may be alternatives, such as two years, or samples for training and for validation.
    """
    classes = [
        {class_key(getattr(each, "name", each)) for each in _typed(layer, field)} - {""}
        for layer in layers
    ]
    kinds = [layer.dimensions for layer in layers]
    return any(sum(map(len, sets)) == len(set().union(*sets)) for sets in (classes, kinds))


def _all_of(
    layers: list[Layer],
    names: list[str],
    name: str,
    field: str | None,
    other: str | None,
    progress: Progress,
) -> list[Records]:
    read = [layer.name for layer in layers]
    progress.note(f"Layers of {name} that are read: {_quoted(read)}.")
    if unread := [each for each in names if each not in read]:
        progress.warn(
            f"Layers of {name} that are not read, for lack of the class field, or because they "
            f"hold lines: {_quoted(unread)}."
        )
    return [
        Records(
            [from_wkb(wkb) for wkb, _ in layer.rows],
            _typed(layer, field) if field else [layer.name] * len(layer.rows),
            _typed(layer, "rank"),
            _typed(layer, other),
            qgis_crs(layer.crs),
        )
        for layer in layers
    ]


def _typed(layer: Layer, field: str | None) -> list[object]:
    column = field_index(layer.fields, field)
    if column is None:
        return [None] * len(layer.rows)
    return [_shown(cells[column], layer.labels[column]) for _, cells in layer.rows]


def _labels(source: VectorInput, field: str) -> dict[str, str]:
    return {class_key(_plain(value)): label for value, label in source.shown.get(field, ())}


def _shown(value: object, labels: Mapping[str, str]) -> object:
    """The class that the attribute table shows, by the field's ``labels`` for stored values."""
    label = labels.get(class_key(value)) if labels and class_key(value) else None
    return GivenClass(split_code(class_key(value)).code, label) if label else value


def _bare_path(values: Values, name: str) -> str:
    given = values.raw(name)
    return str(given) if isinstance(given, (str, os.PathLike)) and os.path.isfile(given) else ""


def _plain(value: object) -> object:
    return None if isinstance(value, QVariant) and value.isNull() else value


def _quoted(names: Sequence[str]) -> str:
    return listed([f"“{name}”" for name in names], 20)
