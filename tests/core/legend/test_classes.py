import random

import numpy as np
import pytest

from s2dl.core.legend.classes import GivenClass
from s2dl.core.legend.numbering import number_classes
from s2dl.core.runtime.progress import Progress


def numbered(values, legend=None):
    classes, numbers = number_classes(values, Progress(), legend)
    return classes.names, numbers


def test_case_and_spacing_do_not_count_and_the_log_says_so():
    progress = Progress()
    classes, numbers = number_classes(["FOREST", "forest ", "Forest", "bare  soil"], progress)
    assert (classes.names, numbers) == ({1: "bare soil", 2: "Forest"}, [2, 2, 2, 1])
    assert progress.journal.notes == [
        "“FOREST”, “forest ”, “Forest” are read as one class, “Forest”."
    ]


def test_empty_values_are_unlabelled():
    assert numbered([None, "", " \t\u00a0", "\ufeff", np.nan, "a"]) == ({1: "a"}, [0] * 5 + [1])


def test_whole_numbers_keep_their_number_however_they_are_typed():
    values = [3, "3", 3.0, "3.0", " 03", "3,0", "+3", np.float32(3), np.int16(3), "３"]
    assert numbered(values) == ({3: "3"}, [3] * len(values))


def test_other_classes_follow_the_numbers_alphabetically():
    names, _ = numbered(["Zoo", 7, "étang", 0, -1, 2.5, "Field", 10**12, "森林"])
    assert list(names) == list(range(7, 16))
    assert list(names.values()) == [
        "7", "-1", "0", "1000000000000", "2.5", "étang", "Field", "Zoo", "森林",
    ]  # fmt: skip


def test_accents_count_but_their_encoding_does_not():
    assert numbered(["pré", "pre\u0301", "pre"]) == ({1: "pre", 2: "pré"}, [2, 2, 1])


def test_names_take_the_numbers_of_a_legend():
    legend = {1: "Crop", 2: "Forest", 3: "Water"}
    assert numbered(["water", "Bog"], legend) == ({3: "water", 4: "Bog"}, [3, 4])


def test_the_order_of_the_values_changes_nothing():
    values = ["b", "B", "a ", "A", "A", 4, "4.0", None, "ß", "SS"]
    shuffled = (random.Random(seed).sample(values, len(values)) for seed in range(20))
    assert all(numbered(other)[0] == numbered(values)[0] for other in shuffled)


@pytest.mark.parametrize(
    "text",
    ["311 Forest", "311 - Forest", "311: Forest", "311. Forest", "311_Forest", "0311  Forest"],
)
def test_a_number_before_a_name_is_its_code(text):
    assert numbered([text, "forest", 311, "bog"]) == (
        {311: "Forest", 312: "bog"},
        [311] * 3 + [312],
    )


@pytest.mark.parametrize(
    ("values", "names"),
    [
        (["2 year fallow", "10 m strip"], {1: "10 m strip", 2: "2 year fallow"}),
        (["2-year fallow", "5 - 10 %", "3rd"], {1: "2-year fallow", 2: "3rd", 3: "5 - 10 %"}),
        (["2019 Burn", "2020 Burn"], {2019: "2019 Burn", 2020: "2020 Burn"}),
        (["2019 Burn", "2019 Harvest"], {1: "2019 Burn", 2: "2019 Harvest"}),
    ],
)
def test_a_number_that_belongs_to_the_name_stays_in_it(values, names):
    assert numbered(values)[0] == names


def test_a_maps_class_keeps_its_code_against_a_new_one():
    progress = Progress()
    classes, _ = number_classes(["water", "1 Forest"], progress, {1: "Water"})
    assert classes.names == {1: "water", 2: "Forest"}
    assert "“Forest” gets another code than 1" in progress.journal.warnings[0]


@pytest.mark.parametrize("seed", range(40))
def test_different_names_never_share_a_number_and_a_legend_always_holds(seed):
    chance, words = random.Random(seed), ["bog", "crop", "heath", "lake", "town", "wood"]

    def coded(count):
        return dict(zip(chance.sample(range(1, 9), count), chance.sample(words, count)))

    of_map, legend = coded(chance.randrange(5)), coded(chance.randrange(4))
    typed = [GivenClass(chance.choice([code, None]), name) for code, name in coded(6).items()]
    fixed = [GivenClass(code, name) for code, name in legend.items()]
    classes, numbers = number_classes(typed, Progress(), of_map, fixed)
    assert [classes.name(number) for number in numbers] == [each.name for each in typed]
    assert all(classes.name(code) == name for code, name in legend.items())
    kept = {c: n for c, n in of_map.items() if c not in legend and n not in legend.values()}
    assert all(classes.name(code) == name for code, name in kept.items())
