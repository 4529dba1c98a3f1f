"""The analyst's samples, reduced to a bounded number of pixels to learn from."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Protocol

import numpy as np
from scipy import ndimage

from ..image.plane import Plane
from ..image.scene import BLOCK_BYTES, Scene
from ..image.window import Window, position_keys
from ..numerics.groups import components, ranks_in_groups
from ..numerics.hashing import scrambled
from ..runtime.progress import Progress
from ..runtime.workers import Workers

MOST_PIXELS = 1500
PIXELS_PER_SAMPLE = 200
# This share of the pixels is split evenly between the classes, however few samples they have.
RESERVED_SHARE = 0.1


class Marks(Protocol):
    """``numbers`` holds each pixel's class number, or 0; only ``windows`` of it hold any."""

    @property
    def numbers(self) -> Plane: ...

    @property
    def windows(self) -> list[Window]: ...


@dataclass(frozen=True)
class MarkedPixels:
    """The plainest `Marks`."""

    numbers: Plane
    windows: list[Window]


@dataclass(frozen=True)
class Answers:
    """Pixels to learn from, such that any leading part is spread over the classes and samples.

    Each has its key in the scene's window, its class number, and its sample, numbered from 0. A
    sample is a patch of touching pixels of one class: a point, a line or a polygon. ``areas`` has
    each sample's number of pixels. ``valid_pixels`` counts all marked pixels that have data, and
    ``sample_counts`` all samples by class number.
    """

    keys: np.ndarray
    numbers: np.ndarray
    samples: np.ndarray
    areas: np.ndarray
    valid_pixels: int
    sample_counts: dict[int, int]

    @classmethod
    def none(cls) -> Answers:
        empty = np.zeros(0, np.int64)
        return cls(empty, empty, empty, empty, 0, {})


def draw_answers(scene: Scene, marks: Marks, workers: Workers, progress: Progress) -> Answers:
    """All marked pixels that have data or, if they are many, some from every sample."""
    windows = [part for window in marks.windows if (part := _marked_part(scene, marks, window))]
    patches = _Patches()
    drawn = [np.zeros((3, 0), np.int64)]
    for window, valid in zip(windows, valid_pixels(scene, windows, workers, progress)):
        numbers = marks.numbers.read(window) * valid
        keys = position_keys(window, scene.window)
        patch = patches.add(numbers, keys)
        marked = numbers > 0
        drawn.append(_thinned(np.array([keys[marked], numbers[marked], patch[marked]], np.int64)))
    keys, numbers, patch = np.concatenate(drawn, axis=1)
    sample_of, counts = patches.samples(scene.window.shape[1])
    chosen = _leading(keys, numbers, sample_of[patch])
    used, samples = np.unique(sample_of[patch[chosen]], return_inverse=True)
    areas = np.bincount(sample_of, patches.areas)[used]
    return Answers(keys[chosen], numbers[chosen], samples, areas, sum(patches.areas), counts)


def valid_pixels(
    scene: Scene, windows: Sequence[Window], workers: Workers, progress: Progress
) -> Iterator[np.ndarray]:
    """Which pixels of each window have data. A scene without gaps is not read."""
    if scene.pixels < scene.window.size:
        yield from workers.map_tiles(partial(_valid_in, scene), windows, progress, BLOCK_BYTES)
        return
    for done, window in enumerate(windows):
        progress.step(done / len(windows))
        yield np.ones(window.shape, bool)


def _valid_in(scene: Scene, window: Window) -> np.ndarray:
    valid = np.empty(window.shape, bool)
    for block in scene.blocks(window):
        valid[block.within(window)] = scene.read(block)[1]
    return valid


def _marked_part(scene: Scene, marks: Marks, window: Window) -> Window | None:
    inside = window.grown(0, scene.window)
    return inside.around(marks.numbers.read(inside) > 0) if min(inside.shape) > 0 else None


class _Patches:
    """Numbers the patches of one window after another, and joins them across the borders."""

    def __init__(self) -> None:
        self.areas: list[int] = []
        self._numbers: list[int] = []
        self._rims = [np.zeros((2, 0), np.int64)]

    def add(self, numbers: np.ndarray, keys: np.ndarray) -> np.ndarray:
        """Each marked pixel's patch."""
        patch = np.zeros(numbers.shape, np.int64)
        for number in np.unique(numbers[numbers > 0]).tolist():
            own = numbers == number
            found, count = ndimage.label(own)
            patch[own] = found[own] + (len(self._numbers) - 1)
            self._numbers += [number] * count
            self.areas += np.bincount(found[own])[1:].tolist()
        rim = numbers > 0
        rim[1:-1, 1:-1] = False
        self._rims.append(np.array([keys[rim], patch[rim]]))
        return patch

    def samples(self, width: int) -> tuple[np.ndarray, dict[int, int]]:
        """Each patch's sample, and how many samples each class has."""
        numbers = np.array(self._numbers, np.int64)
        if not numbers.size:
            return numbers, {}
        keys, patch = np.concatenate(self._rims, axis=1)
        links = []
        for step, allowed in ((1, keys % width < width - 1), (width, keys >= 0)):
            _, here, there = np.intersect1d(keys[allowed] + step, keys, return_indices=True)
            links.append(np.array([patch[allowed][here], patch[there]]))
        first, second = np.concatenate(links, axis=1)
        same = numbers[first] == numbers[second]
        samples = components(len(numbers), first[same], second[same])
        per_sample = numbers[np.unique(samples, return_index=True)[1]]
        classes, counts = np.unique(per_sample, return_counts=True)
        return samples, dict(zip(classes.tolist(), counts.tolist()))


def _thinned(pixels: np.ndarray) -> np.ndarray:
    """The columns of (key, class number, patch) that have any chance of being learnt from."""
    keys, _, patch = pixels
    pixels = pixels[:, scrambled(keys, 1) * np.bincount(patch)[patch] < PIXELS_PER_SAMPLE]
    return pixels[:, _leading(*pixels)]


def _leading(keys: np.ndarray, numbers: np.ndarray, samples: np.ndarray) -> np.ndarray:
    """One pixel of every sample, then a second of each, and so on; a few of each class first."""
    if not keys.size:
        return np.zeros(0, np.intp)
    luck = scrambled(keys)
    turn = ranks_in_groups(luck, samples) + luck
    classes = np.unique(numbers, return_inverse=True)[1]
    in_class = ranks_in_groups(-turn, classes)
    reserved = in_class < RESERVED_SHARE * MOST_PIXELS / (classes.max() + 1)
    return np.lexsort((turn, np.where(reserved, in_class, len(keys))))[:MOST_PIXELS]
