"""What it is worth to divide a cluster of groups, and the search for its best divisions."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.cluster.hierarchy import linkage
from scipy.spatial.distance import squareform

from ..image.basis import DIMENSIONS
from ..numerics.gaussians import Moments
from ..numerics.groups import group_sums
from ..numerics.linalg import product
from .groups import LEAST_RARE_PIXELS, LEAST_VARIANCE
from .superpixels import Superpixels, standardised

# In spreads: sides that lie so far apart are different materials.
CLEAR_SEPARATION = 8.0
LEAST_DISSENT = 1e-3
STARTS = 6
MOST_ROUNDS = 100


@dataclass(frozen=True)
class Division:
    """The groups of a cluster's larger side, and those of its smaller.

    It ``is_clear`` if they are different materials, of which neither is a few corrupt pixels.
    """

    larger: np.ndarray
    smaller: np.ndarray
    gain: float
    separation: float
    is_clear: bool


@dataclass(frozen=True)
class Evidence:
    """What is known of the groups.

    ``together`` has the dot product of each two groups' votes, and ``apart`` their separation.
    ``sums`` are of the spectra, and ``sizes`` of the weights. The spectra count towards a gain only
    ``by_spectra``.
    """

    together: np.ndarray
    apart: np.ndarray
    sums: np.ndarray
    sizes: np.ndarray
    pixels: Moments
    by_spectra: bool

    @classmethod
    def of(
        cls, fine: Superpixels, groups: np.ndarray, votes: sparse.csr_matrix, by_spectra: bool
    ) -> Evidence:
        members = sparse.csr_matrix((fine.weights, (groups, np.arange(len(groups)))))
        held, sizes = (members @ votes).toarray(), np.bincount(groups, fine.weights)
        pixels = Moments.of(fine.tile.features[:, :DIMENSIONS], groups[fine.tile.superpixels])
        # Plain spectra differ most in what varies within every cover, such as its density or shade.
        # The tile's half-whitened ones play that down, but alone give specks too many clusters.
        both = fine.spectra, fine.tile.spectra[:, :DIMENSIONS]
        spectra = np.hstack([standardised(each) for each in both])
        sums = group_sums(spectra * fine.weights[:, None], groups, len(sizes))
        apart = pixels.all_separations(LEAST_VARIANCE)
        return cls(product(held, held.T), apart, sums, sizes, pixels, by_spectra)

    def offers(self, cluster: np.ndarray) -> tuple[Division, ...]:
        """The division that gains most, and the one across the widest gap between groups."""
        if len(cluster) < 2:
            return ()
        gains, apart = Gains(self, cluster), self.apart[np.ix_(cluster, cluster)]
        counts = self.pixels.counts[cluster]
        best, clearest = gains.best_side(), _beyond_widest_gap(apart, counts)
        one, other = self.pixels.joined(cluster[best]), self.pixels.joined(cluster[~best])
        between = one.separations(other, self._pooled, LEAST_VARIANCE)[0]
        sides = np.array([best, clearest])
        offered = []
        for side, gain, least in zip(sides, gains(sides), (between, 0.0)):
            separation = max(apart[np.ix_(side, ~side)].min(), least)
            larger, smaller = sorted(
                [cluster[side], cluster[~side]], key=lambda each: -self.sizes[each].sum()
            )
            is_speck = min(counts[side].sum(), counts[~side].sum()) < LEAST_RARE_PIXELS
            is_clear = separation > CLEAR_SEPARATION and not is_speck
            offered.append(Division(larger, smaller, gain, separation, is_clear))
        return tuple(offered)

    @cached_property
    def _pooled(self) -> np.ndarray:
        return self.pixels.pooled()


def _beyond_widest_gap(apart: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Marks one side of single linkage's last merge. Specks must not hide a rare material."""
    merges = linkage(squareform(apart, checks=False), "single")[:, :2].astype(int).tolist()
    members, pixels, chosen = [[at] for at in range(len(counts))], counts.tolist(), None
    for pair in merges:
        smaller, larger = sorted(pair, key=pixels.__getitem__)
        members.append(members[smaller] + members[larger])
        pixels.append(pixels[smaller] + pixels[larger])
        if pixels[smaller] >= LEAST_RARE_PIXELS:
            chosen = smaller
    side = np.zeros(len(counts), bool)
    side[members[smaller if chosen is None else chosen]] = True
    return side


