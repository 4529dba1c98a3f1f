"""Reads a quality layer, as it was delivered, for its clouds."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ...core.image.window import Window
from ..reading.align import Aligned
from .cloudrules import CIRRUS, CLOUD, Rule
from .outline import Outline


class Clouds(Protocol):
    @property
    def explanation(self) -> str:
        """How they are told, for the log."""

    def read(self, window: Window) -> np.ndarray:
        """Each pixel's index in `COVERS`."""


@dataclass(frozen=True)
class QualityLayer:
    """A raster that is read by a ``rule``. ``title`` says which band, where there are several.

    In a stack of dates, ``bands`` are the indexes of the image's bands of its own date.
    """

    source: Aligned
    rule: Rule
    title: str = ""
    bands: tuple[int, ...] = ()

    @property
    def explanation(self) -> str:
        origin = f"from {self.title} " if self.title else ""
        return f"{origin}as {self.rule.kind}: {self.rule.explanation}"

    def read(self, window: Window) -> np.ndarray:
        return self.rule.applied(self.source.read(window))


@dataclass(frozen=True)
class CloudPolygons:
    """Those of Sentinel-2 Level 1C before baseline 04.00."""

    opaque: Outline
    cirrus: Outline

    @property
    def explanation(self) -> str:
        return "from the polygons of MSK_CLOUDS, which has no shadows"

    def read(self, window: Window) -> np.ndarray:
        covers = np.where(self.opaque.read(window), CLOUD, CIRRUS * self.cirrus.read(window))
        return covers.astype(np.uint8)
