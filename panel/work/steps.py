"""Runs Processing algorithms for the panel, and writes down their commands."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingMultiStepFeedback,
    QgsRasterLayer,
    QgsRasterRange,
)

from ...algorithms.base import Algorithm
from ...algorithms.runtime.run import Run
from ...core.errors import S2DLError
from ..state.state import ImageLayer


@dataclass(frozen=True)
class Step:
    """One run. A value that is a `Path` is a file in the folder where the step runs."""

    algorithm: str
    values: Mapping[str, object]

    @property
    def command(self) -> list[str]:
        lists = (
            (name, each if isinstance(each, list) else [each]) for name, each in self.values.items()
        )
        given = (f"--{name}={_word(value)}" for name, values in lists for value in values)
        return ["qgis_process", "run", f"s2dl:{self.algorithm}", *given]

    def parameters(self, folder: Path, context: QgsProcessingContext) -> dict[str, Any]:
        return {name: _parameter(value, folder, context) for name, value in self.values.items()}


def run_steps(
    steps: Sequence[Step], folder: Path, feedback: QgsProcessingFeedback
) -> dict[str, Any]:
    """The results of the last one. No step sees the project, so it may change meanwhile."""
    results: dict[str, Any] = {}
    parts = QgsProcessingMultiStepFeedback(len(steps), feedback)
    for index, step in enumerate(steps):
        parts.setCurrentStep(index)
        algorithm = QgsApplication.processingRegistry().createAlgorithmById(
            f"s2dl:{step.algorithm}"
        )
        context = QgsProcessingContext()
        try:
            results = algorithm.run(step.parameters(folder, context), context, parts, {}, False)[0]
        except QgsProcessingException as error:
            raise S2DLError(str(error)) from None
        finally:
            context.temporaryLayerStore().removeAllMapLayers()
    return results


@contextmanager
def opened_run(
    kind: type[Algorithm], step: Step, folder: Path, feedback: QgsProcessingFeedback
) -> Iterator[Run]:
    """For reading a step's inputs just as its algorithm does."""
    context, algorithm = QgsProcessingContext(), kind().create()
    try:
        with Run(algorithm, step.parameters(folder, context), context, feedback) as run:
            try:
                yield run
            finally:
                # The copies of vector layers hold their files open.
                run.layers.vectors.clear()
    finally:
        context.temporaryLayerStore().removeAllMapLayers()


def layer_of(image: ImageLayer) -> QgsRasterLayer:
    layer = QgsRasterLayer(image.source, image.name, "gdal")
    if image.crs:
        layer.setCrs(QgsCoordinateReferenceSystem.fromWkt(image.crs))
    for band, values in enumerate(image.nodata if layer.isValid() else (), 1):
        layer.dataProvider().setUserNoDataValue(band, [QgsRasterRange(at, at) for at in values])
    return layer


def _parameter(value: object, folder: Path, context: QgsProcessingContext) -> object:
    if isinstance(value, Path):
        return os.path.normpath(folder / value)
    if not isinstance(value, ImageLayer):
        return value
    if not value.crs and not value.nodata:
        return value.source
    return context.temporaryLayerStore().addMapLayer(layer_of(value)).id()


def _word(value: object) -> str:
    if isinstance(value, Path):
        return value.as_posix()
    return value.source if isinstance(value, ImageLayer) else str(value)
