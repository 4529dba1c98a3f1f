"""The image as the engine sees it: a source of blocks of pixels."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ..errors import S2DLError
from ..runtime.workers import SentOnce
from .window import Window


@dataclass(frozen=True)
class Band:
    """What is known about one band.

    ``number`` counts from 1 in the user's image; extra rasters continue the count.
    ``name`` is empty, and ``wavelength`` (in ``wavelength_unit``) is None, where unknown.
    """

    number: int
    name: str = ""
    wavelength: float | None = None
    wavelength_unit: str = ""


@dataclass(frozen=True)
class Resolution:
    """The ``size`` that pixels are averaged to: in metres, or else in pixels of the image."""

    size: float
    in_metres: bool

    def __str__(self) -> str:
        return f"{self.size:g} {'m' if self.in_metres else 'pixels'}"


class ImageSource(Protocol):
    """An image that is read in blocks, from several threads or machines at once."""

    @property
    def shape(self) -> tuple[int, int]:
        """Rows and columns."""

    @property
    def bands(self) -> tuple[Band, ...]:
        """The bands, in the order in which `read` returns them."""

    def read(self, window: Window) -> np.ndarray:
        """Values in the image's units, as (rows, columns, bands) in any memory order.

        Non-finite values are missing. The type is float32 where that holds the values exactly
        and float64 otherwise, or an integer type if nothing can be missing. Callers never write
        to the result.
        """


class ArraySource(SentOnce):
    """An image in memory: (rows, columns[, bands]), NaN or masked where missing."""

    def __init__(self, cube: np.ndarray, bands: tuple[Band, ...] | None = None) -> None:
        cube = np.asanyarray(cube)
        if cube.ndim not in (2, 3) or cube.size == 0:
            raise S2DLError(
                f"The image has shape {cube.shape}: pass an array of (rows, columns, bands)."
            )
        if cube.dtype.kind not in "biuf":
            raise S2DLError(
                f"The image holds {cube.dtype} values: pass real numbers "
                "(for complex values, their magnitude)."
            )
        self._cube = cube[:, :, None] if cube.ndim == 2 else cube
        self.shape = (cube.shape[0], cube.shape[1])
        self.bands = bands or tuple(Band(index + 1) for index in range(self._cube.shape[2]))

    def read(self, window: Window) -> np.ndarray:
        block = self._cube[window.slices]
        exact = np.result_type(block.dtype, np.float32)
        if np.ma.isMaskedArray(block):
            return np.ma.filled(block.astype(exact), np.nan)
        return np.asarray(block, dtype=None if block.dtype.kind in "iu" else exact)
