"""s2dl:edit: recodes exactly the pixels under some shapes."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qgis.core import QgsProcessingParameterField, QgsProcessingParameterRasterLayer

from .base import NAMING, Algorithm
from .inputs import parameters
from .inputs.parameters import explained, number

if TYPE_CHECKING:
    from .outputs.destinations import Outputs
    from .runtime.run import Run


class Edit(Algorithm):
    NAME = "edit"
    TITLE = "Edit a map"
    GROUP = NAMING
    SUMMARY = "Gives a new class to the pixels under polygons and lines, or to whole patches."
    TAGS = ("pixel editor", "recode", "burn", "rasterize", "correct", "paint", "fill", "manual")

    def initAlgorithm(self, config: dict[str, Any] | None = None) -> None:
        for parameter in (
            explained(
                QgsProcessingParameterRasterLayer("INPUT", "Class map"),
                "A raster of whole numbers, from S2DL or any other tool.",
            ),
            parameters.samples_input(
                "EDITS",
                "Edits",
                "Polygons, lines or points, which are applied in order. A point stands for the "
                "connected patch under it.",
            ),
            parameters.class_field("EDITS", default="class", label="Field of the new class"),
            explained(
                QgsProcessingParameterField(
                    "FROM_FIELD", "Field of the only class to change", None, "EDITS", optional=True
                ),
                "Where a feature has a name or code in this field, it changes only the pixels of "
                "that class. Empty: every class changes.",
            ),
            number(
                "WIDTH",
                "A line takes the pixels whose centres lie within half of this, and is at least "
                "one pixel wide. Empty: the pixels that it passes through.",
            ),
            parameters.legend_input(),
            *parameters.map_outputs(
                "Edited map", "The map's own codes, names and colours, and any new classes."
            ),
        ):
            self.addParameter(parameter)

    def execute(self, run: Run, outputs: Outputs) -> dict[str, Any]:
        from ..geodata.reference.edits import apply_edits
        from .inputs.edits import read_edits
        from .inputs.reference import label_raster
        from .outputs.maps import CLASS, write_map, writing_weight

        stage = run.stages(
            counting=2, edits=1, reading=2, editing=3, writing=writing_weight(outputs)
        )
        part = stage("counting", "Reading the map")
        raster = label_raster(run, "INPUT", None, part)
        pixels = raster.counted(part)
        raster.warn_of_zero(pixels, part)
        pixels = dict(sorted({**dict.fromkeys(raster.listed, 0), **pixels}.items()))
        edits = read_edits(run, raster, pixels, stage("edits", "Reading the edits"))
        labels = raster.recoded(list(pixels), edits.classes.of_map, stage("reading"), edits.count)[
            0
        ]

        part = stage("editing", "Editing")
        results = apply_edits(labels, raster.grid, edits.usable, run.number("WIDTH"), part)
        edits.account(results, part)
        part = stage("writing", "Writing the map")
        write_map(outputs, raster.grid, raster.kind or CLASS, labels, edits.classes.legend, part)
        return {}
