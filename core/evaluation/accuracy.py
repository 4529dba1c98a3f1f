"""How well a label map agrees with reference classes."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from ..errors import S2DLError
from ..numerics.assignment import best_pairs

ONE_TO_ONE = "one-to-one"
MANY_TO_ONE = "many-to-one"
AS_IS = "as is"
BY_NAME = "by name"
MATCHINGS = (ONE_TO_ONE, MANY_TO_ONE, AS_IS)
MOST_CELLS = 1 << 24


@dataclass(frozen=True)
class Contingency:
    """``counts[i, j]`` pixels have ``labels[i]`` in the map and ``classes[j]`` in the reference.

    Both are sorted, and hold only values that occur.
    """

    labels: np.ndarray
    classes: np.ndarray
    counts: np.ndarray

    @classmethod
    def of(cls, labels: np.ndarray, classes: np.ndarray) -> Contingency:
        """Count every pair. Leave no-data and unlabelled pixels out first."""
        label_values, rows = _ranked(labels)
        class_values, columns = _ranked(classes)
        shape = _table_shape(label_values, class_values)
        counts = np.bincount(rows * shape[1] + columns, minlength=shape[0] * shape[1])
        return cls(label_values, class_values, counts.reshape(shape))

    @classmethod
    def of_blocks(cls, blocks: Iterable[tuple[np.ndarray, np.ndarray]]) -> Contingency:
        """Like `of`, for (labels, classes) that come one block at a time."""
        total = cls.of(np.zeros(0), np.zeros(0))
        for labels, classes in blocks:
            total += cls.of(labels, classes)
        return total

    def __add__(self, other: Contingency) -> Contingency:
        labels = np.union1d(self.labels, other.labels)
        classes = np.union1d(self.classes, other.classes)
        counts = np.zeros(_table_shape(labels, classes), np.int64)
        for part in (self, other):
            cells = np.ix_(labels.searchsorted(part.labels), classes.searchsorted(part.classes))
            counts[cells] += part.counts
        return Contingency(labels, classes, counts)


@dataclass(frozen=True)
class Assessment:
    """The scores of one map.

    ``matches`` gives the class of each label that has one. ``confusion[i, j]`` counts pixels of
    ``classes[i]`` that are mapped as ``classes[j]``; a last column counts those whose label has no
    class. The per-class arrays follow ``classes``, and ``users`` is NaN for a class that is never
    mapped. ``nmi`` and ``ari`` compare the labels before matching.
    """

    table: Contingency
    matching: str
    matches: dict[int, int]
    confusion: np.ndarray
    oa: float
    aa: float
    kappa: float
    nmi: float
    ari: float
    producers: np.ndarray
    users: np.ndarray
    f1: np.ndarray

    @property
    def classes(self) -> np.ndarray:
        return self.table.classes

    @property
    def pixels(self) -> int:
        return int(self.confusion.sum())


def assess(labels: np.ndarray, reference: np.ndarray, matching: str = ONE_TO_ONE) -> Assessment:
    """Score a map against a reference of the same shape, over pixels that are positive in both."""
    labels, reference = np.asarray(labels), np.asarray(reference)
    if labels.shape != reference.shape:
        raise S2DLError(
            f"The map has shape {labels.shape} and the reference {reference.shape}: "
            "put them on one grid."
        )
    counted = (labels > 0) & (reference > 0)
    return assess_table(Contingency.of(labels[counted], reference[counted]), matching)


def assess_table(
    table: Contingency, matching: str = ONE_TO_ONE, pairs: Mapping[int, int] | None = None
) -> Assessment:
    """Match labels to classes, unless ``pairs`` gives each one's, and score the result.

    Labels left without a class count as wrong.
    """
    if not table.counts.any():
        raise S2DLError(
            "No reference pixel lies on a valid pixel of the map: check that both cover the same "
            "place and have the right CRS."
        )
    if pairs is None:
        rows, columns = _matched_cells(table, matching)
    else:
        given = np.array([pairs.get(label, 0) for label in table.labels.tolist()])
        rows, columns = np.nonzero(given[:, None] == table.classes)
    count = len(table.classes)
    mapped_as = np.full(len(table.labels), count)
    mapped_as[rows] = columns
    confusion = np.zeros((count, count + 1), np.int64)
    np.add.at(confusion.T, mapped_as, table.counts)

    right = confusion.diagonal().astype(float)
    actual, mapped = confusion.sum(axis=1), confusion.sum(axis=0)[:count]
    overall = float(right.sum() / actual.sum())
    chance = float(np.sum(actual / actual.sum() * (mapped / actual.sum())))
    return Assessment(
        table,
        matching,
        dict(zip(table.labels[rows].tolist(), table.classes[columns].tolist())),
        confusion,
        oa=overall,
        aa=float(np.mean(right / actual)),
        # With one class, mapped everywhere, agreement is no better than chance.
        kappa=(overall - chance) / (1 - chance) if chance < 1 else 0.0,
        nmi=normalized_mutual_information(table.counts),
        ari=adjusted_rand_index(table.counts),
        producers=right / actual,
        users=np.divide(right, mapped, out=np.full(count, np.nan), where=mapped > 0),
        f1=2 * right / (actual + mapped),
    )


def normalized_mutual_information(counts: np.ndarray) -> float:
    """Mutual information of a contingency table, over the mean of its two entropies."""
    both = _entropy(counts.sum(axis=0)) + _entropy(counts.sum(axis=1))
    return min(max(2 * (both - _entropy(counts)) / both, 0.0), 1.0) if both else 1.0


def adjusted_rand_index(counts: np.ndarray) -> float:
    """Agreement on which pairs of pixels belong together: 0 by chance, 1 at best."""
    rows, columns = _pairs(counts.sum(axis=1)), _pairs(counts.sum(axis=0))
    every = _pairs(counts.sum(keepdims=True))
    most = (rows + columns) * every - 2 * rows * columns
    return 2 * (_pairs(counts) * every - rows * columns) / most if most else 1.0


def _matched_cells(table: Contingency, matching: str) -> tuple[np.ndarray, np.ndarray]:
    if matching == ONE_TO_ONE:
        rows, columns = best_pairs(-table.counts)
    elif matching == MANY_TO_ONE:
        rows, columns = np.arange(len(table.labels)), table.counts.argmax(axis=1)
    elif matching == AS_IS:
        rows, columns = np.nonzero(table.labels[:, None] == table.classes)
    else:
        raise S2DLError(f"The matching must be one of {MATCHINGS}, not {matching!r}.")
    return rows, columns


def _ranked(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct values, and each value's place among them. Sorts only where it must."""
    values = np.ravel(values).astype(np.int64)
    if not values.size or values.min() < 0 or values.max() > values.size:
        distinct, places = np.unique(values, return_inverse=True)
        return distinct, places
    present = np.bincount(values) > 0
    return np.flatnonzero(present), (np.cumsum(present) - 1)[values]


def _table_shape(labels: np.ndarray, classes: np.ndarray) -> tuple[int, int]:
    if max(len(labels), len(classes)) * len(classes) > MOST_CELLS:
        raise S2DLError(
            f"{len(labels):,} labels against {len(classes):,} classes are too many to compare: "
            "check that the map and the reference hold classes, not measurements or ids."
        )
    return len(labels), len(classes)


def _entropy(counts: np.ndarray) -> float:
    shares = counts[counts > 0] / counts.sum()
    return float(-np.sum(shares * np.log(shares)))


def _pairs(counts: np.ndarray) -> int:
    # Python's integers, because products of these sums overflow 64 bits on a whole scene.
    return sum(count * (count - 1) // 2 for count in counts[counts > 1].tolist())
