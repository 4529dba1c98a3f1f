"""Which class of a reference each label of a map stands for, by name or by number."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from .classes import Classes, ClassIndex, class_key, split_code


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
