"""A model together with what it takes to use it on another image."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..image.scene import Scene
from ..image.source import Resolution
from ..legend.legend import Legend
from ..mapping.model import Model

# Images of the same ground may differ by this share of their sides, and lack this share of pixels.
GROUND_TOLERANCE = 0.1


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

    def is_ground_of(self, scene: Scene, to_learnt: np.ndarray | None) -> bool:
        """Whether the scene has the same corners as this image, and neither has large gaps.

        For ``to_learnt``, see `Model.moved`.
        """
        if to_learnt is None:
            return False
        rows, columns, pixels = self.fingerprint[:3]
        corners, shape = np.array([[0, 0], [0, 1], [1, 0], [1, 1]]), scene.source.shape
        placed = np.einsum("ij,jk->ik", corners * shape, to_learnt[:2]) + to_learnt[2]
        sides = np.array([rows, columns])
        return bool(
            (np.abs(placed - corners * sides) <= GROUND_TOLERANCE * sides).all()
            and pixels >= (1 - GROUND_TOLERANCE) * rows * columns
            and scene.pixels >= (1 - GROUND_TOLERANCE) * shape[0] * shape[1]
        )


@dataclass(frozen=True)
class SavedModel:
    """The model, the ``layout`` of the image that it was learnt from, and the legend of its maps.

    Named clusters have their legend entries, from 0, as the model's ``classes``, and patches of
    those under ``min_patch`` pixels are merged. The ``site`` is the learnt image's, and the
    ``resolution`` is what its pixels were averaged to, if they were.
    """

    model: Model
    layout: BandLayout
    legend: Legend
    min_patch: int | None = None
    site: Site | None = None
    resolution: Resolution | None = None

    def renamed(self, labels: np.ndarray, legend: Legend, min_patch: int | None) -> SavedModel:
        """With a label, from 1, of the new ``legend`` for each entry of the present one."""
        least = max(min_patch or 0, self.min_patch or 0) or None
        return replace(self, model=self.model.relabelled(labels), legend=legend, min_patch=least)


def fingerprint(scene: Scene) -> tuple[float, ...]:
    """Numbers that two images hardly share, and that do not depend on the order of the bands."""
    with np.errstate(over="ignore", invalid="ignore"):
        # A file can hold only finite numbers.
        extremes = np.nan_to_num([np.sort(ends).sum() for ends in (scene.low, scene.high)]).tolist()
    return (*map(float, scene.source.shape), float(scene.pixels), *extremes)
