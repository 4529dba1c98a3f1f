"""What the panel stores, and that a later release can still read it."""

import json
from dataclasses import replace

import numpy as np
import pytest

from s2dl.core.errors import S2DLError
from s2dl.core.legend.classes import GivenClass
from s2dl.core.legend.customary import customary_color
from s2dl.core.legend.palette import label_color
from s2dl.core.runtime.progress import Progress
from s2dl.panel.state.state import Answer, ImageLayer, Input, LandClass, Options, Shape, State
from s2dl.panel.state.statefile import parse_state, state_text
from support.models import FOLDER

RED, BLUE = (200, 40, 40), (40, 40, 200)
EMPTY = State(ImageLayer("image.tif", "image"), tree="tree-1.tif", names=("", "", ""))
VERSION_1 = State(
    ImageLayer("C:/Données/june.tif", "June <1>", 'LOCAL_CS["grid"]', ((0.0,), ())),
    Options(2, "1,2", "C:/Données/scl.tif", "area-0a1b2c3d.gpkg"),
    3,
    "tree-0a1b2c3d.tif",
    (Input("C:/Données/june.tif", "1000 1700000000", ""),),
    2,
    (3,),
    ("Étang", "", 'bog, "wet"', "Étang"),
    (LandClass(2, "Étang", BLUE), LandClass(1, 'bog, "wet"', RED)),
    (Answer((400005.0, 5799995.1), "Étang"), Answer((0.1, -0.2), "")),
    4,
    "map-0a1b2c3d4e5f.tif",
    ((400015.0, 5799985.0), (400025.0, 5799975.0)),
    (Answer((400015.0, 5799985.0), 'bog, "wet"'),),
)
VERSION_2 = replace(
    VERSION_1,
    options=replace(
        VERSION_1.options, extra=("july.tif",), mask="m.tif", nodata=-9999.0, gaps=True
    ),
    inputs=(Input("C:/Données/june.tif", "1000 1700000000.5", "0a1b"), Input("", "2c3d", "2c3d")),
    classes=(LandClass(512, "Étang", BLUE, True), LandClass(1, 'bog, "wet"', RED)),
    checks=(Answer((400015.0, 5799985.0), 'bog, "wet"', "fen"),),
    model="model-0a1b2c3d.json",
    fixed=1,
    shapes=(Shape("LineString (0 0, 1 1)", "Étang"),),
    has_own_points=True,
    saved="C:/Cartes/june_map",
    key="0a1b2c3d4e5f",
)


def test_version_2_opens_whole():
    assert parse_state((FOLDER / "panel_state_v2.json").read_bytes(), "state.json") == VERSION_2


def test_version_1_opens_whole():
    assert parse_state((FOLDER / "panel_state_v1.json").read_bytes(), "state.json") == VERSION_1


@pytest.mark.parametrize(
    "state", [EMPTY, VERSION_1, VERSION_2, EMPTY.named([0], "311 Forest", RED)]
)
def test_a_state_reads_back(state):
    assert parse_state(state_text(state).encode(), "state.json") == state


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 3}, "newer than this S2DL reads .2.: update the plugin"),
        ({"format": "other"}, "not a state of the panel"),
        ({"names": ["heath"]}, r"names\[0\] must be empty or one of the classes"),
        ({"tree": "../tree.tif"}, "tree must be the name of a file in the same folder"),
        ({"answers": [[1, "x", ""]]}, r"answers\[0\]\[1\] must be a finite number"),
        (
            {"classes": [{"code": 1, "name": n, "color": "#000000", "listed": True} for n in "ab"]},
            "same code",
        ),
        ({"step": 6}, "step must be a whole number"),
    ],
)
def test_a_later_or_damaged_state_is_refused(change, message):
    text = json.dumps({**json.loads(state_text(VERSION_1)), **change})
    with pytest.raises(S2DLError, match=message):
        parse_state(text.encode(), "state.json")


def test_spellings_of_a_name_are_one_class_and_colours_differ():
    state = EMPTY.named([0], " Old  pit", RED).named([1], "old PIT", BLUE).named([2], "x", RED)
    assert state.names == ("Old pit", "Old pit", "x")
    assert state.color("Old pit") == RED != state.color("x")


def test_a_cluster_is_no_class():
    assert EMPTY.named([0], "bog", RED).named([0], "Cluster 2", RED) == EMPTY
    with pytest.raises(S2DLError, match="choose another name"):
        EMPTY.answered((0, 0), "cluster 2")


