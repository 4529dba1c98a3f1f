"""How alike two pixels are, in each of four views of them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..numerics.linalg import product, squared_distances, squared_norms

VIEW_NAMES = ("pixel", "patch", "region", "nearby region")
REGION, NEARBY = 2, 3
# Regions this far apart are half alike. Two random pixels are about 0.7 apart.
ALIKE_DISTANCE = 0.3


@dataclass(frozen=True)
class Views:
    """Some pixels, as one (pixels, features) array for each of `VIEW_NAMES`."""

    arrays: tuple[np.ndarray, ...]

    @classmethod
    def joined(cls, parts: Sequence[Views]) -> Views:
        return cls(tuple(map(np.concatenate, zip(*(part.arrays for part in parts)))))

    def __len__(self) -> int:
        return len(self.arrays[0])

    @property
    def regions(self) -> np.ndarray:
        return self.arrays[REGION]

    @property
    def positions(self) -> np.ndarray:
        return self.arrays[NEARBY][:, -2:]

    def within(self, reach: float) -> Views:
        """With positions in units of ``reach``."""
        return Views((*self.arrays[:NEARBY], in_reaches(self.arrays[NEARBY], reach)))

    def take(self, rows: np.ndarray | slice) -> Views:
        return Views(tuple(array[rows] for array in self.arrays))

    def precise(self) -> Views:
        """In float64, which keeps the similarities of near copies positive definite."""
        return Views(tuple(array.astype(float) for array in self.arrays))


def in_reaches(nearby: np.ndarray, reach: float) -> np.ndarray:
    """Rows of the nearby view, with their positions in units of ``reach``."""
    return np.hstack([nearby[:, :-2], nearby[:, -2:] / nearby.dtype.type(reach)])


def likeness(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Between rows of the region view: near 1 for one cover, and near 0 for different ones.

    It is 0.5 ** (distance / `ALIKE_DISTANCE`)², which falls much faster than `similarity`.
    """
    return 0.5 ** (squared_distances(first, second) / ALIKE_DISTANCE**2)


def similarity(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """exp(−distance) from every row of ``first`` to every row of ``second``."""
    # With the norms as two more features, one product gives the squared distances.
    left = np.column_stack([first, squared_norms(first), np.ones(len(first), first.dtype)])
    right = np.column_stack(
        [-2 * second, np.ones(len(second), second.dtype), squared_norms(second)]
    )
    values = product(left, right.T)
    np.sqrt(np.abs(values, out=values), out=values)
    np.negative(values, out=values)
    return np.exp(values, out=values)


def mixed_similarity(
    first: Views, second: Views, weights: Sequence[float], shares: np.ndarray | None = None
) -> np.ndarray:
    """(first, second): the sum of the views' similarities, each times its weight.

    Where both are the same pixels, each may take part in the nearby view by its ``shares``.
    """
    total = np.zeros((len(first), len(second)), first.arrays[0].dtype)
    for view, (weight, rows, columns) in enumerate(zip(weights, first.arrays, second.arrays)):
        values = similarity(rows, columns)
        values *= (
            weight * np.outer(shares, shares) if shares is not None and view == NEARBY else weight
        )
        total += values
    return total
