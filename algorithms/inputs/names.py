"""The names that NAMES, TABLE or SAMPLES give to clusters."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from ...core.errors import S2DLError
from ...core.evaluation.caveats import warn_of_bare_codes
from ...core.evaluation.majorities import majority_classes
from ...core.legend.classes import GivenClass, class_key, split_code
from ...core.legend.naming import checked_names
from ...core.legend.palette import Color
from ...core.legend.tables import LegendColumns
from ...core.runtime.progress import Progress
from ...geodata.reading.labelraster import LabelRaster
from ...geodata.reference.scoring import contingency
from ..runtime.values import Values
from .legend import checked_color
from .records import field_index, read_table, refuse_garbled
from .reference import read_samples

SOURCES = ("NAMES", "TABLE", "SAMPLES")


@dataclass(frozen=True)
class GivenNames:
    """By cluster: names, colours, and from samples how many pixels agree, of how many."""

    names: dict[int, GivenClass] = field(default_factory=dict)
    colors: dict[int, Color] = field(default_factory=dict)
    support: dict[int, tuple[int, int]] = field(default_factory=dict)


def name_source(values: Values) -> str | None:
    """Which of the `SOURCES` was given, if any."""
    given = [name for name in SOURCES[1:] if values.raw(name) is not None]
    given = ["NAMES", *given] if any(values.cells("NAMES")) else given
    if len(given) > 1:
        raise S2DLError(
            f"{' and '.join(given)} each give names: keep one, and leave the rest empty."
        )
    return next(iter(given), None)


def given_names(
    values: Values, raster: LabelRaster, clusters: Sequence[int], progress: Progress
) -> GivenNames:
    source = name_source(values)
    if source == "NAMES":
        return GivenNames(checked_names(_matrix_pairs(values.cells(source)), clusters, source))
    if source == "TABLE":
        rows = list(_table_rows(values, progress))
        if raster.has_codes(clusters) and {value for value, _ in rows}.intersection(clusters):
            # A table of a whole legend has rows for classes that this map happens to lack.
            rows = [row for row in rows if row[0] in clusters]
        colors = {value: each.color for value, each in rows if each.color}
        return GivenNames(checked_names(rows, clusters, source), colors)
    if source == "SAMPLES":
        reference = read_samples(values, source, raster.grid, progress.part(0, 0.6))
        table = contingency(raster, reference, progress.part(0.6, 1))
        reference.account(int(table.counts.sum()), progress)
        warn_of_bare_codes(table, raster.class_names, reference.classes.bare, progress)
        names, support = majority_classes(table, reference.classes, progress)
        return GivenNames(names, support=support)
    return GivenNames()


def _matrix_pairs(cells: list[str]) -> Iterator[tuple[int, GivenClass]]:
    advice = (
        "Give clusters and names in turn, such as 1,forest,2,water. For a name with a comma, use "
        "the dialog or TABLE."
    )
    for number, name in zip(cells[::2], [*cells[1::2], None]):
        if number or name:
            value = _cluster_number(number, "NAMES", advice)
            if name is None:
                raise S2DLError(f"NAMES ends with cluster {value}, which has no name. {advice}")
            yield value, GivenClass(None, name)


def _table_rows(values: Values, progress: Progress) -> Iterator[tuple[int, GivenClass]]:
    """The field “value” holds the map's values, so a field “code” beside it holds new ones."""

    def is_header(cells: Sequence[str]) -> bool:
        has_class = any(field_index(cells, title) is not None for title in ("name", "code"))
        return has_class and field_index(cells, "value") is not None

    wanted = "the fields “value” and “name”, as the table of OUTPUT_AREAS has them"
    sheet = read_table(values, "TABLE", is_header, wanted, progress)
    columns = [field_index(sheet.header, title) for title in ("value", "name", "code")]
    colors = LegendColumns.of(sheet.header)
    for _, cells in sheet.rows:
        value, name, code = ("" if at is None else cells[at] for at in columns)
        if value or name:
            number = _cluster_number(value, "TABLE", "The field “value” holds the numbers.")
            refuse_garbled([name])
            color = checked_color(colors.color_text(cells), f"TABLE gives cluster {number}")
            yield number, GivenClass(split_code(code).code, name or code, color)


def _cluster_number(text: str, source: str, advice: str) -> int:
    key = class_key(text).removeprefix("cluster ")
    try:
        if float(key).is_integer():
            return int(float(key))
    except ValueError:
        pass
    raise S2DLError(f"{source} has “{text}” where a cluster's number belongs. {advice}")
