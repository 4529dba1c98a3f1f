"""A whole geometry in one cell: WKT, WKB, GeoJSON, an ODK geopoint or a GPS position."""

from __future__ import annotations

import json
import math
import re
import struct
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

from osgeo import ogr

from ...core.errors import S2DLError
from ..calls import gdal_errors
from .notation import hemisphere, numbers

WGS84 = "EPSG:4326"
_WKT = re.compile(r"(?:SRID=(\d{1,9});\s*)?([a-z ]{5,25}\(.*\))", re.IGNORECASE)
_HEX = re.compile(r"(?:\\x|0x)?(0[01](?:[0-9a-f]{2}){20,})", re.IGNORECASE)
_NUMBER = r"[-+]?\d+(?:\.\d+)?(?:[eE][-+]?\d+)?"
# Latitude, longitude, altitude and accuracy.
_GEOPOINT = re.compile(rf"({_NUMBER}) +({_NUMBER}) +{_NUMBER} +(?!-){_NUMBER}")
_PAIR = re.compile(rf"[(\[]? *({_NUMBER})(?: *[,;] *| +)({_NUMBER})(?:[, ]+{_NUMBER})? *[)\]]?")
_POSITIONS = (
    re.compile(r"([NSEW][^NSEW]{1,25}?)[ ,;/]*([NSEW][^NSEW]{1,25})"),
    re.compile(r"([^NSEW]{1,25}[NSEW])[ ,;/]*([^NSEW]{1,25}[NSEW])"),
)
_HAS_SRID = 0x20000000


class Place(NamedTuple):
    """A geometry, its ``box`` (west, east, south, north), and its CRS if the cell tells it."""

    wkb: bytes
    box: tuple[float, float, float, float]
    crs: str = ""

    @property
    def fits_degrees(self) -> bool:
        west, east, south, north = self.box
        return west >= -180 and east <= 360 and south >= -90 and north <= 90


def point(x: float, y: float, crs: str = "") -> Place:
    return Place(struct.pack("<BIdd", 1, ogr.wkbPoint, x, y), (x, x, y, y), crs)


def geometry_in(cell: str) -> Place | None:
    """None unless the cell holds a geometry in a form that tells which number is which."""
    cell = " ".join(cell.split())
    if wkt := _WKT.fullmatch(cell):
        # QGIS writes PointZ, where GDAL wants Point Z.
        text = re.sub(r"(?i)(?<=[a-y])(zm|z|m)(?= *\()", r" \1", wkt[2])
        return _parsed(ogr.CreateGeometryFromWkt, text, int(wkt[1] or 0))
    if digits := _HEX.fullmatch(cell):
        return _from_wkb(bytes.fromhex(digits[1]))
    if cell.startswith("{"):
        return _from_geojson(cell)
    return _from_geopoints(cell) or _from_position(cell)


def pair_in(cell: str, latitude_first: bool) -> Place | None:
    """The point of two plain numbers of degrees, such as “-3.71, -49.86”."""
    pair = _PAIR.fullmatch(" ".join(cell.split()))
    if not pair:
        return None
    first, second = map(float, pair.groups())
    place = point(second, first, WGS84) if latitude_first else point(first, second, WGS84)
    return place if place.fits_degrees else None


def is_bare_pair(cell: str) -> bool:
    """Whether it looks like a longitude and a latitude, in an order that only a title can tell."""
    return len(re.findall(r"\.\d{3}", cell)) > 1 and any(pair_in(cell, e) for e in (True, False))


def _parsed(parse: Callable[[Any], ogr.Geometry], source: object, srid: int = 0) -> Place | None:
    with suppress(S2DLError), gdal_errors("It is no geometry"):
        shape = parse(source)
        box = None if shape is None or shape.IsEmpty() else shape.GetEnvelope()
        if box and all(map(math.isfinite, box)):
            crs = f"EPSG:{srid}" if srid > 0 else ""
            return Place(bytes(shape.ExportToIsoWkb(ogr.wkbNDR)), box, crs)
    return None


def _from_wkb(wkb: bytes) -> Place | None:
    """PostGIS puts the number of the CRS after the type, and sets a bit of the type to say so."""
    order = "<" if wkb[0] else ">"
    kind, srid = struct.unpack_from(f"{order}Ii", wkb, 1)
    if not kind & _HAS_SRID:
        return _parsed(ogr.CreateGeometryFromWkb, wkb)
    plain = wkb[:1] + struct.pack(f"{order}I", kind & ~_HAS_SRID) + wkb[9:]
    return _parsed(ogr.CreateGeometryFromWkb, plain, srid)


def _from_geojson(cell: str) -> Place | None:
    """It is in WGS 84 unless it names another CRS, as Earth Engine and PostGIS may."""
    try:
        # Python prints its dictionaries with single quotes.
        document = json.loads(cell if '"' in cell else cell.replace("'", '"'))
        shape = document.get("geometry") or document
        crs = shape.pop("crs", None)
        name = str(crs["properties"]["name"]) if crs else ""
    except (ValueError, RecursionError, AttributeError, KeyError, TypeError):
        return None
    place = _parsed(ogr.CreateGeometryFromJson, json.dumps(shape))
    return place and place._replace(crs=name or WGS84 * place.fits_degrees)


def _from_geopoints(cell: str) -> Place | None:
    """ODK and KoboToolbox join the points of a line by semicolons. A closed line is a polygon."""
    found = [_GEOPOINT.fullmatch(part.strip()) for part in cell.rstrip("; ").split(";")]
    corners = [f"{each[2]} {each[1]}" for each in found if each]
    if len(corners) < len(found) or "." not in cell:
        return None
    is_ring = len(corners) > 3 and corners[0] == corners[-1]
    form = "POLYGON (({}))" if is_ring else "LINESTRING ({})" if corners[1:] else "POINT ({})"
    place = _parsed(ogr.CreateGeometryFromWkt, form.format(", ".join(corners)), 4326)
    return place if place and place.fits_degrees else None


def _from_position(cell: str) -> Place | None:
    """Two angles with their hemispheres, such as “S33 51.123 E151 12.456”."""
    for halves in filter(None, (form.fullmatch(cell) for form in _POSITIONS)):
        sides = list(map(hemisphere, halves.groups()))
        angles = {side in "ns": each for side, each in zip(sides, numbers(halves.groups())) if side}
        x, y = angles.get(False), angles.get(True)
        # Without minutes or decimals it is rather the name of a plot or a tile, such as N1E2.
        if x is not None and y is not None and (x % 1 or y % 1) and point(x, y).fits_degrees:
            return point(x, y, WGS84)
    return None
