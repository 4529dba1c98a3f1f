"""From classes as people give them to the code of each in a map."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import count

from ..errors import S2DLError
from ..runtime.progress import Progress
from .classes import (
    Classes,
    ClassIndex,
    GivenClass,
    as_text,
    class_key,
    is_cluster,
    listed,
    split_code,
    tidied,
    whole_number,
)
from .typos import plain_letters, warn_of_typos


def number_classes(
    values: Iterable[object],
    progress: Progress,
    of_map: Mapping[int, str] | None = None,
    legend: Sequence[GivenClass] = (),
) -> tuple[Classes, list[int]]:
    """The classes among ``values``, and each value's class number: 0 where it is empty.

    A value is a name, a code, both as in “311 Forest”, or a `GivenClass`. Case and spacing do not
    count. A class gets the first of these numbers that no other class has a better claim to:

    1. that of its name in the ``legend``, whose spelling and colour it then takes too;
    2. that of its name among the names ``of_map``, an existing map;
    3. its own code;
    4. one after all others, in alphabetical order.

    A code without a name stands for the class that has that code.
    """
    given = [v if isinstance(v, GivenClass) else GivenClass(None, as_text(v)) for v in values]
    keys = {each: class_key(each.name) for each in set(given)}
    typed, of_map = _distinct(given, keys, progress), of_map or {}
    wanted = _with_codes(typed)
    fixed = {each.code: each for each in legend if each.code}
    numbers, names = _numbered(typed, wanted, of_map, fixed, progress)
    warn_of_typos([name for number, name in names.items() if number not in fixed], progress)
    if legend:
        _warn_of_lacking(names, fixed, progress)
    # A class that is 0 or less in the user's data cannot have that number in a map.
    below = {key: whole_number(key) for key in typed}
    below.update((class_key(name), value) for value, name in of_map.items())
    classes = Classes(
        dict(sorted(names.items())),
        {numbers[key]: code for key in typed if (code := below[key]) is not None and code < 1},
        frozenset(numbers[key] for key, each in wanted.items() if each.code == numbers[key]),
        {n: color for n in names if n in fixed and (color := fixed[n].color)},
    )
    return classes, [numbers.get(keys[each], 0) for each in given]


def _distinct(
    given: list[GivenClass], keys: Mapping[GivenClass, str], progress: Progress
) -> dict[str, GivenClass]:
    """By key, each class in its usual spelling, with the lowest code that it was given."""
    spellings: dict[str, Counter[str]] = {}
    codes: dict[str, int] = {}
    for each, times in Counter(given).items():
        if key := keys[each]:
            spellings.setdefault(key, Counter())[each.name] += times
            if each.code:
                codes[key] = min(each.code, codes.get(key, each.code))
    typed = {}
    for key in sorted(spellings, key=lambda key: (plain_letters(key), key)):
        typed[key] = GivenClass(codes.get(key), _usual_spelling(spellings[key]))
        if len(spellings[key]) > 1:
            quoted = [f"“{text}”" for text in spellings[key]]
            progress.note(f"{listed(quoted)} are read as one class, “{typed[key].name}”.")
    return typed


def _usual_spelling(spellings: Counter[str]) -> str:
    """The most frequent; among equals, one like “Forest”. The order of the values has no say."""
    tidy: Counter[str] = Counter()
    for text, times in spellings.items():
        tidy[tidied(text)] += times
    return min(tidy, key=lambda text: (-tidy[text], text != text.capitalize(), text))


def _with_codes(typed: Mapping[str, GivenClass]) -> dict[str, GivenClass]:
    """With the codes taken out of the names, except where that would confuse two classes.

    “2019 Burn” and “2020 Burn” keep their whole names. In “2019 Burn” and “2019 Harvest”, the
    number is no code at all.
    """
    split = {key: split_code(each.name, each.code) for key, each in typed.items()}
    coded = {(e.code, class_key(e.name)) for e in split.values() if e.code and not e.is_bare}
    codes, names = Counter(code for code, _ in coded), Counter(name for _, name in coded)
    for key, each in split.items():
        if each.code and not each.is_bare and codes[each.code] > 1:
            split[key] = replace(typed[key], code=None)
        elif each.code and names[class_key(each.name)] > 1:
            split[key] = replace(typed[key], code=each.code)
    return split


def _numbered(
    typed: Mapping[str, GivenClass],
    wanted: Mapping[str, GivenClass],
    of_map: Mapping[int, str],
    fixed: Mapping[int, GivenClass],
    progress: Progress,
) -> tuple[dict[str, int], dict[int, str]]:
    """Each key's number, and each number's name, by the rules of `number_classes`."""
    numbers: dict[str, int] = {}
    names: dict[int, str] = {}

    def give(key: str, number: int, name: str) -> None:
        numbers[key] = number
        names.setdefault(number, fixed[number].name if number in fixed else name)

    in_legend = ClassIndex({code: each.name for code, each in fixed.items()})
    in_map = ClassIndex({value: name for value, name in of_map.items() if value > 0})
    named = [key for key, each in wanted.items() if not each.is_bare]
    shares_a_name = False
    for key in typed:
        text, each = typed[key].name, wanted[key]
        own = [] if each.is_bare else in_map.find(text, each)
        shares_a_name |= bool(own or in_map.find(text))
        with_code = [code for code in in_legend.find(text) if code == each.code]
        if found := in_legend.find(text, each) or with_code:
            give(key, _only(found, [each.code, *own], each.name), "")
        elif own and own[-1] not in fixed:
            give(key, own[-1], text if class_key(of_map[own[-1]]) == key else each.name)

    by_name = {class_key(wanted[key].name): number for key, number in numbers.items()}
    for key in named:
        code, name = wanted[key].code, wanted[key].name
        if code and class_key(name) not in by_name:
            if code not in names and code not in fixed:
                by_name[class_key(name)] = code
                names[code] = name
            elif not fixed:
                progress.warn(f"“{name}” gets another code than {code}, which is “{names[code]}”.")

    bare = {key: each.code or 0 for key, each in wanted.items() if each.is_bare}
    # A map that shares no name with the classes is that of something else, such as clusters.
    taken = [*names, *fixed, *bare.values(), *(of_map if shares_a_name else ())]
    free = count(max([0, *taken]) + 1)
    for key in named:
        if key not in numbers:
            name = wanted[key].name
            if class_key(name) not in by_name:
                by_name[class_key(name)] = next(free)
            give(key, by_name[class_key(name)], name)
    for key, code in bare.items():
        if key not in numbers:
            # The legend may have moved the map's class of this code.
            moved = None if code in fixed else numbers.get(class_key(of_map.get(code)))
            give(key, moved or code, key)
    return numbers, names


def _only(found: list[int], own: list[int | None], name: str) -> int:
    """Of the legend's codes for a name, which may occur on two levels, the class's own."""
    chosen = found if len(found) == 1 else [code for code in own if code and code in found]
    if not chosen:
        raise S2DLError(
            f"LEGEND has “{name}” as {' and as '.join(map(str, found))}: give the class with its "
            f"code, as “{found[0]} {name}”, or leave one of those rows out."
        )
    return chosen[0]


def _warn_of_lacking(
    names: Mapping[int, str], fixed: Mapping[int, GivenClass], progress: Progress
) -> None:
    lacking = {n: name for n, name in names.items() if n not in fixed and not is_cluster(name)}
    if lacking:
        titles = [f"“{name}” ({number})" for number, name in lacking.items()]
        progress.warn(f"LEGEND lacks these classes, which get free values: {listed(titles, 20)}.")
        known = [each.name for each in fixed.values()]
        warn_of_typos([*lacking.values(), *known], progress, among=lacking.values())
