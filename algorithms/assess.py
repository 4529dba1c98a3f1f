"""s2dl:assess: how well a label raster agrees with a reference."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qgis.core import (
    QgsProcessingOutputNumber,
    QgsProcessingParameterBand,
    QgsProcessingParameterEnum,
    QgsProcessingParameterRasterDestination,
    QgsProcessingParameterRasterLayer,
)

from .base import CHECKING, Algorithm
from .inputs.parameters import TABLE, explained, file_output, reference_inputs, vector_output

if TYPE_CHECKING:
    from .outputs.destinations import Outputs
    from .runtime.run import Run

MATCHINGS = (
    "One-to-one: each class gets one cluster",
    "Many-to-one: each cluster gets its main class",
    "None: the labels are classes already",
    "Automatic",
)
AUTOMATIC = 3
SCORES = {
    "OA": "Overall accuracy",
    "AA": "Average accuracy",
    "KAPPA": "Cohen's kappa",
    "NMI": "Normalised mutual information",
    "ARI": "Adjusted Rand index",
}


class Assess(Algorithm):
    NAME = "assess"
    TITLE = "Assess accuracy"
    GROUP = CHECKING
    SUMMARY = "Scores a cluster or class map against reference pixels, points, lines or polygons."
    TAGS = ("accuracy", "validation", "confusion matrix", "kappa", "classification", "recode")

    def initAlgorithm(self, config: dict[str, Any] | None = None) -> None:
        for parameter in (
            explained(
                QgsProcessingParameterRasterLayer("INPUT", "Cluster or class map"),
                "A raster of whole numbers, from S2DL or any other tool.",
            ),
            *reference_inputs(),
            explained(
                QgsProcessingParameterEnum(
                    "MATCHING", "Matching", MATCHINGS, defaultValue=AUTOMATIC
                ),
                "How clusters get their classes. Automatic goes by name where the map's class "
                "names occur in the reference, and is else one-to-one, which papers report. "
                "Many-to-one suits a map with spare clusters. Those two flatter the score, because "
                "they use the same reference.",
            ),
            explained(
                QgsProcessingParameterBand("BAND", "Band of the map", None, "INPUT", optional=True),
                "For a raster that holds several maps. Empty: the first.",
                advanced=True,
            ),
            explained(
                QgsProcessingParameterRasterDestination("OUTPUT", "Class map", None, True, False),
                "The map recoded to the classes, with their names. Clusters that got no class "
                "are no-data.",
            ),
            vector_output(
                "OUTPUT_MATRIX",
                "Confusion matrix",
                "Pixel counts, with a row per reference class and a column per mapped class.",
                TABLE,
            ),
            file_output(
                "OUTPUT_REPORT",
                "Accuracy report",
                "The scores, each class's accuracy, the confusion matrix and the maps.",
                "html",
                ticked=True,
            ),
        ):
            self.addParameter(parameter)
        for name, label in SCORES.items():
            self.addOutput(QgsProcessingOutputNumber(name, label))

    def execute(self, run: Run, outputs: Outputs) -> dict[str, Any]:
        from ..core.evaluation import accuracy
        from ..core.evaluation.caveats import warn_of_doubts
        from ..core.legend.legend import Legend
        from ..core.legend.pairing import share_a_name
        from ..geodata.reference.scoring import class_map, contingency, fixed_pairs
        from ..report.assessment import MATCHING_NOTES
        from .inputs.reference import label_raster, required_reference
        from .outputs.reports import write_assessment_report
        from .outputs.tables import matrix_table

        progress, choice = run.progress, run.choice("MATCHING")
        matching = (*accuracy.MATCHINGS, accuracy.BY_NAME)[choice]
        raster = label_raster(run, "INPUT", next(iter(run.whole_numbers("BAND")), None), progress)
        legend = {accuracy.AS_IS: raster.names, accuracy.BY_NAME: raster.class_names}.get(matching)
        reading = progress.part(0, 0.35, "Reading the reference")
        reference = required_reference(run, raster.grid, reading, legend)
        if choice == AUTOMATIC and not share_a_name(raster.class_names, reference.classes):
            matching = accuracy.ONE_TO_ONE
        table = contingency(raster, reference, progress.part(0.35, 0.55, "Comparing"))
        left_out = reference.account(int(table.counts.sum()), progress)
        pairs = fixed_pairs(table.labels.tolist(), raster, reference.classes, matching)
        result = accuracy.assess_table(table, matching, pairs)
        names = raster.names if matching == accuracy.AS_IS else raster.class_names
        warn_of_doubts(result, reference.classes, names, progress)
        progress.note(MATCHING_NOTES[matching])
        progress.note(
            f"OA {result.oa:.3f}, AA {result.aa:.3f}, κ {result.kappa:.3f}, "
            f"NMI {result.nmi:.3f}, ARI {result.ari:.3f}."
        )

        if outputs.wants("OUTPUT_MATRIX"):
            outputs.write_table("OUTPUT_MATRIX", matrix_table(result, reference.classes))
        if outputs.wants("OUTPUT") or outputs.wants("OUTPUT_REPORT"):
            recoding = progress.part(0.55, 0.8, "Recoding")
            classes, ranks = class_map(raster, result, reference, recoding)
            entries = Legend.of_classes(classes.names, list(map(classes.color, classes.names)))
            writing = progress.part(0.8, 1, "Writing")
            outputs.write_labels("OUTPUT", raster.grid, [("Class", ranks)], entries, writing)
            if outputs.wants("OUTPUT_REPORT"):
                write_assessment_report(outputs, result, classes, ranks, reference, left_out)
        return {name: getattr(result, name.lower()) for name in SCORES}
