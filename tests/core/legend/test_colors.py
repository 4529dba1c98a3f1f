"""Colours follow the spectra, stay apart, and hardly change from one cut to the next."""

from itertools import combinations
from math import dist

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from s2dl.core.image.bands import light_by_red_edge
from s2dl.core.image.source import Band
from s2dl.core.legend.customary import customary_color
from s2dl.core.legend.natural import natural_colors
from s2dl.core.legend.palette import cluster_colors
from s2dl.core.legend.picking import class_colors, oklab, picked_colors
from s2dl.core.legend.tables import parsed_color
from s2dl.core.mapping.colors import tree_colors
from s2dl.core.mapping.tree import Tree
from support.colors import hue_of

NANOMETRES = (480, 560, 660, 830, 1650, 2200)
# Made-up reflectances of water, forest, grass and soil.
COVERS = np.array(
    [
        [0.05, 0.04, 0.03, 0.01, 0.005, 0.003],
        [0.02, 0.04, 0.02, 0.28, 0.12, 0.05],
        [0.03, 0.08, 0.04, 0.45, 0.22, 0.1],
        [0.1, 0.15, 0.2, 0.27, 0.36, 0.3],
    ]
)
UNNAMED = [Band(number) for number in range(1, 7)]
MEASURED = [Band(at, "", length, "nm") for at, length in enumerate(NANOMETRES, 1)]
NAMED = [Band(at, name) for at, name in enumerate(["Blue", "green", "RED", "nir", "a", "b"], 1)]


@pytest.mark.parametrize("bands", [UNNAMED, MEASURED, NAMED])
@pytest.mark.parametrize("scale, offset", [(1, 0), (10_000, 1000), (1e-9, 0)])
def test_water_is_blue_plants_are_green_and_soil_is_brown(bands, scale, offset):
    colors = picked_colors(natural_colors(COVERS * scale + offset, bands), np.ones(4))
    assert list(map(hue_of, colors)) == ["blue", "green", "green", "brown"]


def test_declared_wavelengths_count_in_any_order():
    backwards = natural_colors(COVERS[:, ::-1], MEASURED[::-1])
    np.testing.assert_array_equal(backwards, natural_colors(COVERS, MEASURED))


def test_the_red_edge_is_found_among_many_bands_with_gains():
    lengths = np.linspace(400, 2400, 200)
    edges = (480, 560, 680, 750, 1300, 1650, 2200)
    spectra = np.array([np.interp(lengths, edges, np.insert(c, 3, c[3])) for c in COVERS])
    light = light_by_red_edge(spectra * np.interp(lengths, (400, 500), (0.2, 1)))
    assert 520 < lengths[light["green"]] < 620 < 30 + lengths[light["red"]] < 740
    assert 740 < lengths[light["infrared"]] < 1300


@pytest.mark.parametrize(
    "spectra, bands",
    [
        (COVERS - COVERS.mean(axis=0), UNNAMED),
        (COVERS[:, 4:], MEASURED[4:]),
        (COVERS[3] * np.array([[1], [2], [3]]), UNNAMED),
        (np.zeros((2, 6)), UNNAMED),
    ],
    ids=["components", "short-wave infrared", "only soils", "zeros"],
)
def test_without_usable_bands_the_palette_serves(spectra, bands):
    assert natural_colors(spectra, bands) is None
    assert picked_colors(None, np.arange(3)) == cluster_colors(3)


def test_eight_forests_are_all_green_and_all_apart():
    colors = picked_colors(np.tile([48, 132, 52], (8, 1)), np.ones(8))
    assert set(map(hue_of, colors)) == {"green"}
    assert min(dist(*pair) for pair in combinations(oklab(np.array(colors)), 2)) > 0.08


def test_oklab_gives_the_published_values():
    found = oklab(np.array([[255, 255, 255], [255, 0, 0]]))
    np.testing.assert_allclose(found, [[1, 0, 0], [0.628, 0.225, 0.126]], atol=1e-3)


@settings(max_examples=25, deadline=None, derandomize=True, database=None)
@given(st.integers(0, 10**6), st.booleans())
def test_a_division_changes_only_the_divided_cluster(seed, has_spectra):
    random = np.random.default_rng(seed)
    tree = Tree(np.array([0, *(random.integers(leaf) for leaf in range(1, 12))]))
    areas, natural = random.integers(1, 99, 12), random.integers(0, 255, (12, 3))
    natural, before = natural if has_spectra else None, {}
    for count in range(1, 13):
        colors = tree_colors(tree, areas, natural, range(1, count))
        assert len(set(colors.values())) == count
        changed = {head for head in before if colors[head] != before[head]}
        assert changed <= {tree.parents[count - 1]}
        assert has_spectra or set(before.values()) <= set(colors.values())
        before = colors


def test_a_thousand_clusters_of_one_cover_have_a_thousand_colours():
    natural = np.tile([48, 132, 52], (1000, 1))
    colors = tree_colors(Tree(np.arange(1000) // 2), np.ones(1000), natural, range(1, 1000))
    assert len(set(colors.values())) == 1000


@pytest.mark.parametrize(
    ("names", "like"),
    [
        ("Permanent water bodies|LAKES|Gewässer|Cours d'eau|Água|вода|水体|See", "water"),
        ("Tree cover|Nadelwald|Forêts|bosque|Floresta|лес|森林|311 Broad-leaved", "forest"),
        ("Built-up|Siedlung|Zone urbaine bâtie|área urbana|застройка", "urban"),
        ("Burnt forest", "burn"),
        ("Herbaceous wetland", "marsh"),
        ("Forest road", "road"),
        ("Non-forest|River bank|Las Vegas|Air field|Seed trial|Treeless|Cluster 3|非森林", "?"),
    ],
)
def test_a_name_has_the_colour_of_its_cover(names, like):
    assert set(map(customary_color, names.split("|"))) == {customary_color(like)}
    assert (customary_color(like) is None) == (like == "?")


def test_a_whole_legend_is_easy_to_tell_apart_and_given_colours_stay():
    names = "water forest urban crop grass shrub bare wetland snow orchard vineyard".split()  # noqa: SIM905
    colors = class_colors(names, [None, (1, 2, 3)], [(60, 140, 60)] * len(names))
    assert colors[:2] == [customary_color("water"), (1, 2, 3)]
    assert min(dist(*pair) for pair in combinations(oklab(np.array(colors)), 2)) > 0.1


@pytest.mark.parametrize(
    "text",
    [
        "#3366CC",
        "3366cc",
        "#36c",
        "#3366ccff",
        "51,102,204",
        "051-102-204",
        "rgba(51 102 204 255)",
        "0.2;0.4;0.8",
    ],
)
def test_a_colour_is_read_in_its_usual_forms(text):
    assert parsed_color(text) == (51, 102, 204)


@pytest.mark.parametrize("text", ["", "1,2", "300,0,0", "#12345", "-1,2,3"])
def test_other_text_is_no_colour(text):
    assert parsed_color(text) is None


def test_beside_named_covers_a_class_without_a_hint_is_not_painted_like_water():
    colors = class_colors(["forest", *"ABCDEFGH"])
    assert not any(blue > green > red for red, green, blue in colors)
    assert class_colors(["A", "B"]) == cluster_colors(2)
