"""Writes OUTPUT_TREE."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from ...core.legend.legend import Legend
from ...core.mapping.leaves import LeafMap
from ...core.models.treefile import SavedTree
from ...core.numerics.groups import in_order_of, numbers_by_area
from ...core.runtime.progress import Progress
from ...geodata.placement.grid import Grid
from ...geodata.reading.tree import TREE_ITEM
from ...geodata.writing import geotiff
from . import styles
from .destinations import Outputs


def write_tree(outputs: Outputs, grid: Grid, leaves: LeafMap, progress: Progress) -> Legend:
    """Returns the legend of the leaves."""
    legend = outputs.run.compute(leaf_legend, leaves)
    path = outputs.path("OUTPUT_TREE", styles.label_style(legend))
    write_tree_file(path, grid, leaves, legend, progress)
    return legend


def leaf_legend(leaves: LeafMap) -> Legend:
    """The leaves by falling area."""
    values = numbers_by_area(leaves.areas)
    colors = leaves.colors(len(values))
    return Legend.of_leaves([colors[leaf] for leaf in in_order_of(values)])


def write_tree_file(
    path: Path, grid: Grid, leaves: LeafMap, legend: Legend, progress: Progress
) -> None:
    values = numbers_by_area(leaves.areas)
    labels = leaves.plane.recoded(np.insert(values[leaves.leaves], 0, 0))
    metadata = {TREE_ITEM: SavedTree(leaves.tree, values, leaves.spectra, leaves.natural).text()}
    geotiff.write_labels(path, grid, [("Leaf", labels)], legend, progress, metadata)
