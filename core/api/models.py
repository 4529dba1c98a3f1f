"""Models in Python: predicting with them, and the files that Processing also reads and writes."""

from __future__ import annotations

import os
import uuid
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import S2DLError
from ..image.plane import Plane
from ..image.source import ImageSource
from ..legend.legend import Legend
from ..models.applying import apply_model
from ..models.files import model_text, read_model
from ..models.matching import match_bands
from ..models.saved import BandLayout, SavedModel
from ..runtime.backend import open_workers
from ..settings import Resources
from .arrays import Callback, image_source, progress_for


@dataclass(frozen=True)
class Prediction:
    """A map made by a model.

    Attributes
    ----------
    labels : (rows, columns) array of int
        The model's cluster or class numbers, and 0 on no-data.
    confidence : (rows, columns) array of float
        From 0 to 1. It is low between two classes, and for pixels unlike all that were learnt.
        It is at most 0.25 if the image as a whole does not fit the model.
    log, warnings : tuple of str
        What the run reported. An image that does not fit the model gets a warning with the likely
        cause and its fix.
    """

    labels: np.ndarray
    confidence: np.ndarray
    log: tuple[str, ...]
    warnings: tuple[str, ...]


class FittedModel:
    """Clusters or classes that were learnt from one image, and can be found in others.

    Get one from the result of `cluster` or `classify`, or from `load_model`.
    """

    def __init__(self, saved: SavedModel) -> None:
        self._saved = saved

    @property
    def names(self) -> dict[int, str]:
        """The name of each value in the model's maps."""
        return dict(zip(self._saved.legend.values, self._saved.legend.names))

    def predict(
        self,
        cube: Any,
        *,
        channel_axis: int | None = -1,
        mask: Any = None,
        progress: Callback | None = None,
        memory: int | None = None,
        threads: int | None = None,
        scheduler: str | None = None,
    ) -> Prediction:
        """Map an image with this model.

        Parameters
        ----------
        cube : (rows, columns, bands) array or xarray.DataArray
            It must have the bands and units of the model's image. Bands are paired by their
            wavelengths or names where both sides have them, and else by position.
        channel_axis, mask, progress, memory, threads, scheduler
            As in `cluster`.

        Returns
        -------
        Prediction
            With ``labels`` and ``confidence``.
        """
        saved, bar = self._saved, progress_for(progress)
        source = image_source(cube, channel_axis, mask, bar)
        if saved.resolution:
            bar.warn(
                f"The model was learnt on pixels that were averaged to {saved.resolution}, and an "
                "array is used as it is. Average it to that size first, unless you have."
            )
        bands = match_bands(saved.model.bands, saved.layout, source.bands, len(source.bands), bar)
        with open_workers(Resources(memory, threads, scheduler), bar) as workers:
            labels, confidence = apply_model(saved, source, bands, workers, bar)
        bar.step(1)
        notes = tuple(bar.journal.notes), tuple(bar.journal.warnings)
        return Prediction(legend_values(labels, saved.legend), confidence.read(), *notes)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model as JSON, for `load_model` or for "Apply model" in QGIS.

        A file that is already at ``path`` is replaced, and stays as it was if writing fails.
        """
        target = Path(path)
        aside = target.parent / f".s2dl-{uuid.uuid4().hex}"
        try:
            try:
                aside.write_bytes(model_text(self._saved).encode("utf-8"))
                aside.replace(target)
            finally:
                aside.unlink(missing_ok=True)
        except OSError as error:
            raise S2DLError(
                f"“{target}” could not be written ({error.strerror}): choose a file in a folder "
                "that exists and has room."
            ) from None


def load_model(path: str | os.PathLike[str]) -> FittedModel:
    """Read a model that `FittedModel.save`, the panel or an algorithm's OUTPUT_MODEL wrote.

    Raises
    ------
    S2DLError
        If the file is missing, is no model, is damaged or comes from a newer S2DL.
    """
    return FittedModel(read_model(Path(path)))


def whole_layout(source: ImageSource) -> BandLayout:
    """That of an image whose bands were all offered."""
    return BandLayout(len(source.bands), tuple(band.number for band in source.bands))


def legend_values(labels: Plane, legend: Legend) -> np.ndarray:
    """The legend's value for each label from 1, and 0 for 0."""
    return np.array([0, *legend.values], np.min_scalar_type(max(legend.values)))[labels.read()]
