"""The pixels that a scene is learnt from: all of a small one, and patches of a large one."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property, partial, reduce

import numpy as np

from ..numerics.groups import ranks_in_groups
from ..numerics.kmeans import kmeans
from ..numerics.linalg import squared_distances, squared_norms
from ..runtime.progress import Progress
from ..runtime.workers import Workers
from .features import Projection
from .scene import BLOCK_BYTES, EXACT_PIXELS, UNTILED_PIXELS, Scene
from .window import Window

# Many small patches show more of a large scene than a few large ones of the same area.
PATCH = 16
CELL = 4
TILE = 512
TYPICAL_PIXELS = 500 * PATCH**2
MOST_PATCHES = 4096
UNUSUAL_PATCHES = 10
CHUNK_PATCHES = 1024
STRATA = 24
STRATA_SAMPLE = 5000
DESCRIBED_COMPONENTS = 12


@dataclass(frozen=True)
class TrainingPatches:
    """An image of patches: ``valid`` is its mask, and the rest has a row per valid pixel.

    ``coordinates`` are their rows and columns in the scene. Rare covers are sampled more densely
    than common ones, which their ``weights`` undo.
    """

    valid: np.ndarray
    features: np.ndarray
    coordinates: np.ndarray
    weights: np.ndarray

    def image(self, values: np.ndarray) -> np.ndarray:
        """Rows of values laid out as (rows, columns, channels)."""
        image = np.zeros((*self.valid.shape, values.shape[1]), values.dtype)
        image[self.valid] = values
        return image

    def pairs(self, lag: int = 1) -> tuple[np.ndarray, np.ndarray]:
        """Every two pixels that lie ``lag`` apart in a row or column of one patch."""
        if lag not in self._pairs:
            self._pairs[lag] = self._paired(lag)
        return self._pairs[lag]

    @cached_property
    def _pairs(self) -> dict[int, tuple[np.ndarray, np.ndarray]]:
        return {}

    def _paired(self, lag: int) -> tuple[np.ndarray, np.ndarray]:
        numbers = np.full(self.valid.shape, -1, np.int32)
        numbers[self.valid] = np.arange(len(self.coordinates))
        first = np.hstack([numbers[:, lag:].ravel(), numbers[lag:].ravel()])
        second = np.hstack([numbers[:, :-lag].ravel(), numbers[:-lag].ravel()])
        both = (first | second) >= 0
        first, second = first[both], second[both]
        near = (
            sum(np.abs(axis.take(first) - axis.take(second)) for axis in self.coordinates.T) == lag
        )
        return first[near], second[near]


@dataclass(frozen=True)
class _Patches:
    """Per patch: its top left corner, valid pixels, mean, and the cell least like that mean."""

    corners: np.ndarray
    pixels: np.ndarray
    means: np.ndarray
    oddest: np.ndarray


def gather_patches(
    scene: Scene,
    projection: Projection,
    workers: Workers,
    progress: Progress,
) -> TrainingPatches:
    """The whole scene, or patches that show both its usual cover and its rarest materials."""
    if scene.pixels <= EXACT_PIXELS and scene.window.size <= UNTILED_PIXELS:
        return _laid_out([scene.window], [projection.of_window(scene, scene.window)], np.ones(1))
    task = partial(_describe, scene, projection.leading(DESCRIBED_COMPONENTS))
    tiles = scene.window.tiles(TILE, TILE)
    parts = list(workers.map_tiles(task, tiles, progress.part(0, 0.9), 2 * BLOCK_BYTES))
    patches = _Patches(*map(np.concatenate, zip(*(vars(part).values() for part in parts))))
    typical, strata = _typical(patches)
    chosen = np.union1d(typical, _unusual(patches, typical))
    windows = [
        Window(top, left, top + PATCH, left + PATCH).grown(0, scene.window)
        for top, left in patches.corners[chosen].tolist()
    ]
    read = partial(projection.of_window, scene)
    images = list(workers.map_tiles(read, windows, progress.part(0.9, 1)))
    training = _laid_out(windows, images, _weights(patches, strata, typical, chosen))
    progress.note(
        f"Learning from {len(training.weights):,} pixels in {len(windows)} patches of the scene."
    )
    return training


def _describe(scene: Scene, projection: Projection, tile: Window) -> _Patches:
    features, valid = projection.of_window(scene, tile)
    cells = PATCH // CELL
    sums = _by_patch(_cell_sums(features), cells)
    counts = _by_patch(_cell_sums(valid[:, :, None].astype(np.float32)), cells)
    pixels = counts.sum(axis=(1, 2))
    means = sums.sum(axis=1) / np.maximum(pixels, 1)[:, None]
    offsets = np.where(counts > 0, sums / np.maximum(counts, 1) - means[:, None], 0)
    spread = np.sqrt((offsets**2).mean(axis=(0, 1))) + 1e-30
    odd = ((offsets / spread) ** 2).sum(axis=2).argmax(axis=1)
    oddest = means + offsets[np.arange(len(odd)), odd]
    corners = np.array([(patch.top, patch.left) for patch in tile.tiles(PATCH, PATCH)])
    used = pixels > 0
    return _Patches(corners[used], pixels[used], means[used], oddest[used])


def _cell_sums(image: np.ndarray) -> np.ndarray:
    """Sums over cells, after padding the image to whole patches."""
    if image.shape[0] % PATCH or image.shape[1] % PATCH:
        image = np.pad(image, [(0, -image.shape[0] % PATCH), (0, -image.shape[1] % PATCH), (0, 0)])
    rows = reduce(np.add, (image[start::CELL] for start in range(CELL)))
    return reduce(np.add, (rows[:, start::CELL] for start in range(CELL)))


def _by_patch(image: np.ndarray, side: int) -> np.ndarray:
    """(patches, cells, channels), with the patches in row order."""
    rows, columns, channels = image.shape
    split = image.reshape(rows // side, side, columns // side, side, channels)
    return split.swapaxes(1, 2).reshape(-1, side * side, channels)


def _typical(patches: _Patches) -> tuple[np.ndarray, np.ndarray]:
    """Evenly spaced by area along a list of the patches sorted by kind of cover; and the kinds."""
    step = math.ceil(len(patches.means) / STRATA_SAMPLE)
    random = np.random.default_rng(0)
    kinds = kmeans(patches.means[::step], STRATA, patches.pixels[::step], random)
    strata = kinds.assign(patches.means)
    order = np.argsort(strata, kind="stable")
    reached = np.cumsum(patches.pixels[order], dtype=float)
    usual = np.average(patches.pixels, weights=patches.pixels)
    count = min(math.ceil(TYPICAL_PIXELS / usual), MOST_PATCHES)
    spaced = order[np.searchsorted(reached, (np.arange(count) + 0.5) / count * reached[-1])]
    central = ranks_in_groups(-squared_norms(patches.means - kinds.centres[strata]), strata) == 0
    return np.union1d(spaced, np.flatnonzero(central & ~np.isin(strata, strata[spaced]))), strata


def _weights(
    patches: _Patches, strata: np.ndarray, typical: np.ndarray, chosen: np.ndarray
) -> np.ndarray:
    """A typical patch stands for its share of its kind's area, and an unusual one for itself."""
    areas = np.bincount(strata, patches.pixels)
    sampled = np.bincount(strata[typical], patches.pixels[typical], len(areas))
    shares = (areas / np.maximum(sampled, 1))[strata[chosen]]
    weights = np.where(np.isin(chosen, typical), shares, 1)
    return weights / np.average(weights, weights=patches.pixels[chosen])


