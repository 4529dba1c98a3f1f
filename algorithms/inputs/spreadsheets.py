"""Spreadsheets as QGIS hands them over, and the points that their rows stand for."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsGeometry, QgsVectorLayer
from qgis.PyQt.QtCore import QUrl, QUrlQuery

from ...core.errors import S2DLError
from ...core.legend.classes import listed
from ...core.runtime.progress import Progress
from ...geodata.placement.grid import Grid
from ...geodata.tables.coordinates import titled
from ...geodata.tables.geometries import WGS84
from ...geodata.tables.places import Reading, read_places
from ...geodata.tables.spreadsheets import Sheet, is_spreadsheet
from ..runtime.layers import VectorInput
from ..runtime.values import Values, qgis_crs

_DELIMITED = "delimitedtext://"
CHECKED_BYTES = 16 << 20
_WGS84_NAMES = re.compile(r"wgs\D*(19)?84|4326|world geodetic", re.IGNORECASE)


@dataclass(frozen=True)
class Spreadsheet:
    """A file, and what the user has said of it: its ``sheet``, its CRS, and its X and Y columns."""

    path: Path
    sheet: str = ""
    crs: str = ""
    x: str = ""
    y: str = ""

    def retitled(self, header: Sequence[str]) -> Sequence[str]:
        """With X and Y for the columns that the user named, and no other coordinates."""
        if not (self.x and self.y and {self.x, self.y} <= set(header)):
            return header
        return [{self.x: "X", self.y: "Y"}.get(title, "") for title in header]


def spreadsheet_of(values: Values, name: str) -> Spreadsheet | None:
    """The file behind a parameter, unless it is no spreadsheet or QGIS has made sense of it."""
    text = str(values.raw(name))
    path, _, sheet = text.partition("|layername=")
    if is_spreadsheet(path):
        return Spreadsheet(Path(path), sheet)
    layer = values.vector(name)
    if layer is None:
        return _delimited(text[len(_DELIMITED) :]) if text.startswith(_DELIMITED) else None
    is_part = layer.is_filtered or layer.ids is not None
    origin = layer.origin
    # By itself, GDAL finds a column called WKT, but no CRS for it.
    is_placed = layer.is_spatial and (layer.crs.isValid() or origin.provider != "ogr")
    if is_part or layer.is_modified or (is_placed and layer.layer_count):
        return None
    if origin.provider == "delimitedtext":
        return _delimited(origin.uri)
    return Spreadsheet(Path(origin.path), origin.table) if is_spreadsheet(origin.path) else None


def placed_rows(
    sheet: Sheet, file: Spreadsheet | None, name: str, grid: Grid, progress: Progress
) -> tuple[list[QgsGeometry], QgsCoordinateReferenceSystem]:
    """Each row's geometry, which is empty where it cannot be read, and their CRS if it is known."""
    header = file.retitled(sheet.header) if file else sheet.header
    reading = read_places(sheet, header, name, progress)
    columns = reading.columns
    geometries = [from_wkb(place.wkb) if place else QgsGeometry() for place in reading.places]
    unread = [
        f"line {line} ({', '.join(f'“{row[at][:30]}”' for at in columns.places)})"
        for (line, row), geometry in zip(sheet.rows, geometries)
        if geometry.isEmpty()
    ]
    if len(unread) == len(geometries):
        raise S2DLError(f"{name} has no row with coordinates that are numbers. {listed(unread, 3)}")
    if unread:
        progress.warn(
            f"Rows of {name} without readable coordinates are left out: {listed(unread)}."
        )
    roles = titled(header)
    told = {place.crs for place in reading.places if place} - {""}
    crs = _crs(file, told or _values(sheet, roles["CRS"]), columns.in_degrees, name)
    if not crs.isValid() and _can_only_be_degrees(reading, grid):
        crs = QgsCoordinateReferenceSystem(WGS84)
    datums = [each for each in _values(sheet, roles["datum"]) if not _WGS84_NAMES.search(each)]
    if datums and crs.authid() == WGS84:
        progress.warn(
            f"{name} names the datum {listed(sorted(datums))}, but is read as WGS 84. For another "
            "CRS, add a column “epsg” with its number."
        )
    where = crs.userFriendlyIdentifier() if crs.isValid() else "the CRS of INPUT"
    progress.note(f"The coordinates of {name} are taken from {reading.titles}, in {where}.")
    return geometries, crs


