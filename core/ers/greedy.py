"""Entropy rate superpixels (Liu, Tuzel, Ramalingam and Chellappa, CVPR 2011).

The published algorithm joins regions one best edge at a time. Gains only ever fall, so an edge that
is the best of both its regions stays so until it is taken. This module takes all such edges at
once, round after round; the merges of highest gain are then exactly the greedy result.

Gains here leave out the paper's normalisation of the weights and its constant term. That scales
and shifts every gain alike, and makes gains comparable between tiles of one image.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..numerics.groups import components
from ..numerics.hashing import scrambled
from ..runtime.progress import Progress

# Row step, column step and length of the edges from a pixel to its later 8-neighbours.
DIRECTIONS = ((0, 1, 1.0), (1, 0, 1.0), (1, 1, 2**0.5), (1, -1, 2**0.5))
BYTES_PER_PIXEL = 550


@dataclass(frozen=True)
class Merges:
    """Edges that joined two regions, best first. Ends index the valid pixels in row order.

    ``entropy`` is each one's gain without the part that came from its regions' sizes.
    """

    first: np.ndarray
    second: np.ndarray
    entropy: np.ndarray


class Lattice:
    """The weighted 8-neighbour graph on the valid pixels of a (rows, columns, channels) image.

    ``keys`` numbers the pixels for breaking ties; tiles of one image pass image-wide keys.
    """

    def __init__(
        self,
        image: np.ndarray,
        valid: np.ndarray,
        edge_scale: float,
        keys: np.ndarray | None = None,
    ) -> None:
        self.pixels = int(valid.sum())
        self.keys = np.flatnonzero(valid) if keys is None else keys[valid]
        self.first, self.second, distance = _edges(image, valid)
        self.weight = np.exp(-0.5 * (distance / (edge_scale * image.shape[2])) ** 2)
        self.loops = np.zeros(self.pixels)
        for end in (self.first, self.second):
            self.loops += np.bincount(end, self.weight, self.pixels)
        self.weight_terms = 2 * _x_log_x(self.weight)
        ends = self.first, self.second
        self.entropy = _entropy_gain(self.loops, *ends, self.weight, self.weight_terms)

    @property
    def largest_gain(self) -> float:
        return float(self.entropy.max(initial=0))


def balance_weight(largest_gain: float, pixels: int, count: int, balance: float) -> float:
    """The weight (β / N) of the balance gain, for ``count`` superpixels and the paper's α."""
    return balance * count * (largest_gain or 1.0) / max(pixels - 2, 1)


def segment(
    image: np.ndarray,
    valid: np.ndarray,
    count: int,
    progress: Progress,
    balance: float = 0.5,
    edge_scale: float = 5.0,
) -> np.ndarray:
    """The superpixel, from 0, of each valid pixel in row order.

    ``image`` is (rows, columns, channels) with values 0..255. There are ``count`` (N_s)
    superpixels, or one per island if the valid pixels form more islands. A higher ``balance`` (α)
    evens out their sizes; a higher ``edge_scale`` (σ) lets them cross stronger edges.
    """
    lattice = Lattice(image, valid, edge_scale)
    weight = balance_weight(lattice.largest_gain, lattice.pixels, count, balance)
    merges = best_merges(lattice, weight, progress, count=count)
    return components(lattice.pixels, merges.first, merges.second)


def best_merges(lattice: Lattice, weight: float, progress: Progress, count: int) -> Merges:
    """The greedy merges, until ``count`` regions remain."""
    needed, floor = lattice.pixels - count, -np.inf
    regions = _Regions(lattice, weight, -np.inf, range(lattice.pixels))
    edges, gains, entropies = [np.zeros(0, np.intp)], [np.zeros(0)], [np.zeros(0)]
    recorded = 0
    while needed > 0 and len(regions.edges):
        progress.step(1 - (len(regions.edges) / len(lattice.first)) ** 0.5)
        taken, gain, entropy = regions.merge_round(floor)
        edges.append(taken)
        gains.append(gain)
        entropies.append(entropy)
        recorded += len(taken)
        if recorded >= needed:
            floor = _lowest_needed(gains, needed)
    edge, gain = np.concatenate(edges), np.concatenate(gains)
    order = np.argsort(-gain, kind="stable")[: max(needed, 0)]
    entropy = np.concatenate(entropies)[order]
    return Merges(lattice.first[edge[order]], lattice.second[edge[order]], entropy)


