"""A large image's leaves as they are shown before all of it has been mapped."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

import numpy as np
from osgeo import gdal

from ...core.automatic.leaves import LeafModel, LearntTree
from ...core.guided.describing import tiles
from ...core.image.overview import Overview, Samples
from ...core.image.plane import Plane
from ...core.image.window import Window
from ...core.mapping.tiles import TILE, tile_labels
from ...core.models.treefile import SavedTree
from ...core.runtime.progress import Progress
from ...core.runtime.workers import Workers
from ...geodata.calls import DISK_ADVICE, gdal_errors, write_block
from ...geodata.placement.grid import Grid
from ...geodata.placement.ground import HECTARE, Ground
from ...geodata.reading.tree import TREE_ITEM
from .clusters import Leaves
from .preview import BLOCK, opened_for_painting

POINTS_PER_TASK = 32_768
# In a larger view, a square of the draft is only a few dots of the screen.
MOST_TILES_IN_VIEW = 150


class Draft(Plane):
    """A plane of leaves, from 1, in which each point of the scene's overview fills its square.

    The tiles that `sharpen` has mapped have each pixel's own leaf, as the finished map will.
    """

    def __init__(
        self, learnt: LearntTree, overview: Overview, workers: Workers, progress: Progress
    ) -> None:
        self.shape, self.dtype = learnt.scene.source.shape, np.dtype(np.uint8)
        self.learnt, self.kept = learnt, LeafModel.of(learnt.model, learnt.seen, learnt.wanted)
        self._step, self._sharp = overview.step, dict[Window, np.ndarray]()
        self._shown: set[Window] = set()
        usual, odd = (
            self._leaves(each, workers, progress) for each in (overview.means, overview.extremes)
        )
        counts = np.bincount(usual, minlength=len(self.kept.tree) + 1)
        self.pixels = np.ceil(np.maximum(counts[1:] * learnt.scene.pixels / len(usual), 1))
        self._squares = np.zeros([-(-side // self._step) for side in self.shape], np.uint8)
        self._squares[tuple(overview.means.places.T // self._step)] = usual
        is_rare = counts[odd] == 0
        self._squares[tuple(overview.extremes.places[is_rare].T // self._step)] = odd[is_rare]
        # The last squares may end before their point.
        for axis, side in enumerate(self.shape):
            lines = np.moveaxis(self._squares, axis, 0)
            if 0 < side % self._step <= self._step // 2 and len(lines) > 1:
                lines[-1] = lines[-2]

    def read(self, window: Window | None = None) -> np.ndarray:
        window = window or Window.whole(self.shape)
        rows, columns = (np.arange(each.start, each.stop) // self._step for each in window.slices)
        first = rows[0] if len(rows) else 0
        lines = self._squares[first : rows.max(initial=first) + 1].take(columns, axis=1)
        values = lines.take(rows - first, axis=0)
        for tile, leaves in list(self._sharp.items()):
            if tile.overlaps(window):
                common = tile.grown(0, window)
                values[common.within(window)] = leaves[common.within(tile)]
        return values

    def at(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        found, frame = self._squares[rows // self._step, columns // self._step], self._frame
        tops = (rows - frame.top) // TILE * TILE + frame.top
        lefts = (columns - frame.left) // TILE * TILE + frame.left
        for tile, leaves in list(self._sharp.items()):
            inside = (tops == tile.top) & (lefts == tile.left)
            inside &= (rows < tile.bottom) & (columns < tile.right)
            found[inside] = leaves[rows[inside] - tile.top, columns[inside] - tile.left]
        return found

    def sharpen(self, tile: Window) -> Window:
        """Map one of the scene's `tiles`. Several threads may do so at once."""
        if tile not in self._sharp:
            leaves = np.insert(self.kept.leaf_of + 1, 0, 0).astype(np.uint8)
            self._sharp[tile] = leaves[tile_labels(self.learnt.scene, self.learnt.model, tile)]
        return tile

    def blurred_in(self, view: Window) -> list[Window]:
        """The tiles in a view that the file does not show sharp yet, from the middle outwards."""
        seen = [tile for tile in tiles(self.learnt.scene) if tile.overlaps(view)]

        def distance(tile: Window) -> int:
            return abs(tile.top + tile.bottom - view.top - view.bottom) + abs(
                tile.left + tile.right - view.left - view.right
            )

        near = sorted(seen, key=distance) if len(seen) <= MOST_TILES_IN_VIEW else []
        return [tile for tile in near if tile not in self._shown]

    def show(self, path: Path, sharpened: Iterable[Window]) -> None:
        """Paint tiles into the file of `written`."""
        with gdal_errors(f"“{path}” could not be written", DISK_ADVICE):
            dataset = gdal.OpenEx(str(path), gdal.OF_RASTER | gdal.OF_UPDATE)
            for tile in sharpened:
                write_block(dataset.GetRasterBand(1), self._sharp[tile], tile.top, tile.left)
                self._shown.add(tile)
            dataset.FlushCache()
            del dataset

    def written(self, path: Path, grid: Grid, progress: Progress) -> Leaves:
        """As a tree's file, which is not compressed so that it can be painted on."""
        kept, values = self.kept, np.arange(1, len(self.kept.tree) + 1)
        saved = SavedTree(kept.tree, values, kept.spectra, self.learnt.natural_colors(kept))
        with gdal_errors(f"“{path}” could not be written", DISK_ADVICE):
            dataset = opened_for_painting(path, grid)
            dataset.SetMetadataItem(TREE_ITEM, saved.text())
            for strip in Window.whole(self.shape).tiles(BLOCK, self.shape[1]):
                progress.step(strip.top / self.shape[0])
                write_block(dataset.GetRasterBand(1), self.read(strip), strip.top)
                dataset.GetRasterBand(1).FlushCache()
            dataset.FlushCache()
            del dataset
        ground, (row, column) = Ground(grid), (side // 2 for side in self.shape)
        hectares = (
            float(ground.pixel_areas(Window(row, column, row + 1, column + 1))[0, 0]) / HECTARE
        )
        areas = self.pixels * hectares if ground.in_metres else None
        return Leaves(path, saved, self, grid, self.pixels, areas)

    @property
    def _frame(self) -> Window:
        return self.learnt.scene.window

    def _leaves(self, samples: Samples, workers: Workers, progress: Progress) -> np.ndarray:
        model, starts = self.learnt.model, range(0, len(samples), POINTS_PER_TASK)

        def leaves(start: int) -> np.ndarray:
            return model.leaves(model.mapping.projection(samples.values[start:][:POINTS_PER_TASK]))

        found = np.hstack([np.zeros(0, int), *workers.map(leaves, starts, progress.still())])
        return (self.kept.leaf_of[found] + 1).astype(np.uint8)
