"""Where each row of a table lies, read from the columns that say so without doubt."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice

from ...core.errors import S2DLError
from ...core.runtime.progress import Progress
from .coordinates import (
    WANTED,
    Columns,
    coordinate_columns,
    is_from_tool_in_degrees,
    is_secondary,
    named_pairs,
    titled,
)
from .geometries import Place, geometry_in, is_bare_pair, pair_in, point
from .notation import hemisphere, is_angle, numbers
from .spreadsheets import Sheet

SAMPLED_CELLS = 20
# About 10 m, which allows for a copy of the coordinates with fewer decimals.
SAME_DEGREES, SAME_METRES = 1e-4, 10.0


@dataclass(frozen=True)
class Reading:
    """Each row's place by these ``columns``, or None where it cannot be read.

    Those that ``may_be_degrees`` have no CRS in their titles, but are often in WGS 84.
    """

    columns: Columns
    titles: str
    places: list[Place | None]
    may_be_degrees: bool

    @property
    def fits_degrees(self) -> bool:
        return all(place.fits_degrees for place in self.places if place)


def holds_place(cells: Sequence[str]) -> bool:
    """Whether a row has a cell with a whole geometry, whatever its column is called."""
    return any(geometry_in(cell) or is_bare_pair(cell) for cell in cells)


def read_places(sheet: Sheet, header: Sequence[str], role: str, progress: Progress) -> Reading:
    """``header`` has the titles to go by, which the user may have put in place of the sheet's.

    Columns with plain titles, such as lon and lat, come first. Without those, all others that
    hold places must agree.
    """
    plain = coordinate_columns(header, role)
    first = _read(sheet, header, plain, role) if plain else None
    found = [e for e in (*_geometry_columns(sheet, header), *named_pairs(header)) if e != plain]
    main = [each for each in found if not is_secondary(header[each.places[0]])]
    others = []
    for columns in main if plain or main else found:
        progress.check()
        others.append(_read(sheet, header, columns, role))
    readable = [each for each in others if any(each.places)]
    if first and (any(first.places) or not readable):
        for other in (each for each in readable if _first_difference(first, each) is not None):
            progress.warn(
                f"In {role}, {other.titles} would put the rows elsewhere than {first.titles}, "
                "which are used. If those are the wrong ones, delete them."
            )
        return first
    if readable:
        return _agreed(readable, sheet, role)
    for at in range(len(header)):
        if cell := next(filter(is_bare_pair, _some_cells(sheet, at)), ""):
            raise S2DLError(
                f"In {role}, “{sheet.header[at]}” holds “{cell}”, and does not say which number is "
                "the latitude. Call the column “lat lon” or “lon lat”, in the order of its numbers."
            )
    if others:
        return others[0]
    raise S2DLError(f"{role} has no geometry, and needs {WANTED}. It has: {', '.join(header)}.")


def _agreed(readings: list[Reading], sheet: Sheet, role: str) -> Reading:
    """Of readings that agree, the one that places most rows. Degrees go before other units."""
    readings = [each for each in readings if each.fits_degrees] or readings
    best = max(readings, key=lambda each: sum(map(bool, each.places)))
    for other in readings:
        if (at := _first_difference(best, other)) is not None:
            raise S2DLError(
                f"In {role}, {best.titles} give another place than {other.titles} on line "
                f"{sheet.rows[at][0]}. Delete the columns that do not say where the class was seen."
            )
    return best


def _first_difference(one: Reading, other: Reading) -> int | None:
    """The first row whose two places lie apart. Degrees are not compared with other units."""
    if one.fits_degrees != other.fits_degrees:
        return None
    margin = SAME_DEGREES if one.fits_degrees else SAME_METRES
    for at, (a, b) in enumerate(zip(one.places, other.places)):
        if a and b:
            gaps = (max(a.box[low] - b.box[low + 1], b.box[low] - a.box[low + 1]) for low in (0, 2))
            if max(gaps) > margin:
                return at
    return None


def _geometry_columns(sheet: Sheet, header: Sequence[str]) -> list[Columns]:
    roles = titled(header)
    ordered = roles["latitude first"] + roles["longitude first"]
    return [
        Columns((at,))
        for at in range(len(header))
        if at in ordered or _is_mostly_geometry(_some_cells(sheet, at))
    ]


def _is_mostly_geometry(cells: list[str]) -> bool:
    return 2 * sum(geometry_in(cell) is not None for cell in cells) >= max(len(cells), 1)


def _some_cells(sheet: Sheet, column: int) -> list[str]:
    """The first ones that hold a digit, and so are not left empty or marked as missing."""
    cells = (row[column] for _, row in sheet.rows if row[column])
    first = islice(cells, SAMPLED_CELLS**2)
    return list(islice((cell for cell in first if any(map(str.isdigit, cell))), SAMPLED_CELLS))


def _read(sheet: Sheet, header: Sequence[str], columns: Columns, role: str) -> Reading:
    titles = " and ".join(f"“{sheet.header[at]}”" for at in columns.places)
    roles = titled(header)
    if len(columns.places) == 1:
        (at,) = columns.places
        cells = [row[at] for _, row in sheet.rows]
        places = list(map(geometry_in, cells))
        if at in roles["latitude first"] + roles["longitude first"]:
            pairs = (pair_in(cell, at in roles["latitude first"]) for cell in cells)
            places = [place or pair for place, pair in zip(places, pairs)]
        return Reading(columns, titles, places, True)
    across, along = (
        _whole_cells(sheet, at, axis, roles)
        for at, axis in zip(columns.places, ("longitude", "latitude"))
    )
    for (line, _), x, y in zip(sheet.rows, across, along):
        if hemisphere(x) in ("n", "s") or hemisphere(y) in ("e", "w"):
            raise S2DLError(
                f"Line {line} of {role} has “{x}” and “{y}” under {titles}, so north and east are "
                "swapped there. Swap the two cells or, if all rows are so, the two titles."
            )
    found = numbers(across + along)
    places = [
        None if x is None or y is None else point(x, y) for x, y in zip(found, found[len(across) :])
    ]
    is_likely = is_from_tool_in_degrees(header) or any(map(is_angle, across[:SAMPLED_CELLS]))
    return Reading(columns, titles, places, is_likely)


def _whole_cells(sheet: Sheet, column: int, axis: str, roles: dict[str, list[int]]) -> list[str]:
    """With the minutes, seconds and hemisphere that may stand in columns of their own."""
    cells = [row[column] for _, row in sheet.rows]
    if column not in roles[axis]:
        return cells
    # Beside degrees with decimals, “lat_min” is rather a minimum.
    is_whole = all(cell.lstrip("-+").isdecimal() for cell in cells if cell)
    parts = roles[f"{axis} minutes"][:1] + roles[f"{axis} seconds"][:1] if is_whole else []
    parts += [
        at
        for at in roles[f"{axis} side"][:1]
        if any(hemisphere(f"1 {row[at]}") for _, row in sheet.rows)
    ]
    if not parts:
        return cells
    return [
        cell
        if not cell or hemisphere(cell)
        else " ".join([cell, *(row[at] for at in parts)]).strip()
        for cell, (_, row) in zip(cells, sheet.rows)
    ]
