"""The panel's work as a document, in the real QGIS window."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from qgis.core import QgsCoordinateTransformContext, QgsVectorFileWriter

from support.desktop import run_in_window
from support.landscapes import five_fields
from support.products import sentinel2
from support.rasters import write_raster
from support.runs import features
from support.samples import point, sample_layer

CUBE, TRUTH = five_fields()
NAMES = ["forest", "water", "town", "crop", "bare"]


@pytest.fixture(scope="module")
def folder(qgis_app, tmp_path_factory):
    folder = tmp_path_factory.mktemp("document")
    for seed, name in enumerate(("image", "other", "later")):
        write_raster(folder / f"{name}.tif", five_fields(seed=seed)[0])
    write_raster(folder / "truth.tif", TRUTH.astype(np.uint8))
    (folder / "names.json").write_text(json.dumps(NAMES))
    shutil.make_archive(folder / "product", "zip", sentinel2(folder, "2A"))
    known = ["", "spruce", *NAMES[1:]]
    pixels = [(row, column) for row in range(10, 120, 20) for column in range(10, 140, 20)]
    QgsVectorFileWriter.writeAsVectorFormatV3(
        sample_layer([(point(*at), known[TRUTH[at]]) for at in pixels], "Point"),
        str(folder / "plots.gpkg"),
        QgsCoordinateTransformContext(),
        QgsVectorFileWriter.SaveVectorOptions(),
    )
    return folder


@pytest.fixture(scope="module")
def seen(package, folder, tmp_path_factory):
    script = Path(__file__).with_name("panel_document.py")
    return run_in_window(tmp_path_factory.mktemp("qgis"), script, package=package, folder=folder)


def test_a_temporary_image_is_kept_with_its_work_and_its_layer(seen, folder):
    words, *rest = seen["kept"]
    assert "temporary file" in words
    assert rest == [[str(folder / "here" / "June.tif")], True, False]


def test_undo_takes_back_the_last_step_whatever_it_was(seen):
    undo = seen["undo"]
    assert undo["name"] == "forest" and "Undo the merging of “" in undo["tip"]
    assert undo["undone"] and undo["redone"] and undo["page"] == ["Refine", True]


def test_name_says_that_it_shows_the_map_without_the_answers(seen):
    assert "without your answers" in seen["undo"]["hint"]


def test_space_does_not_leave_check_while_its_points_are_drawn(seen):
    assert seen["check"] == "Check"


def test_saving_again_updates_the_folder_and_layer_unless_a_copy_is_asked_for(seen):
    saves = seen["saves"]
    assert saves["same"] and saves["color"] and "spruce" in saves["legend"]
    assert sorted(saves["folders"]) == ["June_map", "June_map_2"]


def test_a_changed_image_is_noticed_by_itself_and_said_on_every_step(seen):
    assert all(each and each.startswith("The image has changed") for each in seen["changed"])


def test_a_moved_folder_opens_with_the_right_image_and_work_goes_on(seen, folder):
    moved = seen["moved"]
    assert "other.tif” is not the same" in moved["asked"][0]
    assert all(moved["whole"]) and moved["quiet"]
    assert moved["folder"] == str(folder / "far" / "copy")
    assert len(features(folder / "far" / "copy" / "work" / "answers.gpkg")) == 2


def test_your_own_map_and_points_are_checked_learnt_from_and_divided(seen):
    own = seen["own"]
    assert {"spruce", *NAMES[1:]} <= set(own["classes"])
    assert own["overall"].endswith("(42 points)") and own["answers"] == 42
    assert float(own["overall"].split()[2]) > 90
    assert own["inside"][1] == own["inside"][0] + 1 >= 5


def test_a_product_opens_from_the_panel_into_a_file_that_lasts(seen, folder):
    assert seen["product"] == [str(folder / "product.tif"), False, "Cluster"]


def test_no_banner_announces_the_end_of_a_job(seen):
    assert not [each for each in seen["banners"] if "S2DL:" in each]
