import re
import shlex

import numpy as np
import pytest

from s2dl.core.image.source import Band
from s2dl.core.legend.legend import Legend
from s2dl.core.mapping.signatures import Signatures
from s2dl.report.parts import page
from s2dl.report.parts.areas import Areas, area_table
from s2dl.report.parts.axes import Axis, Scale
from s2dl.report.parts.bands import BandAxis
from s2dl.report.parts.commands import command_line
from s2dl.report.parts.heatmap import Side, heat_map
from s2dl.report.parts.maps import composite_bands
from s2dl.report.parts.plots import Line, Mark, line_plot, scatter_plot
from s2dl.report.parts.spectra import likeness_section
from support.pages import Page

RED = (200, 0, 0)
NAME = '<b>"&amp;森'


@pytest.mark.parametrize(
    "piece",
    [
        lambda: page.page(NAME, NAME),
        lambda: page.table([NAME], [[page.swatch(RED, NAME)]]),
        lambda: page.warnings([NAME]),
        lambda: line_plot(
            [Line(NAME, RED, [1], [2])], Axis(NAME), Axis(NAME), [Mark(NAME, RED, 1, 2)]
        ),
        lambda: heat_map(np.ones((1, 1)), Side(NAME, [NAME]), Side(NAME, [NAME]), (0, 1), [[NAME]]),
    ],
)
def test_names_stay_text(piece):
    parsed = Page(piece())
    assert NAME in parsed.text
    assert not parsed.all("b")


@pytest.mark.parametrize("log", [False, True])
@pytest.mark.parametrize("values", [(1, 9), (5, 5), (1e-30, 3e-30), (1e9, 1e9 + 1), (1, 1e12)])
def test_any_range_gets_distinct_ticks_inside_the_frame(values, log):
    scale = Scale(Axis("x", log=log), np.array(values), 6)
    assert 2 <= len(set(scale.labels)) == len(scale.ticks) <= 9
    fractions = scale.fractions(np.append(scale.ticks, values))
    assert np.all((fractions > -1e-6) & (fractions < 1 + 1e-6))


def test_a_line_breaks_at_missing_values():
    line = Line("a", RED, np.arange(5.0), np.array([1, 2, np.nan, 2, 1]))
    paths = Page(line_plot([line], Axis("x"), Axis("y"))).all("path")
    (curve,) = (path["d"] for path in paths if path.get("stroke-width") == "1.6")
    assert curve.count("M") == 2
    assert "nan" not in curve


def test_a_scatter_plot_does_not_grow_with_hidden_points():
    x, y = np.random.default_rng(0).random((2, 100))
    few = scatter_plot(x, y, Axis("x"), Axis("y"))
    assert scatter_plot(np.tile(x, 500), np.tile(y, 500), Axis("x"), Axis("y")) == few


def test_spectra_break_at_dropped_bands_and_at_jumps_in_wavelength():
    bands = [Band(n, "", 0.4 + n / 100 + 0.3 * (n > 30), "Micrometers") for n in range(1, 41)]
    across = BandAxis.of(bands[:9] + bands[10:])
    assert across.axis.title == "Wavelength (nm)"
    assert across.positions[across.gaps] == pytest.approx([510, 1010])


def test_bands_are_drawn_by_number_if_one_lacks_a_wavelength():
    assert BandAxis.of([Band(1, "", 500, "nm"), Band(2)]).axis.title == "Band number"


def test_the_composite_is_true_colour_where_wavelengths_allow():
    bands = [Band(n, "", length, "nm") for n, length in enumerate((443, 490, 560, 665, 842))]
    assert composite_bands(bands) == [3, 2, 1]
    assert composite_bands([Band(1)]) == [0, 0, 0]


def test_the_most_alike_pair_comes_first():
    mean = np.array([[0.0, 1], [10, 11], [11, 12]])
    signatures = Signatures(np.array([5, 5, 5]), mean, np.full((3, 2), 2.0))
    assert Page(likeness_section(signatures, "abc", [RED] * 3)).rows[1][:3] == ["b", "c", "0.50"]


def test_shares_follow_true_areas():
    table = area_table(
        "Class", Legend((1, 2), "ab", [RED] * 2), Areas(np.array([10, 10]), np.array([30, 10]))
    )
    assert Page(table).rows[:2] == [
        ["Class", "Pixels", "Counted area (ha)", "Share", ""],
        ["a", "10", "30.0", "75.0 %", ""],
    ]


def test_commands_are_quoted_for_each_shell():
    words = ["run", "--INPUT=/a b/it's $HOME.tif", '--A=HDF5:"x&y"', "--B=C:\\a b\\"]
    assert shlex.split(command_line(words, windows=False)) == words
    assert re.split(r' (?="--)', command_line(words, windows=True)) == [
        "run",
        '"--INPUT=/a b/it\'s $HOME.tif"',
        '"--A=HDF5:""x&y"""',
        '"--B=C:\\a b\\\\"',
    ]
