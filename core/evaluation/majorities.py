"""Names each cluster after the most frequent class of its samples."""

from __future__ import annotations

import numpy as np

from ..legend.classes import Classes, GivenClass, listed
from ..runtime.progress import Progress
from .accuracy import Contingency

CLEAR_MAJORITY = 0.7


def majority_classes(
    table: Contingency, classes: Classes, progress: Progress
) -> tuple[dict[int, GivenClass], dict[int, tuple[int, int]]]:
    """Each sampled cluster's class, and how many of its sampled pixels agree, out of how many."""
    names, support, mixed = {}, {}, []
    totals = table.counts.sum(axis=0)
    for cluster, counts in zip(table.labels.tolist(), table.counts):
        # A tie goes to the rarer class, which has fewer chances of another cluster.
        ranked = np.lexsort((totals, -counts))[:2]
        titles = [classes.name(int(table.classes[column])) for column in ranked]
        number = int(table.classes[ranked[0]])
        names[cluster] = GivenClass(number if number in classes.stated else None, titles[0])
        support[cluster] = int(counts.max()), int(counts.sum())
        if counts.max() < CLEAR_MAJORITY * counts.sum():
            shares = (f"{counts[column]:,} “{title}”" for column, title in zip(ranked, titles))
            mixed.append(f"{cluster} ({' against '.join(shares)})")
    if mixed:
        progress.warn(
            f"The sampled pixels of these clusters disagree: {listed(mixed, 10)}. Each takes the "
            "first class. To divide them, use SPLIT in “More or fewer clusters”."
        )
    won = {each.name for each in names.values()}
    lost = [f"“{name}”" for name in classes.names.values() if name not in won]
    if lost:
        progress.warn(
            f"Not in the map, for being no cluster's most frequent class: {listed(lost, 10)}. "
            "Make more clusters, or use “Classify from samples”."
        )
    return names, support
