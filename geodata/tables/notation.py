"""Numbers and angles as people and GPS receivers write them."""

from __future__ import annotations

import re
from collections.abc import Sequence

from ...core.image.bands import folded

_GROUPING = re.compile(r"(?<=\d)[\s'’](?=\d{3})")
_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?")
# In “600,035” the mark may be either; in “0,035” and “1600,035” it is the decimal one.
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_SIDES = re.compile(r"(north|south|east|west)\b")
# Only a whole number of degrees or minutes is followed by a further part.
_ANGLE = re.compile(
    r"""(?P<before>[nsew]?)\ ?(?P<sign>[-+]?)\ ?(?P<degrees>\d+(?:\.\d*)?|\.\d+)
    (?:(?:\ ?(?:[°*:]|deg|d)\ ?|\ |-(?=.*[-nsew]))(?P<minutes>\d\d?(?:\.\d+)?)
        (?:\ ?m\ ?(?P<lettered>\d\d?(?:\.\d+)?)\ ?s
        |(?:\ ?['′’:]\ ?|[ -])(?P<seconds>\d\d?(?:\.\d+)?)\ ?(?:["”]|['′’]{2})?
        |\ ?['′’m]?)
    |\ ?(?:°|deg)?)
    \ ?(?P<after>[nsew]?)""",
    re.VERBOSE,
)


def numbers(cells: Sequence[str]) -> list[float | None]:
    """None where a cell is no number. Other cells tell what the mark in “600,035” means.

    Angles such as “S 33 51.123” or “45:30:15” become degrees, negative in the south and west.
    """
    texts = list(map(_tidied, cells))
    marks = [_decimal_mark(text) for text in texts]
    usual = max(".,", key=marks.count) if any(marks) else ""
    return [_number(text, mark or usual) for text, mark in zip(texts, marks)]


def hemisphere(cell: str) -> str:
    """The “n”, “s”, “e” or “w” before or after an angle, or nothing."""
    angle = None if _PLAIN.fullmatch(cell) else _ANGLE.fullmatch(_tidied(cell).replace(",", "."))
    return angle["before"] + angle["after"] if angle else ""


def is_angle(cell: str) -> bool:
    """Whether it has a degree sign, minutes or a hemisphere, and so is more than a number."""
    text = _tidied(cell).replace(",", ".")
    return not _PLAIN.fullmatch(text) and _degrees(text) is not None


def _tidied(cell: str) -> str:
    text = folded(cell.replace("º", "°").replace("˚", "°").replace("´", "'")).replace("−", "-")
    return _GROUPING.sub("", _SIDES.sub(lambda side: side[0][0], text))


def _decimal_mark(text: str) -> str:
    """The mark that this number shows to be the decimal one, or nothing."""
    marks = re.findall(r"(?<=\d)[.,](?=\d)", text)
    if not marks or _EITHER.fullmatch(text):
        return ""
    other = ",."[marks[-1] == ","]
    return other if marks.count(marks[-1]) > 1 else marks[-1]


def _number(text: str, decimal_mark: str) -> float | None:
    if decimal_mark:
        thousands = re.escape(",."[decimal_mark == ","])
        text = re.sub(rf"(?<=\d){thousands}(?=\d{{3}}(\D|$))", "", text)
    text = text.replace(",", ".")
    if _PLAIN.fullmatch(text):
        return float(text) if abs(float(text)) < 1e15 else None
    return _degrees(text)


def _degrees(text: str) -> float | None:
    """None also where the parts contradict each other, as in “-33 N” or “45:75”."""
    angle = _ANGLE.fullmatch(text)
    if not angle:
        return None
    written = [part for part in angle.group("degrees", "minutes", "lettered", "seconds") if part]
    parts, side = list(map(float, written)), angle["before"] + angle["after"]
    is_south_or_west = side in ("s", "w")
    if (
        any("." in part for part in written[:-1])
        or (parts[1:] and (parts[0] > 360 or max(parts[1:]) > 60))
        or len(side) > 1
        or (side and angle["sign"] == "-+"[is_south_or_west])
    ):
        return None
    size = sum(part / 60**place for place, part in enumerate(parts))
    return float(-size if is_south_or_west or angle["sign"] == "-" else size)
