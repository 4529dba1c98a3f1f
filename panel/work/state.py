"""All that the analyst has chosen, named and answered for one image."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import count

from ...core.errors import S2DLError
from ...core.legend.classes import (
    ClassIndex,
    GivenClass,
    class_key,
    is_cluster,
    listed,
    split_code,
    tidied,
)
from ...core.legend.customary import customary_color
from ...core.legend.palette import Color
from ...core.legend.picking import class_colors
from ...core.runtime.progress import Progress

# With a tree's leaves, they must fit into the byte of a pixel in the map on screen.
MOST_CLASSES = 150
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
    """No two share a ``code`` or a ``name``.

    One that ``is_listed`` came from a legend or was given its code by the analyst. It stays in the
    list while nothing uses it.
    """

    code: int
    name: str
    color: Color
    is_listed: bool = False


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

    @property
    def free_code(self) -> int:
        return max((each.code for each in self.classes), default=0) + 1

    @property
    def shows_codes(self) -> bool:
        """Codes that nobody has chosen would only be mistaken for the keys."""
        return any(each.is_listed for each in self.classes)

    def land_class(self, name: str) -> LandClass:
        return next(each for each in self.classes if each.name == name)

    def color(self, name: str) -> Color:
        return self.land_class(name).color

    def named(self, leaves: Iterable[int], typed: str, color: Color) -> State:
        """With these leaves in a class. A new one gets a colour near this, or by its name."""
        chosen, typed = set(leaves), "" if is_cluster(typed) else typed
        others = {old for at, old in enumerate(self.names) if at not in chosen}
        others |= {each.name for each in (*self.answers, *self.checks)}
        before = {self.names[at] for at in chosen}
        if class_key(typed) and len(before) == 1 and not before & {"", *others}:
            # A corrected typing error keeps the class's key and code.
            old, given = self.land_class(before.pop()), split_code(typed)
            is_same = given.code == old.code and not given.is_bare
            if is_same or not (old.is_listed or self._found(typed)):
                given = GivenClass(old.code, typed, old.color)
                return self.edited(old.name, given, is_listed=split_code(typed).code is not None)
        state, name = self._with_class(typed, color)
        names = tuple(name if at in chosen else old for at, old in enumerate(self.names))
        return replace(state, names=names).tidied()

    def answered(self, place: Location, typed: str, color: Color | None = None) -> State:
        state, name = self._with_class(typed, color)
        return replace(state, answers=(*self.answers, Answer(place, name)))

    def checked(self, place: Location, typed: str) -> State:
        state, name = self._with_class(typed, None)
        return replace(state, checks=(*self.checks, Answer(place, name)))

    def added(self, given: GivenClass) -> State:
        """With a class that nothing uses yet."""
        if found := self._found(given.name):
            raise S2DLError(f"There is a class “{found.name}” already.")
        return replace(self, classes=(*self.classes, self._new(given, None, is_listed=True)))

    def edited(self, name: str, given: GivenClass, is_listed: bool = True) -> State:
        """With another code, name or colour for a class. The name of another merges the two.

        A colour that goes with the old name, such as the blue of water, does not outlast it.
        """
        old = self.land_class(name)
        others = replace(self, classes=tuple(each for each in self.classes if each != old))
        new = others._found(given.name)
        if new is not None:
            return others._renamed({name: new.name})
        suits = customary_color(given.name) in (None, customary_color(name))
        if given.color == old.color and not suits and not old.is_listed:
            given = replace(given, color=None)
        new = others._new(given, None, is_listed)
        classes = tuple(new if each == old else each for each in self.classes)
        return replace(self, classes=classes)._renamed({name: new.name})

    def removed(self, name: str) -> State:
        if name in self._used():
            raise S2DLError(
                f"“{name}” is the class of clusters or answers. To merge it with another class, "
                "give it that one's name."
            )
        return replace(self, classes=tuple(each for each in self.classes if each.name != name))

    def moved(self, name: str, by: int) -> State:
        """With a class so many places further down the list."""
        classes, moving = list(self.classes), self.land_class(name)
        at = classes.index(moving)
        classes.insert(max(at + by, 0), classes.pop(at))
        return replace(self, classes=tuple(classes))

    def with_legend(self, legend: Sequence[GivenClass], progress: Progress) -> State:
        """With these classes as the list.

        A class in use becomes the one of its name or, if that is a number, of that code. Any
        others follow, and keep their codes and colours where the legend leaves those free.
        """
        if len(legend) > MOST_CLASSES:
            raise S2DLError(
                f"The legend has {len(legend):,} classes, and the panel takes {MOST_CLASSES}: "
                "leave out those that cannot occur in this image."
            )
        state, spare = replace(self, classes=()), count(max(e.code or 0 for e in legend) + 1)
        colors = class_colors([each.name for each in legend], [each.color for each in legend])
        for given, color in zip(legend, colors):
            given = GivenClass(given.code or next(spare), given.name, color)
            # A legend of two levels may have one name on both.
            given = (
                replace(given, name=f"{given.code} {given.name}")
                if state._found(given.name)
                else given
            )
            if not any(each.code == given.code for each in state.classes):
                new = LandClass(given.code or 0, _printable(given.name), color, is_listed=True)
                state = replace(state, classes=(*state.classes, new))
        renamed, lacking, listing = {}, [], state
        for old in (each for each in self.classes if each.name in self._used()):
            if found := listing._found(old.name):
                renamed[old.name] = found.name
                continue
            is_taken = any(each.code == old.code for each in state.classes)
            code = max(state.free_code, self.free_code) if is_taken else old.code
            color = state._color_for(old.name, old.color) if old.color in colors else old.color
            state = replace(state, classes=(*state.classes, replace(old, code=code, color=color)))
            lacking.append(f"“{old.name}”")
        state._require_room(0)
        if lacking:
            progress.warn(
                f"The legend lacks {listed(lacking)}, which you have used. To merge such a class "
                "with one of the legend, give it that one's name."
            )
        return state._renamed(renamed)

    def tidied(self) -> State:
        """Without the classes that nothing uses or lists, such as a corrected typing error."""
        used = self._used()
        kept = (each for each in self.classes if each.is_listed or each.name in used)
        return replace(self, classes=tuple(kept))

    def _used(self) -> set[str]:
        return {*self.names, *(each.name for each in (*self.answers, *self.checks))}

    def _found(self, typed: str) -> LandClass | None:
        """The class of this name, of this code, or of both."""
        by_code, given = {each.code: each for each in self.classes}, split_code(typed)
        for code in ClassIndex({code: e.name for code, e in by_code.items()}).find(typed):
            if given.code in (None, code) or class_key(by_code[code].name) == class_key(typed):
                return by_code[code]
        return by_code.get(given.code or 0) if given.is_bare else None

    def _with_class(self, typed: str, color: Color | None) -> tuple[State, str]:
        """And the name as the class spells it."""
        if not class_key(typed):
            return self, ""
        if found := self._found(typed):
            return self, found.name
        new = self._new(GivenClass(None, typed), color, split_code(typed).code is not None)
        return replace(self, classes=(*self.classes, new)), new.name

    def _new(self, given: GivenClass, wished: Color | None, is_listed: bool) -> LandClass:
        """A class beside these. A code in its name goes before the one that is ``given``."""
        typed = _printable(given.name)
        if not typed:
            raise S2DLError("Give the class a name.")
        if is_cluster(typed):
            raise S2DLError(f"“{typed}” is what an unnamed cluster is called: choose another name.")
        self._require_room(1)
        split = split_code(typed)
        code = split.code or given.code or self.free_code
        for other in (each for each in self.classes if each.code == code):
            raise S2DLError(
                f"{code} is the code of “{other.name}”: change that first, or choose another."
            )
        name = typed if self._found(split.name) else split.name
        return LandClass(code, name, given.color or self._color_for(name, wished), is_listed)

    def _color_for(self, name: str, wished: Color | None) -> Color:
        taken = [each.color for each in self.classes]
        return class_colors([""] * len(taken) + [name], taken, [*taken, wished])[-1]

    def _require_room(self, more: int) -> None:
        if len(self.classes) + more > MOST_CLASSES:
            raise S2DLError(f"The panel takes {MOST_CLASSES} classes: remove or merge some.")

    def _renamed(self, new: Mapping[str, str]) -> State:
        """With the ``new`` names for old ones in all leaves and answers."""

        def changed(answers: Sequence[Answer]) -> tuple[Answer, ...]:
            return tuple(replace(each, name=new.get(each.name, each.name)) for each in answers)

        names = tuple(new.get(name, name) for name in self.names)
        return replace(
            self, names=names, answers=changed(self.answers), checks=changed(self.checks)
        )


def _printable(typed: str) -> str:
    return tidied("".join(letter if letter.isprintable() else " " for letter in typed))


def latest(answers: Iterable[Answer]) -> dict[Location, str]:
    return {each.place: each.name for each in answers}
