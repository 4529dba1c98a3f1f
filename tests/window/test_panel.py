"""The panel in the real QGIS window, worked with the mouse and the keyboard."""

import csv
import json
import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest
from qgis.core import QgsCoordinateTransformContext, QgsVectorFileWriter

from support.desktop import run_in_window
from support.landscapes import five_fields
from support.rasters import fields, legend_of, read_raster, write_raster
from support.runs import features
from support.samples import box, sample_layer

CUBE, TRUTH = five_fields()
NAMES = ["forest", "water", "<b>town</b>", "crop, 'dry'", "=bare"]
EXPECTED = np.array(["", *NAMES])[TRUTH]


@pytest.fixture(scope="module")
def folder(qgis_app, tmp_path_factory):
    folder = tmp_path_factory.mktemp("panel")
    for name in ("image", "named", "answered"):
        write_raster(folder / f"{name}.tif", CUBE)
    write_raster(folder / "truth.tif", TRUTH.astype(np.uint8))
    write_raster(folder / "large.tif", fields(1500, 1500)[0])
    (folder / "names.json").write_text(json.dumps(NAMES))
    QgsVectorFileWriter.writeAsVectorFormatV3(
        sample_layer([(box(0, 0, 60, 140), "")]),
        str(folder / "area.gpkg"),
        QgsCoordinateTransformContext(),
        QgsVectorFileWriter.SaveVectorOptions(),
    )
    return folder


@pytest.fixture(scope="module")
def profile(tmp_path_factory):
    return tmp_path_factory.mktemp("qgis")


@pytest.fixture(scope="module")
def first(package, folder, profile):
    script = Path(__file__).with_name("panel_first_day.py")
    return run_in_window(profile, script, package=package, folder=folder)


@pytest.fixture(scope="module")
def second(first, folder, profile):
    return run_in_window(profile, Path(__file__).with_name("panel_second_day.py"), folder=folder)


def names_in(path):
    names = {value: name for value, (name, _) in legend_of(path).items()}
    return np.vectorize(lambda value: names.get(value, ""))(read_raster(path))


def test_the_panel_is_in_the_raster_menu_and_is_built_only_when_opened(first):
    assert "S2DL Land-Cover Map" in first["menu"]
    assert first["before_opening"] == []


def test_a_saved_map_of_five_classes_takes_few_clicks_and_a_key_for_each_answer(first):
    way = first["shortest"]
    assert way["clicks"] <= 20
    assert (way["answers"], way["keys"]) == (50, 50)
    assert sorted(way["legend"]) == sorted(NAMES)
    saved = Path(way["folder"])
    assert (names_in(saved / "map.tif") == EXPECTED).mean() > 0.99
    with (saved / "counted_areas.csv").open(encoding="utf-8") as file:
        areas = {
            row["name"].removeprefix("'"): float(row["hectares"]) for row in csv.DictReader(file)
        }
    assert areas == pytest.approx({name: (name == EXPECTED).sum() / 100 for name in NAMES}, 0.02)
    assert len(features(saved / "work" / "answers.gpkg")) == 50
    assert {each["name"] for each in features(saved / "patches.gpkg")} == set(NAMES)
    assert "<b>town" not in (saved / "report.html").read_text("utf-8")


def test_every_step_opens_by_keyboard_and_fits_a_laptop(first):
    titles, scrolls, focused, widths, heights = zip(*first["fits"])
    assert titles == ("Cluster", "Name", "Refine", "Edit", "Check", "Save")
    assert not any(scrolls)
    assert all(focused)
    assert max(widths) <= 450
    assert max(heights) <= 700


def test_the_map_follows_the_slider_and_names_survive_it(first):
    assert first["slider"] == {"apart": [False, True], "names_stay": True}


def test_a_click_on_the_map_highlights_that_cluster_alone(first):
    naming = first["naming"]
    assert naming["clicked"] == "water"
    assert [a != b for a, b in zip(naming["highlighted"], naming["plain"])] == [True, False]
    assert naming["spectra"] == CUBE.shape[2]


def test_clusters_are_split_and_names_are_completed_and_never_lost(first):
    naming = first["naming"]
    assert naming["split"] == 1
    assert (naming["without_enter"], naming["completed"]) == ("oops", "water")
    assert naming["classes"] == 5


def test_the_keys_still_work_after_a_look_at_the_image(first):
    assert first["naming"]["after_looking"] == [True, True, True]
    assert first["refining"]["after_looking"]


def test_going_back_from_the_questions_shows_the_whole_image(first):
    assert first["refining"]["back_in_name"]


def test_early_estimates_come_with_a_caution(first):
    assert ["do not rely" in each for each in first["checking"]["notes"]] == [True, False]