def test_editing_keeps_a_class_its_key_or_merges_it():
    state = EMPTY.named([0], "pti", RED).answered((0, 0), "pond").checked((1, 1), "pti")
    fixed = state.edited("pti", GivenClass(131, "pit", RED))
    assert fixed.classes == (LandClass(131, "pit", RED, True), state.classes[1])
    assert (fixed.names[0], fixed.checks[0].name) == ("pit", "pit")
    merged = fixed.edited("pond", GivenClass(2, "PIT", BLUE))
    assert (merged.classes, merged.given) == (fixed.classes[:1], {(0, 0): "pit"})


def test_a_later_answer_replaces_an_earlier_one_until_it_is_undone():
    state = EMPTY.answered((0, 0), "bog").answered((1, 1), "").answered((0, 0), "pond")
    assert state.given == {(0, 0): "pond"}
    assert replace(state, answers=state.answers[:-1]).given == {(0, 0): "bog"}


def test_a_corrected_name_keeps_its_key_and_code_but_no_colour_that_misleads():
    state = EMPTY.named([0], "watre", RED).named([1], "forest", RED)
    water = LandClass(1, "water", customary_color("water"))
    assert state.named([0], "water", RED).classes == (water, state.classes[1])
    assert state.named([0], "pit", BLUE).color("pit") == RED
    shared = state.named([2], "watre", RED).named([0], "water", RED)
    assert shared.names == ("water", "forest", "watre")


def coded(state):
    return [(each.code, each.name) for each in state.classes]


def test_a_typed_code_is_the_classs_and_stands_for_it():
    state = (
        EMPTY.named([0], "311 Forrest", RED).named([0], "311 Forest", RED).named([1], "311", RED)
    )
    state = state.answered((0, 0), "forest").answered((1, 1), "bog").answered((2, 2), "312 Bog")
    assert coded(state) == [(311, "Forest"), (312, "bog")]
    assert state.names[:2] == ("Forest", "Forest") and state.answers[2].name == "bog"
    assert coded(state.answered((3, 3), "313 Forest"))[2] == (313, "313 Forest")
    with pytest.raises(S2DLError, match="311 is the code of “Forest”"):
        state.answered((3, 3), "311 Heath")


def test_version_1_gets_the_codes_that_were_typed_as_names():
    document = json.loads((FOLDER / "panel_state_v1.json").read_bytes())
    more = [{"name": name, "color": "#000000"} for name in ("512", "311 Forest", "Ash")]
    document["classes"] += more
    state = parse_state(json.dumps(document).encode(), "state.json")
    assert [each.code for each in state.classes] == [514, 513, 512, 311, 515]


def test_a_legend_becomes_the_list_and_takes_over_the_classes_in_use():
    state = EMPTY.named([0], "LAKES", RED).named([1], "311", RED).named([2], "pit", BLUE)
    state, progress = state.answered((0, 0), "lakes").checked((1, 1), "311"), Progress()
    entries = [(311, "Oak", RED), (312, "Pine", None), (5, "Lakes", BLUE), (512, "Lakes", None)]
    loaded = state.with_legend([GivenClass(*each) for each in entries], progress)
    assert coded(loaded) == [
        (311, "Oak"),
        (312, "Pine"),
        (5, "Lakes"),
        (512, "512 Lakes"),
        (513, "pit"),
    ]
    assert loaded.names == ("Lakes", "Oak", "pit") and loaded.checks[0].name == "Oak"
    assert loaded.color("Lakes") == BLUE and len({each.color for each in loaded.classes}) == 5
    assert "lacks “pit”" in progress.journal.warnings[0]
    assert loaded.named([0], "Pine", RED).classes == loaded.classes
    assert coded(loaded.named([1], "heath", RED))[0] == (311, "Oak")


def test_classes_are_added_moved_and_removed_unless_in_use():
    state = EMPTY.named([0], "bog", RED).added(GivenClass(7, "pit")).moved("pit", -1).tidied()
    assert coded(state) == coded(state.moved("pit", -1)) == [(7, "pit"), (1, "bog")]
    assert coded(state.removed("pit")) == [(1, "bog")]
    with pytest.raises(S2DLError, match="To merge it"):
        state.removed("bog")
    with pytest.raises(S2DLError, match="“bog” already"):
        state.added(GivenClass(9, "BOG"))


def test_a_new_class_does_not_get_the_colour_of_a_named_cluster():
    red, green, blue = label_color(1)
    near = (red + 1, green + 5, blue - 1)
    state = EMPTY.named([0], "pit", near).answered((0.0, 0.0), "dump")
    assert np.linalg.norm(np.subtract(state.color("dump"), near)) > 100
