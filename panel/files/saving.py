"""Saves a state's map for a client, and below it all that is needed to make it again or go on."""

from __future__ import annotations

import os
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from qgis.core import QgsProcessingFeedback

from ...core.errors import S2DLError
from ...geodata.writing.folders import remove_abandoned
from ...report.parts.commands import script
from ...report.summary import Summary, summary_report
from ..state.state import State, latest
from ..state.statefile import state_text
from ..state.store import STATE_FILE, copy_files
from ..work.checking import checked_by, map_file
from ..work.recipe import Recipe, estimating
from ..work.steps import Step, run_steps
from ..work.tasks import computed
from .folder import WORK, Staged
from .summarising import summarise

MAP, REPORT, COUNTED = Path("map.tif"), Path("report.html"), Path("counted_areas.csv")
COMMANDS, MODEL = Path("commands.txt"), Path("model.json")
# The commands run in the folder of the work.
_TOP = Path(os.pardir)
NO_MODEL = (
    "No model was saved. This map was not made by a run that the panel has kept: give an answer in "
    "Refine, or run again, to get one."
)


@dataclass(frozen=True)
class Extras:
    """The outputs that take long on a large image."""

    patches: bool
    model: bool


def prepare(
    recipe: Recipe, folder: Path, extras: Extras, feedback: QgsProcessingFeedback
) -> tuple[Staged, Summary]:
    """All files, written aside, and what their report says. The state must have its ``key``."""
    for news in remove_abandoned(folder.parent):
        feedback.pushWarning(news)
    staged = Staged(folder, recipe.state.key)
    try:
        summary = _fill(
            replace(recipe, state=replace(recipe.state, saved=str(folder))),
            staged,
            extras,
            feedback,
        )
        staged.finish()
    except OSError as error:
        staged.discard()
        raise S2DLError(
            f"“{folder}” cannot be written ({error.strerror}): make room on that disk, or choose "
            "another place."
        ) from None
    except BaseException:
        staged.discard()
        raise
    return staged, summary


def _fill(
    recipe: Recipe, staged: Staged, extras: Extras, feedback: QgsProcessingFeedback
) -> Summary:
    state, work = recipe.state, staged.new / WORK
    is_own_strata = state.strata in ("", map_file(recipe))
    is_checked = any(map(latest(state.checks).get, state.points))
    copy_files(state.files, recipe.stored, work)
    (work / STATE_FILE).write_text(state_text(state), "ascii")
    # The commands name the copies, so the folder may be moved.
    recipe = replace(recipe, stored=Path())
    # A client finds one table of areas: the estimates if there are any.
    outputs = {"OUTPUT": _TOP / MAP, "OUTPUT_AREAS": COUNTED if is_checked else _TOP / COUNTED}
    if extras.patches:
        outputs["OUTPUT_PATCHES"] = _TOP / "patches.gpkg"
    if extras.model and (state.taught or state.model):
        outputs["OUTPUT_MODEL"] = MODEL
    elif extras.model:
        feedback.pushWarning(NO_MODEL)
    recipe.write_inputs(work)
    steps = [*recipe.steps(outputs), *([_by_zone(state)] if state.zones else [])]
    if state.points:
        recipe.write_validation(work)
    if is_checked:
        tables = {"OUTPUT_TABLE": _TOP / "estimates.csv", "OUTPUT_MATRIX": Path("error_matrix.csv")}
        strata = _TOP / MAP if is_own_strata else Path(state.strata)
        steps.append(estimating(state, _TOP / MAP, strata, **tables))
    run_steps(steps, work, feedback)
    if state.taught and (state.image.crs or state.image.nodata):
        feedback.pushWarning(
            "The commands lack the CRS or no-data values set on the image's layer."
        )
    (work / COMMANDS).write_text(script([step.command for step in steps]), "utf-8")

    checked = checked_by(steps[-1], work, feedback).result if is_checked else None
    feedback.setProgressText("Writing the report")
    summary = computed(feedback, partial(summarise, recipe, staged.new / MAP, checked))
    (staged.new / REPORT).write_bytes(summary_report(summary).encode("utf-8"))
    return summary


def _by_zone(state: State) -> Step:
    values = {
        "INPUT": _TOP / MAP,
        "ZONES": Path(state.zones),
        "ZONE_FIELD": state.zone_field,
        "EXCLUDE": ",".join(name for name in state.excluded if name in state.mapped),
        "OUTPUT": _TOP / "counted_areas_by_zone.csv",
        "OUTPUT_ZONES": _TOP / "zones.gpkg",
    }
    return Step("zones", {name: value for name, value in values.items() if value})
