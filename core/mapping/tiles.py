"""The loop over a scene's tiles, and a map of fine superpixels that has no seams.

Superpixels stop growing at a fixed gain, not at a count, so what happens at a pixel depends only on
its surroundings. Tiles that overlap by a margin therefore agree along their borders.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol, TypeVar

import numpy as np

from ..ers import greedy
from ..image.plane import Plane
from ..image.scene import BLOCK_BYTES, Scene
from ..image.window import Window
from ..numerics.gaussians import Gaussians
from ..runtime.progress import Progress
from ..runtime.workers import Workers
from . import quick
from .fine import FineTile, MappingSettings, Tile
from .regions import Regions

TILE = 256
# Quick superpixels need less memory, so their tiles can be larger beside their margins.
QUICK_TILE = 384
MARGIN = 12
BYTES_PER_SUPERPIXEL = 24
LEAST_USUAL_PIXELS = 6
TILES_AT_ONCE = 256

Result = TypeVar("Result")


class SuperpixelLabeller(Protocol):
    """Labels a tile's superpixels. See `ClusterModel`."""

    @property
    def mapping(self) -> MappingSettings:
        """How tiles are cut."""

    @property
    def gaussians(self) -> Gaussians:
        """Each superpixel gets a probability for each of these."""

    @property
    def margin(self) -> int:
        """How many pixels around a tile bear on its labels."""

    def classify(self, tile: Tile) -> tuple[np.ndarray, np.ndarray]:
        """Each superpixel's label, from 0, and the confidence in it."""

    def labels(self, tile: Tile) -> np.ndarray:
        """The same labels alone."""


@dataclass(frozen=True)
class _ClassifiedTile:
    """A tile's superpixels, from 1, and their labels, confidences and sizes within it.

    One that reaches beyond the tile has its anchor; the others have -1.
    """

    superpixels: np.ndarray
    labels: np.ndarray
    confidence: np.ndarray
    sizes: np.ndarray
    anchors: np.ndarray


def tile_bytes(scene: Scene, classes: int, margin: int, workers: Workers) -> int:
    """What classifying one tile takes. Refuses a scene or class count that exceeds the budget."""
    task = (TILE + 2 * margin) ** 2 * (greedy.BYTES_PER_PIXEL + 8 * classes) + BLOCK_BYTES
    workers.budget.require(
        task + scene.pixels // LEAST_USUAL_PIXELS * BYTES_PER_SUPERPIXEL,
        f"Mapping {scene.pixels:,} pixels",
        "choose a smaller EXTENT",
    )
    return task


def over_tiles(
    scene: Scene,
    side: int,
    task: Callable[..., Result],
    task_bytes: int,
    workers: Workers,
    progress: Progress,
    local: Callable[[Window], tuple[Any, ...]] | None = None,
) -> Iterator[tuple[Window, Result]]:
    """Each tile of ``side`` × ``side`` pixels in row order, with ``task(tile, *local(tile))``.

    Tasks need ``task_bytes`` of memory each, and may run on other machines. What only this machine
    can read comes from ``local``, which is called for a bounded number of tiles at a time.
    """
    tiles = scene.window.tiles(side, side)
    step = TILES_AT_ONCE if local else len(tiles)
    for first in range(0, len(tiles), step):
        some = tiles[first : first + step]
        part = progress.part(first / len(tiles), (first + len(some)) / len(tiles))
        arguments = [(tile, *(local(tile) if local else ())) for tile in some]
        results = workers.map_tiles(partial(_called, task), arguments, part, task_bytes)
        # The results come first, so that their generator runs to its end.
        yield from ((tile, result) for result, tile in zip(results, some))


def _called(task: Callable[..., Result], arguments: tuple[Any, ...]) -> Result:
    return task(*arguments)


