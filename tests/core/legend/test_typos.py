import pytest

from s2dl.core.legend.numbering import number_classes
from s2dl.core.legend.typos import likely_typos
from s2dl.core.runtime.progress import Progress


@pytest.mark.parametrize(
    "pair",
    [
        "forest|forrest",
        "water|watr",
        "forest|froest",
        "urban|urben",
        "dry grass|Dry gras",
        "bare soil|bare_soil",
        "bare soil|baresoil",
        "pré|pre",
    ],
)
def test_slips_are_noticed(pair):
    assert likely_typos([*pair.split("|"), "road"]) == [tuple(sorted(pair.split("|")))]


@pytest.mark.parametrize(
    "pair",
    [
        "corn 1|corn 2",
        "crop a|crop b",
        "1001|1002",
        "1|-1",
        "2.5|25",
        "1 1|11 1",
        "oak|oat",
        "sand|land",
        "road|roof",
        "trees <5 m|trees >5 m",
        "森林|森山",
        "!|?",
    ],
)
def test_different_classes_pass(pair):
    assert not likely_typos(pair.split("|"))


def test_they_stay_two_classes_with_a_warning():
    progress = Progress()
    assert number_classes(["forrest", "forest"], progress)[1] == [2, 1]
    assert "“forest” and “forrest”" in progress.journal.warnings[0]