def edges_above(lattice: Lattice, weight: float, floor: float, part: range) -> np.ndarray:
    """The edges of every greedy merge that gains at least ``floor``.

    Only the ``part`` of the pixels is merged, which no edge may link to the others.
    """
    regions, taken = _Regions(lattice, weight, floor, part), [np.zeros(0, np.intp)]
    while len(regions.edges):
        taken.append(regions.merge_round(floor)[0])
    return np.concatenate(taken)


def join_cells(
    sizes: np.ndarray,
    merges: Merges,
    keys: np.ndarray,
    weight: float,
    count: int,
    progress: Progress,
) -> np.ndarray:
    """The region, from 0, of each cell of these ``sizes``, after a greedy choice of ``merges``.

    Their ends index the cells, and they have distinct ``keys`` from `edge_keys`.
    """
    cells, needed = len(sizes), len(sizes) - count
    sizes, luck = sizes.astype(float), scrambled(keys)
    edges = np.flatnonzero(merges.first != merges.second)
    left, right = merges.first[edges], merges.second[edges]
    taken, gains, floor = [edges[:0]], [np.zeros(0)], -np.inf
    while needed > 0 and len(edges):
        progress.check()
        own = _x_log_x(sizes)
        gain = weight * own[left] + weight * own[right]
        gain -= weight * _x_log_x(sizes[left] + sizes[right])
        gain += merges.entropy[edges]
        best = _best_of_both(len(sizes), left, right, gain)
        best = best[_best_of_both(len(sizes), left[best], right[best], luck[edges[best]])]
        taken.append(edges[best])
        gains.append(gain[best])
        if cells - len(sizes) + len(best) >= needed:
            floor = _lowest_needed(gains, needed)
        sizes, number = _joined(sizes, left[best], right[best])
        keep = (number[left] != number[right]) & (gain >= floor)
        edges, left, right = edges[keep], number[left[keep]], number[right[keep]]
    order = np.argsort(-np.concatenate(gains), kind="stable")[: max(needed, 0)]
    chosen = np.concatenate(taken)[order]
    return components(cells, merges.first[chosen], merges.second[chosen])


