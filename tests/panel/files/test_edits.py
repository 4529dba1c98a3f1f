"""Edits change exactly their ground, on screen and in what is saved, and then stay."""

import json
from dataclasses import replace

import numpy as np
import pytest
from qgis.core import QgsProcessingFeedback

from s2dl.core.errors import S2DLError
from s2dl.core.image.window import Window
from s2dl.core.legend.classes import GivenClass
from s2dl.panel.canvas import pictures
from s2dl.panel.state.statefile import parse_state, state_text
from s2dl.panel.work import checking, selecting
from support.landscapes import five_fields
from support.panel import NAMES, names_in, painted
from support.rasters import TRANSFORM, write_raster
from support.runs import Feedback, features

CUBE, TRUTH = five_fields(10)


def shown_names(desk):
    colors = {int.from_bytes(bytes(e.color), "big"): e.name for e in desk.state.classes}
    return np.vectorize(lambda color: colors.get(color, ""), [object])(desk.on_screen())


def test_each_tool_changes_its_ground_and_nothing_else(desk, tmp_path):
    expected, grid = shown_names(desk), desk.work.grid
    field = np.zeros(TRUTH.shape, bool)
    field[:10, :10] = expected[:10, :10] == "forest"
    assert field.sum() > 95
    desk.add_edit(selecting.patch(desk.shown(), Window(5, 5, 6, 6))[0], "pit")
    expected[field] = "pit"
    desk.add_edit(desk.box(25, 5, 45, 22), "water")
    expected[25:45, 5:22] = "water"
    desk.add_edit(selecting.stroke(grid, [desk.place(30, 2), desk.place(30, 60)], 1), "road")
    expected[30, 2:61] = "road"
    desk.add_edit(selecting.stroke(grid, [desk.place(55, 55)], 3), "road")
    expected[54:57, 54:57] = "road"
    town = desk.state.color("town")
    desk.add_edit(selecting.only_over(desk.box(0, 0, 15, 70), desk.shown(), town), "crop")
    expected[:15][expected[:15] == "town"] = "crop"
    np.testing.assert_array_equal(shown_names(desk), expected)
    np.testing.assert_array_equal(names_in(desk.save(tmp_path / "saved", patches=True)), expected)

    areas = {
        row["name"]: int(row["pixels"])
        for row in features(tmp_path / "saved" / "counted_areas.csv")
    }
    assert areas == {name: (expected == name).sum() for name in areas} and areas["road"] == 68
    layer = features(tmp_path / "saved" / "work" / "edits.gpkg")
    assert [each["class"] for each in layer] == ["pit", "water", "road", "road", "crop"]


def test_a_patch_is_that_of_the_map_with_the_earlier_edits(desk):
    desk.add_edit(desk.box(0, 0, 60, 70), "pit")
    desk.add_edit(desk.box(0, 30, 60, 31), "road")
    desk.add_edit(selecting.patch(desk.shown(), Window(5, 5, 6, 6))[0], "lake")
    assert [*map(set, np.split(shown_names(desk)[17], [30, 31]))] == [{"lake"}, {"road"}, {"pit"}]


def test_a_patch_too_large_to_follow_is_said_to_go_on(desk, monkeypatch):
    desk.add_edit(desk.box(0, 0, 60, 70), "pit")
    assert not selecting.patch(desk.shown(), Window(5, 5, 6, 6))[1]
    monkeypatch.setattr(selecting, "FIRST_SIDE", 10)
    monkeypatch.setattr(selecting, "MOST_SIDE", 40)
    shape, goes_on = selecting.patch(desk.shown(), Window(5, 5, 6, 6))
    desk.add_edit(shape, "lake")
    assert goes_on and (shown_names(desk) == "lake").sum() == 40 * 40


def test_a_brush_that_keeps_to_edges_stays_in_its_field(desk):
    desk.work.open_image()
    desk.finish()
    path, grid = [desk.place(13, 16), desk.place(16, 16)], desk.work.grid
    wide = selecting.stroke(grid, path, 25)
    desk.add_edit(selecting.kept_to_edges(wide, path, grid, desk.work.image.scene), "pit")
    found = shown_names(desk) == "pit"
    assert found[10:20, 10:20].sum() == found.sum() > 85


def test_edits_outlast_answers_another_count_a_new_run_and_the_smallest_patch(desk, tmp_path):
    desk.add_edit(desk.box(2, 2, 4, 4), "pit")
    # This one only locks what the map says already.
    desk.add_edit(desk.box(10, 10, 20, 20), "crop")
    for column in (12, 15, 18):
        desk.edit(desk.state.answered(desk.place(15, column), "bare"))
    desk.edit(replace(desk.state, count=9, min_patch=30))
    moved = (TRANSFORM[0] + 10, 10, 0, TRANSFORM[3] - 10, 0, -10)
    write_raster(desk.image.source, CUBE[1:, 1:], moved)
    desk.run()
    desk.restart()
    found = names_in(desk.save(tmp_path / "saved"))
    assert np.argwhere(found == "pit").tolist() == [[1, 1], [1, 2], [2, 1], [2, 2]]
    assert {*found[9:19, 9:19].ravel()} == {"crop"}
    desk.work.make_map()
    desk.finish()
    np.testing.assert_array_equal(shown_names(desk), found)