def _unusual(patches: _Patches, chosen: np.ndarray) -> np.ndarray:
    """One after another, the patch that holds the cell least like all chosen so far."""
    spread = np.sqrt(patches.oddest.std(axis=0)) + 1e-30
    means, oddest = (
        (each - patches.oddest.mean(axis=0)) / spread for each in (patches.means, patches.oddest)
    )
    distance = np.full(len(oddest), np.inf)
    found, newest = [chosen[:0]], chosen
    for _ in range(UNUSUAL_PATCHES):
        known = np.vstack([means[newest], oddest[newest]])
        for start in range(0, len(oddest), CHUNK_PATCHES):
            rows = slice(start, start + CHUNK_PATCHES)
            nearest = squared_distances(known, oddest[rows]).min(axis=0)
            distance[rows] = np.minimum(distance[rows], nearest)
        newest = np.array([distance.argmax()])
        found.append(newest)
    return np.concatenate(found)


def _laid_out(
    windows: list[Window], parts: list[tuple[np.ndarray, np.ndarray]], weights: np.ndarray
) -> TrainingPatches:
    """The patches in one column, with a row of no-data after each so that none touch."""
    width = max(window.shape[1] for window in windows)
    masks = [np.zeros((len(valid) + 1, width), bool) for _, valid in parts]
    for mask, (_, valid) in zip(masks, parts):
        mask[:-1, : valid.shape[1]] = valid
    coordinates = [
        np.add(np.argwhere(valid), (at.top, at.left)) for at, (_, valid) in zip(windows, parts)
    ]
    features = np.concatenate([image[valid] for image, valid in parts])
    return TrainingPatches(
        np.vstack(masks),
        features,
        np.concatenate(coordinates),
        np.repeat(weights, [len(part) for part in coordinates]),
    )
