"""What the overlay shows of a work: a file, and the colours of its values."""

from __future__ import annotations

from pathlib import Path

from ...core.legend.palette import Color
from ..work.clusters import Cluster
from ..work.work import Work

Picture = tuple[Path, dict[int, Color]]
HIGHLIGHT = (255, 235, 0)


def clusters(work: Work) -> Picture | None:
    return _of_leaves(work, {leaf: each.color for each in work.clusters for leaf in each.leaves})


def highlighted(work: Work, cluster: Cluster) -> Picture | None:
    return _of_leaves(work, dict.fromkeys(cluster.leaves, HIGHLIGHT))


def named(work: Work) -> Picture | None:
    entries = work.leaves.entries(work.state) if work.leaves else []
    return _of_leaves(work, {leaf: color for leaf, (_, color) in enumerate(entries)})


def refined(work: Work) -> Picture | None:
    """Until there are answers and a preview of them, the named clusters."""
    start, preview = named(work), work.guidance.preview if work.guidance else None
    if preview is None or not work.state.taught:
        return start
    colors = start[1] if start and work.state.uses_clusters else {}
    return preview.path, {**colors, **{code: color for color, code in preview.codes.items()}}


def final(work: Work) -> Picture | None:
    """The very map that is checked and saved, as soon as that has been made."""
    made = work.made
    return (made.path, made.colors) if made else refined(work)


def _of_leaves(work: Work, colors: dict[int, Color]) -> Picture | None:
    if work.leaves is None:
        return None
    values = work.leaves.saved.values.tolist()
    return work.leaves.path, {values[leaf]: color for leaf, color in colors.items()}