class Gains:
    """What dividing one cluster is worth, for rows that mark the groups of one side.

    It is one less the cosine between the two sides' votes, times the root of the spectra's variance
    that the division explains (Ward's criterion); and −1 if a side is empty. Without the spectra,
    the second factor is n₁n₂ / (n₁ + n₂) of the sides' sizes.
    """

    def __init__(self, evidence: Evidence, cluster: np.ndarray) -> None:
        self._evidence, self._together = evidence, evidence.together[np.ix_(cluster, cluster)]
        sizes, sums = evidence.sizes[cluster], evidence.sums[cluster]
        # What a group adds to its side: itself, its votes times the cluster's, size and spectra.
        self._parts = np.column_stack([np.ones(len(sizes)), self._together.sum(1), sizes, sums])
        self._whole = self._parts.sum(axis=0)

    def __call__(self, sides: np.ndarray) -> np.ndarray:
        return self._of(*self._summed(sides)[1:])

    def after_moves(self, sides: np.ndarray) -> np.ndarray:
        """(sides, groups): the gains if that group alone goes to the other side."""
        held, squares, totals = self._summed(sides)
        signs = 1.0 - 2 * sides
        squares = squares[:, None] + 2 * signs * held + self._together.diagonal()
        return self._of(squares, totals[:, None] + signs[:, :, None] * self._parts)

    def best_side(self) -> np.ndarray:
        """From several starts, move groups to the other side while that gains."""
        lengths = np.sqrt(self._together.diagonal())
        cosines, single = (
            self._together / np.outer(lengths, lengths),
            np.eye(len(lengths), dtype=bool),
        )
        nearer = cosines >= np.median(cosines, axis=1, keepdims=True)
        starts = np.vstack([single, cosines > cosines.mean(axis=0), nearer])
        worth = self(starts)
        chosen = np.argsort(-worth, kind="stable")[:STARTS]
        sides, worth = starts[chosen], worth[chosen]
        for _ in range(MOST_ROUNDS):
            after = self.after_moves(sides)
            # All that gain by themselves may gain less together than the best one alone.
            trials = np.stack(
                [sides ^ single[after.argmax(axis=1)], sides ^ (after > worth[:, None])]
            )
            gains = self(np.vstack(trials)).reshape(2, -1)
            better = np.flatnonzero(gains.max(axis=0) > worth * (1 + 1e-9))
            if not better.size:
                break
            kind = gains.argmax(axis=0)[better]
            sides[better], worth[better] = trials[kind, better], gains[kind, better]
        return sides[worth.argmax()]

    def _summed(self, sides: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each side's votes times every group's, and times its own; and the sum of its parts."""
        marks = sides.astype(float)
        held = product(marks, self._together)
        return held, (held * marks).sum(axis=1), product(marks, self._parts)

    def _of(self, squares: np.ndarray, totals: np.ndarray) -> np.ndarray:
        rest = self._whole - totals
        is_whole = (totals[..., 0] == 0) | (rest[..., 0] == 0)
        shared = totals[..., 1] - squares
        lengths = np.where(is_whole, 1, squares * (rest[..., 1] - shared))
        dissent = 1 - shared / np.sqrt(np.maximum(lengths, 1e-300))
        one, other = (np.where(is_whole, 1, each[..., 2]) for each in (totals, rest))
        worth = one * other / (one + other)
        if self._evidence.by_spectra:
            step = totals[..., 3:] / one[..., None] - rest[..., 3:] / other[..., None]
            worth = np.sqrt(worth * np.einsum("...i,...i", step, step))
        return np.where(is_whole, -1, np.maximum(dissent, LEAST_DISSENT) * worth)
