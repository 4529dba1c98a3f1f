"""Saves a state's map for a client, and below it all that is needed to make it again or go on."""

from __future__ import annotations

import os
from dataclasses import dataclass, replace
from pathlib import Path

from qgis.core import QgsProcessingFeedback

from ...core.errors import S2DLError
from ..state.state import latest
from ..state.statefile import state_text
from ..state.store import STATE_FILE, copy_files
from ..work.checking import map_file
from ..work.recipe import Recipe, estimating
from ..work.steps import run_steps
from .folder import WORK, Staged

MAP, REPORT, ACCURACY = Path("map.tif"), Path("report.html"), Path("accuracy.html")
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
) -> Staged:
    """All files, written aside. The recipe's state must have its ``key``."""
    staged = Staged(folder, recipe.state.key)
    try:
        _fill(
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
    return staged


def _fill(recipe: Recipe, staged: Staged, extras: Extras, feedback: QgsProcessingFeedback) -> None:
    state, work = recipe.state, staged.new / WORK
    is_own_strata = state.strata in ("", map_file(recipe))
    copy_files(state.files, recipe.stored, work)
    (work / STATE_FILE).write_text(state_text(state), "ascii")
    # The commands name the copies, so the folder may be moved.
    recipe = replace(recipe, stored=Path())
    names = {"OUTPUT": MAP, "OUTPUT_AREAS": Path("areas.csv"), "OUTPUT_REPORT": REPORT}
    outputs = {output: _TOP / name for output, name in names.items()}
    if state.edits:
        # It counts the areas before the edits.
        outputs["OUTPUT_REPORT"] = Path("unedited.html")
    if extras.patches:
        outputs["OUTPUT_PATCHES"] = _TOP / "patches.gpkg"
    if extras.model and (state.taught or state.model):
        outputs["OUTPUT_MODEL"] = MODEL
    elif extras.model:
        feedback.pushWarning(NO_MODEL)
    recipe.write_inputs(work)
    steps = recipe.steps(outputs)
    if state.points:
        recipe.write_validation(work)
    if any(map(latest(state.checks).get, state.points)):
        names = {"OUTPUT_REPORT": ACCURACY, "OUTPUT_TABLE": Path("estimates.csv")}
        tables = {output: _TOP / name for output, name in names.items()}
        strata = _TOP / MAP if is_own_strata else Path(state.strata)
        steps.append(
            estimating(_TOP / MAP, strata, OUTPUT_MATRIX=Path("error_matrix.csv"), **tables)
        )
    run_steps(steps, work, feedback)
    if state.taught and (state.image.crs or state.image.nodata):
        feedback.pushWarning(
            "The commands lack the CRS or no-data values set on the image's layer."
        )
    (work / COMMANDS).write_text("".join(f"{step.command}\n" for step in steps), "utf-8")
