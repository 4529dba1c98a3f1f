"""A large scene in small: samples on a lattice, which the first read of the image leaves behind."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from .window import Window

# Enough points to fill a screen, and with many bands as many as fit in some 40 MB.
MOST_POINTS, LEAST_POINTS, MOST_VALUES = 1_000_000, 100_000, 8_000_000
# The mean of so many pixels across has about the noise of a fine superpixel.
SIDE = 3
SINGLE_PIXELS = 60_000
# In so many bands, each block's brightest and darkest place is noted.
EXTREME_BANDS = 8


@dataclass(frozen=True)
class Samples:
    """The (points, 2) rows and columns of some ``places``, and their (points, bands) ``values``."""

    places: np.ndarray
    values: np.ndarray

    @classmethod
    def joined(cls, parts: list[Samples], bands: tuple[int, ...]) -> Samples:
        """Those with a value in all of these bands, in row order."""
        kept = [np.isfinite(part.values[:, bands]).all(axis=1) for part in parts]
        places = np.concatenate([part.places[own] for part, own in zip(parts, kept)])
        values = np.concatenate([part.values[own][:, bands] for part, own in zip(parts, kept)])
        order = np.lexsort(places.T[::-1])
        return cls(places[order], values[order])

    def __len__(self) -> int:
        return len(self.places)


@dataclass(frozen=True)
class Overview:
    """Every ``step``-th pixel of every ``step``-th row stands for the square around it.

    ``means`` are those of the 3 × 3 pixels around each such point. ``pixels`` are single ones, of
    fewer points. ``extremes`` are the means around the brightest and darkest pixels of each block,
    among which are the materials that are too rare for the lattice.
    """

    step: int
    means: Samples
    pixels: Samples
    extremes: Samples

    @classmethod
    def joined(cls, parts: list[Overview], bands: tuple[int, ...]) -> Overview:
        """Of all blocks, in these of their bands."""
        kinds = zip(*((part.means, part.pixels, part.extremes) for part in parts))
        return cls(parts[0].step, *(Samples.joined(list(kind), bands) for kind in kinds))


def lattice_step(shape: tuple[int, int], bands: int) -> int:
    points = np.clip(MOST_VALUES // bands, LEAST_POINTS, MOST_POINTS)
    return max(math.ceil(math.sqrt(shape[0] * shape[1] / points)), SIDE)


def overview_of_block(
    values: np.ndarray, ranges: np.ndarray, block: Window, shape: tuple[int, int]
) -> Overview:
    """For the (rows, columns, bands) values of a block of an image of this shape.

    ``ranges`` is (2, columns, bands): each column's least and greatest value.
    """
    step, corner = lattice_step(shape, values.shape[2]), np.array([block.top, block.left])
    lines = (
        np.arange((step // 2 - start) % step, length, step)
        for start, length in zip(corner, block.shape)
    )
    points = np.stack(np.meshgrid(*lines, indexing="ij"), axis=-1).reshape(-1, 2)
    every = max(int(math.sqrt(shape[0] * shape[1] / SINGLE_PIXELS) / step), 1)
    single = points[((points + corner) // step % every == 0).all(axis=1)]
    extremes = _extremes(values, ranges)
    return Overview(
        step,
        Samples((points + corner).astype(np.int32), _means_around(values, points)),
        Samples((single + corner).astype(np.int32), values[single[:, 0], single[:, 1]]),
        Samples((extremes + corner).astype(np.int32), _means_around(values, extremes)),
    )


def _extremes(values: np.ndarray, ranges: np.ndarray) -> np.ndarray:
    bands = np.unique(np.linspace(0, values.shape[2] - 1, EXTREME_BANDS).astype(int))
    found = []
    for of_columns, sign in zip(ranges[:, :, bands], (-1.0, 1.0)):
        columns = np.nan_to_num(sign * of_columns, nan=-np.inf).argmax(axis=0)
        rows = np.nan_to_num(sign * values[:, columns, bands], nan=-np.inf).argmax(axis=0)
        found.append(np.column_stack([rows, columns]))
    return np.unique(np.concatenate(found), axis=0)


def _means_around(values: np.ndarray, points: np.ndarray) -> np.ndarray:
    """At the block's edge, the edge's pixels count twice. Any gap makes the mean NaN."""
    total = np.zeros((len(points), values.shape[2]), np.result_type(values.dtype, np.float32))
    rows, columns = (
        [(own + shift - SIDE // 2).clip(0, length - 1) for shift in range(SIDE)]
        for own, length in zip(points.T, values.shape)
    )
    with np.errstate(invalid="ignore"):
        for row, column in np.ndindex(SIDE, SIDE):
            total += values[rows[row], columns[column]] / total.dtype.type(SIDE**2)
    return total
