"""A model together with what it takes to use it on another image."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..image.scene import Scene
from ..legend.legend import Legend
from ..mapping.model import Model


@dataclass(frozen=True)
class BandLayout:
    """How many bands an image's files hold, and the numbers of those that BANDS let through.

    Alpha bands do not count; bands that were dropped as bad, empty or constant do.
    """

    count: int
    chosen: tuple[int, ...]


@dataclass(frozen=True)
class Site:
    """Where an image lies: its CRS as WKT and its geotransform, or "" and None.

    The ``fingerprint`` recognises the image itself, also where nothing places it.
    """

    crs: str
    transform: tuple[float, ...] | None
    fingerprint: tuple[float, ...]


@dataclass(frozen=True)
class SavedModel:
    """The model, the ``layout`` of the image that it was learnt from, and the legend of its maps.

    Named clusters have their legend entries, from 0, as the model's ``classes``, and patches of
    those under ``min_patch`` pixels are merged. The ``site`` is the learnt image's.
    """

    model: Model
    layout: BandLayout
    legend: Legend
    min_patch: int | None = None
    site: Site | None = None

    def renamed(self, labels: np.ndarray, legend: Legend, min_patch: int | None) -> SavedModel:
        """With a label, from 1, of the new ``legend`` for each entry of the present one."""
        least = max(min_patch or 0, self.min_patch or 0) or None
        return replace(self, model=self.model.relabelled(labels), legend=legend, min_patch=least)


def fingerprint(scene: Scene) -> tuple[float, ...]:
    """Numbers that two images hardly share, and that do not depend on the order of the bands."""
    extremes = (float(np.sort(values).sum()) for values in (scene.low, scene.high))
    return (*map(float, scene.source.shape), float(scene.pixels), *extremes)