def label_superpixels(
    scene: Scene, model: SuperpixelLabeller, workers: Workers, progress: Progress
) -> Regions:
    """Cut the scene into fine superpixels, and label each.

    One that lies in several tiles is recognised by its anchor, and labelled by the first of them.
    """
    side = QUICK_TILE if model.mapping.quick else TILE
    task = partial(_classify_tile, scene, model)
    task_bytes = tile_bytes(scene, len(model.gaussians.weights), model.margin, workers)
    plane = Plane(scene.source.shape, np.uint32)
    labels, confidence, sizes, shared = [], [], [], []
    numbers_by_anchor: dict[int, int] = {}
    total = 0
    for tile, part in over_tiles(scene, side, task, task_bytes, workers, progress):
        numbers = np.zeros(len(part.labels), np.uint32)
        crossing = np.flatnonzero(part.anchors >= 0)
        anchors = part.anchors[crossing].tolist()
        numbers[crossing] = [numbers_by_anchor.get(anchor, 0) for anchor in anchors]
        new = numbers == 0
        numbers[new] = total + 1 + np.arange(np.count_nonzero(new))
        total += np.count_nonzero(new)
        numbers_by_anchor.update(zip(anchors, numbers[crossing].tolist()))
        plane.write(tile, np.insert(numbers, 0, 0)[part.superpixels])
        labels.append(part.labels[new])
        confidence.append(part.confidence[new])
        sizes.append(part.sizes[new])
        shared.append((numbers[~new] - 1, part.sizes[~new]))
    regions = Regions(plane, np.hstack(labels), np.hstack(confidence), np.hstack(sizes))
    for rows, more in shared:
        regions.sizes[rows] += more
    return regions


def label_pixels(
    scene: Scene, model: SuperpixelLabeller, workers: Workers, progress: Progress
) -> Regions:
    """The labels of `label_superpixels` alone, in less time and memory.

    Each label is one region, and has no confidence.
    """
    side = QUICK_TILE if model.mapping.quick else TILE
    task = partial(_classify_tile, scene, model, is_rated=False)
    task_bytes = tile_bytes(scene, len(model.gaussians.weights), model.margin, workers)
    plane, areas = Plane(scene.source.shape, np.uint16), np.zeros(0, np.int64)
    by_anchor: dict[int, int] = {}
    # A file takes a whole row of tiles far quicker than each by itself.
    frame, width = scene.window, plane.shape[1]
    strip = np.zeros((side, width), np.uint16)
    for tile, part in over_tiles(scene, side, task, task_bytes, workers, progress):
        labels, crossing = part.labels.copy(), np.flatnonzero(part.anchors >= 0)
        pairs = zip(part.anchors[crossing].tolist(), labels[crossing].tolist())
        labels[crossing] = [by_anchor.setdefault(anchor, label) for anchor, label in pairs]
        strip[: tile.shape[0], tile.slices[1]] = np.insert(labels + 1, 0, 0).take(part.superpixels)
        if tile.right == frame.right:
            plane.write(Window(tile.top, 0, tile.bottom, width), strip[: tile.shape[0]])
        own = np.bincount(labels, part.sizes, len(areas)).astype(np.int64)
        areas = own + np.pad(areas, (0, len(own) - len(areas)))
    count = len(areas)
    return Regions(plane, np.arange(count, dtype=np.uint16), np.zeros(count, np.float32), areas)


def tile_labels(scene: Scene, model: SuperpixelLabeller, tile: Window) -> np.ndarray:
    """The (rows, columns) labels of any one window, from 1, and 0 on no-data."""
    part = _classify_tile(scene, model, tile, is_rated=False)
    return np.insert(part.labels + 1, 0, 0).take(part.superpixels)


def _classify_tile(
    scene: Scene, model: SuperpixelLabeller, tile: Window, is_rated: bool = True
) -> _ClassifiedTile:
    window, mapping = tile.grown(model.margin, scene.window), model.mapping
    image, valid = mapping.projection.of_window(scene, window)
    kind = quick.QuickTile if mapping.quick else FineTile
    fine = kind(image, valid, mapping.edge, window, scene.window)
    labels = confidence = np.zeros(fine.count)
    if fine.count:
        labels, confidence = model.classify(fine) if is_rated else (model.labels(fine), confidence)
    owners = np.zeros(window.shape, np.int32)
    owners[valid] = fine.superpixels + 1
    owners = owners[tile.within(window)]
    sizes = np.bincount(owners.ravel(), minlength=fine.count + 1)[1:]
    inside = sizes > 0
    anchors = np.where(sizes < np.bincount(fine.superpixels), fine.anchors, -1)
    return _ClassifiedTile(
        np.insert(np.cumsum(inside, dtype=np.int32), 0, 0)[owners],
        labels[inside].astype(np.uint16),
        confidence[inside].clip(0, 1).astype(np.float32),
        sizes[inside].astype(np.int32),
        anchors[inside],
    )