def edge_keys(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """One key for each pair of pixel keys."""
    return first * 2**31 + second


def _lowest_needed(gains: list[np.ndarray], needed: int) -> float:
    recorded = np.concatenate(gains)
    spare = len(recorded) - needed
    return float(np.partition(recorded, spare)[spare])


class _Regions:
    """The regions so far, and the edges that still lie between two of them."""

    def __init__(self, lattice: Lattice, weight: float, floor: float, part: range) -> None:
        self.lattice = lattice
        self.loops = lattice.loops.copy()
        self.sizes = np.ones(lattice.pixels, np.intp)
        self.size_cost = weight * _x_log_x(np.arange(lattice.pixels + 2.0))
        start = self.size_cost[1] + self.size_cost[1] - self.size_cost[2]
        is_open = start + lattice.entropy >= floor
        if len(part) < lattice.pixels:
            is_open &= (part.start <= lattice.first) & (lattice.first < part.stop)
        self.edges = np.flatnonzero(is_open)
        self.left, self.right = lattice.first.take(self.edges), lattice.second.take(self.edges)
        self.entropy, self.balance = lattice.entropy.take(self.edges), start

    def merge_round(self, floor: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Take every edge that is the best of both its regions: their ids, gains and entropies."""
        gain = self.balance + self.entropy
        taken = self._mutually_best(gain)
        taken = taken[gain[taken] >= floor]
        edges, entropy = self.edges[taken], self.entropy[taken]
        self._join(taken)
        # The entropy can only fall, so many edges go before their logarithms are taken again.
        balance = self._balance()
        keep = np.flatnonzero((self.left != self.right) & (balance + self.entropy >= floor))
        self.edges, self.entropy = self.edges.take(keep), self.entropy.take(keep)
        self.left, self.right = self.left.take(keep), self.right.take(keep)
        self.balance = balance.take(keep)
        self._spend(edges)
        return edges, gain[taken], entropy

    def _balance(self) -> np.ndarray:
        """The part of each edge's gain that comes from its regions' sizes."""
        joint = self.sizes.take(self.left)
        joint += self.sizes.take(self.right)
        own = self.size_cost.take(self.sizes)
        gain = own.take(self.left)
        gain += own.take(self.right)
        # An edge within a region counts it twice, and is about to go.
        gain -= self.size_cost.take(joint, mode="clip")
        return gain

    def _mutually_best(self, gain: np.ndarray) -> np.ndarray:
        best = _best_of_both(len(self.sizes), self.left, self.right, gain)
        # Ties go by a hash. In index order, a flat area would need one round per pixel.
        edges, keys = self.edges[best], self.lattice.keys
        luck = scrambled(
            edge_keys(keys[self.lattice.first[edges]], keys[self.lattice.second[edges]])
        )
        return best[_best_of_both(len(self.sizes), self.left[best], self.right[best], luck)]

    def _join(self, taken: np.ndarray) -> None:
        self.sizes, number = _joined(self.sizes, self.left[taken], self.right[taken])
        self.left, self.right = number.take(self.left), number.take(self.right)

    def _spend(self, taken: np.ndarray) -> None:
        """Move the taken edges' weight out of their pixels' self-loops, and update the gains."""
        lattice = self.lattice
        changed = np.zeros(lattice.pixels, bool)
        for end in (lattice.first[taken], lattice.second[taken]):
            self.loops[end] -= lattice.weight[taken]
            changed[end] = True
        first, second = lattice.first.take(self.edges), lattice.second.take(self.edges)
        stale = np.flatnonzero(changed.take(first) | changed.take(second))
        edges, ends = self.edges.take(stale), (first.take(stale), second.take(stale))
        self.entropy[stale] = _entropy_gain(
            self.loops, *ends, lattice.weight.take(edges), lattice.weight_terms.take(edges)
        )


def _joined(
    sizes: np.ndarray, kept: np.ndarray, absorbed: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The sizes after joining these pairs of regions, and each old region's new number."""
    sizes[kept] += sizes[absorbed]
    survives = np.ones(len(sizes), bool)
    survives[absorbed] = False
    number = np.cumsum(survives, dtype=np.intp) - 1
    number[absorbed] = number[kept]
    return sizes[survives], number


def _best_of_both(count: int, left: np.ndarray, right: np.ndarray, score: np.ndarray) -> np.ndarray:
    """The edges whose score is the highest at both their ends."""
    best = np.full(count, -np.inf)
    best[left] = score
    for end in (left, right):
        raise_to(best, end, score)
    leading = np.flatnonzero(best.take(left) == score)
    return leading[best.take(right.take(leading)) == score.take(leading)]


def raise_to(best: np.ndarray, index: np.ndarray, score: np.ndarray) -> None:
    """``np.maximum.at(best, index, score)``, which is ten times slower before NumPy 1.25."""
    while True:
        larger = np.flatnonzero(score > best.take(index))
        if not larger.size:
            return
        # Reversing each time keeps a steadily falling run from needing one pass per entry.
        larger = larger[::-1]
        index, score = index.take(larger), score.take(larger)
        best[index] = score


def _edges(image: np.ndarray, valid: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Both ends and the length-weighted L1 distance of every edge between valid pixels."""
    rows, columns = valid.shape
    number = np.cumsum(valid, dtype=np.intp).reshape(valid.shape) - 1
    channels = np.moveaxis(image, 2, 0).astype(np.float32, order="C")
    first, second, distance = [], [], []
    for down, across, length in DIRECTIONS:
        here = np.s_[..., : rows - down, max(-across, 0) : columns - max(across, 0)]
        there = np.s_[..., down:, max(across, 0) : columns - max(-across, 0)]
        both = valid[here] & valid[there]
        first.append(number[here][both])
        second.append(number[there][both])
        steps = np.abs(channels[here] - channels[there]).sum(axis=0)
        distance.append(length * steps[both].astype(float))
    return np.concatenate(first), np.concatenate(second), np.concatenate(distance)


def _entropy_gain(
    loops: np.ndarray, first: np.ndarray, second: np.ndarray, weight: np.ndarray, terms: np.ndarray
) -> np.ndarray:
    """The gain in entropy rate of edges between these pixels. ``terms`` are 2 w log w."""
    one, other = loops.take(first), loops.take(second)
    if len(loops) < len(first):
        # Logarithms take most of the time, and there are fewer pixels than edges.
        own = _x_log_x(loops)
        gain, more = own.take(first), own.take(second)
    else:
        gain, more = _x_log_x(one), _x_log_x(other)
    gain -= _x_log_x(one - weight)
    more -= _x_log_x(other - weight)
    gain += more
    gain -= terms
    return gain


def _x_log_x(x: np.ndarray) -> np.ndarray:
    x = np.maximum(x, 1e-300)
    x *= np.log2(x)
    return x
