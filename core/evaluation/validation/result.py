"""The classes of a map and of its answers as one list, and all that was estimated for them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ...errors import S2DLError
from ...legend.classes import Classes, GivenClass, class_key, listed
from ...legend.pairing import pairs_by_name, share_a_name, values_called
from ...legend.palette import Color, label_color
from ...legend.typos import warn_of_typos
from ...runtime.progress import Progress
from .estimates import Estimates
from .planning import Plan, further_points, half_width

UNMAPPED_COLOR = (150, 160, 172)


@dataclass(frozen=True)
class JointClasses:
    """The map's classes, then those that only the answers have, whose value is None.

    ``of_values`` indexes them for each value of the map, and ``of_numbers`` for each answer.
    """

    values: list[int | None]
    names: list[str]
    colors: list[Color]
    of_values: np.ndarray
    of_numbers: np.ndarray


@dataclass(frozen=True)
class Validation:
    """Areas are in the map's units; times ``to_hectares``, unless that is None, they are hectares.

    ``mapped`` goes by class, and ``stratum_areas`` and ``unanswered`` by the named ``strata``.
    ``excluded`` has the name and mapped area of each class that was left out, and ``obscured``
    counts the other points that were answered as one of those.
    """

    classes: JointClasses
    mapped: np.ndarray
    estimates: Estimates
    strata: Sequence[str]
    stratum_areas: np.ndarray
    unanswered: np.ndarray
    to_hectares: float | None
    has_other_strata: bool
    excluded: dict[str, float]
    obscured: int

    def area_text(self, area: float) -> str:
        """In hectares or, without a CRS, as a share of all that the map covers."""
        whole = self.mapped.sum() + sum(self.excluded.values())
        share = f"{100 * area / whole:.3g} % of the map"
        if not self.to_hectares:
            return share
        hectares = area * self.to_hectares
        return f"{hectares:,.{0 if hectares >= 100 else 2}f} ha ({share})"

    def plan(self, name: str, percent: float) -> Plan:
        """For the area of the class of this name or code or, without one, the overall accuracy."""
        estimate, classes, subject = self.estimates.overall, self.classes, "the overall accuracy"
        if name:
            at = _class_called(classes, name)
            estimate, subject = self.estimates.areas[at], f"the area of “{classes.names[at]}”"
        if estimate.share is None or (name and not estimate.value):
            raise S2DLError(
                f"The sample says too little of {subject} to plan by. Answer more points first."
            )
        unit = estimate.share.value / 100 if name else 1 / 100
        found, more = (
            further_points(estimate.share, percent * unit),
            np.zeros(len(self.strata), int),
        )
        more[self.estimates.answers > 0] = 0 if found is None else found
        present = half_width(estimate.share) / unit
        return Plan(
            subject, bool(name), present, percent, self.strata, None if found is None else more
        )


def _class_called(classes: JointClasses, name: str) -> int:
    # A class that only the answers have has no value, and must not be taken for one.
    keys = [2**40 + at if value is None else value for at, value in enumerate(classes.values)]
    found = values_called(dict(zip(keys, classes.names)), GivenClass(None, name))
    if not found:
        raise S2DLError(f"PRECISION_CLASS, “{name}”, is none of {_quoted(classes.names)}.")
    return keys.index(found[0])


def joint_classes(
    values: Sequence[int],
    names: Mapping[int, str],
    colors: Mapping[int, Color],
    answered: Classes,
    progress: Progress,
) -> JointClasses:
    """For a map of these ``values``, with its class ``names``. Values of one name are one class."""
    pairs = pairs_by_name(values, names, answered)
    titles = [names.get(value, str(value)) for value in values]
    if not pairs and not share_a_name(names, answered):
        raise S2DLError(
            "No answer is a class of the map. The answers are "
            f"{_quoted(list(answered.names.values()))}, and the map has {_quoted(titles)}. Answer "
            "with the map's names or numbers, or name its clusters first with “Name and merge "
            "clusters”."
        )
    keys = list(map(class_key, titles))
    index = {key: at for at, key in enumerate(dict.fromkeys(keys))}
    first = [keys.index(key) for key in index]
    of_answer = {pairs[value]: index[key] for value, key in zip(values, keys) if value in pairs}
    lacking = [number for number in answered.names if number not in of_answer]
    of_answer.update((number, len(first) + at) for at, number in enumerate(lacking))
    extra = [answered.name(number) for number in lacking]
    if extra:
        progress.warn(
            f"Classes in the answers that the map lacks: {_quoted(extra)}. They get an area, and "
            "their points count as errors of the map."
        )
        warn_of_typos([*titles, *extra], progress)
    return JointClasses(
        [*(values[at] for at in first), *[None] * len(extra)],
        [*(titles[at] for at in first), *extra],
        [colors.get(values[at]) or label_color(at + 1) for at in first]
        + [UNMAPPED_COLOR] * len(extra),
        np.array([index[key] for key in keys]),
        np.array([of_answer[number] for number in answered.names]),
    )


def _quoted(names: Sequence[str]) -> str:
    return listed([f"“{name}”" for name in names], 10)
