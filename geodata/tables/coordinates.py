"""The columns of a table that place its rows, known by their titles."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

from ...core.errors import S2DLError
from ...core.image.bands import folded

WANTED = (
    "a header with the columns X and Y, or longitude and latitude, or a column that holds "
    "geometries such as WKT"
)
_LONGITUDE, _LATITUDE = "(lon|long|lng|longitude?)", "(lat|latitude?)"
_AFTER = "(coord(inate)?s?|dd|dms|ddm|deg(rees)?|decimal|wgs84|utm|m)*"
_TITLES = {
    "longitude": rf"(decimal|gps)?{_LONGITUDE}{_AFTER}",
    "latitude": rf"(decimal|gps)?{_LATITUDE}{_AFTER}",
    "X": rf"(point|coord|utm|gps)?(x|east|easting|rechtswert){_AFTER}|utme",
    "Y": rf"(point|coord|utm|gps)?(y|north|northing|hochwert){_AFTER}|utmn",
    "WKT": "wkt(geom)?",
    "CRS": "crs|epsg|srid|(location)?srs|(epsg|crs)code",
    "datum": "(geodetic|map)datum",
    "latitude first": rf"(gps)?{_LATITUDE}{_LONGITUDE}{_AFTER}|.*geopoint|geolocation",
    "longitude first": rf"(gps)?{_LONGITUDE}{_LATITUDE}{_AFTER}",
    **{
        f"{axis} {part}": pattern.format(name)
        for axis, name, sides in (("longitude", _LONGITUDE, "ew"), ("latitude", _LATITUDE, "ns"))
        for part, pattern in (
            ("minutes", "{}min(utes?)?"),
            ("seconds", "{}sec(onds?)?"),
            ("side", f"(gps)?{{}}(ref|dir(ection)?|hem(i(sphere)?)?|{sides})|{sides}"),
        )
    },
}
_CHOICES = (("WKT",), ("longitude", "latitude"), ("X", "Y"))
# After other words, x and y are more often a size, an offset or the mark of a joined table.
_PLACE_WORDS = re.compile("location|cent(er|re|roid)|plot|sample|site|geom(etry)?|pos(ition)?|map")
# With these, a column holds a part of an angle, a bound or an error, and no place.
_OTHER_WORDS = re.compile(
    r"\b(min(imum|utes?)?|max(imum)?|sec(onds?)?|ref|dir|hem\w*|err(or)?|sd|std|acc\w*|offset)\b"
)
# Not where the sample lies: what Collect Earth Online copies from the uploaded plots, where ODK
# was when a form was opened, and what GBIF keeps of the original record.
_SECONDARY = re.compile(r"(pl|smpl)_|_?start.geopoint|verbatim|footprint", re.IGNORECASE)


@dataclass(frozen=True)
class Columns:
    """The indexes of x and y, or of one column of geometries."""

    places: tuple[int, ...]
    in_degrees: bool = False


def has_coordinates(header: Sequence[str]) -> bool:
    found = titled(header)
    is_plain = any(all(found[role] for role in roles) for roles in _CHOICES)
    return is_plain or bool(named_pairs(header))


def coordinate_columns(header: Sequence[str], role: str) -> Columns | None:
    """Those with plain titles. Longitude and latitude go before X and Y, whose CRS is less sure."""
    found = titled(header)
    for roles in _CHOICES:
        if all(found[each] for each in roles):
            for each in (each for each in roles if len(found[each]) > 1):
                titles = " and ".join(f"“{header[at]}”" for at in found[each])
                raise S2DLError(f"In {role}, {titles} could each be {each}: rename all but one.")
            return Columns(tuple(found[each][0] for each in roles), roles[0] == "longitude")
    return None


def named_pairs(header: Sequence[str]) -> list[Columns]:
    """Pairs whose titles differ only in the word for the axis, such as center_lon and center_lat.

    ODK has location-Latitude, KoboToolbox _location_latitude and Epicollect lat_2_Location.
    """
    words, pairs = list(map(_words, header)), []
    for across, along in ((_LONGITUDE, _LATITUDE), ("easting", "northing"), ("x", "y")):
        norths = [(at, _without(each, along)) for at, each in enumerate(words)]
        for east, rest in enumerate(_without(each, across) for each in words):
            is_place = _PLACE_WORDS.fullmatch(rest) or (across != "x" and rest)
            if is_place and not _OTHER_WORDS.search(rest):
                matches = (north for north, other in norths if other == rest and north != east)
                pairs += [Columns((east, north), across == _LONGITUDE) for north in matches]
    return pairs


def titled(header: Sequence[str]) -> dict[str, list[int]]:
    """For each role, such as “longitude” or “CRS”, the columns whose titles give them that role."""
    keys = list(map(_key, header))
    return {
        role: [at for at, key in enumerate(keys) if re.fullmatch(pattern, key)]
        for role, pattern in _TITLES.items()
    }


def is_secondary(title: str) -> bool:
    return bool(_SECONDARY.match(title))


def is_from_tool_in_degrees(header: Sequence[str]) -> bool:
    """Survey123 and Collect Earth call their longitude and latitude X and Y."""
    keys = set(map(_key, header))
    return {"globalid", "x", "y"} <= keys or {"XCoordinate", "YCoordinate"} <= set(header)


def _key(title: str) -> str:
    # A unit may follow in brackets.
    return re.sub(r"[(\[].*|[\W_]", "", folded(title))


def _words(title: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|[(\[][^(\[]*[)\]]$", " ", title)
    return re.findall(r"[^\W\d_]+|\d+", folded(spaced))


def _without(words: list[str], axis: str) -> str:
    """The other words, or nothing if none of them names that axis."""
    at = next((at for at, word in enumerate(words) if re.fullmatch(axis, word)), None)
    return "" if at is None else " ".join(words[:at] + words[at + 1 :])
