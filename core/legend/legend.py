"""What the labels of a map are called and how they are drawn."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from .palette import Color
from .picking import class_colors


@dataclass(frozen=True)
class Legend:
    """For the labels 1..n of a plane: the value written to the raster, a name and a colour.

    The label 0 is written as ``nodata``.
    """

    values: tuple[int, ...]
    names: tuple[str, ...]
    colors: tuple[Color, ...]
    nodata: int = 0

    @classmethod
    def of_clusters(cls, colors: Sequence[Color], noun: str = "Cluster") -> Legend:
        numbers = tuple(range(1, len(colors) + 1))
        return cls(numbers, tuple(f"{noun} {number}" for number in numbers), tuple(colors))

    @classmethod
    def of_leaves(cls, colors: Sequence[Color]) -> Legend:
        return cls.of_clusters(colors, "Leaf")

    @classmethod
    def of_classes(cls, names: Mapping[int, str], colors: Sequence[Color] = ()) -> Legend:
        """``names`` go by value. Without ``colors``, they are chosen by the names."""
        colors = colors or class_colors(list(names.values()))
        return cls(tuple(map(int, names)), tuple(names.values()), tuple(colors))

    @classmethod
    def with_free_nodata(
        cls, names: Mapping[int, str], colors: Sequence[Color], wished: Sequence[float]
    ) -> Legend:
        """For values that may include 0. No-data is the first of the ``wished`` that can be."""
        whole = [int(each) for each in wished if abs(each) < 2**31 and each == int(each)]
        free = (each for each in (*whole, 0, 255, 65535, min(names) - 1) if each not in names)
        return cls(tuple(names), tuple(names.values()), tuple(colors), next(free))

    def __len__(self) -> int:
        return len(self.values)

    def entries(self) -> list[tuple[int, str, Color]]:
        return list(zip(self.values, self.names, self.colors))
