"""Picks colours that are near the natural ones, and yet easy to tell apart."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cache
from itertools import count, islice

import numpy as np

from ..numerics.linalg import product, squared_distances, squared_norms
from .customary import customary_color
from .palette import Color, cluster_colors, label_color

# Distances are in Oklab (Ottosson 2020), in which about 0.02 can just be seen.
WELL_APART = 0.11
# A map has few classes, and a reader must never take one for another.
CLASSES_APART = 0.15
# How much a shortfall from that distance costs, beside a step away from the natural colour.
CROWDING_COST = 4.0
PALETTE_TRIES, PALETTE_COLORS = 12, 60
LIGHTNESS_LIMITS, MOST_CHROMA = (0.3, 0.93), 0.18
# Another shade of green still reads as plants, as does a small turn of hue; a large one does not.
LIGHTNESS_WEIGHT, CHROMA_WEIGHT, HUE_WEIGHT = 0.35, 1.2, 2.0
_TO_CONES = np.array(
    [[0.412221, 0.536333, 0.051446], [0.211903, 0.680700, 0.107397], [0.088302, 0.281719, 0.629979]]
)
_TO_OKLAB = np.array(
    [
        [0.210454, 0.793618, -0.004072],
        [1.977998, -2.428592, 0.450594],
        [0.025904, 0.782772, -0.808676],
    ]
)


class Picker:
    """Hands out colours, one at a time, that lie ``apart`` by so much where there is room."""

    def __init__(self, apart: float = WELL_APART) -> None:
        self._apart = apart
        self._taken: set[Color] = set()
        self._of_palette: set[Color] = set()
        self._excluded: set[Color] = set()
        self._nearest = np.full(len(_choices()[0]), np.inf)

    def pick(self, natural: np.ndarray | None) -> Color:
        """Without a ``natural`` colour, the first free one of the distinct palette."""
        if natural is None:
            color = self._from_palette()
        else:
            colors, places = _choices()
            crowding = np.where(self._nearest > 0, np.maximum(self._apart - self._nearest, 0), 1e3)
            costs = _departure(places, oklab(natural[None])[0]) + CROWDING_COST * crowding
            red, green, blue = colors[costs.argmin()].tolist()
            color = red, green, blue
        self.take(color)
        return color

    def near(self, wished: Color | None) -> Color:
        """That very colour if it is well apart from the others, and else as `pick` gives it."""
        if wished is None:
            return self.pick(None)
        others = oklab(np.array([wished, *self._taken]))
        if squared_norms(others[1:] - others[0]).min(initial=1) < WELL_APART**2:
            return self.pick(np.array(wished))
        self.take(wished)
        return wished

    def _from_palette(self) -> Color:
        """Its colours differ from each other, but not always from those that came another way."""
        unfree = self._taken | self._excluded
        free = (each for each in map(label_color, count(1)) if each not in unfree)
        first, others = list(islice(free, PALETTE_TRIES)), self._taken - self._of_palette
        gaps = np.full(len(first), self._apart)
        if others:
            distances = squared_distances(oklab(np.array([*others])), oklab(np.array(first)))
            gaps = np.minimum(gaps, np.sqrt(distances.min(axis=0).clip(0)))
        color = first[gaps.argmax()]
        self._of_palette.add(color)
        return color

    def take(self, color: Color) -> None:
        self._taken.add(color)
        distances = np.sqrt(squared_norms(_choices()[1] - oklab(np.array([color]))))
        self._nearest = np.minimum(self._nearest, np.where(distances > 1e-9, distances, 0))

    def exclude(self, colors: Iterable[Color]) -> None:
        """The palette gives none of these."""
        self._excluded.update(colors)

    def release(self, color: Color) -> None:
        others, self._taken = self._taken - {color}, set()
        self._nearest.fill(np.inf)
        for other in others:
            self.take(other)


def picked_colors(natural: np.ndarray | None, areas: np.ndarray) -> list[Color]:
    """A colour for each cluster. The largest choose first, since they set the look of the map."""
    picker, order = Picker(), np.argsort(-areas.astype(float), kind="stable").tolist()
    if natural is None:
        return [picker.pick(None) for _ in areas]
    colors = {label: picker.pick(natural[label]) for label in order}
    return [colors[label] for label in range(len(areas))]


def class_colors(
    names: Sequence[str],
    kept: Sequence[Color | None] = (),
    wished: Sequence[Color | None] = (),
    areas: Sequence[float] = (),
) -> list[Color]:
    """A colour for each class: its ``kept`` one, else one near the customary colour of its name,
    else one near the ``wished`` one, such as that of its spectrum, else one of the palette.

    Among equals, those of the largest ``areas`` choose first.
    """
    picker, colors = Picker(CLASSES_APART), {at: color for at, color in enumerate(kept) if color}
    for color in colors.values():
        picker.take(color)
    order = sorted(range(len(names)), key=lambda at: -areas[at] if len(areas) else 0)
    for wishes in (list(map(customary_color, names)), wished):
        for at in order if wishes else ():
            if at not in colors and wishes[at]:
                colors[at] = picker.near(wishes[at])
    if len(colors) < len(names) and any(map(customary_color, names)):
        # Beside colours that mean what they show, any blue would be read as water.
        picker.exclude(
            each
            for each in cluster_colors(PALETTE_COLORS)
            if each[2] > max(each[:2]) and each[1] > each[0]
        )
    return [colors.get(at) or picker.pick(None) for at in range(len(names))]


def oklab(colors: np.ndarray) -> np.ndarray:
    """Lightness and two opponent axes for rows of sRGB from 0 to 255."""
    shares = colors / 255
    linear = np.where(shares > 0.04045, ((shares + 0.055) / 1.055) ** 2.4, shares / 12.92)
    return product(np.cbrt(product(linear, _TO_CONES.T)), _TO_OKLAB.T)


def _departure(places: np.ndarray, natural: np.ndarray) -> np.ndarray:
    hues, own = places[:, 1] + 1j * places[:, 2], complex(*natural[1:])
    shade = np.hypot(
        LIGHTNESS_WEIGHT * (places[:, 0] - natural[0]), CHROMA_WEIGHT * (np.abs(hues) - abs(own))
    )
    # A grey has no hue to keep, and so it keeps its lack of chroma.
    turn = np.angle(hues * own.conjugate()) ** 2 * max(abs(own), 0.05)
    return np.hypot(shade, HUE_WEIGHT * turn)


@cache
def _choices() -> tuple[np.ndarray, np.ndarray]:
    """A lattice of colours that are neither glaring nor near black or white, and their places."""
    colors = np.stack(np.meshgrid(*[np.arange(0, 256, 12)] * 3), axis=-1).reshape(-1, 3)
    places = oklab(colors)
    kept = (places[:, 0] >= LIGHTNESS_LIMITS[0]) & (places[:, 0] <= LIGHTNESS_LIMITS[1])
    kept &= squared_norms(places[:, 1:]) <= MOST_CHROMA**2
    return colors[kept], places[kept]
