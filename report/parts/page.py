"""The blocks that a report is made of. Every argument that is not `Html` is shown as text."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence

from ...core.legend.palette import Color, hex_color
from .markup import Html, join, tag
from .stylesheet import STYLESHEET

MISSING = "–"
# A report never runs a script or fetches anything, whatever the names in it say.
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_FIGURE = re.compile(r"[-−+]?[\d,.]+(e[-+]?\d+)?(( ±| to) [\d,.]+)?(\s?%|°)?")


def page(title: str, subtitle: str, *parts: Html, is_narrow: bool = False) -> str:
    """A whole document. Write it as UTF-8. One that ``is_narrow`` is about as wide as paper."""
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("meta", http_equiv="Content-Security-Policy", content=_POLICY),
        tag("title", f"{title}: {subtitle}"),
        tag("style", Html(STYLESHEET)),
    )
    body = tag(
        "body",
        tag(
            "main",
            tag("header", tag("h1", title), tag("p", subtitle)),
            *parts,
            class_="narrow" if is_narrow else None,
        ),
    )
    return f"<!DOCTYPE html>\n{tag('html', head, body, lang='en')}\n"


def section(title: str, *parts: Html) -> Html:
    return join(tag("section", tag("h2", title), *parts), "\n")


def warnings(messages: Sequence[str]) -> Html:
    """A highlighted section, or nothing if there are no messages."""
    if not messages:
        return Html()
    return tag("section", tag("h2", "Warnings"), bullets(messages), class_="warnings")


def paragraph(*parts: object) -> Html:
    return tag("p", *parts)


def aside(*parts: object) -> Html:
    """A paragraph in small print."""
    return tag("p", *parts, class_="aside")


def bullets(items: Iterable[object]) -> Html:
    return tag("ul", *(tag("li", item) for item in items))


def folded(summary: str, *parts: Html) -> Html:
    """Detail that opens on a click."""
    return tag("details", tag("summary", summary), *parts)


def tiles(figures: Iterable[tuple[str, str]]) -> Html:
    """Headline figures, each as (value, what it is)."""
    boxes = (
        tag("div", tag("b", value), tag("span", what), class_="tile") for value, what in figures
    )
    return tag("div", *boxes, class_="tiles")


def columns(parts: Iterable[Html], count: int) -> Html:
    """Blocks side by side, ``count`` to a row."""
    return tag("div", *parts, class_="columns", style=f"grid-template-columns:repeat({count},1fr)")


def figure(title: object, content: Html, caption: object = "") -> Html:
    below = tag("figcaption", caption) if caption else ""
    return tag("figure", tag("b", title) if title else "", content, below)


def table(header: Sequence[object], rows: Iterable[Sequence[object]], faint: int = 0) -> Html:
    """Columns that hold only figures are aligned right. The last ``faint`` ones recede."""
    body = list(rows)
    kinds = [
        "number" if _are_figures([row[index] for row in body]) else None
        for index in range(len(header))
    ]
    kinds[len(kinds) - faint :] = ["number faint"] * faint

    def line(name: str, cells: Sequence[object]) -> Html:
        return tag("tr", *(tag(name, cell, class_=kind) for cell, kind in zip(cells, kinds)))

    lines = tag("tbody", *(line("td", row) for row in body))
    return tag("div", tag("table", tag("thead", line("th", header)), lines), class_="scroll")


def swatch(color: Color, name: object) -> Html:
    """A name with its colour before it."""
    return tag("span", tag("i", class_="swatch", style=f"background:{hex_color(color)}"), name)


def legend(colors: Iterable[Color], names: Iterable[object]) -> Html:
    return tag("div", *map(swatch, colors, names), class_="legend")


def bar(fraction: float, color: Color) -> Html:
    """A bar for a table cell, ``fraction`` (0..1) of its width."""
    style = f"width:{100 * fraction:.1f}%;background:{hex_color(color)}"
    return tag("span", tag("i", class_="bar", style=style), class_="track")


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def percent(share: float) -> str:
    return f"{100 * share:.1f}\N{NO-BREAK SPACE}%" if math.isfinite(share) else MISSING


def decimal(value: float, places: int = 3) -> str:
    return f"{value:,.{places}f}" if math.isfinite(value) else MISSING


def _are_figures(cells: Sequence[object]) -> bool:
    filled = [str(cell) for cell in cells if cell not in ("", MISSING)]
    return bool(filled) and all(map(_FIGURE.fullmatch, filled))
