"""Evidence, the list of answers and the step Edit, in the real window with real mouse events."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

from support.desktop import run_in_window
from support.landscapes import CROP, FOREST, SOIL, TOWN, WATER, five_fields
from support.panel import NAMES, names_in
from support.rasters import TRANSFORM, bands_of, write_raster

TRUTH = five_fields()[1]
SPECTRA = 10_000 * np.array([FOREST, FOREST, WATER, TOWN, CROP, SOIL])[:, [0, 0, 1, 2, 3, 4, 5]]
CUBE = np.random.default_rng(0).normal(SPECTRA[TRUTH], 15).astype(np.int16)
PHOTO = np.array([(0, 0, 0), (250, 0, 0), (0, 250, 0), (0, 0, 250), (250, 0, 250), (0, 250, 250)])


@pytest.fixture(scope="module")
def seen(package, qgis_app, tmp_path_factory):
    def name_bands(dataset):
        for band, name in zip(bands_of(dataset), ["B01", "B02", "B03", "B04", "B08", "B11", "B12"]):
            band.SetDescription(name)

    folder = tmp_path_factory.mktemp("editing")
    write_raster(folder / "image.tif", CUBE, edit=name_bands)
    write_raster(folder / "truth.tif", TRUTH.astype(np.uint8))
    photo = PHOTO[TRUTH.repeat(2, 0).repeat(2, 1)].astype(np.uint8)
    write_raster(folder / "photo.tif", photo, (TRANSFORM[0], 5, 0, TRANSFORM[3], 0, -5))
    (folder / "names.json").write_text(json.dumps(NAMES[1:].tolist()))
    script = Path(__file__).with_name("panel_editing.py")
    return run_in_window(tmp_path_factory.mktemp("qgis"), script, package=package, folder=folder)


def test_a_sentinel_2_stack_opens_in_true_colour_with_infrared_on_offer(seen):
    assert seen["opening"]["bands"] == [4, 3, 2]
    assert seen["opening"]["menu"][:3] == ["True colour", "Colour infrared", "Short-wave infrared"]


def test_the_stretch_follows_the_view_until_the_user_sets_one(seen):
    assert seen["restyled"] == [True, 1234]


def test_an_outline_leaves_the_clusters_pixels_clear(seen):
    outline = seen["outline"]
    assert outline == {"hides": [True, False], "border": [True, False], "next": [False, True]}


def test_a_question_shows_its_spectrum_over_those_of_the_classes(seen):
    evidence = seen["evidence"]
    # B01 is for the atmosphere, and is not used.
    assert evidence["spectrum"] == CUBE[tuple(evidence["pixel"])][1:].tolist()
    for name, spectrum in zip(NAMES[1:], SPECTRA[1:]):
        np.testing.assert_allclose(evidence["classes"][name], spectrum[1:], atol=20)
    assert evidence["is_located"] < 1e-3


def test_the_small_views_show_the_marked_pixel_also_in_another_layer(seen):
    assert seen["evidence"]["titles"] == ["True colour", "Colour infrared", "Short-wave infrared"]
    covers = set()
    for pixel, _, infrared, photo in seen["evidence"]["views"]:
        cover = TRUTH[tuple(pixel)]
        covers.add(cover)
        np.testing.assert_allclose(photo, PHOTO[cover], atol=8)
        assert (infrared[0] > infrared[1] + 60) == (NAMES[cover] in ("forest", "crop"))
    assert len(covers) > 2


def test_it_all_fits_a_laptop(seen):
    for step in ("evidence", "answers", "edits", "check"):
        scrolls, width, height, canvas = seen[step]["fits"]
        assert (scrolls, width, height) == (0, 1366, 700) and canvas > 330, step
    assert min(seen["evidence"]["sides"]) >= 100
    assert not seen["edits"]["strip"] and not seen["strip_stays"]


def test_an_answer_is_drawn_and_tells_what_it_changed(seen):
    answers = seen["answers"]
    (hectares,) = re.findall(r"The last answer changed ([\d.]+) ha", answers["told"])
    assert float(hectares) == pytest.approx(answers["changed"] / 100, abs=0.051)
    assert answers["changed"] > 0 and answers["flashed"]
    assert answers["dot"][0] == answers["dot"][1]


def test_any_answer_is_visited_changed_and_deleted(seen):
    answers = seen["answers"]
    assert len(answers["listed"]) == 6 and answers["listed"][-1] == "quarry"
    assert answers["visited"] == [[10, 10], True]
    assert (answers["steps"], answers["left"]) == (["water", "crop", None, "crop"], 5)


def test_a_click_a_polygon_and_a_brush_change_the_screen(seen):
    edits = seen["edits"]
    assert "choose a class" in edits["without_class"]
    assert edits["patch"] == ["pit", "pit", "forest"]
    assert edits["polygon"] == ["water", "water", "bare"]
    assert edits["brush"] == ["road", "bare", "pit", "town", "water"]
    assert edits["double_click"] == [["pit"], 0]
    assert (edits["panned"], edits["undone"]) == ([True, 4], ["crop"])
    patch, (name, area) = edits["listed"]
    assert (patch, name, edits["count"]) == (["pit", "4.0 ha"], "water", 4)
    # The polygon's corners are rounded to the screen's pixels, whose size differs by QGIS version.
    assert float(area.removesuffix(" ha")) == pytest.approx(4, abs=0.15)


def test_the_saved_map_has_those_edits_and_no_other_change(seen):
    expected, found = NAMES[TRUTH].astype(object), names_in(Path(seen["folder"], "map.tif"))
    expected[:20, :20], expected[40:50, 10:50], expected[89:92, 9:132] = "pit", "water", "road"
    expected[tuple(seen["check"]["pixel"])] = "road"
    brushed = np.zeros(TRUTH.shape, bool)
    brushed[100:, 60:80] = True
    np.testing.assert_array_equal(found[~brushed], expected[~brushed])
    assert np.mean(found[brushed] == "pit") > 0.85


def test_nothing_in_check_gives_the_maps_class_away(seen):
    check = seen["check"]
    assert (check["layers"], check["changes"]) == (["image"], False)
    assert check["curves"][0] == check["curves"][1] == check["curves"][2]
    assert sorted(seen["offered"][3:]) == ["image", "photo"]


def test_a_validation_answer_can_be_changed_and_an_edit_over_it_is_told(seen):
    check = seen["check"]
    assert check["again"][0] and check["again"][1].startswith("Point 4 of")
    assert "covers 1 validation point" in check["warned"]
    assert "1 point" in check["hint"]
