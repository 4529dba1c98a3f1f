"""How much ground a pixel covers."""

from __future__ import annotations

import numpy as np

from ...core.image.plane import Plane
from ...core.image.window import Window
from ...core.runtime.progress import Progress
from .grid import Grid, reprojected, spatial_reference
from .lattice import interpolated, nodes_around

# UTM and national grids distort areas by less than this, and their users expect round figures.
# Web Mercator is off by more even on the equator.
TOLERATED_DISTORTION = 0.005
# Polar and continental grids stretch lengths by less than this. Web Mercator mostly does not.
TOLERATED_SCALE = 0.05
LATTICE_NODES = 128
HECTARE = 10_000


class Ground:
    """Pixel areas in square metres, or in squared map units where the grid has no CRS."""

    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        self._crs = spatial_reference(grid.crs) if grid.crs else None
        self._step = max(max(grid.shape) // LATTICE_NODES, 1)
        self.in_metres = self._crs is not None
        self._uniform = self._uniform_area()

    def pixel_areas(self, window: Window) -> np.ndarray:
        if self._uniform is not None:
            return np.broadcast_to(self._uniform, window.shape)
        rows, columns = np.arange(window.top, window.bottom), np.arange(window.left, window.right)
        nodes = np.meshgrid(nodes_around(columns, self._step), nodes_around(rows, self._step))
        return interpolated(np.nan_to_num(self._measured(*nodes)), rows, columns, self._step)

    def pixel_frame(self, column: float, row: float) -> np.ndarray:
        """The (2, 2) matrix that turns a step of (columns, rows) at this place into metres east
        and north. North is the map's, along its y axis.
        """
        transform = self._grid.affine
        if transform and self._uniform is not None:
            steps = np.array([transform[1:3], transform[4:6]])
            return steps * (self._crs.GetLinearUnits() if self._crs else 1)
        start, *ends = self._in_space(column + np.array([0.0, 1, 0]), row + np.array([0.0, 0, 1]))
        frame = np.linalg.qr(np.transpose(ends - start))[1]
        # That is right but for a turn or a reflection, which the steps on the map tell.
        x, y = self._grid.to_map(column + np.array([0.0, 1, 0]), row + np.array([0.0, 0, 1]))
        on_map = np.array([x[1:] - x[0], y[1:] - y[0]])
        left, _, right = np.linalg.svd(np.einsum("ij,kj->ik", on_map, frame))
        return np.einsum("ij,jk,kl->il", left, right, frame)

    def label_totals(
        self, labels: Plane, count: int, progress: Progress
    ) -> tuple[np.ndarray, np.ndarray]:
        """Pixels and area of the labels 1..count."""
        pixels, areas = np.zeros(count + 1, np.int64), np.zeros(count + 1)
        for window, values in labels.strips():
            progress.step(window.top / labels.shape[0])
            flat = values.ravel().astype(np.intp)
            pixels += np.bincount(flat, minlength=count + 1)
            if self._uniform is None:
                areas += np.bincount(flat, self.pixel_areas(window).ravel(), count + 1)
        return pixels[1:], areas[1:] if self._uniform is None else pixels[1:] * self._uniform

    def _uniform_area(self) -> float | None:
        """The map area of a pixel, if that is near enough to its area on the ground."""
        transform = self._grid.affine
        if transform is None or (self._crs and self._crs.IsGeographic()):
            return None
        area = abs(transform[1] * transform[5] - transform[2] * transform[4])
        area *= self._crs.GetLinearUnits() ** 2 if self._crs else 1
        rows, columns = (np.linspace(0, length - 1, 3) for length in self._grid.shape)
        distortion = np.abs(self._measured(*np.meshgrid(columns, rows)) / area - 1)
        return None if (distortion > TOLERATED_DISTORTION).any() else area

    def _measured(self, columns: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """Areas of single pixels, from the two lines that cross at their centres."""
        across = self._in_space(columns + 1.0, rows + 0.5) - self._in_space(columns, rows + 0.5)
        down = self._in_space(columns + 0.5, rows + 1.0) - self._in_space(columns + 0.5, rows)
        return np.sqrt((np.cross(across, down) ** 2).sum(axis=-1))

    def _in_space(self, columns: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """Cartesian points on the ellipsoid, which knows no date line; else on a flat map."""
        x, y = self._grid.to_map(columns, rows)
        crs = self._crs
        if crs is None or not (crs.IsGeographic() or crs.IsProjected()):
            return np.stack([x, y, np.zeros_like(x)], -1) * (crs.GetLinearUnits() if crs else 1)
        if crs.IsProjected():
            x, y = reprojected(x, y, self._grid.crs, crs.CloneGeogCS().ExportToWkt())
        longitude, latitude = x * crs.GetAngularUnits(), y * crs.GetAngularUnits()
        squashing = (crs.GetSemiMinor() / crs.GetSemiMajor()) ** 2
        normal = crs.GetSemiMajor() / np.sqrt(1 - (1 - squashing) * np.sin(latitude) ** 2)
        ring, height = normal * np.cos(latitude), normal * squashing * np.sin(latitude)
        return np.stack([ring * np.cos(longitude), ring * np.sin(longitude), height], -1)


def pixel_size(grid: Grid) -> tuple[float, float]:
    """A pixel's height and width in metres on the ground, in the middle of the grid.

    A projected map's own figures count where they are near enough, since users expect round ones.
    """
    crs, transform = spatial_reference(grid.crs), grid.transform
    sides = np.hypot(*Ground(grid).pixel_frame(grid.shape[1] / 2, grid.shape[0] / 2))
    if transform and not crs.IsGeographic():
        on_map = np.hypot(transform[1:3], transform[4:6]) * crs.GetLinearUnits()
        sides = sides if (np.abs(on_map / sides - 1) > TOLERATED_SCALE).any() else on_map
    width, height = sides.tolist()
    return height, width
