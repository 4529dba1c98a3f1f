"""Writes OUTPUT_TREE."""

from __future__ import annotations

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
    values = numbers_by_area(leaves.areas)
    colors = outputs.run.compute(leaves.colors, len(values))
    legend = Legend.of_leaves([colors[leaf] for leaf in in_order_of(values)])
    labels = leaves.plane.recoded(np.insert(values[leaves.leaves], 0, 0))
    metadata = {TREE_ITEM: SavedTree(leaves.tree, values, leaves.spectra, leaves.natural).text()}
    path = outputs.path("OUTPUT_TREE", styles.label_style(legend))
    geotiff.write_labels(path, grid, [("Leaf", labels)], legend, progress, metadata)
    return legend
