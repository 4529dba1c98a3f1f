"""The parts of automatic mode. Only the ablation benchmark departs from these values."""

from __future__ import annotations

from dataclasses import dataclass

SPECTRUM, SHAPE = "spectrum", "shape"


@dataclass(frozen=True)
class Design:
    views: tuple[str, ...] = (SPECTRUM, SHAPE)
    # How many clusters the runs of each kind make.
    mixture_counts: tuple[int, ...] = (2, 3, 4, 6, 9, 13, 20, 30)
    graph_counts: tuple[int, ...] = (9, 13, 20, 30)
    # Whether the distance between the sides of a division counts, beside the runs' votes.
    by_spectra: bool = True
    # Steps of diffusion between superpixels, in place of those that suit the scene.
    steps: int | None = None
