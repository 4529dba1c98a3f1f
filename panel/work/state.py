"""All that the analyst has chosen, named and answered for one image."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...core.errors import S2DLError
from ...core.legend.classes import class_key, is_cluster
from ...core.legend.palette import Color
from ...core.legend.picking import Picker

MOST_CLASSES = 100
Location = tuple[float, float]


@dataclass(frozen=True)
class ImageLayer:
    """A raster's ``source``, with the CRS (as WKT) and no-data values set on its layer, if any."""

    source: str
    name: str
    crs: str = ""
    nodata: tuple[tuple[float, ...], ...] = ()


@dataclass(frozen=True)
class Options:
    """DETAIL, BANDS and CLOUDS as Processing takes them, and a file in the work's folder."""

    detail: int = 0
    bands: str = ""
    clouds: str = ""
    area: str = ""


@dataclass(frozen=True)
class Answer:
    """The class at a pixel's centre, in the image's CRS. It is empty if the point was skipped."""

    place: Location
    name: str


@dataclass(frozen=True)
class LandClass:
    name: str
    color: Color


@dataclass(frozen=True)
class State:
    """``tree`` and ``strata`` are files in the work's folder, or empty.

    The map shows ``count`` clusters and the ``divided`` ones, and ``names`` has one for each leaf.
    ``answers`` are learnt from, and ``checks`` answer the ``points`` that were drawn from the
    strata. In both, a later entry for a place replaces an earlier one.
    """

    image: ImageLayer
    options: Options = Options()
    step: int = 0
    tree: str = ""
    stamp: str = ""
    count: int = 1
    divided: tuple[int, ...] = ()
    names: tuple[str, ...] = ()
    classes: tuple[LandClass, ...] = ()
    answers: tuple[Answer, ...] = ()
    min_patch: int = 1
    strata: str = ""
    points: tuple[Location, ...] = ()
    checks: tuple[Answer, ...] = ()

    @property
    def given(self) -> dict[Location, str]:
        """The answers that count."""
        return {place: name for place, name in latest(self.answers).items() if name}

    @property
    def uses_clusters(self) -> bool:
        """Clusters that nobody has named are of no use once there are answers to make a map of."""
        return bool(self.tree) and (any(self.names) or len({*self.given.values()}) < 2)

    @property
    def has_map(self) -> bool:
        return bool(self.tree) or len({*self.given.values()}) > 1

    def color(self, name: str) -> Color:
        return next(each.color for each in self.classes if each.name == name)

    def named(self, leaves: Iterable[int], name: str, color: Color) -> State:
        """With these leaves in a class, which takes this colour if it is new."""
        chosen, name = set(leaves), "" if is_cluster(name) else name
        others = {old for at, old in enumerate(self.names) if at not in chosen}
        others |= {each.name for each in (*self.answers, *self.checks)}
        before = {self.names[at] for at in chosen}
        if class_key(name) and len(before) == 1 and not before & {"", *others}:
            # A corrected typing error keeps the class's key and colour.
            return self.renamed(before.pop(), name)
        state, name = self._with_class(name, color)
        names = tuple(name if at in chosen else old for at, old in enumerate(self.names))
        return replace(state, names=names).tidied()

    def answered(self, place: Location, name: str, color: Color | None = None) -> State:
        state, name = self._with_class(name, color)
        return replace(state, answers=(*self.answers, Answer(place, name)))

    def checked(self, place: Location, name: str) -> State:
        state, name = self._with_class(name, None)
        return replace(state, checks=(*self.checks, Answer(place, name)))

    def renamed(self, old: str, new: str) -> State:
        """A class under another name, everywhere. It merges with one that has that name."""
        if not class_key(new):
            return self
        others = replace(self, classes=tuple(each for each in self.classes if each.name != old))
        state, new = others._with_class(new, self.color(old))
        if len(state.classes) == len(self.classes):
            # It keeps its place in the list, and so its key.
            classes = (
                replace(each, name=new) if each.name == old else each for each in self.classes
            )
            state = replace(state, classes=tuple(classes))

        def changed(answers: Sequence[Answer]) -> tuple[Answer, ...]:
            return tuple(replace(each, name=new) if each.name == old else each for each in answers)

        names = tuple(new if name == old else name for name in self.names)
        return replace(
            state, names=names, answers=changed(self.answers), checks=changed(self.checks)
        )

    def recolored(self, name: str, color: Color) -> State:
        classes = (LandClass(name, color) if each.name == name else each for each in self.classes)
        return replace(self, classes=tuple(classes))

    def tidied(self) -> State:
        """Without the classes that nothing uses, such as a corrected typing error."""
        used = {*self.names, *(each.name for each in (*self.answers, *self.checks))}
        return replace(self, classes=tuple(each for each in self.classes if each.name in used))

    def _with_class(self, typed: str, color: Color | None) -> tuple[State, str]:
        """And the name as the class spells it."""
        key = class_key(typed)
        if not key:
            return self, ""
        for known in self.classes:
            if class_key(known.name) == key:
                return self, known.name
        if is_cluster(typed):
            raise S2DLError(f"“{typed}” is what an unnamed cluster is called: choose another name.")
        if len(self.classes) >= MOST_CLASSES:
            raise S2DLError(f"The panel takes {MOST_CLASSES} classes: merge some by renaming them.")
        taken = [each.color for each in self.classes]
        if color is None or color in taken:
            picker = Picker()
            for each in taken:
                picker.take(each)
            color = picker.pick(None if color is None else np.array(color, float))
        name = " ".join("".join(c if c.isprintable() else " " for c in typed).split())
        return replace(self, classes=(*self.classes, LandClass(name, color))), name


def latest(answers: Iterable[Answer]) -> dict[Location, str]:
    return {each.place: each.name for each in answers}