def test_the_saved_map_can_be_hidden_and_was_its_own_strata(first):
    # The image, and the one map of both saves.
    assert first["checking"]["with_and_without_map"] == [2, 1]
    report = Path(first["checking"]["folder"], "report.html").read_text("utf-8")
    assert "Olofsson" in report
    assert "another map" not in report


def test_the_spectra_can_be_read_in_a_dark_theme(second):
    assert second["dark_contrast"] > 80


def test_a_map_is_not_offered_a_place_that_goes_when_qgis_ends(second):
    assert second["places"] == [True, False]


def test_questions_can_be_skipped_undone_and_revisited(first):
    refining = first["refining"]
    assert refining["centred"]
    assert (refining["skipped"], refining["undone"]) == ([True, 0], True)
    assert (refining["doubted"], refining["revisited"]) == ([True, True], [True, False])


def test_a_click_on_a_wrong_place_changes_the_map_on_screen(first):
    refining = first["refining"]
    assert (refining["before_click"], refining["clicked"]) == (True, [10, 10])
    shown, given = refining["corrected"]
    assert shown == given
    assert refining["classes"] == 5


def test_the_check_is_blind_and_is_never_learnt_from(first):
    checking, saved = first["checking"], Path(first["checking"]["folder"])
    assert checking["layers"] == ["image"]
    assert checking["keys"] == 99 + len("n" + "ice" + "\n")
    assert checking["answers_stay"]
    assert {name for name, _ in legend_of(saved / "map.tif").values()} == set(NAMES)
    # One of the hundred answers is of a class that the map lacks.
    overall, low, high = map(float, re.findall(r"\d+\.\d", checking["overall"]))
    assert 93 < low < 96 < overall < 99.5 < high
    table = {each["name"].removeprefix("'"): each for each in features(saved / "estimates.csv")}
    for name in ("ice", "forest"):
        saved = [float(table[name][f"area{end}_ha"]) for end in ("", "_low", "_high")]
        shown = list(map(float, re.split("[\n–]", checking["areas"][name])))
        assert shown == pytest.approx(saved, abs=0.06)


def test_the_saved_commands_repeat_the_result_in_a_folder_that_was_moved(first, qgis_process):
    saved = Path(first["checking"]["folder"])
    copy = saved.with_name("repeated")
    shutil.copytree(saved / "work", copy / "work")
    for line in (copy / "work" / "commands.txt").read_text("utf-8").splitlines():
        program, *arguments = shlex.split(line)
        done = qgis_process.call(*arguments, cwd=copy / "work")
        assert (program, done.returncode) == ("qgis_process", 0), done.stdout + done.stderr
    assert (read_raster(copy / "map.tif") == read_raster(saved / "map.tif")).all()
    for name in ("work/counted_areas.csv", "estimates.csv"):
        assert (copy / name).read_bytes() == (saved / name).read_bytes()


def test_work_resumes_after_qgis_was_killed(first, second):
    assert second["resumed"] == [first["stored"], "Refine", True]


def test_names_and_answers_survive_clustering_again_without_the_layer(second):
    """The earlier tree stays while the run can be undone."""
    expected = {"new_tree": True, "names": sorted(NAMES), "answers_stay": True, "trees": 2}
    assert second["again"] == expected


def test_names_alone_give_a_map_and_its_model(second, run, folder):
    saved = Path(second["names_alone"])
    found = names_in(saved / "map.tif")
    assert {*found[60:].ravel()} == {""}
    assert len({*found[:60].ravel()} - {*NAMES}) == 1
    assert ((found == EXPECTED) | (found == "Cluster 5"))[:60].mean() > 0.99
    values = {"MODEL": saved / "work" / "model.json", "OUTPUT": folder / "applied.tif"}
    applied = run("applymodel", INPUT=folder / "named.tif", **values)["OUTPUT"]
    assert (names_in(applied)[:60] == found[:60]).mean() > 0.99


def test_answers_alone_give_a_map_on_a_canvas_in_another_crs(second):
    alone = second["answers_alone"]
    assert (alone["shown"], alone["clicked"]) == (True, [50, 50])
    assert "Choose a folder that exists" in alone["refusal"]
    assert (names_in(Path(alone["folder"], "map.tif")) == EXPECTED).mean() > 0.99


def test_the_form_of_suggested_points_goes_by_rank_and_completes_names(second):
    assert second["form"]["order"] == list(range(1, 13))
    assert second["form"]["answers"] == {"1": "meadow", "2": "meadow", "3": "water"}


def test_cancelling_a_new_project_and_unloading_in_mid_run_do_no_harm(second):
    disturbed = second["disturbed"]
    assert disturbed["cancelled"] == ["Cancelled. Your names and answers are kept.", True]
    assert disturbed["new_project"] == [True, 0]
    assert disturbed["unloaded"] == {"modules": [], "threads": [], "widgets": [], "files": []}
