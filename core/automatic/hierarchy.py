"""Step 4: divisive hierarchical clustering of the groups, and the choice of K.

The tree grows from the top. Joining from the bottom lets early, close calls decide the first
divisions, which then change with the seed and with the image's frame.
"""

from __future__ import annotations

import numpy as np

from ..mapping.tree import Tree
from ..numerics.linalg import product
from . import constants
from .groups import Groups

SEARCH_STARTS, SEARCH_ROUNDS = 6, 100


def divide(groups: Groups) -> tuple[Tree, np.ndarray, np.ndarray]:
    """Make the division of highest gain, again and again. The larger side keeps its number.

    Returns the tree of the base clusters, each group's among those,
    and each division's gain by the spectra.
    """
    leaves, parents, by_spectra = np.zeros(len(groups.sizes), np.intp), [0], True
    gains: list[float] = []
    offers: dict[tuple[int, bool], tuple[float, np.ndarray]] = {}
    while len(parents) < min(constants.BASE_CLUSTERS, len(leaves)):
        is_clear = bool(gains) and gains[-1] > constants.CLEAR_GAIN * max(gains)
        by_spectra = by_spectra and (len(parents) < constants.DIVISIONS_BY_SPECTRA or is_clear)
        divisible = np.flatnonzero(np.bincount(leaves) > 1).tolist()
        for leaf in divisible:
            if (leaf, by_spectra) not in offers:
                offers[leaf, by_spectra] = Gains(groups, leaves == leaf, by_spectra).best()
        parent = max(divisible, key=lambda leaf: offers[leaf, by_spectra][0])
        members, side = np.flatnonzero(leaves == parent), offers.pop((parent, by_spectra))[1]
        gains.append(Gains(groups, leaves == parent, True)(side[None])[0])
        sides = members[~side], members[side]
        leaves[min(sides, key=lambda each: groups.sizes[each].sum())] = len(parents)
        parents.append(parent)
    return Tree(np.array(parents)), leaves, np.array(gains)


def count_scores(gains: np.ndarray) -> dict[int, float]:
    """For each K from 2: (gain of its last division / highest later gain)² × a preference for K.

    The preference is a bell curve in ln K around the usual number. Between distinct materials and
    their noise, the gain falls so steeply that the preference does not matter.
    """
    if not gains.any():
        return {}
    gains = np.maximum(gains / gains.max(), constants.LEAST_GAIN)
    counts = np.arange(2, len(gains) + 2)
    # A tree that ends early has nothing left to divide.
    beyond = constants.LEAST_GAIN if counts[-1] < constants.BASE_CLUSTERS else gains[-1]
    falls = gains / np.maximum.accumulate(np.append(gains[1:], beyond)[::-1])[::-1]
    offsets = np.log(counts / constants.USUAL_CLUSTERS) / constants.USUAL_LOG_SPREAD
    scores = falls**2 * np.maximum(np.exp(-(offsets**2) / 2), constants.LEAST_PREFERENCE)
    return dict(zip(counts.tolist(), scores.tolist()))


class Gains:
    """What it is worth to divide the ``cluster``, a mask of the groups, into two sides.

    The gain is (1 − cos(v₁, v₂)) × √(n₁n₂ / (n₁ + n₂)) × |m₁ − m₂|, for the sides' summed votes v,
    sizes n and mean spectra m. That is how much the runs part them, times the root of Ward's
    criterion. Unless it goes ``by_spectra``, the gain is (1 − cos(v₁, v₂)) × n₁n₂ / (n₁ + n₂).
    It is −1 if a side is empty. ``sides`` are (divisions, the cluster's groups) masks of one side.
    """

    def __init__(self, groups: Groups, cluster: np.ndarray, by_spectra: bool) -> None:
        self._by_spectra, self._agreement = by_spectra, groups.agreement[np.ix_(cluster, cluster)]
        sizes, sums = groups.sizes[cluster], groups.sums[cluster]
        # What a group adds to its side: itself, its votes times the cluster's, size and spectra.
        self._parts = np.column_stack([np.ones(len(sizes)), self._agreement.sum(1), sizes, sums])
        self._whole = self._parts.sum(axis=0)

    def __call__(self, sides: np.ndarray) -> np.ndarray:
        return self._of(*self._summed(sides)[1:])

    def after_moves(self, sides: np.ndarray) -> np.ndarray:
        """(divisions, groups): the gains if that group alone goes to the other side."""
        held, squares, totals = self._summed(sides)
        signs = 1.0 - 2 * sides
        squares = squares[:, None] + 2 * signs * held + self._agreement.diagonal()
        return self._of(squares, totals[:, None] + signs[:, :, None] * self._parts)

    def best(self) -> tuple[float, np.ndarray]:
        """The highest gain that hill climbing finds, and its side.

        The climbs start from the best of: each group alone, and each with those most like it.
        """
        lengths = np.sqrt(self._agreement.diagonal())
        cosines, single = self._agreement / np.outer(lengths, lengths), np.diag(lengths > 0)
        nearer = cosines >= np.median(cosines, axis=1, keepdims=True)
        starts = np.vstack([single, cosines > cosines.mean(axis=0), nearer])
        worth = self(starts)
        chosen = np.argsort(-worth, kind="stable")[:SEARCH_STARTS]
        sides, worth = starts[chosen], worth[chosen]
        for _ in range(SEARCH_ROUNDS):
            after = self.after_moves(sides)
            # All moves that gain by themselves may gain less together than the best one alone.
            trials = sides ^ np.stack([single[after.argmax(axis=1)], after > worth[:, None]])
            gains = self(np.vstack(trials)).reshape(2, -1)
            better = np.flatnonzero(gains.max(axis=0) > worth * (1 + 1e-9))
            if not better.size:
                break
            kind = gains.argmax(axis=0)[better]
            sides[better], worth[better] = trials[kind, better], gains[kind, better]
        return float(worth.max()), sides[worth.argmax()]

    def _summed(self, sides: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each side's votes times every group's, and times its own; and the sum of its parts."""
        marks = sides.astype(float)
        held = product(marks, self._agreement)
        return held, (held * marks).sum(axis=1), product(marks, self._parts)

    def _of(self, squares: np.ndarray, totals: np.ndarray) -> np.ndarray:
        """The gains of sides with these v₁ · v₁, and these sums of their groups' parts."""
        rest = self._whole - totals
        is_whole = (totals[..., 0] == 0) | (rest[..., 0] == 0)
        shared = totals[..., 1] - squares
        lengths = np.where(is_whole, 1, squares * (rest[..., 1] - shared))
        # Where the runs agree on all, the spectra still have to decide.
        dissent = np.maximum(1 - shared / np.sqrt(np.maximum(lengths, 1e-300)), 1e-3)
        one, other = (np.where(is_whole, 1, each[..., 2]) for each in (totals, rest))
        worth = one * other / (one + other)
        if self._by_spectra:
            step = totals[..., 3:] / one[..., None] - rest[..., 3:] / other[..., None]
            worth = np.sqrt(worth * np.einsum("...i,...i", step, step))
        return np.where(is_whole, -1, dissent * worth)
