"""s2dl:tune, "Tune S2DL against a reference"."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qgis.core import QgsProcessingOutputNumber, QgsProcessingParameterString

from ...core.errors import S2DLError
from ...core.evaluation.tuning.grid import TUNED, listed_values
from ...core.settings import RANGES, ClusterSettings
from ..base import RESEARCH, Algorithm
from ..inputs import parameters
from ..inputs.parameters import TABLE, Parameter, explained, number, reference_inputs

if TYPE_CHECKING:
    from ...core.evaluation.tuning.search import Tuning
    from ..outputs.destinations import Outputs
    from ..runtime.run import Run

# An example of each list, and what is tried where it is left empty.
LISTS = {
    "superpixels": ("500, 1000 or 100:1500:100", "0.3, 0.6 and 1 times the default number"),
    "representatives": ("1, 3, 5", "1, 3 and 5"),
    "radius": ("5, 10, 20 or 1:30", "0.5, 1, 2 and 4 times the default radius"),
    "neighbors": ("10:50:10", "20 and 50"),
    "sigma": ("10, 50, 90", "10 and 50"),
    "time": ("8, 32, 128", "0, 1, 2, 4 … until the walk has mixed"),
    "backbone": ("true or true, false", "both"),
}
RARELY_LISTED = ("representatives", "time", "backbone")
SCORES = {"oa": "Overall accuracy", "aa": "Average accuracy", "kappa": "Cohen's kappa"}


class Tune(Algorithm):
    NAME = "tune"
    TITLE = "Tune S2DL against a reference"
    GROUP = RESEARCH
    SUMMARY = "Searches for the settings of a single S2DL run that best match known classes."
    TAGS = ("grid search", "parameters", "optimise", "calibration", "clustering", "validation")

    def initAlgorithm(self, config: dict[str, Any] | None = None) -> None:
        for parameter in (
            parameters.image_input(),
            *reference_inputs(),
            number("CLUSTERS", "The same in every setting. Empty: the reference's classes."),
            *map(_list_option, LISTS),
            *parameters.image_options(),
            number("EIGENVECTORS", "The same in every setting. Empty: 10.", advanced=True),
            *parameters.resource_options(),
            *_outputs(),
        ):
            self.addParameter(parameter)
        numbers = {f"best_{name}": f"Best value: {_label(name)}" for name in LISTS}
        numbers |= {name: f"{label} of the best map" for name, label in SCORES.items()}
        numbers |= {f"held_out_{name}": f"{label}, held out" for name, label in SCORES.items()}
        for name, label in numbers.items():
            self.addOutput(QgsProcessingOutputNumber(name.upper(), label))

    def execute(self, run: Run, outputs: Outputs) -> dict[str, Any]:
        from ...core.evaluation.tuning.search import tune
        from ...core.legend.legend import Legend
        from ...core.mapping.colors import signature_colors
        from ...core.mapping.signatures import signatures
        from ...report.tuning import tuning_report
        from ..inputs.image import read_scene
        from ..inputs.reference import required_reference
        from ..inputs.truth import class_count, on_scene
        from ..outputs.record import run_record
        from ..outputs.tables import trial_table

        lists = {name: listed_values(name, run.raw(name.upper())) for name in TUNED}
        stage = run.stages(reading=2, reference=1, tuning=94, writing=3)
        scene, grid = read_scene(run, stage("reading", "Reading the image"))
        part = stage("reference", "Reading the reference")
        reference = required_reference(run, grid, part.part(0, 0.5))
        truth = on_scene(run, reference, scene, part.part(0.5, 1))
        if len(truth.classes) < 2:
            raise S2DLError("The reference has one class on the image: tuning needs two or more.")
        clusters = run.number("CLUSTERS") or class_count(truth, part)
        fixed = ClusterSettings(clusters, eigenvectors=run.number("EIGENVECTORS"))
        tuning = run.compute(tune, scene, truth, lists, fixed, run.workers, stage("tuning"))
        _log(tuning, run)

        part, result = stage("writing", "Writing the results"), tuning.result
        spectra = run.compute(
            signatures, scene, result.labels, result.count, run.workers, part.still()
        )
        legend = Legend.of_clusters(run.compute(signature_colors, spectra, scene.bands))
        outputs.write_labels(
            "OUTPUT", grid, [("Cluster", result.labels)], legend, part.part(0, 0.5)
        )
        outputs.write_table("OUTPUT_TABLE", trial_table(tuning, list(LISTS)))
        if outputs.wants("OUTPUT_REPORT"):
            used = {name: result.used[name] for name in ("clusters", "eigenvectors")}
            record = run_record(outputs, {**used, **tuning.grid})
            arguments = (scene, tuning, truth, reference.classes, record, run.workers)
            html = run.compute(tuning_report, *arguments, part.part(0.5, 1))
            outputs.write_text("OUTPUT_REPORT", html)
        return _numbers(tuning)


def _numbers(tuning: Tuning) -> dict[str, Any]:
    best = tuning.trials[0].values
    numbers = {f"best_{name}": getattr(best, name) for name in LISTS}
    numbers["best_backbone"] = int(best.backbone)
    for name in SCORES:
        numbers[name] = getattr(tuning.scores, name)
        numbers[f"held_out_{name}"] = getattr(tuning.held_out, name, None)
    return {name.upper(): value for name, value in numbers.items()}


def _log(tuning: Tuning, run: Run) -> None:
    for title, scores in (
        ("On the reference pixels that chose it, the best setting has", tuning.scores),
        ("On held-out blocks, the search has", tuning.held_out),
    ):
        if scores:
            run.progress.note(
                f"{title} OA {scores.oa:.3f}, AA {scores.aa:.3f}, κ {scores.kappa:.3f}."
            )


def _label(name: str) -> str:
    return RANGES[name].label if name in RANGES else "Local backbone"


def _list_option(name: str) -> Parameter:
    example, default = LISTS[name]
    return explained(
        QgsProcessingParameterString(name.upper(), f"{_label(name)}: list", optional=True),
        f"For example {example}. Empty: {default}.",
        advanced=name in RARELY_LISTED,
    )


def _outputs() -> list[Parameter]:
    return [
        parameters.raster_output("OUTPUT", "Best cluster map", "The map of the best setting."),
        parameters.vector_output(
            "OUTPUT_TABLE", "Table of settings", "Every setting and its scores, best first.", TABLE
        ),
        parameters.file_output(
            "OUTPUT_REPORT",
            "Tuning report",
            "The best setting, its score on held-out blocks, and the effect of each parameter.",
            "html",
            ticked=True,
        ),
    ]
