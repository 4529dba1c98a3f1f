"""Scores of many clusterings of the same superpixels, also on held-out spatial blocks."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ...ers.segmentation import Segmentation
from ...image.window import Window, enclosing
from ...numerics.groups import group_sums
from ...numerics.hashing import scrambled
from ...runtime.progress import Progress
from ..accuracy import AS_IS, Assessment, Contingency, assess_table
from ..truth import Truth

FOLDS = 4
BLOCKS = 36


def merit(scores: Assessment) -> float:
    """What the search maximises."""
    return scores.oa + scores.aa + scores.kappa


@dataclass(frozen=True)
class Folds:
    """Square blocks over the reference. Those that hold any of it are dealt out into folds."""

    frame: Window
    side: int
    fold_of_block: np.ndarray

    @classmethod
    def of(cls, truth: Truth, progress: Progress) -> Folds:
        frame = enclosing(truth.windows)
        side = math.ceil(max(math.sqrt(frame.size / BLOCKS), max(frame.shape) / BLOCKS))
        shape = [math.ceil(length / side) for length in frame.shape]
        blocks = cls(frame, side, np.arange(shape[0] * shape[1]).reshape(shape))
        held = np.zeros(blocks.fold_of_block.size, bool)
        for window, known, _ in truth.samples(progress):
            held[blocks.at(window)[known]] = True
        dealt = np.flatnonzero(held)[np.argsort(scrambled(np.arange(held.sum())))]
        folds = np.zeros(len(held), np.intp)
        folds[dealt] = np.arange(len(dealt)) % FOLDS
        return cls(frame, side, folds.reshape(shape))

    @property
    def count(self) -> int:
        return int(self.fold_of_block.max()) + 1

    def at(self, window: Window) -> np.ndarray:
        """The fold of each pixel of a window inside the frame."""
        rows, columns = (
            np.arange(part.start, part.stop) // self.side for part in window.within(self.frame)
        )
        return self.fold_of_block[np.ix_(rows, columns)]


@dataclass(frozen=True)
class FoldScore:
    """The ``merit`` outside one fold, and the fold's own pixels under the matching made there."""

    merit: float
    held_out: Contingency


@dataclass(frozen=True)
class FoldScores:
    """``counts`` gives the reference pixels of each fold and class in the ``known`` superpixels."""

    classes: np.ndarray
    known: np.ndarray
    counts: np.ndarray

    @classmethod
    def of(
        cls, segmentation: Segmentation, truth: Truth, folds: Folds, progress: Progress
    ) -> FoldScores:
        shape = segmentation.count, folds.count * len(truth.classes)
        counts = sparse.csr_matrix(shape, dtype=np.int64)
        for window, known, classes in truth.samples(progress):
            rows = segmentation.labels.read(window)[known].astype(np.intp) - 1
            columns = folds.at(window)[known] * len(truth.classes)
            columns += truth.classes.searchsorted(classes)
            counts += sparse.csr_matrix((np.ones(len(rows), np.int64), (rows, columns)), shape)
        occupied = np.flatnonzero(counts.getnnz(axis=1))
        return cls(truth.classes, occupied, counts[occupied].toarray())

    def __call__(self, labels: np.ndarray) -> tuple[Assessment, list[FoldScore]]:
        """The scores on all reference pixels of one label per superpixel, and for each fold."""
        clusters = np.arange(int(labels.max()) + 1)
        tables = group_sums(self.counts, labels[self.known], len(clusters))
        tables = tables.reshape(len(clusters), -1, len(self.classes)).swapaxes(0, 1)
        total, folds = tables.sum(axis=0), []
        for table in tables if len(tables) > 1 else ():
            rest = assess_table(self._table(clusters, total - table))
            mapped_as = np.array([rest.matches.get(cluster, 0) for cluster in clusters.tolist()])
            classes, groups = np.unique(mapped_as, return_inverse=True)
            held_out = self._table(classes, group_sums(table, groups, len(classes)))
            folds.append(FoldScore(merit(rest), held_out))
        return assess_table(self._table(clusters, total)), folds

    def _table(self, labels: np.ndarray, counts: np.ndarray) -> Contingency:
        rows, columns = counts.any(axis=1), counts.any(axis=0)
        return Contingency(labels[rows], self.classes[columns], counts[rows][:, columns])


class CrossValidation:
    """Keeps, for each fold, the clustering that is best on all the other folds."""

    def __init__(self) -> None:
        self._best: list[FoldScore] = []

    def offer(self, folds: list[FoldScore]) -> None:
        pairs = zip(self._best or folds, folds)
        self._best = [new if new.merit > old.merit else old for old, new in pairs]

    def result(self) -> Assessment | None:
        """Each reference pixel, scored by a choice in which its block had no part."""
        if not self._best:
            return None
        first, *others = (fold.held_out for fold in self._best)
        return assess_table(sum(others, first), AS_IS)
