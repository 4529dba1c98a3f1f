"""Rectangles of pixels, and how an image is cut into them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Window:
    """Rows ``top`` to ``bottom`` and columns ``left`` to ``right``, ends excluded."""

    top: int
    left: int
    bottom: int
    right: int

    @classmethod
    def whole(cls, shape: tuple[int, ...]) -> Window:
        return cls(0, 0, shape[0], shape[1])

    @property
    def shape(self) -> tuple[int, int]:
        return self.bottom - self.top, self.right - self.left

    @property
    def size(self) -> int:
        return self.shape[0] * self.shape[1]

    @property
    def slices(self) -> tuple[slice, slice]:
        return slice(self.top, self.bottom), slice(self.left, self.right)

    def within(self, outer: Window) -> tuple[slice, slice]:
        """Where this window lies in an array that covers ``outer``."""
        return (
            slice(self.top - outer.top, self.bottom - outer.top),
            slice(self.left - outer.left, self.right - outer.left),
        )

    def overlaps(self, other: Window) -> bool:
        """Whether the two share a pixel."""
        return min(self.grown(0, other).shape) > 0

    def grown(self, margin: int, bounds: Window) -> Window:
        """This window with ``margin`` more pixels on every side, kept inside ``bounds``."""
        return Window(
            max(self.top - margin, bounds.top),
            max(self.left - margin, bounds.left),
            min(self.bottom + margin, bounds.bottom),
            min(self.right + margin, bounds.right),
        )

    def tiles(self, height: int, width: int) -> list[Window]:
        """Windows of at most the given size that cover this one, row by row."""
        return [
            Window(top, left, min(top + height, self.bottom), min(left + width, self.right))
            for top in range(self.top, self.bottom, height)
            for left in range(self.left, self.right, width)
        ]

    def around(self, mask: np.ndarray) -> Window | None:
        """The smallest window around the true pixels of a mask that covers this window."""
        rows, columns = np.flatnonzero(mask.any(axis=1)), np.flatnonzero(mask.any(axis=0))
        if not rows.size:
            return None
        return Window(
            self.top + int(rows[0]),
            self.left + int(columns[0]),
            self.top + int(rows[-1]) + 1,
            self.left + int(columns[-1]) + 1,
        )


def enclosing(windows: list[Window]) -> Window:
    """The smallest window around all the given ones."""
    return Window(
        min(window.top for window in windows),
        min(window.left for window in windows),
        max(window.bottom for window in windows),
        max(window.right for window in windows),
    )


def position_keys(window: Window, frame: Window) -> np.ndarray:
    """A distinct key for each pixel of ``window``: its row-major index in ``frame``."""
    rows = np.arange(window.top, window.bottom, dtype=np.int64) - frame.top
    columns = np.arange(window.left, window.right, dtype=np.int64) - frame.left
    return rows[:, None] * frame.shape[1] + columns
