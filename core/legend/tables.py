"""Finds codes, names and colours in a table, whatever its columns are called."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from .palette import Color
from .typos import plain_letters

# A column whose whole title is one of the first words is preferred, in their order. Failing that,
# the last one with any of the words in its title is taken, as levels go from coarse to fine.
_CODES = "value code pixelvalue classvalue classcode wert valeur valor valore codigo codice kod код"
# These are often just the row's number, so they count only where there is none of the others.
_NUMBERS = "classid gridcode dn val id"
_NAMES = (
    "name classname classnames class label landcover klasse bezeichnung classe clase nom nombre "
    "nome naam nazwa название класс libelle legend category cover description"
)
_COLORS = "color colour hex rgb html farbe couleur colore cor kleur kolor цвет"
_CHANNELS = ("red r rot rouge rojo", "green g grun vert verde", "blue b blau bleu azul")
# A title with one of these words is that of another column, such as “color code” or “area value”.
_NOT_CODES = {*_COLORS.split(), "area", "count", "alpha"}

ColorNames = Callable[[str], "Color | None"]


@dataclass(frozen=True)
class LegendColumns:
    """The indices of a table's columns. ``colors`` has none, one, or red, green and blue."""

    code: int | None
    name: int | None
    colors: tuple[int, ...]

    @classmethod
    def of(cls, header: Sequence[str]) -> LegendColumns:
        titles = [re.findall(r"[^\W\d_]+", plain_letters(title)) for title in header]
        channels = [_column(titles, words, set(), in_part=False) for words in _CHANNELS]
        colors = tuple(at for at in channels if at is not None)
        if len(colors) < 3:
            single = _column(titles, _COLORS, set())
            colors = () if single is None else (single,)
        others = {at for at, words in enumerate(titles) if _NOT_CODES.intersection(words)}
        code = _column(titles, _CODES, others | {*colors})
        code = _column(titles, _NUMBERS, others | {*colors}) if code is None else code
        numeric = {*_CODES.split(), *_NUMBERS.split()}
        coded = {at for at, words in enumerate(titles) if numeric.intersection(words)}
        return cls(code, _column(titles, _NAMES, others | coded | {*colors}), colors)

    def color_text(self, cells: Sequence[str]) -> str:
        return ",".join(cells[at] for at in self.colors).strip(",")


def _column(
    titles: list[list[str]], words: str, taken: set[int], in_part: bool = True
) -> int | None:
    free = {at: title for at, title in enumerate(titles) if at not in taken}
    known = plain_letters(words).split()
    for word in known:
        if whole := [at for at, title in free.items() if "".join(title) == word]:
            return whole[-1]
    partly = [at for at, title in free.items() if in_part and {*known}.intersection(title)]
    return partly[-1] if partly else None


def parsed_color(text: str, by_name: ColorNames = lambda _: None) -> Color | None:
    """From #2f7fc1, 2F7FC1, #28c, “47,127,193”, “047-127-193”, “rgb(47 127 193)”, three shares of
    1, or a name. A fourth number, the opacity, is ignored.
    """
    text = text.strip()
    if digits := re.fullmatch(r"(?:#|0x)?([0-9a-f]{6})(?:[0-9a-f]{2})?|#([0-9a-f]{3})", text, re.I):
        red, green, blue = bytes.fromhex(digits[1] or "".join(2 * each for each in digits[2]))
        return red, green, blue
    inner = re.sub(r"^(rgba?)?\s*[(\[]|[)\]]$", "", text, flags=re.I).strip()
    parts = re.split(r"\s*[-,;:/ ]\s*", inner)
    if len(parts) not in (3, 4) or not all(re.fullmatch(r"\d{1,3}(\.\d*)?", p) for p in parts):
        return by_name(text) if text else None
    numbers = list(map(float, parts[:3]))
    scale = 255 if max(numbers) <= 1 and any("." in part for part in parts[:3]) else 1
    red, green, blue = (round(scale * number) for number in numbers)
    return (red, green, blue) if max(red, green, blue) <= 255 else None
