"""Notices class names that differ like a slip of the finger."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable
from itertools import combinations

from ..runtime.progress import Progress

# In shorter words, one letter makes another word: oak and oat.
LEAST_LETTERS = 4
LONGEST_NAME = 80
LISTED_PAIRS = 5


def warn_of_typos(
    names: Iterable[str], progress: Progress, among: Iterable[str] | None = None
) -> None:
    """With ``among``, only of pairs that hold one of those."""
    some, found = None if among is None else set(among), likely_typos(names)
    pairs = [
        f"“{one}” and “{other}”" for one, other in found if some is None or some & {one, other}
    ]
    if pairs:
        more = f"; and {len(pairs) - LISTED_PAIRS} more" if len(pairs) > LISTED_PAIRS else ""
        progress.warn(
            f"These names are read as different classes, but look like a typing error: "
            f"{'; '.join(pairs[:LISTED_PAIRS])}{more}. If they mean one class, spell them alike."
        )


def likely_typos(names: Iterable[str]) -> list[tuple[str, str]]:
    """Pairs that differ in accents, spaces or hyphens, or by one letter within a word."""
    words = {name: _words(name) for name in names if len(name) <= LONGEST_NAME}
    # Two texts that are one edit apart are equal once each has lost at most one letter.
    alike: dict[str, list[str]] = {}
    for name, parts in words.items():
        text = "".join(parts)
        shorter = (text[:at] + text[at + 1 :] for at in range(len(text)) if text[at].isalpha())
        for key in {text, *shorter}:
            alike.setdefault(key, []).append(name)
    pairs = {pair for group in alike.values() for pair in combinations(sorted(group), 2)}
    return sorted(pair for pair in pairs if _is_slip(words[pair[0]], words[pair[1]]))


def plain_letters(text: str) -> str:
    """In lower case and without accents, so that “Étang” sorts with the e's in any locale."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+|(?:^-)?\d+(?:\D\d+)*|[<>+%]", plain_letters(name))


def _is_slip(one: list[str], other: list[str]) -> bool:
    if "".join(one) == "".join(other):
        return bool(one)
    different = [pair for pair in zip(one, other) if pair[0] != pair[1]]
    if len(one) != len(other) or len(different) != 1:
        return False
    short, long = sorted(different[0], key=len)
    # Another first letter mostly makes another word: sand and land, pine and vine.
    if len(long) < LEAST_LETTERS or short[0] != long[0] or not (short + long).isalpha():
        return False
    wrong = [at for at, (a, b) in enumerate(zip(short, long)) if a != b]
    swapped = len(wrong) == 2 and wrong[1] == wrong[0] + 1 and sorted(short) == sorted(long)
    return len(short) < len(long) or len(wrong) == 1 or swapped
