"""A random pool of pixels that stands for the scene when points are chosen."""

from __future__ import annotations

from typing import Protocol

import numpy as np

from ..image.overview import Overview
from ..image.scene import Scene
from ..image.window import Window, position_keys
from ..numerics.hashing import scrambled
from ..runtime.progress import Progress
from ..runtime.workers import Workers
from .answers import Marks, valid_pixels

POOL_PIXELS = 3000
# With CANDIDATES, this many of the pool are drawn from them, and the rest from the whole scene.
CANDIDATE_PIXELS = 2400
WINDOW_SHAPE = (256, 2048)
SEED = 2


class CandidateLayer(Protocol):
    def read(self, window: Window) -> np.ndarray:
        """(rows, columns, 1) values that are finite and not 0 where an answer can be had."""


def draw_pool(
    scene: Scene,
    candidates: CandidateLayer | None,
    asked: Marks | None,
    workers: Workers,
    progress: Progress,
) -> tuple[np.ndarray, np.ndarray]:
    """The sorted keys of the pool, and whether a point may fall on each."""
    if scene.overview and candidates is None:
        return _from_overview(scene.overview, scene.window, asked)
    anywhere, eligible = _Draw(POOL_PIXELS), _Draw(POOL_PIXELS)
    windows = scene.window.tiles(*WINDOW_SHAPE)
    for window, valid in zip(windows, valid_pixels(scene, windows, workers, progress)):
        keys = position_keys(window, scene.window)
        luck = scrambled(keys, SEED)
        anywhere.offer(keys, luck, valid)
        if candidates is not None:
            values = candidates.read(window)[:, :, 0]
            valid = valid & np.isfinite(values) & (values != 0)
        if asked is not None:
            valid = valid & (asked.numbers.read(window) == 0)
        eligible.offer(keys, luck, valid)
    others = anywhere.keys[~np.isin(anywhere.keys, eligible.keys[:CANDIDATE_PIXELS])]
    keys = np.sort(np.concatenate([eligible.keys[:CANDIDATE_PIXELS], others])[:POOL_PIXELS])
    return keys, np.isin(keys, eligible.keys)


def _from_overview(
    overview: Overview, frame: Window, asked: Marks | None
) -> tuple[np.ndarray, np.ndarray]:
    """Its points are known to have data, so the image need not be read."""
    rows, columns = overview.means.places.T.astype(np.int64)
    keys = (rows - frame.top) * frame.shape[1] + columns - frame.left
    luck = scrambled(keys, SEED)
    if asked is not None:
        luck += asked.numbers.at(rows, columns) != 0
    chosen = np.sort(np.argpartition(luck, POOL_PIXELS)[:POOL_PIXELS])
    return keys[chosen], luck[chosen] < 1


class _Draw:
    """Keeps the ``count`` keys of lowest luck among all that are offered, lowest first."""

    def __init__(self, count: int) -> None:
        self._count = count
        self._luck = np.zeros(0)
        self.keys = np.zeros(0, np.int64)

    def offer(self, keys: np.ndarray, luck: np.ndarray, allowed: np.ndarray) -> None:
        if len(self.keys) == self._count:
            allowed = allowed & (luck < self._luck[-1])
        keys = np.concatenate([self.keys, keys[allowed]])
        luck = np.concatenate([self._luck, luck[allowed]])
        kept = np.argsort(luck)[: self._count]
        self.keys, self._luck = keys[kept], luck[kept]
