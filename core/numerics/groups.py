"""Sums, ranks and votes over items that are grouped by an integer label from 0."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, connected_components


def group_sums(values: np.ndarray, groups: np.ndarray, count: int) -> np.ndarray:
    """The sum of the rows of ``values`` in each of ``count`` groups."""
    size = len(groups)
    members = (np.ones(size, values.dtype), groups, np.arange(size + 1))
    return sparse.csc_matrix(members, shape=(count, size)) @ values


def group_means(values: np.ndarray, groups: np.ndarray, count: int) -> np.ndarray:
    """The mean row of each group; zeros for an empty one."""
    sizes = np.maximum(np.bincount(groups, minlength=count), 1).astype(values.dtype)
    return group_sums(values, groups, count) / sizes[:, None]


def ranks_in_groups(scores: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """Each item's rank in its group, 0 for the highest score. Ties keep the items' order."""
    order = np.lexsort((-scores, groups))
    sizes = np.bincount(groups)
    ranks = np.empty(len(groups), np.intp)
    ranks[order] = np.arange(len(groups)) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    return ranks


def cross_table(
    rows: np.ndarray, columns: np.ndarray, weights: np.ndarray | None = None
) -> np.ndarray:
    """How many items, or how much weight, has each pair of labels."""
    shape = int(rows.max()) + 1, int(columns.max()) + 1
    pairs = rows.astype(np.intp) * shape[1] + columns
    return np.bincount(pairs, weights, shape[0] * shape[1]).reshape(shape)


def components(count: int, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The connected component of each of ``count`` nodes, numbered by their lowest node."""
    links = sparse.coo_matrix((np.ones(len(first), bool), (first, second)), shape=(count, count))
    return connected_components(links, directed=False)[1]


def compacted(labels: np.ndarray) -> np.ndarray:
    """The labels renumbered from 0 without gaps, in the same order."""
    return (np.cumsum(np.bincount(labels) > 0) - 1)[labels]


def numbers_by_area(areas: np.ndarray) -> np.ndarray:
    """Each group's number from 1 by falling area, in the smallest type; 0 for an empty one."""
    numbers = np.zeros(len(areas), np.min_scalar_type(np.count_nonzero(areas)))
    order = np.argsort(-areas.astype(float), kind="stable")[: np.count_nonzero(areas)]
    numbers[order] = np.arange(1, len(order) + 1)
    return numbers


def in_order_of(numbers: np.ndarray) -> np.ndarray:
    """The groups in the order of their `numbers_by_area`, and then the empty ones."""
    return np.argsort(np.where(numbers > 0, numbers, np.inf), kind="stable")


def cycles(following: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The cycles of a permutation in the order of their lowest items, and where each starts."""
    count = len(following)
    cycle = components(count, np.arange(count, dtype=np.int32), following)
    firsts = np.flatnonzero(np.diff(np.maximum.accumulate(cycle), prepend=-1))
    # With each cycle leading on to the next, one search visits them all.
    onward = np.where(following == firsts[cycle], np.roll(firsts, -1)[cycle], following)
    chain = sparse.csr_matrix((np.ones(count), onward, np.arange(count + 1)), (count, count))
    sizes = np.bincount(cycle)
    return breadth_first_order(chain, 0, return_predecessors=False), np.cumsum(sizes) - sizes


def ranges(starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """The whole numbers from each start to before its end, one range after the other."""
    lengths = ends - starts
    return np.arange(lengths.sum()) + np.repeat(starts - (np.cumsum(lengths) - lengths), lengths)
