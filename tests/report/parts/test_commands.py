"""Commands for Windows, in a batch file and at the prompt."""

import pytest

from s2dl.core.runtime.progress import Journal
from s2dl.report.parts.commands import command_line, script
from s2dl.report.parts.run import Run, run_section


@pytest.mark.parametrize(
    ("word", "in_batch", "at_prompt"),
    [
        (r"C:\50% a\%PATH%", r'"C:\50%% a\%%PATH%%"', r'^"C:\50^% a\^%PATH^%^"'),
        ("a&b|c<d>e^f(g),;", '"a&b|c<d>e^f(g),;"', None),
        ('HDF5:"a b&c"://d', r'^"HDF5:\^"a b^&c\^"://d^"', None),
        ("wet\r\nland", '"wet land"', None),
    ],
)
def test_what_cmd_treats_specially_stays_text(word, in_batch, at_prompt):
    assert script([["x", word]], windows=True).splitlines()[-1] == f"x {in_batch}"
    assert command_line(["x", word], windows=True, typed=True) == f"x {at_prompt or in_batch}"


def test_a_batch_file_begins_with_what_its_words_need():
    assert script([["x", "a"], ["y"]], windows=True) == "x a\ny\n"
    assert script([["x", "forêt"]], windows=True) == "@chcp 65001 >nul\nx forêt\n"
    assert script([["x", "!a!"]], windows=True) == '@setlocal DisableDelayedExpansion\nx "!a!"\n'
    assert script([["x", "forêt 5%!"]], windows=False) == "x 'forêt 5%!'\n"


def test_a_report_shows_both_forms_only_where_they_differ():
    def section(word):
        return str(run_section(Run("a", "b", [], ["x", word], Journal()), windows=True))

    assert "5^%" in section("5%") and "5%%" in section("5%")
    assert section("a b").count("<pre>") == 1
