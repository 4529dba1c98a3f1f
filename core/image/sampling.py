"""Reading chosen pixels of a scene: a random share of them, or those at given positions."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from ..errors import S2DLError
from ..numerics.hashing import scrambled
from ..runtime.progress import Progress
from ..runtime.workers import Workers
from .scene import BLOCK_BYTES, Scene
from .window import Window, position_keys


@dataclass(frozen=True)
class PixelSample:
    """Pixels in row order: their row-major index in the scene's window, and their values."""

    keys: np.ndarray
    values: np.ndarray


def random_pixels(scene: Scene, about: int, workers: Workers, progress: Progress) -> PixelSample:
    """About that many valid pixels, spread at random; all of them if there are no more."""
    task = partial(_random_in_block, scene, about / scene.pixels)
    return _joined(list(workers.map_tiles(task, scene.blocks(), progress, BLOCK_BYTES)))


def pixels_at(scene: Scene, keys: np.ndarray, workers: Workers, progress: Progress) -> PixelSample:
    """The pixels with these sorted keys."""
    rows, columns = positions(scene.window, keys)
    requests = []
    for block in scene.blocks():
        start, stop = np.searchsorted(rows, (block.top, block.bottom))
        inside = (columns[start:stop] >= block.left) & (columns[start:stop] < block.right)
        if inside.any():
            requests.append((block, keys[start:stop][inside]))
    task = partial(_keys_in_block, scene)
    return _joined(list(workers.map_tiles(task, requests, progress, BLOCK_BYTES)))


def positions(frame: Window, keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The image rows and columns of pixels with these row-major indices in ``frame``."""
    rows, columns = np.divmod(keys, frame.shape[1])
    return rows + frame.top, columns + frame.left


def require_distinct(scene: Scene, clusters: int, progress: Progress) -> None:
    """Refuse to look for more clusters than the scene has distinct spectra."""
    seen: set[bytes] = set()
    for block in scene.blocks():
        progress.check()
        values, valid = scene.read(block)
        for line, usable in zip(values, valid):
            seen.update(spectrum.tobytes() for spectrum in np.unique(line[usable] + 0.0, axis=0))
            if len(seen) >= clusters:
                return
    raise S2DLError(
        f"The image has only {len(seen)} distinct pixel value{'s' * (len(seen) > 1)}, fewer than "
        f"the {clusters} clusters asked for: set CLUSTERS (K) to a number from 1 to {len(seen)}."
    )


def _random_in_block(scene: Scene, share: float, block: Window) -> PixelSample:
    values, valid = scene.read(block)
    keys = position_keys(block, scene.window)
    chosen = valid if share >= 1 else valid & (scrambled(keys) < share)
    return PixelSample(keys[chosen], values[chosen])


def _keys_in_block(scene: Scene, request: tuple[Window, np.ndarray]) -> PixelSample:
    block, keys = request
    rows, columns = positions(scene.window, keys)
    return PixelSample(keys, scene.read(block)[0][rows - block.top, columns - block.left])


def _joined(samples: list[PixelSample]) -> PixelSample:
    keys = np.concatenate([sample.keys for sample in samples])
    order = np.argsort(keys, kind="stable")
    return PixelSample(keys[order], np.concatenate([sample.values for sample in samples])[order])
