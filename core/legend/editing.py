"""The classes of a map that is being edited: its own, and those that the edits add."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count

import numpy as np

from ..errors import S2DLError
from ..runtime.progress import Progress
from .classes import (
    MOST_CLASSES,
    Classes,
    GivenClass,
    as_text,
    class_key,
    listed,
    whole_number,
)
from .legend import Legend
from .naming import MapValue
from .numbering import number_classes
from .pairing import values_called
from .picking import class_colors


@dataclass(frozen=True)
class EditedClasses:
    """The ``legend`` of the edited map. Its labels count from 1.

    ``of_map`` has the label of each of the map's values, and ``of_edits`` that of each edit's
    class: 0 for no-data, and None where it has no class.
    """

    legend: Legend
    of_map: np.ndarray
    of_edits: list[int | None]


def edited_classes(
    own: Sequence[MapValue],
    typed: Sequence[object],
    fixed: Sequence[GivenClass],
    nodata: Sequence[float],
    progress: Progress,
) -> EditedClasses:
    """For a map with these ``own`` and ``nodata`` values, and edits of the ``typed`` classes.

    Every value of the map stays what it is, also 0 and those that share a name, unless the
    ``fixed`` legend gives its class another code or its code to another class. An edit whose class
    is a no-data value, or 0 in a map without that value, erases.
    """
    titles = {each.value: each.name or str(each.value) for each in own}
    called = map(whole_number, [*titles.values(), *(each.name for each in fixed)])
    blanks = {0, *nodata} - {*titles, *called, *(each.code for each in fixed)}
    erases = [whole_number(each) in blanks for each in typed]
    typed = ["" if is_erasing else each for each, is_erasing in zip(typed, erases)]
    classes, numbers = number_classes([*typed, *titles.values()], progress, titles, fixed)
    numbers, theirs = numbers[: len(typed)], dict(zip(titles, numbers[len(typed) :]))
    codes = {each.code or 0 for each in fixed}
    free = count(max([0, *titles, *classes.stated, *codes]) + 1)
    values = {
        value: number if number in codes else next(free) if value in codes else value
        for value, number in theirs.items()
    }
    if moved := [f"“{titles[old]}” {new}" for old, new in values.items() if old != new]:
        progress.warn(f"LEGEND gives other codes to classes of the map: {listed(moved, 20)}.")

    # A bare code gets its name from the legend, or from an edit such as “3 Water”.
    names = {
        new: classes.name(new)
        if new in codes or titles[old] == str(theirs[old]) == str(new)
        else titles[old]
        for old, new in values.items()
    }
    # Of the values that share a name, an edit takes the first.
    value_of = {number: values[old] for old, number in reversed(theirs.items())}
    for number in sorted({*numbers} - {0, *value_of}):
        is_given = number in codes or number in classes.stated
        value_of[number] = number if is_given and number not in names else next(free)
        names[value_of[number]] = classes.name(number)
    if len(names) > MOST_CLASSES:
        raise S2DLError(
            f"The map would have {len(names):,} classes, and can have {MOST_CLASSES:,}: check that "
            "INPUT is a class map, and that FIELD holds classes."
        )
    legend = _legend(dict(sorted(names.items())), classes, own, values, nodata)
    label_of = {value: label for label, value in enumerate(legend.values, 1)}
    return EditedClasses(
        legend,
        np.array([label_of[value] for value in values.values()]),
        [
            label_of[value_of[n]] if n else 0 if erasing else None
            for n, erasing in zip(numbers, erases)
        ],
    )


def labels_called(legend: Legend, wanted: Sequence[object]) -> list[tuple[int, ...] | None]:
    """For each name or code, the labels of that class, if any. None where it is empty."""
    names = dict(zip(legend.values, legend.names))
    labels = {value: label for label, value in enumerate(legend.values, 1)}

    def find(given: GivenClass) -> tuple[int, ...] | None:
        found = tuple(labels[value] for value in values_called(names, given))
        return found if class_key(given.name) else None

    given = [v if isinstance(v, GivenClass) else GivenClass(None, as_text(v)) for v in wanted]
    found = {each: find(each) for each in set(given)}
    return [found[each] for each in given]


def _legend(
    names: dict[int, str],
    classes: Classes,
    own: Sequence[MapValue],
    values: dict[int, int],
    nodata: Sequence[float],
) -> Legend:
    """``values`` has the new value for each old one. The legend's colours go before the map's."""
    kept = {values[each.value]: each.color for each in own} | classes.colors
    colors = class_colors(list(names.values()), list(map(kept.get, names)))
    return Legend.with_free_nodata(names, colors, nodata)
