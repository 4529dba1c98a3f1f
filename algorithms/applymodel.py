"""s2dl:applymodel, "Apply model"."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qgis.core import QgsProcessingParameterNumber

from .base import MAPPING, Algorithm
from .inputs import parameters

if TYPE_CHECKING:
    from .outputs.destinations import Outputs
    from .runtime.run import Run


class ApplyModel(Algorithm):
    NAME = "applymodel"
    TITLE = "Apply model"
    GROUP = MAPPING
    SUMMARY = "Maps another image with the clusters or classes of an earlier run."
    TAGS = ("clustering", "classification", "predict", "batch", "tiles", "time series", "legend")

    def initAlgorithm(self, config: dict[str, Any] | None = None) -> None:
        for parameter in (
            parameters.image_input(),
            parameters.model_input(
                "Model",
                "The file that S2DL clustering, “Name and merge clusters” or “Classify from "
                "samples” wrote as its model (OUTPUT_MODEL).",
            ),
            *parameters.image_options(),
            _rescaling_option(
                "SCALE", "Multiply the values by", "For other units, such as 0.0001."
            ),
            _rescaling_option(
                "OFFSET", "Then add", "Such as -1000, to remove Sentinel-2's offset."
            ),
            *parameters.resource_options(),
            *parameters.map_outputs("Map", "Numbered and named as in the model; 0 is no-data."),
            parameters.raster_output(
                "OUTPUT_CONFIDENCE",
                "Confidence",
                "From 0 to 1. Low between two clusters, for pixels unlike every cluster, and "
                "everywhere if the image does not fit the model.",
            ),
        ):
            self.addParameter(parameter)

    def execute(self, run: Run, outputs: Outputs) -> dict[str, Any]:
        from ..core.models.applying import apply_model
        from .inputs.image import read_image, with_gaps_filled
        from .inputs.model import model_bands, rescaling_of, saved_model, to_learnt
        from .outputs.maps import CLASS, CLUSTER, write_map, writing_weight

        stage = run.stages(
            opening=2, gaps=10 * run.choice("GAPS"), mapping=50, writing=writing_weight(outputs)
        )
        saved = saved_model(run)
        image = read_image(run, stage("opening", "Opening the image"), saved)
        bands, placing = model_bands(run, saved, image), to_learnt(saved, image.grid)
        rescaling = rescaling_of(run, image)
        image = with_gaps_filled(run, image, bands, stage("gaps"))
        labels, confidence = run.compute(
            apply_model, saved, image, bands, run.workers, stage("mapping"), placing, rescaling
        )
        kind, part = (
            CLASS if saved.model.has_classes else CLUSTER,
            stage("writing", "Writing the map"),
        )
        write_map(outputs, image.grid, kind, labels, saved.legend, part, confidence)
        return {}


def _rescaling_option(name: str, label: str, example: str) -> parameters.Parameter:
    double = QgsProcessingParameterNumber.Type.Double
    parameter = QgsProcessingParameterNumber(name, f"{label} ({name})", double, optional=True)
    # The dialog's six decimals would round Landsat's scale of 0.0000275.
    parameter.setMetadata({"widget_wrapper": {"decimals": 10}})
    explanation = f"{example} If the image does not fit the model, the log suggests a value."
    return parameters.explained(parameter, explanation, advanced=True)
