"""Which class of a reference each label of a map stands for, by name or by number."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence

from ..errors import S2DLError
from ..runtime.progress import Progress
from .classes import Classes, ClassIndex, GivenClass, class_key, listed, split_code, whole_number


def pairs_by_number(labels: Iterable[int], classes: Classes) -> dict[int, int]:
    numbers = {classes.code(number): number for number in classes.names}
    return {label: numbers[label] for label in labels if label in numbers}


def pairs_by_name(
    labels: Iterable[int], names: Mapping[int, str], classes: Classes
) -> dict[int, int]:
    """For a map whose labels have these ``names``. Where one side has only codes, they count."""
    bare = {class_key(name): number for number, name in classes.names.items()}
    index, taken = ClassIndex(classes.names), set(map(class_key, names.values()))
    pairs = {}
    for label in labels:
        if (number := _named(label, names, classes, index)) is not None:
            pairs[label] = number
        elif str(label) in bare and str(label) not in taken:
            pairs[label] = bare[str(label)]
        elif not names and label in classes.stated:
            pairs[label] = label
    return pairs


def share_a_name(names: Mapping[int, str], classes: Classes) -> bool:
    index = ClassIndex(classes.names)
    return any(_named(label, names, classes, index) is not None for label in names)


def _named(label: int, names: Mapping[int, str], classes: Classes, index: ClassIndex) -> int | None:
    """The class with the label's name or, if that is only a code, with that code."""
    if label not in names:
        return None
    found, split = index.find(names[label]), split_code(names[label])
    if found:
        return label if label in found else found[0]
    return split.code if split.is_bare and split.code in classes.stated else None


def values_called(names: Mapping[int, str], given: GivenClass) -> list[int]:
    """Among the values with these ``names``, those of a class that is given by name or by code.

    A code beside a name counts only where the map has no name of its own.
    """
    named = [value for value, name in names.items() if class_key(name) == class_key(given.name)]
    code, stated = whole_number(given.name), split_code(given.name, given.code).code
    if code is not None and code in names and not named:
        return [code]
    is_bare = stated is not None and names.get(stated) == str(stated)
    return named or ClassIndex(names).find(given.name) or ([stated] if stated and is_bare else [])


def excluded_classes(
    text: str, legends: Sequence[Mapping[int, str]], progress: Progress, may_lack: bool = False
) -> list[set[int]]:
    """For each of the ``legends``, its values that EXCLUDE lists by name or code.

    A name may hold commas itself. It is an error if nothing matches, unless the legends
    ``may_lack`` classes that the map has, and the text holds only numbers.
    """
    words, found = re.split("([,;])", text), [set[int]() for _ in legends]
    unknown, at = [], 0
    while at < len(words):
        for end in range(len(words), at, -2):
            name = "".join(words[at:end]).strip()
            matches = [values_called(each, GivenClass(None, name)) for each in legends]
            if any(matches):
                break
        unknown += [name] * (bool(name) and not any(matches))
        for values, more in zip(found, matches):
            values.update(more)
        at = end + 1
    unknown = [name for name in unknown if not may_lack or whole_number(name) is None]
    if unknown:
        known = listed([f"“{name}”" for name in dict.fromkeys(legends[0].values())], 30)
        problem = f"EXCLUDE has {listed([f'“{name}”' for name in unknown])}, which the map lacks."
        if not any(found):
            raise S2DLError(f"{problem} Give names or values among {known}.")
        progress.warn(f"{problem} Its classes are {known}.")
    return found
