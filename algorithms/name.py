"""s2dl:name, "Name and merge clusters"."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from qgis.core import (
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterMatrix,
    QgsProcessingParameterRasterLayer,
)

from .base import NAMING, Algorithm
from .inputs import parameters
from .inputs.parameters import TABLE, Parameter, explained

if TYPE_CHECKING:
    from .outputs.destinations import Outputs
    from .runtime.run import Run


class Name(Algorithm):
    NAME = "name"
    TITLE = "Name and merge clusters"
    GROUP = NAMING
    SUMMARY = "Turns clusters into a map of named classes, with their areas."
    TAGS = ("classification", "reclassify", "recode", "label", "legend", "merge", "area", "sieve")

    def initAlgorithm(self, config: dict[str, Any] | None = None) -> None:
        for parameter in (*_inputs(), *_outputs()):
            self.addParameter(parameter)

    def execute(self, run: Run, outputs: Outputs) -> dict[str, Any]:
        from ..core.legend.naming import name_clusters
        from ..core.mapping.patches import sieved
        from ..core.models.files import model_text
        from .inputs.legend import read_legend
        from .inputs.model import model_of_map
        from .inputs.names import given_names, name_source
        from .inputs.reference import label_raster
        from .outputs.maps import CLASS, write_map, writing_weight
        from .outputs.reports import write_naming_report

        source, least = name_source(run), run.number("MIN_PATCH")
        stage = run.stages(
            reading=3,
            names=1,
            merging=3 + 15 * bool(least),
            writing=writing_weight(outputs),
            report=outputs.wants("OUTPUT_REPORT"),
        )
        part = stage("reading", "Reading the map")
        legend, raster = read_legend(run, part), label_raster(run, "INPUT", None, part)
        pixels = raster.counted(part)
        raster.warn_of_zero(pixels, part)
        saved = model_of_map(run, raster, pixels, outputs.wants("OUTPUT_MODEL"))
        # A legend also lists the clusters that this tile or date happens to lack.
        listed = saved.legend.values if saved else raster.listed
        pixels = dict(sorted({**dict.fromkeys(listed, 0), **pixels}.items()))
        given = given_names(run, raster, list(pixels), stage("names", "Reading the names"))
        clusters = [
            replace(each, color=given.colors[each.value], recolored=True)
            if each.value in given.colors
            else each
            for each in raster.described(pixels)
        ]
        naming = name_clusters(
            clusters, given.names, run.progress, raster.has_codes(pixels), legend
        )

        part = stage("merging", "Merging")
        labels = raster.recoded(list(pixels), naming.labels, part.part(0, 0.2 if least else 1))[0]
        labels = run.compute(sieved, labels, least, run.workers, part.part(0.2, 1))
        part = stage("writing", "Writing the map")
        write_map(outputs, raster.grid, CLASS, labels, naming.legend, part)
        if saved:
            named = saved.renamed(naming.labels, naming.legend, least)
            outputs.write_text("OUTPUT_MODEL", model_text(named))
        if outputs.wants("OUTPUT_REPORT"):
            part = stage("report", "Writing the report")
            write_naming_report(outputs, raster.grid, labels, naming, given.support, source, part)
        return {}


def _inputs() -> list[Parameter]:
    names = QgsProcessingParameterMatrix(
        "NAMES", "Names", 1, False, ["Cluster", "Name"], None, True
    )
    table = QgsProcessingParameterFeatureSource("TABLE", "Or a table of names", [TABLE], None, True)
    return [
        explained(
            QgsProcessingParameterRasterLayer("INPUT", "Cluster map"),
            "A raster of whole numbers, from S2DL or any other tool. Names and colours that you "
            "have given in its legend are kept.",
        ),
        explained(
            names,
            "A cluster's number and its name in each row; on the command line 1,forest,2,forest. "
            "Clusters of one name merge. A name may begin with its code, as in 311 Forest. "
            "Empty: the names in the layer's legend.",
        ),
        explained(
            table,
            "A row for each cluster, with the fields value and name, and perhaps a new code and a "
            "color.",
        ),
        parameters.samples_input(
            "SAMPLES",
            "Or points, lines or polygons of known class",
            "Each cluster takes the most frequent class within it.",
            optional=True,
        ),
        parameters.class_field("SAMPLES", default="class"),
        parameters.legend_input(),
        parameters.min_patch("largest"),
        parameters.model_input(
            "Model of this map",
            "The model that was saved with the cluster map. It is needed for the class model.",
            optional=True,
        ),
    ]


def _outputs() -> list[Parameter]:
    return [
        *parameters.map_outputs("Class map", parameters.CLASS_NUMBERS, areas_ticked=True),
        parameters.file_output(
            "OUTPUT_REPORT",
            "Report",
            "The map, each class's area, and the clusters that it is made of.",
            "html",
            ticked=True,
        ),
        parameters.file_output(
            "OUTPUT_MODEL",
            "Class model",
            "The model with these names and merges. With it, “Apply model” gives the next image "
            "the same classes.",
            "json",
        ),
    ]
