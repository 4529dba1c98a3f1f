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
from .overview import Overview
from .scene import BLOCK_BYTES, EXACT_PIXELS, UNTILED_PIXELS, Scene
from .window import Window

# Many small patches show more of a large scene than a few large ones of the same area.
PATCH = 16
CELL = 4
TILE = 512
TYPICAL_PIXELS = 500 * PATCH**2
MOST_PATCHES = 4096
UNUSUAL_PATCHES = 10
PATCHES_PER_TASK = 64
MOST_CANDIDATES, SCREENING_PATCHES = 40_000, 24
CHUNK_DISTANCES = 1 << 20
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
        image, valid = projection.of_window(scene, scene.window)
        return _laid_out([scene.window], [(image[valid], valid)], np.ones(1))
    leading = projection.leading(DESCRIBED_COMPONENTS)
    if scene.overview:
        patches = _of_overview(scene.overview, scene.window, leading)
    else:
        task, tiles = partial(_describe, scene, leading), scene.window.tiles(TILE, TILE)
        parts = list(workers.map_tiles(task, tiles, progress.part(0, 0.9), 2 * BLOCK_BYTES))
        patches = _Patches(*map(np.concatenate, zip(*(vars(part).values() for part in parts))))
    typical, strata = _typical(patches)
    chosen = np.union1d(typical, _unusual(patches, typical))
    # Two points of an overview may lie in one patch.
    chosen = np.sort(chosen[np.unique(patches.corners[chosen], axis=0, return_index=True)[1]])
    typical = np.intersect1d(typical, chosen)
    windows = [
        Window(top, left, top + PATCH, left + PATCH).grown(0, scene.window)
        for top, left in patches.corners[chosen].tolist()
    ]
    batches = [
        windows[at : at + PATCHES_PER_TASK] for at in range(0, len(windows), PATCHES_PER_TASK)
    ]
    read = workers.map_tiles(partial(_read, scene, projection), batches, progress.part(0.9, 1))
    images = [image for batch in read for image in batch]
    training = _laid_out(windows, images, _weights(patches, strata, typical, chosen))
    progress.note(
        f"Learning from {len(training.weights):,} pixels in {len(windows)} patches of the scene."
    )
    return training


def _read(
    scene: Scene, projection: Projection, windows: list[Window]
) -> list[tuple[np.ndarray, np.ndarray]]:
    """For each window, the (valid pixels, features) and which pixels those are."""
    blocks = list(map(scene.read, windows))
    features = projection(np.concatenate([values[valid] for values, valid in blocks]))
    ends = np.cumsum([np.count_nonzero(valid) for _, valid in blocks])[:-1]
    return list(zip(np.split(features, ends), (valid for _, valid in blocks)))


def _of_overview(overview: Overview, frame: Window, projection: Projection) -> _Patches:
    """Each point stands for the patch that it lies in. The extremes stand for next to no area."""
    kinds = overview.means, overview.extremes
    places, corner = np.concatenate([each.places for each in kinds]), (frame.top, frame.left)
    means = np.concatenate([projection(each.values) for each in kinds])
    pixels = np.repeat([float(PATCH**2), 1e-3], list(map(len, kinds)))
    return _Patches((places - corner) // PATCH * PATCH + corner, pixels, means, means)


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

    def nearest(known: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """The squared distance from each of these patches' oddest cells to the known patches."""
        points = np.vstack([means[known], oddest[known]])
        parts = np.array_split(rows, len(rows) * len(points) // CHUNK_DISTANCES + 1)
        return np.hstack([squared_distances(points, oddest[part]).min(axis=0) for part in parts])

    rows = np.arange(len(oddest))
    if len(rows) > MOST_CANDIDATES:
        # What is near to a few of the chosen cannot be far from all of them.
        some = chosen[:: len(chosen) // SCREENING_PATCHES + 1]
        rows = np.sort(np.argpartition(-nearest(some, rows), MOST_CANDIDATES)[:MOST_CANDIDATES])
    distance, found, newest = np.full(len(rows), np.inf), [chosen[:0]], chosen
    for _ in range(UNUSUAL_PATCHES):
        distance = np.minimum(distance, nearest(newest, rows))
        newest = rows[[distance.argmax()]]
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
    features = np.concatenate([own for own, _ in parts])
    return TrainingPatches(
        np.vstack(masks),
        features,
        np.concatenate(coordinates),
        np.repeat(weights, [len(part) for part in coordinates]),
    )
