"""Reads a raster of leaves, with the cluster tree that it carries."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from ...core.errors import S2DLError
from ...core.image.plane import Plane
from ...core.models.treefile import SavedTree, parse_tree
from ...core.runtime.progress import Progress
from ..calls import open_raster
from ..placement.grid import Grid
from .describe import Request
from .interpolation import MOST_TRIPLES, NEAREST_ADVICE, is_interpolated_tree, sample_triples
from .labelraster import MISSING, LabelRaster

TREE_ITEM = "S2DL_TREE"
_WANTED = (
    "Run S2DL clustering in automatic mode with OUTPUT_TREE, “Cluster tree”, and give that file."
)


def read_tree(request: Request, progress: Progress) -> tuple[SavedTree, Plane, Grid]:
    """The tree, and a plane with each pixel's leaf, counted from 1."""
    subject = f"INPUT, “{Path(request.path).name}”,"
    text = open_raster(request.path, request.options).GetMetadataItem(TREE_ITEM)
    if not text:
        raise S2DLError(f"{subject} carries no cluster tree. {_WANTED}")
    saved = parse_tree(text, subject)
    raster = LabelRaster.open("INPUT", request, None, progress)
    leaf_of = np.zeros(saved.values.max() + 2, np.uint16)
    leaf_of[saved.values] = np.arange(1, len(saved.values) + 1)
    plane, empty = Plane(raster.grid.shape, np.uint16), True
    triples = np.empty((0, 3), np.int64)
    for window, values in raster.blocks(progress):
        leaves = leaf_of[values.clip(0, len(leaf_of) - 1)]
        strange = values[(leaves == 0) & (values != 0) & (values != MISSING)]
        if strange.size:
            raise S2DLError(
                f"{subject} holds {strange[0]}, which is no leaf of its tree, so its values were "
                f"changed after it was made. Was it resampled? {NEAREST_ADVICE} Otherwise, make it "
                f"anew. {_WANTED}"
            )
        plane.write(window, leaves)
        empty = empty and not leaves.any()
        if len(triples) < MOST_TRIPLES:
            triples = np.concatenate([triples, sample_triples(values)])
    if empty:
        raise S2DLError(f"{subject} has only no-data: give a part of the tree that holds pixels.")
    # The panel also makes trees of a user's classes, in their order, and they may form a scale.
    is_of_classes = (np.diff(saved.values) == 1).all()
    if not is_of_classes and is_interpolated_tree(triples, saved.tree, saved.values):
        raise S2DLError(
            f"{subject} was resampled with interpolation, such as bilinear, cubic or average, so "
            f"its pixels along every border name the wrong leaves. {NEAREST_ADVICE} Or cut the "
            "original first, and warp its map in that way."
        )
    return saved, plane, raster.grid
