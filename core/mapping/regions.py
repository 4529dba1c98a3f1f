"""A map as a plane of superpixels and a table with a row for each."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..image.plane import Plane
from ..image.window import Window
from ..numerics.groups import ranks_in_groups
from ..runtime.progress import Progress
from .tree import Tree

CHUNK_VALUES = 1 << 22


@dataclass(frozen=True)
class Regions:
    """``plane`` numbers the superpixels from 1; row 0 of the rest is superpixel 1.

    ``labels`` count from 0, and ``sizes`` are in pixels.
    """

    plane: Plane
    labels: np.ndarray
    confidence: np.ndarray
    sizes: np.ndarray

    def areas(self, count: int) -> np.ndarray:
        """The pixels of each of ``count`` labels."""
        areas = np.zeros(count)
        for start in range(0, len(self.labels), 1 << 20):
            rows = slice(start, start + (1 << 20))
            areas += np.bincount(self.labels[rows], self.sizes[rows], count)
        return areas

    def planes(self, numbers: np.ndarray, progress: Progress) -> tuple[Plane, Plane]:
        """The map, with ``numbers[label]`` for each label, and its confidence."""
        tables = [np.insert(numbers[self.labels], 0, 0), np.insert(self.confidence, 0, 0)]
        # A new plane is 0 already.
        tables = tables if self.confidence.any() else tables[:1]
        planes = Plane(self.plane.shape, numbers.dtype), Plane(self.plane.shape, np.float32)
        for window, superpixels in self.plane.strips():
            progress.step(window.top / self.plane.shape[0])
            for plane, table in zip(planes, tables):
                plane.write(window, table.take(superpixels))
        return planes

    def pooled(self, larger: Plane, progress: Progress) -> Regions:
        """The map on other superpixels, each with the label that has most confidence within it."""
        owners, labels, support, pixels = self._overlaps(larger, progress)
        best = ranks_in_groups(support, owners) == 0
        sizes = np.bincount(owners, pixels)
        confidence = (support[best] / sizes).astype(np.float32)
        return Regions(larger, labels[best].astype(np.uint16), confidence, sizes.astype(np.int64))

    def pooled_in_tree(
        self, larger: Plane, tree: Tree, clusters: np.ndarray, progress: Progress
    ) -> Regions:
        """The same for leaves: at each division a superpixel goes with most of its pixels.

        Its confidence is that of the pixels whose leaves share its leaf's cluster.
        """
        owners, labels, support, pixels = self._overlaps(larger, progress)
        sizes, step = np.bincount(owners, pixels), max(CHUNK_VALUES // len(tree), 1)
        votes = sparse.csc_matrix((pixels, (labels, owners)), (len(tree), len(sizes)))
        starts = range(0, len(sizes), step)
        leaves = np.hstack([tree.descend(votes[:, at : at + step].toarray()) for at in starts])
        agreeing = np.bincount(owners, support * (clusters[labels] == clusters[leaves[owners]]))
        return Regions(
            larger, leaves, (agreeing / sizes).astype(np.float32), sizes.astype(np.int64)
        )

    def _overlaps(self, larger: Plane, progress: Progress) -> tuple[np.ndarray, ...]:
        """Per label within a larger superpixel: both, from 0, its summed confidence and pixels."""
        count = int(self.labels.max()) + 1
        parts = []
        for window, superpixels in self.plane.strips():
            progress.step(window.top / self.plane.shape[0])
            rows = superpixels[superpixels > 0].astype(np.intp) - 1
            owners = larger.read(window)[superpixels > 0].astype(np.int64) - 1
            parts.append(_summed(owners * count + self.labels[rows], self.confidence[rows], None))
        pairs, support, pixels = _summed(*map(np.hstack, zip(*parts)))
        return *np.divmod(pairs, count), support, pixels

    def relabelled(self, labels: Plane, progress: Progress) -> Regions:
        """With the labels (from 1) of another plane. A superpixel that they divide is divided.

        Pixels that change their label keep no confidence in it.
        """
        count = 1 << 16

        def pairs(window: Window, superpixels: np.ndarray) -> np.ndarray:
            return superpixels.astype(np.int64) * count + labels.read(window)

        found = [np.unique(pairs(*strip), return_counts=True) for strip in self.plane.strips()]
        progress.step(0.5)
        keys, _, sizes = _summed(
            np.hstack([f[0] for f in found]), None, np.hstack([f[1] for f in found])
        )
        keys, sizes = keys[keys > 0], sizes[keys > 0]
        plane = Plane(self.plane.shape, np.uint32)
        for window, superpixels in self.plane.strips():
            progress.check()
            plane.write(window, np.searchsorted(keys, pairs(window, superpixels), side="right"))
        rows, new = keys // count - 1, (keys % count - 1).astype(np.uint16)
        confidence = self.confidence[rows] * (new == self.labels[rows])
        return Regions(plane, new, confidence, sizes.astype(np.int64))


def _summed(
    keys: np.ndarray, values: np.ndarray | None, counts: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The distinct keys, and the sums of values and of counts for each; None counts as ones."""
    distinct, index = np.unique(keys, return_inverse=True)
    return distinct, np.bincount(index, values), np.bincount(index, counts)
