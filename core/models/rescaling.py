"""A gain and an offset that bring an image into the units of a model."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..errors import S2DLError
from ..image.source import Band, ImageSource
from ..image.window import Window


@dataclass(frozen=True)
class Rescaling:
    """The map from a value to ``value × scale + offset``.

    The bands with the numbers in ``exempt``, such as terrain, keep their values.
    """

    scale: float = 1.0
    offset: float = 0.0
    exempt: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        if not (0 < self.scale < np.inf and np.isfinite(self.offset)):
            raise S2DLError(
                f"SCALE must be above 0 and OFFSET a finite number, not {self.scale:g} and "
                f"{self.offset:g}: leave them empty to use the image's values as they are."
            )

    @property
    def changes_values(self) -> bool:
        return (self.scale, self.offset) != (1, 0)

    def applies_to(self, bands: Sequence[Band]) -> np.ndarray:
        """(bands,) booleans: which of these bands are rescaled."""
        return np.array([band.number not in self.exempt for band in bands])

    def applied(self, values: np.ndarray, bands: Sequence[Band]) -> np.ndarray:
        """(..., bands) values after the map, as float64."""
        with np.errstate(over="ignore"):
            rescaled = values.astype(float) * self.scale + self.offset
        return np.where(self.applies_to(bands), rescaled, values) if self.exempt else rescaled

    def undone(self, values: np.ndarray, bands: Sequence[Band]) -> np.ndarray:
        """The inverse of `applied`."""
        return np.where(self.applies_to(bands), (values - self.offset) / self.scale, values)


UNCHANGED = Rescaling()


@dataclass(frozen=True)
class RescaledSource:
    """An `ImageSource` that gives the values of another after a ``rescaling``."""

    source: ImageSource
    rescaling: Rescaling

    @property
    def shape(self) -> tuple[int, int]:
        return self.source.shape

    @property
    def bands(self) -> tuple[Band, ...]:
        return self.source.bands

    def read(self, window: Window) -> np.ndarray:
        return self.rescaling.applied(self.source.read(window), self.bands)
