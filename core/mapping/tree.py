"""The cluster tree: one order of divisions, whose first K − 1 give the K clusters."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Tree:
    """Leaves are numbered from 0 in the order of the divisions.

    The leaves are the finest clusters that a tree holds. Division ``i`` parts leaf ``i`` and its
    descendants from the cluster of leaf ``parents[i]``, which is lower. A cluster goes by its
    lowest leaf, its head. ``parents[0]`` is 0.
    """

    parents: np.ndarray

    def __len__(self) -> int:
        return len(self.parents)

    def first(self, count: int) -> Tree:
        """The tree whose leaves are the ``count`` clusters."""
        return Tree(self.parents[:count])

    def grown(self, parents: np.ndarray) -> Tree:
        return Tree(np.concatenate([self.parents, parents]))

    def cut(self, count: int, also: tuple[int, ...] = ()) -> np.ndarray:
        """Each leaf's head among ``count`` clusters, after ``also`` making these divisions."""
        heads = np.arange(len(self))
        for leaf in range(count, len(self)):
            if leaf not in also:
                heads[leaf] = heads[self.parents[leaf]]
        return heads

    def next_division(self, head: int, count: int) -> int | None:
        """The first division of this one of ``count`` clusters, unless it is a single leaf."""
        later = np.flatnonzero(self.parents[count:] == head)
        return count + int(later[0]) if later.size else None

    def totals(self, values: np.ndarray) -> np.ndarray:
        """For a row of values per leaf, their sum over each leaf and its descendants."""
        totals = values.copy()
        for leaf in range(len(self) - 1, 0, -1):
            totals[self.parents[leaf]] += totals[leaf]
        return totals

    def descend(self, support: np.ndarray) -> np.ndarray:
        """For each column of (leaves, items), the leaf reached by always taking the likelier side.

        The likeliest leaf would not do: a cover of many leaves would lose to a cover of one.
        """
        totals = np.array(support, order="C")
        leaves_parent = np.zeros(totals.shape, bool)
        for leaf in range(len(self) - 1, 0, -1):
            np.greater(totals[leaf], totals[self.parents[leaf]], out=leaves_parent[leaf])
            totals[self.parents[leaf]] += totals[leaf]
        reached = np.zeros(totals.shape[1], np.uint16)
        for leaf in range(1, len(self)):
            reached[leaves_parent[leaf] & (reached == int(self.parents[leaf]))] = leaf
        return reached

    def pruned(self, present: np.ndarray) -> tuple[Tree, np.ndarray]:
        """The tree of the ``present`` leaves, and each old leaf's new number.

        A leaf that is gone gets the number of a close relative.
        """
        standing_in = np.where(present, np.arange(len(self)), -1)
        divisions = []
        for leaf in range(len(self) - 1, 0, -1):
            parent = self.parents[leaf]
            if standing_in[parent] < 0:
                standing_in[parent] = standing_in[leaf]
            elif standing_in[leaf] >= 0:
                divisions.append((standing_in[leaf], standing_in[parent]))
        for leaf in np.flatnonzero(standing_in < 0):
            standing_in[leaf] = standing_in[self.parents[leaf]]
        kept, parents = np.array([(standing_in[0], standing_in[0]), *divisions[::-1]]).T
        numbers = np.zeros(len(self), np.intp)
        numbers[kept] = np.arange(len(kept))
        return Tree(numbers[parents]), numbers[standing_in]
