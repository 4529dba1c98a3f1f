"""Warnings about scores that may not mean what they seem to."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ..legend.classes import Classes, class_key, listed
from ..legend.typos import warn_of_typos
from ..numerics.assignment import best_pairs
from ..runtime.progress import Progress
from .accuracy import AS_IS, BY_NAME, ONE_TO_ONE, Assessment, Contingency

# Another pairing of the codes must be right on so much more of the pixels to speak against this.
LEAST_GAIN_OF_PAIRING = 0.2


def warn_of_doubts(
    result: Assessment, classes: Classes, legend: Mapping[int, str], progress: Progress
) -> None:
    """``legend`` has the map's class names."""
    if result.matching in (AS_IS, BY_NAME):
        warn_of_bare_codes(result.table, legend, classes.bare, progress)
    if 0 in result.table.labels and not (
        0 in result.matches and classes.code(result.matches[0]) == 0
    ):
        progress.warn(
            "INPUT has pixels of 0 and does not declare 0 as no-data, so 0 is scored like any "
            "other label. To leave them out, declare it in the layer's Transparency properties."
        )
    unconfirmed = [
        f"“{name}” as {number}"
        for number, name in classes.names.items()
        if name != str(classes.code(number))
        and class_key(legend.get(classes.code(number))) != class_key(name)
    ]
    if result.matching == AS_IS and unconfirmed:
        progress.warn(
            "The legend of INPUT does not confirm the numbers of these classes, so check them: "
            f"{listed(unconfirmed)}."
        )
    if result.matching == BY_NAME:
        _warn_of_unpaired(result, classes, legend, progress)
    elif result.matching != AS_IS and any(not name.isdecimal() for name in legend.values()):
        progress.warn(
            "INPUT has class names, but its classes were matched to the reference by their pixels, "
            "which hides swapped classes. To score the names, spell them as the reference does, "
            "and set MATCHING to Automatic."
        )
    scored = dict(zip(result.classes.tolist(), result.producers))
    unscored = [f"“{name}”" for number, name in classes.names.items() if number not in scored]
    if unscored:
        progress.warn(f"Not scored, for lack of a pixel on the map: {listed(unscored)}.")
    forced = [
        f"“{classes.name(number)}”" for number in result.matches.values() if not scored[number]
    ]
    if result.matching == ONE_TO_ONE and forced:
        progress.warn(
            "One-to-one matching gave these classes a leftover cluster that holds none of their "
            f"pixels, so do not trust them in the recoded map: {listed(forced)}."
        )
    if len(result.classes) == 1:
        progress.warn("The reference has one class on the map, so κ, NMI and ARI say nothing.")


def warn_of_bare_codes(
    table: Contingency, names: Mapping[int, str], codes: Mapping[int, int], progress: Progress
) -> None:
    """If classes that are only numbers met the map's ``names`` by number, and likely mean others.

    ``codes`` has the label that each such class was taken for, by its number in the table.
    """
    labels, numbers = table.labels.tolist(), table.classes.tolist()
    bare = [codes[number] for number in numbers if number in codes]
    if len(bare) < 2 or all(class_key(name).isdecimal() for name in names.values()):
        return
    counts = table.counts[:, [number in codes for number in numbers]]
    agreeing = counts[np.equal.outer(labels, bare)].sum()
    rows, columns = best_pairs(-counts)
    if counts[rows, columns].sum() - agreeing > LEAST_GAIN_OF_PAIRING * counts.sum():
        likely = [
            f"{bare[column]} on “{names.get(labels[row], labels[row])}”"
            for column, row in sorted(zip(columns.tolist(), rows.tolist()))
            if counts[row, column] and labels[row] != bare[column]
        ]
        progress.warn(
            "The classes are bare numbers, and are taken for the map's codes, but only "
            f"{agreeing / counts.sum():.0%} agree with it. They lie mostly on classes of other "
            f"codes: {listed(likely)}. If they are codes of your own, give the classes' names, or "
            "give the field a value map."
        )


def _warn_of_unpaired(
    result: Assessment, classes: Classes, legend: Mapping[int, str], progress: Progress
) -> None:
    labels = [label for label in result.table.labels.tolist() if label not in result.matches]
    if labels:
        titles = [f"“{legend[label]}”" if label in legend else f"value {label}" for label in labels]
        progress.warn(
            "These classes of INPUT are not in the reference, and count as wrong: "
            f"{listed(titles)}."
        )
    mapped = set(map(class_key, legend.values()))
    lacking = [
        name
        for number, name in classes.names.items()
        if class_key(name) not in mapped and number not in result.matches.values()
    ]
    if lacking:
        titles = [f"“{name}”" for name in lacking]
        progress.warn(f"These classes of the reference are not in INPUT: {listed(titles)}.")
        warn_of_typos([*lacking, *legend.values()], progress)
