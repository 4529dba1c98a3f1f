"""Finding a pixel's neighbours in the image, where pixels are a list and not an array."""

from __future__ import annotations

import numpy as np

ABSENT = -1


class PixelIndex:
    """Pixels at the distinct rows and columns in ``places``, in any order.

    It takes no memory for the gaps between them, which may be most of a masked scene.
    """

    def __init__(self, places: np.ndarray) -> None:
        rows, columns = (places - places.min(axis=0)).astype(np.int64).T
        self._width = int(columns.max()) + 1
        keys = rows * self._width + columns
        self._order = np.argsort(keys)
        self._keys, self._columns = keys[self._order], columns[self._order]

    def shifted(self, down: int, across: int) -> np.ndarray:
        """For each pixel, the index of the one so far from it, or `ABSENT`."""
        wanted = self._keys + down * self._width + across
        at = np.searchsorted(self._keys, wanted).clip(max=len(wanted) - 1)
        columns = self._columns + across
        present = (self._keys[at] == wanted) & (columns >= 0) & (columns < self._width)
        found = np.empty(len(wanted), np.int32)
        found[self._order] = np.where(present, self._order[at], ABSENT)
        return found


def square(radius: int) -> list[tuple[int, int]]:
    """The offsets within ±``radius`` rows and columns, (0, 0) among them."""
    steps = range(-radius, radius + 1)
    return [(down, across) for down in steps for across in steps]
