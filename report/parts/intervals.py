"""Bars with confidence intervals, as inline SVG."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...core.evaluation.validation.estimates import Estimate
from ...core.legend.palette import Color, hex_color
from .axes import CHARACTER_WIDTH, GRID, INK, Axis, Scale, shortened, svg, text
from .markup import Html, tag

WIDTH, ROW = 820, 26


def interval_plot(
    names: Sequence[str],
    colors: Sequence[Color],
    estimates: Sequence[Estimate],
    marks: np.ndarray,
    title: str,
) -> Html:
    """A bar from 0 for each name, with whiskers to its limits and a diamond at its mark."""
    names, bottom = shortened(names), float(ROW * len(names))
    spans = [(e.low, e.value, e.high) for e in estimates]
    scale = Scale(Axis(title, covers=(0,)), np.append(spans, marks), 8)
    left = 10 + CHARACTER_WIDTH * max(map(len, names))

    def across(values: Sequence[float] | np.ndarray) -> list[float]:
        return (left + scale.fractions(np.array(values)) * (WIDTH - 20 - left)).tolist()

    parts = [text(title, (left + WIDTH) / 2, bottom + 32, color=INK)]
    for x, label in zip(across(scale.ticks), scale.labels):
        parts += [
            tag("line", x1=x, x2=x, y1=0, y2=bottom, stroke=GRID),
            text(label, x, bottom + 12),
        ]
    for row, (name, color, span, mark) in enumerate(zip(names, colors, spans, marks)):
        y, (zero, low, value, high, at) = ROW * (row + 0.5), across([0, *span, mark])
        parts.append(text(name, zero - 10, y, "end", INK))
        if np.isfinite(value):
            bar = tag("rect", x=zero, y=y - 9, width=value - zero, height=18, fill=hex_color(color))
            whiskers = f"M{low:.1f} {y - 6}v12m0 -6H{high:.1f}m0 -6v12"
            parts += [bar, tag("path", d=whiskers, stroke=INK, stroke_width=1.5, fill="none")]
        parts.append(tag("path", d=f"M{at:.1f} {y - 5}l5 5l-5 5l-5 -5z", fill="#fff", stroke=INK))
    return svg((WIDTH, int(bottom) + 42), title, parts)
