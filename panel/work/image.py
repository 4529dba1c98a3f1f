"""The image of a work, open for the engine for as long as the panel needs it."""

from __future__ import annotations

import weakref
from pathlib import Path

import numpy as np
from qgis.core import (
    QgsCoordinateTransform,
    QgsCoordinateTransformContext,
    QgsProcessingContext,
    QgsProcessingFeedback,
)

from ...algorithms.classify import Classify
from ...algorithms.inputs.image import read_scene
from ...algorithms.runtime.run import Run
from ...algorithms.runtime.values import qgis_crs
from ...core.image.sampling import positions
from ...core.image.window import Window
from ...core.mapping.space import FeatureSpace
from ...geodata.placement.grid import Grid
from ..state.state import Location, State
from .recipe import image_values
from .steps import Step

# Up to this size the whole scene is kept up to date; beyond it, only what is in view.
SMALL_PIXELS = 3_000_000


class OpenImage:
    """It is read just as s2dl:classify reads it. Clustering it leaves its feature ``space``."""

    def __init__(
        self, state: State, stored: Path, feedback: QgsProcessingFeedback, share: float = 1.0
    ) -> None:
        """Opening takes this ``share`` of the job's progress."""
        self.space: FeatureSpace | None = None
        context, step = QgsProcessingContext(), Step("classify", image_values(state, stored))
        run = Run(Classify().create(), step.parameters(stored, context), context, feedback)
        # Also where a job was abandoned, and nobody ever sees its image.
        self.close = weakref.finalize(self, run.__exit__, None, None, None)
        try:
            self.scene, self.grid = read_scene(run.__enter__(), run.progress.part(0, share))
        finally:
            context.temporaryLayerStore().removeAllMapLayers()
        self.workers, self.is_small = run.workers, self.scene.pixels <= SMALL_PIXELS
        self.has_quick_spectra = self.is_small or self.scene.overview is not None

    def keys(self, places: list[Location]) -> np.ndarray:
        """Those of the pixels in the scene's window, and −1 outside it."""
        frame = self.scene.window
        rows, columns = pixels_at(self.grid, places) - np.array([[frame.top], [frame.left]])
        inside = (rows >= 0) & (rows < frame.shape[0]) & (columns >= 0) & (columns < frame.shape[1])
        return np.where(inside, rows * frame.shape[1] + columns, -1)

    def places(self, keys: np.ndarray) -> list[Location]:
        return centres(self.grid, *positions(self.scene.window, keys))

    def has_data(self, pixel: Window) -> bool:
        return bool(self.scene.read(pixel)[1].all())


def transform_between(old: str, new: str) -> QgsCoordinateTransform:
    return QgsCoordinateTransform(qgis_crs(old), qgis_crs(new), QgsCoordinateTransformContext())


def pixels_at(grid: Grid, places: list[Location]) -> np.ndarray:
    """(2, places) rows and columns, which may lie off the grid."""
    if not places:
        return np.zeros((2, 0), np.int64)
    found = np.nan_to_num(grid.to_pixels(*np.array(places, float).T)[::-1], nan=-1)
    return np.floor(found.clip(-1, 2**31)).astype(np.int64)


def pixel_at(grid: Grid, place: Location) -> Window | None:
    row, column = pixels_at(grid, [place])[:, 0].tolist()
    inside = 0 <= row < grid.shape[0] and 0 <= column < grid.shape[1]
    return Window(row, column, row + 1, column + 1) if inside else None


def centres(grid: Grid, rows: np.ndarray, columns: np.ndarray) -> list[Location]:
    x, y = grid.to_map(columns + 0.5, rows + 0.5)
    return list(zip(x.tolist(), y.tolist()))
