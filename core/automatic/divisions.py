"""From groups to a tree: divide first what the runs and the spectra part most.

The tree grows from the top. Joining from the bottom lets early, close calls decide the first
divisions, which then change with the seed and with the image's frame.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..mapping.tree import Tree
from .evidence import Division, Evidence

LEAVES = 48
# With so many clusters, the covers that look different are apart. Those that look alike, such as
# two crops, show only in the votes, while distance would spend the leaves on mixed pixels.
BY_SPECTRA = 20
# Runs of few clusters overlook a rare material. So a division whose sides are clearly apart goes
# before one whose sides lie this many times closer.
PLAINLY_CLOSER = 10.0
# Cloud and its fringes differ more than all the fields do, and would take every division. So a
# cluster of over this many times the mean size has its gains raised in proportion.
LARGE_CLUSTER = 2.0


@dataclass(frozen=True)
class Divisions:
    """``leaves`` has each group's leaf of the tree.

    For the divisions that the spectra chose, and for the next that they would have, ``gains`` has
    what each is worth, and ``separations`` how many spreads its two sides lie apart.
    """

    tree: Tree
    leaves: np.ndarray
    gains: np.ndarray
    separations: np.ndarray


def divide(evidence: Evidence) -> Divisions:
    """One cluster at a time, until there are `LEAVES` or each group stands alone."""
    clusters, parents, rated = _Clusters(evidence, [np.arange(len(evidence.sizes))]), [0], []
    while offer := clusters.next_division(PLAINLY_CLOSER):
        rated.append(offer[1])
        if len(parents) >= BY_SPECTRA and not offer[1].is_clear:
            break
        parents.append(clusters.make(*offer))
    clusters = _Clusters(replace(evidence, by_spectra=False), clusters.members)
    while offer := clusters.next_division(1):
        parents.append(clusters.make(*offer))
    leaves = np.zeros(len(evidence.sizes), np.intp)
    for leaf, members in enumerate(clusters.members):
        leaves[members] = leaf
    gains, separations = np.reshape([(each.gain, each.separation) for each in rated], (-1, 2)).T
    return Divisions(Tree(np.array(parents)), leaves, gains, separations)


class _Clusters:
    """The ``members`` of each cluster, by its head, and the divisions that each offers."""

    def __init__(self, evidence: Evidence, members: list[np.ndarray]) -> None:
        self._evidence, self.members = evidence, members
        self._offers = [evidence.offers(each) for each in members]

    def next_division(self, closer: float) -> tuple[int, Division] | None:
        """The one that gains most, unless its sides lie so many times closer than clear ones."""
        offered = [
            (head, self._raised(each)) for head, pair in enumerate(self._offers) for each in pair
        ]
        if not offered or len(self.members) == LEAVES:
            return None
        best = max(offered, key=lambda offer: offer[1].gain)
        least = closer * best[1].separation
        clearer = [offer for offer in offered if offer[1].is_clear and offer[1].separation > least]
        return max(clearer, key=lambda offer: offer[1].gain, default=best)

    def make(self, head: int, division: Division) -> int:
        """Returns the head, which the larger side keeps."""
        self.members[head] = division.larger
        self.members.append(division.smaller)
        self._offers[head] = self._evidence.offers(division.larger)
        self._offers.append(self._evidence.offers(division.smaller))
        return head

    def _raised(self, division: Division) -> Division:
        sizes = self._evidence.sizes
        share = (sizes[division.larger].sum() + sizes[division.smaller].sum()) / sizes.sum()
        excess = share * len(self.members) / LARGE_CLUSTER
        return replace(division, gain=division.gain * max(excess, 1))
