import csv

import numpy as np
import pytest
from qgis.core import QgsProcessingException

from support.engine import terrain
from support.pages import Page
from support.rasters import read_raster, write_raster
from support.samples import box, sample_layer

LISTS = {
    "SUPERPIXELS": "20:40:20",
    "REPRESENTATIVES": [2, 4],
    "RADIUS": "5, 12",
    "NEIGHBORS": 10,
    "SIGMA": "37.5",
    "TIME": "0,16",
}


@pytest.fixture
def files(tmp_path):
    cube = terrain(30, 30)
    truth = np.digitize(cube[:, :, 0], np.quantile(cube[:, :, 0], [0.3, 0.7])).astype(np.uint8) + 1
    return {
        "INPUT": write_raster(tmp_path / "image.tif", cube),
        "REFERENCE": write_raster(tmp_path / "truth.tif", truth),
        "OUTPUT": tmp_path / "best.tif",
    }


def test_the_numbers_table_map_and_report_agree(run, files, tmp_path):
    table, report = tmp_path / "table.csv", tmp_path / "report.html"
    results = run("tune", **files, **LISTS, OUTPUT_TABLE=table, OUTPUT_REPORT=report)
    rows = list(csv.DictReader(table.read_text("utf-8").splitlines()))
    scores = [float(row["score"]) for row in rows]
    assert len(rows) == 32
    assert scores == sorted(scores, reverse=True)
    assert scores[0] == pytest.approx(results["OA"] + results["AA"] + results["KAPPA"])
    assert run("assess", INPUT=files["OUTPUT"], REFERENCE=files["REFERENCE"])["OA"] == results["OA"]

    best = {name: results[f"BEST_{name}"] for name in (*LISTS, "BACKBONE")}
    assert best == {name: float(rows[0][name.lower()]) for name in best}
    again = run(
        "clustering", INPUT=files["INPUT"], MODE=1, CLUSTERS=3, **best, OUTPUT=tmp_path / "a.tif"
    )
    np.testing.assert_array_equal(read_raster(again["OUTPUT"]), read_raster(files["OUTPUT"]))

    page = Page(report.read_text("utf-8"))
    held_out = [f"{results[f'HELD_OUT_{name}']:.3f}" for name in ("OA", "AA", "KAPPA")]
    assert ["Held out", *held_out] in page.rows
    assert f"--RADIUS={best['RADIUS']} --NEIGHBORS=10 --SIGMA=37.5" in page.command
    assert [plot["aria-label"] for plot in page.all("svg")] == [
        "Ns against Spatial radius in pixels (R)",
        "OA + AA + κ against Representatives per superpixel (k)",
        "OA + AA + κ against Diffusion time (t)",
    ]
    assert "Of 16 pairs" in page.text


def test_one_setting_against_named_polygons(run, files, tmp_path):
    layer = sample_layer([(box(0, 0, 9, 9), "<i>a"), (box(20, 20, 29, 29), "b")])
    single = {**dict.fromkeys(LISTS, 8), "BACKBONE": False, "REFERENCE": None}
    report = tmp_path / "report.html"
    results = run(
        "tune", **files | single, REFERENCE_LAYER=layer, FIELD="class", OUTPUT_REPORT=report
    )
    assert (results["BEST_BACKBONE"], results["BEST_TIME"]) == (0, 8)
    assert "<i>a" in Page(report.read_text("utf-8")).text


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"REFERENCE": None}, "Give a reference"),
        ({"RADIUS": "3-9"}, "RADIUS must list numbers"),
        ({"SIGMA": "50, 150"}, "SIGMA.*from 1 to 100, not 150"),
    ],
)
def test_bad_input_is_explained(run, files, options, message):
    with pytest.raises(QgsProcessingException, match=message):
        run("tune", **files | LISTS | options)
    assert not files["OUTPUT"].exists()


def test_a_grid_with_the_papers_settings_reaches_its_score(qgis_process, shared, tmp_path):
    results = qgis_process.run(
        "tune",
        INPUT=shared / "scenes" / "indian_pines.tif",
        REFERENCE=shared / "scenes" / "indian_pines_gt.tif",
        SUPERPIXELS="500,1000",
        REPRESENTATIVES=5,
        RADIUS="9,15",
        NEIGHBORS="20,30",
        SIGMA=55,
        TIME="8,32",
        OUTPUT=tmp_path / "best.tif",
    )
    assert [round(results[name], 3) for name in ("OA", "AA", "KAPPA")] == [0.647, 0.591, 0.602]
    assert 0.3 < results["HELD_OUT_OA"] < results["OA"]
