"""A file of named arrays, whatever its format."""

from __future__ import annotations

import posixpath
import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from ..placement.grid import Grid

# Anything larger is an image, and is not read in search of metadata.
MOST_METADATA_VALUES = 1 << 17


@dataclass(frozen=True, eq=False)
class Variable:
    """An array that is read on demand, with one slice for each axis.

    ``dimensions`` names the axes, where the file does. ``chunk`` is the shape that the file
    stores together: 1 along an axis whose slices can be read one by one at no extra cost.
    """

    path: str
    shape: tuple[int, ...]
    read: Callable[[tuple[slice, ...]], np.ndarray]
    numeric: bool = True
    dimensions: tuple[str, ...] = ()
    chunk: tuple[int, ...] = ()
    attributes: dict[str, object] = field(default_factory=dict)

    @classmethod
    def of(cls, path: str, value: object) -> Variable:
        array = np.asarray(value)
        return cls(path, array.shape, lambda part: array[part], array.dtype.kind in "biufc")

    @property
    def name(self) -> str:
        return posixpath.basename(self.path)

    @property
    def size(self) -> int:
        return int(np.prod(self.shape, dtype=np.int64))

    def whole(self) -> np.ndarray:
        return np.asarray(self.read(tuple(slice(0, length) for length in self.shape)))

    def __str__(self) -> str:
        return f"“{self.path}” ({' × '.join(map(str, self.shape))})"


@dataclass(frozen=True)
class Archive:
    """``attributes`` are those of the file and its groups. Axes are in their author's order.

    Files beside it may give the ``scales`` that multiply each pixel, and the ``grid``.
    """

    variables: list[Variable]
    attributes: list[Variable] = field(default_factory=list)
    matlab: bool = False
    scales: Variable | None = None
    grid: Grid | None = None


@dataclass(frozen=True)
class Metadata:
    """What a file says about one variable. Names are looked up in the form that `plain` gives."""

    archive: Archive
    variable: Variable

    def all(self, *names: str) -> Iterator[Variable]:
        """Its attributes of these names, then the file's arrays and attributes, nearest first."""
        for name, value in self.variable.attributes.items():
            if plain(name) in names:
                yield Variable.of(name, value)
        others = [*self.archive.variables, *self.archive.attributes]
        yield from sorted(
            (each for each in others if plain(each.name) in names), key=self._remoteness
        )

    def values(self, *names: str) -> Iterator[np.ndarray]:
        small = (each for each in self.all(*names) if 0 < each.size <= MOST_METADATA_VALUES)
        return (each.whole().ravel() for each in small)

    def text(self, *names: str) -> str:
        texts = (values for values in self.values(*names) if values.dtype.kind == "U")
        return next((str(values[0]).strip() for values in texts), "")

    def numbers(self, *names: str, lengths: Collection[int]) -> np.ndarray | None:
        """The nearest list of numbers that has one of these lengths."""
        lists = (as_numbers(values) for values in self.values(*names))
        return next((numbers for numbers in lists if len(numbers) in lengths), None)

    def number(self, *names: str) -> float | None:
        numbers = self.numbers(*names, lengths=[1])
        return None if numbers is None else float(numbers[0])

    def own(self) -> Metadata:
        """The variable's attributes alone."""
        return Metadata(Archive([]), self.variable)

    def with_attributes(self, more: dict[str, object]) -> Metadata:
        attributes = {**more, **self.variable.attributes}
        return Metadata(self.archive, replace(self.variable, attributes=attributes))

    def _remoteness(self, other: Variable) -> tuple[int, int]:
        shared = posixpath.commonpath([self.variable.path.lstrip("/"), other.path.lstrip("/")])
        return -len(shared), other.path.count("/")


def plain(name: str) -> str:
    """A name in lower case, without spaces and punctuation."""
    return re.sub(r"[\W_]", "", name).lower()


def as_numbers(values: np.ndarray) -> np.ndarray:
    """Numbers, also from text such as “{400, 410}”. Empty if they are something else."""
    if values.dtype == np.float32:
        # By way of text, so that a wavelength of 418.24 does not become 418.239990234375.
        values = values.astype(str)
    if values.dtype.kind in "biuf":
        return values.astype(float)
    try:
        return np.array(re.findall(r"[^\s,{}\[\]]+", " ".join(map(str, values))), float)
    except ValueError:
        return np.zeros(0)
