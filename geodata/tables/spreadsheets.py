"""Finds a table in a CSV, Excel or OpenDocument file, whatever lies above and around it."""

from __future__ import annotations

import codecs
import csv
import io
import locale
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from osgeo import gdal

from ...core.errors import S2DLError
from ...core.legend.classes import listed
from ...core.runtime.progress import Progress
from ..calls import gdal_errors, gdal_options, try_open

TEXT_ENDINGS = (".csv", ".tsv", ".txt")
WORKBOOK_ENDINGS = (".xlsx", ".xlsm", ".xls", ".ods")
SEPARATORS = ",;\t| "
MOST_BYTES = 200 << 20
MOST_ROWS_ABOVE = 50
# The marks of UTF-32 begin like those of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_AS_TEXT = {
    f"OGR_{driver}_{option}": value
    for driver in ("XLSX", "XLS", "ODS")
    for option, value in (("HEADERS", "DISABLE"), ("FIELD_TYPES", "STRING"))
}
# S2DL and spreadsheets put an apostrophe before text that would be taken for a formula.
_GUARD = re.compile(r"^'(?=[-+=@\d])")

Row = tuple[int, list[str]]
RowTest = Callable[[Sequence[str]], bool]


@dataclass(frozen=True)
class Sheet:
    """``rows`` are (line or row number, a cell for each of the ``header``), and none is empty."""

    header: list[str]
    rows: list[Row]


def is_spreadsheet(path: str) -> bool:
    return path.lower().endswith(TEXT_ENDINGS + WORKBOOK_ENDINGS) and Path(path).is_file()


def read_sheet(
    path: Path,
    sheet: str,
    role: str,
    is_header: RowTest,
    wanted: str,
    progress: Progress,
    is_body: RowTest | None = None,
) -> Sheet:
    """The table under the first row that ``is_header``, on the named ``sheet`` or any.

    ``wanted`` tells the user what such a header has. Failing that, a table may be known by a row
    that ``is_body``.
    """
    if path.stat().st_size > MOST_BYTES:
        raise S2DLError(f"{role}, “{path.name}”, is over {MOST_BYTES >> 20} MB: give fewer rows.")
    is_text = path.suffix.lower() in TEXT_ENDINGS
    grids = _separated(_decoded(path, role, progress)) if is_text else _sheets(path, sheet, role)
    found, first_rows = {}, []
    for name, rows in grids:
        first_rows.append(max((cells for _, cells in rows[:5]), key=len, default=[]))
        top = _header_row([cells for _, cells in rows[:MOST_ROWS_ABOVE]], is_header, is_body)
        if top is not None:
            found[name] = rows[top:]
            if is_text:
                break
    if not found:
        # Spaces also divide the words of a title.
        seen = max(first_rows[: len(SEPARATORS) - 1], key=len, default=[])
        cells = listed([f"“{cell[:30]}”" for cell in seen if cell], 12) or "nothing"
        raise S2DLError(f"{role}, “{path.name}”, needs {wanted}. It begins with: {cells}.")
    name, *others = found
    if others:
        progress.warn(
            f"Of {role}, only the sheet “{name}” is read, and not "
            f"{listed([f'“{other}”' for other in others])}. Choose one by adding "
            "|layername=NAME to the path, or put all rows on one sheet."
        )
    return _table(found[name], role, name if is_text else "")


def _header_row(rows: list[list[str]], is_header: RowTest, is_body: RowTest | None) -> int | None:
    """Above the body, the header is the first of the fullest rows, since titles have few cells."""
    top = next((at for at, cells in enumerate(rows) if is_header(cells)), None)
    if top is not None or is_body is None:
        return top
    body = next((at for at, cells in enumerate(rows) if is_body(cells)), 0)
    filled = [sum(map(bool, cells)) for cells in rows[:body]]
    return filled.index(max(filled)) if max(filled, default=0) > 1 else None


def _table(rows: list[Row], role: str, separator: str) -> Sheet:
    (_, header), *body = rows
    for line, cells in body:
        if separator and any(cells[len(header) :]):
            raise S2DLError(
                f"Line {line} of {role} has {len(cells)} cells, and its header {len(header)}: a "
                f"number or a name holds the separator “{separator}”. Put it in quotes, or save "
                "the file with another separator."
            )
    padded = ((line, (cells + [""] * len(header))[: len(header)]) for line, cells in body)
    return Sheet(header, [row for row in padded if any(row[1]) and row[1] != header])


def _decoded(path: Path, role: str, progress: Progress) -> str:
    data = path.read_bytes()
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and data[:200].count(0) > len(data[:200]) / 4:
        encoding = "utf-16-le" if data[1:200:2].count(0) > data[:200:2].count(0) else "utf-16-be"
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        own = locale.getpreferredencoding(False).lower()
        page = own if re.fullmatch(r"cp\d+", own) and own != "cp65001" else "cp1252"
    progress.warn(
        f"{role} is not Unicode text, and is read in the Windows code page {page[2:]}. If its "
        "names look wrong, save it as “CSV UTF-8”."
    )
    return data.decode(page, "replace")


def _separated(text: str) -> Iterator[tuple[str, list[Row]]]:
    """The text as each separator would divide it."""
    # Files that were joined have byte-order marks inside, and old ones end with Ctrl-Z.
    text = re.sub("[\ufeff\0\x1a]", "", text)
    for separator in SEPARATORS:
        rows = _rows(text, separator, strict=True)
        if rows is None:
            # GBIF quotes nothing, and a remark that begins with a quote would swallow later rows.
            is_unquoted = separator == "\t" and '"' not in text.partition("\n")[0]
            rows = _rows(text, separator, csv.QUOTE_NONE if is_unquoted else csv.QUOTE_MINIMAL)
        yield separator, [row for row in rows or () if any(row[1])]


def _rows(
    text: str, separator: str, quoting: Any = csv.QUOTE_MINIMAL, strict: bool = False
) -> list[Row] | None:
    """None if the text cannot be divided in this way."""
    lines = io.StringIO(text, None)
    reader = csv.reader(
        lines, delimiter=separator, skipinitialspace=True, quoting=quoting, strict=strict
    )
    # The outline of a polygon may be longer than the 128 kB that Python allows a cell.
    limit = csv.field_size_limit(MOST_BYTES)
    try:
        return [(reader.line_num, list(map(_tidied, cells))) for cells in reader]
    except csv.Error:
        return None
    finally:
        csv.field_size_limit(limit)


def _sheets(path: Path, only: str, role: str) -> list[tuple[str, list[Row]]]:
    sheets = []
    with gdal_options(**_AS_TEXT):
        dataset, reason = try_open(str(path), gdal.OF_VECTOR)
        if dataset is None:
            raise S2DLError(f"{role}, “{path.name}”, cannot be read ({reason}): save it as CSV.")
        with gdal_errors(f"{role}, “{path.name}”, cannot be read", "Save it as CSV."):
            for layer in map(dataset.GetLayer, range(dataset.GetLayerCount())):
                if only in ("", layer.GetName()):
                    columns = range(layer.GetLayerDefn().GetFieldCount())
                    rows = [
                        (row.GetFID(), [_tidied(row.GetFieldAsString(at)) for at in columns])
                        for row in layer
                    ]
                    sheets.append((layer.GetName(), [row for row in rows if any(row[1])]))
    return sheets


def _tidied(cell: str) -> str:
    return _GUARD.sub("", cell.strip())