def from_wkb(wkb: bytes) -> QgsGeometry:
    geometry = QgsGeometry()
    geometry.fromWkb(wkb)
    return geometry


def _values(sheet: Sheet, columns: list[int]) -> set[str]:
    """Those in the first of the columns, if there is one."""
    return {row[at] for at in columns[:1] for _, row in sheet.rows} - {""}


def _can_only_be_degrees(reading: Reading, grid: Grid) -> bool:
    """Whether the numbers would do as degrees, and lie nowhere on a projected grid as they are."""
    own = qgis_crs(grid.crs)
    if (
        not (reading.may_be_degrees and reading.fits_degrees and own.isValid())
        or own.isGeographic()
    ):
        return False
    x, y = grid.to_map(*np.meshgrid([0.0, grid.shape[1]], [0.0, grid.shape[0]]))
    west, east, south, north = np.array([place.box for place in reading.places if place]).T
    return not (
        (east >= x.min()) & (west <= x.max()) & (north >= y.min()) & (south <= y.max())
    ).any()


def _crs(
    file: Spreadsheet | None, told: set[str], in_degrees: bool, name: str
) -> QgsCoordinateReferenceSystem:
    if len(told) > 1:
        raise S2DLError(f"{name} has rows in {listed(sorted(told))}: give them all in one CRS.")
    text, beside = (file and file.crs) or "".join(told), file and file.path.with_suffix(".prj")
    if not text and beside and beside.is_file():
        text = beside.read_text("utf-8", "replace")
    crs = QgsCoordinateReferenceSystem()
    if text and not crs.createFromUserInput(f"EPSG:{text}" if text.isdecimal() else text):
        raise S2DLError(
            f"{name} gives its CRS as “{text[:40]}”: write it as EPSG:32633 is written."
        )
    # Such a CRS is that of other columns.
    return QgsCoordinateReferenceSystem(WGS84) if in_degrees and not crs.isGeographic() else crs


def _delimited(uri: str) -> Spreadsheet | None:
    address = QUrl.fromEncoded(uri.encode())
    query, path = QUrlQuery(address), Path(address.toLocalFile())
    said = map(query.queryItemValue, ("crs", "xField", "yField"))
    return Spreadsheet(path, "", *said) if is_spreadsheet(str(path)) else None


def warn_of_lost_rows(layer: VectorInput, name: str, progress: Progress) -> None:
    """Of those that QGIS drops without a word when it loads a CSV table as points."""
    if layer.origin.provider != "delimitedtext" or layer.is_filtered:
        return
    address = QUrl.fromEncoded(layer.origin.uri.encode())
    lost = _row_count(address) - layer.layer_count
    if lost > 0:
        progress.warn(
            f"Rows of {name} that QGIS did not load, because their coordinates are not plain "
            f"numbers or valid WKT: {lost:,}."
        )
    if _has_mixed_line_ends(Path(address.toLocalFile())):
        progress.warn(
            f"{name} mixes Windows and Unix line ends, which makes QGIS skip rows. Save it again "
            "from a spreadsheet or an editor."
        )


def _row_count(address: QUrl) -> int:
    query = QUrlQuery(address)
    for key in ("xField", "yField", "zField", "mField", "wktField", "geomType", "spatialIndex"):
        query.removeAllQueryItems(key)
    query.addQueryItem("geomType", "none")
    plain = QUrl(address)
    plain.setQuery(query)
    return int(
        QgsVectorLayer(bytes(plain.toEncoded()).decode(), "", "delimitedtext").featureCount()
    )


def _has_mixed_line_ends(path: Path) -> bool:
    """QGIS splits every line at the character that ends the first."""
    with path.open("rb") as file:
        unquoted = re.sub(rb'"[^"]*"', b"", file.read(CHECKED_BYTES).replace(b"\0", b""))
    ends = re.findall(rb"\r\n|\r|\n", unquoted.strip())
    return any(ends[0][:1] not in end for end in ends)
