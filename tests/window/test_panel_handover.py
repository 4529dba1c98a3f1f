"""From Check to the figures for a client, in the real window."""

import csv
import json
import re
from pathlib import Path

import numpy as np
import pytest
from qgis.core import QgsCoordinateTransformContext, QgsVectorFileWriter

from support.desktop import run_in_window
from support.landscapes import five_fields
from support.panel import NAMES
from support.rasters import write_raster
from support.samples import box, sample_layer

CUBE, TRUTH = five_fields()


@pytest.fixture(scope="module")
def seen(package, qgis_app, tmp_path_factory):
    folder = tmp_path_factory.mktemp("handover")
    write_raster(folder / "image.tif", CUBE)
    write_raster(folder / "truth.tif", TRUTH.astype(np.uint8))
    (folder / "names.json").write_text(json.dumps(NAMES[1:].tolist()))
    districts = sample_layer([(box(0, 0, 40, 140), "North"), (box(40, 0, 120, 140), "South")])
    options = QgsVectorFileWriter.SaveVectorOptions()
    QgsVectorFileWriter.writeAsVectorFormatV3(
        districts, str(folder / "districts.gpkg"), QgsCoordinateTransformContext(), options
    )
    script = Path(__file__).with_name("panel_handover.py")
    return run_in_window(tmp_path_factory.mktemp("qgis"), script, package=package, folder=folder)


def _limits(results):
    return [float(each) for each in re.search(r"from (\S+) to (\S+)", results["overall"]).groups()]


def test_a_class_that_is_ticked_gets_no_points_and_its_area_is_stated_apart(seen):
    assert len(seen["asked"]) == 40
    assert set(seen["asked"]) == set(seen["first"]["areas"]) == {*NAMES[1:]} - {"water"}
    assert f"Left out: “water”, {(TRUTH == 2).sum() / 100:.2f} ha" in seen["first"]["note"]


def test_a_sample_without_errors_still_has_an_interval(seen):
    assert seen["first"]["overall"].startswith("Overall accuracy 100.0 %")
    low, high = _limits(seen["first"])
    assert 88 < low < 95
    assert high == 100


def test_the_planned_points_are_asked_and_narrow_the_interval_as_promised(seen):
    assert f"About {len(seen['more'])} more points" in seen["plan"]
    before, after = (np.ptp(_limits(seen[each])) for each in ("first", "second"))
    assert after / before == pytest.approx(0.7, abs=0.07)


def test_save_counts_the_areas_of_the_chosen_zones(seen):
    with Path(seen["folder"], "counted_areas_by_zone.csv").open(encoding="utf-8-sig") as file:
        found = {(row["zone"], row["name"]): int(row["pixels"]) for row in csv.DictReader(file)}
    assert found == {
        (zone, NAMES[label]): (part == label).sum()
        for zone, part in (("North", TRUTH[:40]), ("South", TRUTH[40:]))
        for label in (1, 3, 4, 5)
    }


def test_the_button_opens_one_layout_with_the_figures_of_check(seen):
    (verdict,) = seen["layouts"]
    assert f"interval of {_limits(seen['second'])[0]} to 100.0" in verdict


def test_both_steps_fit_a_laptops_screen(seen):
    assert seen["first"]["fit"][:3] == seen["fit"][:3] == [0, 1366, 700]
