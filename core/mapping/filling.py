"""Flood fill: the connected patch under a pixel, in an array or in a map of any size."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ..image.plane import Plane
from ..image.window import Window
from ..runtime.progress import Progress

TILE = 256


def connected(inside: np.ndarray, seeds: np.ndarray) -> np.ndarray:
    """The pixels of the mask ``inside`` that are joined by their sides to one of the ``seeds``.

    Both masks and the result are (rows, columns).
    """
    pieces, count = ndimage.label(inside)
    is_reached = np.zeros(count + 1, bool)
    is_reached[pieces[seeds & inside]] = True
    return is_reached[pieces]


def fill_patch(labels: Plane, row: int, column: int, label: int, progress: Progress) -> int:
    """Give this ``label`` to the patch that holds a pixel, and return how many pixels changed.

    One tile is in memory at a time. Where the patch reaches a tile's border, the pixels across it
    become seeds of the next tile. Filled pixels no longer match, so the search ends.
    """
    old = labels.read(Window(row, column, row + 1, column + 1))[0, 0]
    waiting: dict[Window, list[np.ndarray]] = {}

    def sow(pixels: np.ndarray) -> None:
        """(2, seeds) rows and columns, all in one tile or all beyond the map."""
        if pixels.size and (pixels[:, 0] >= 0).all() and (pixels[:, 0] < labels.shape).all():
            top, left = (pixels[:, 0] // TILE * TILE).tolist()
            tile = Window(top, left, top + TILE, left + TILE).grown(0, Window.whole(labels.shape))
            waiting.setdefault(tile, []).append(pixels - [[top], [left]])

    changed = 0
    if old != label:
        sow(np.array([[row], [column]]))
    while waiting:
        progress.check()
        # The oldest first, so that a tile gathers seeds from all sides before it is read.
        tile = next(iter(waiting))
        values, seeds = labels.read(tile), np.zeros(tile.shape, bool)
        seeds[tuple(np.hstack(waiting.pop(tile)))] = True
        if not (seeds & (values == old)).any():
            continue
        patch = connected(values == old, seeds)
        values[patch] = label
        labels.write(tile, values)
        changed += int(np.count_nonzero(patch))
        for side, beyond in ((patch[0], tile.top - 1), (patch[-1], tile.bottom)):
            sow(np.stack(np.broadcast_arrays(beyond, tile.left + np.flatnonzero(side))))
        for side, beyond in ((patch[:, 0], tile.left - 1), (patch[:, -1], tile.right)):
            sow(np.stack(np.broadcast_arrays(tile.top + np.flatnonzero(side), beyond)))
    return changed
