"""MODEL: its bands and its place in the image inputs, and whether it belongs to a map."""

from __future__ import annotations

from collections.abc import Collection
from pathlib import Path

import numpy as np

from ...core.errors import S2DLError
from ...core.image.source import Band
from ...core.models.applying import unusable
from ...core.models.files import read_model
from ...core.models.matching import match_bands
from ...core.models.rescaling import Rescaling
from ...core.models.saved import BandLayout, SavedModel
from ...geodata.images.image import Image
from ...geodata.placement.grid import Grid
from ...geodata.reading.labelraster import LabelRaster
from ..runtime.run import Run

_SAME_RUN = (
    "Give the map and the model of one run. For a map from “More or fewer clusters”, run S2DL "
    "clustering again with that number of clusters and OUTPUT_MODEL."
)


def saved_model(run: Run) -> SavedModel:
    return run.compute(read_model, Path(str(run.raw("MODEL"))))


def model_of_map(
    run: Run, raster: LabelRaster, values: Collection[int], is_needed: bool
) -> SavedModel | None:
    """MODEL, if it ``is_needed`` and can have made the raster, which holds these ``values``."""
    if run.raw("MODEL") is None:
        if is_needed:
            raise S2DLError(
                "OUTPUT_MODEL needs MODEL, the model that was saved with the cluster map: give "
                "it, or skip OUTPUT_MODEL."
            )
        return None
    if not is_needed:
        run.progress.warn("MODEL is not used, because OUTPUT_MODEL is not saved.")
        return None
    saved = saved_model(run)
    colors = dict(zip(saved.legend.values, saved.legend.colors))
    for stray in sorted({*values, *raster.listed} - set(colors)):
        raise S2DLError(f"INPUT has cluster {stray}, which MODEL lacks. {_SAME_RUN}")
    # Only MIN_PATCH can take a cluster out of a map's legend.
    if 0 < len(raster.listed) < len(colors) and not saved.model.min_patch:
        raise S2DLError(
            f"INPUT has {len(raster.listed)} clusters, and MODEL has {len(colors)}. {_SAME_RUN}"
        )
    if any(raster.colors.get(value) != colors[value] for value in values):
        run.progress.warn(
            "INPUT does not have the colours of MODEL, so they may come from different runs. The "
            f"names would then go to the wrong clusters. {_SAME_RUN}"
        )
    return saved


def to_learnt(saved: SavedModel, grid: Grid) -> np.ndarray | None:
    """What takes the grid's (row, column, 1) to the pixels of the model's image, if anything."""
    site = saved.site
    if not (site and site.crs and site.transform and grid.crs and grid.transform):
        return None
    return grid.affine_to(Grid(grid.shape, site.transform, site.crs))


def model_bands(run: Run, saved: SavedModel, image: Image) -> list[Band]:
    """The image's band for each of the model's."""
    bands = match_bands(
        saved.model.bands,
        saved.layout,
        _chosen(image),
        image.band_count,
        run.progress,
        ordered_by_user=bool(run.whole_numbers("BANDS")),
    )
    bad = [band for band, _ in image.dropped if band in bands]
    if bad:
        raise unusable(bad, "marked as bad")
    return bands


def rescaling_of(run: Run, image: Image) -> Rescaling:
    """SCALE and OFFSET, which leave bands such as terrain alone."""
    scale, exempt = run.number("SCALE"), tuple(band.number for band in image.unlike_spectra)
    return Rescaling(1.0 if scale is None else scale, run.number("OFFSET") or 0.0, exempt)


def layout_of(image: Image) -> BandLayout:
    return BandLayout(image.band_count, tuple(band.number for band in _chosen(image)))


def _chosen(image: Image) -> list[Band]:
    bands = [*image.bands, *(band for band, _ in image.dropped)]
    return sorted(bands, key=lambda band: band.number)