def test_an_edit_teaches_only_if_asked(blank, tmp_path):
    desk = blank
    desk.work.open_image()
    desk.finish()
    for column in (5, 15):
        desk.edit(desk.state.answered(desk.place(5, column), str(NAMES[TRUTH[5, column]])))
    desk.guide()
    desk.add_edit(desk.box(1, 21, 9, 29), "town")
    assert (names_in(desk.save(tmp_path / "saved")) == "town").sum() == 64
    desk.edit(replace(desk.state, edits=(replace(desk.state.edits[0], teaches=True),)))
    found = names_in(desk.save(tmp_path / "saved"))
    assert np.mean(found[TRUTH == 3] == "town") > 0.95
    desk.guide()
    np.testing.assert_array_equal(shown_names(desk), found)


def test_no_data_stays_so_under_an_edit(blank, tmp_path):
    clouds = np.zeros(TRUTH.shape, np.uint8)
    clouds[20:30, 20:30] = 1
    blank.run(clouds=write_raster(tmp_path / "clouds.tif", clouds))
    blank.add_edit(blank.box(15, 15, 25, 25), "pit")
    saved = blank.save(tmp_path / "saved")
    assert (names_in(saved) == "pit").sum() == 75
    np.testing.assert_array_equal(blank.on_screen(), painted(saved))


def test_edits_are_undone_and_follow_their_class(desk):
    before = shown_names(desk)
    desk.add_edit(desk.box(0, 0, 30, 30), "pit")
    desk.add_edit(desk.box(20, 20, 40, 40), "lake")
    both = shown_names(desk)
    desk.edit(replace(desk.state, edits=desk.state.edits[::-1]))
    assert shown_names(desk)[25, 25] == "pit"
    desk.edit(desk.state.edited("lake", GivenClass(None, "water")).moved("pit", -3))
    assert shown_names(desk)[35, 35] == "water" and shown_names(desk)[5, 5] == "pit"
    for steps, expected in ((2, both), (2, before)):
        for _ in range(steps):
            desk.work.step(back=True)
        np.testing.assert_array_equal(shown_names(desk), expected)
    assert pictures.final(desk.work) == pictures.named(desk.work)


def test_a_new_edit_is_checked_without_classifying_again(desk):
    desk.edit(desk.state.answered(desk.place(5, 5), "forest"))
    checking.make_map(desk.recipe(), QgsProcessingFeedback())
    desk.add_edit(desk.box(0, 0, 5, 5), "pit")
    feedback = Feedback()
    assert (names_in(checking.make_map(desk.recipe(), feedback).path) == "pit").sum() == 25
    assert "Editing" in feedback.stages and "Classifying" not in feedback.stages


def test_an_edit_knows_the_validation_points_that_were_answered_before_it(desk):
    inside, outside, later = desk.place(5, 5), desk.place(5, 25), desk.place(6, 6)
    state = replace(desk.state, points=(inside, outside, later))
    desk.edit(state.checked(inside, "water").checked(outside, "water"))
    desk.add_edit(desk.box(0, 0, 10, 10), "water")
    assert desk.state.checked(later, "water").edited_checks == {inside}


def test_shapes_that_hold_nothing_are_refused(desk):
    with pytest.raises(S2DLError, match="three corners"):
        selecting.polygon([desk.place(1, 1), desk.place(5, 5)])
    with pytest.raises(S2DLError, match="no data there"):
        desk.add_edit(desk.box(70, 80, 90, 90), "pit")
    with pytest.raises(S2DLError, match="no pixel's centre"):
        desk.add_edit(desk.box(1.6, 1.6, 1.9, 1.9), "pit")


def test_a_polygon_that_crosses_itself_is_both_of_its_halves(desk, tmp_path):
    corners = [desk.place(*at) for at in ((0, 0), (20, 41), (0, 41), (20, 0))]
    desk.add_edit(selecting.polygon(corners), "pit")
    found = names_in(desk.save(tmp_path / "saved")) == "pit"
    assert (found[10, 3], found[10, 38], found[2, 20]) == (True, True, False)
    np.testing.assert_array_equal(shown_names(desk) == "pit", found)


@pytest.mark.parametrize("shape", ["", "AAAA", "eAEBAgD9/wEBAAUAAw==", "é"])
def test_edits_are_stored_and_a_damaged_one_is_named(desk, shape):
    desk.add_edit(desk.box(0, 0, 10, 10), "pit")
    text = state_text(desk.state)
    assert parse_state(text.encode(), "state.json") == desk.state
    document = json.loads(text)
    document["edits"][0]["shape"] = shape
    with pytest.raises(S2DLError, match=r"edits\[0\]\.shape"):
        parse_state(json.dumps(document).encode(), "state.json")
