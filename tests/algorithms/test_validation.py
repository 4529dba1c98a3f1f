"""s2dl:sample and s2dl:estimate, through QGIS."""

import csv

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingException, QgsVectorLayer, edit

from support.pages import Page
from support.rasters import TRANSFORM, fields, write_raster
from support.runs import Feedback, features
from support.samples import box, line, point, sample_layer

NAMES = ["", "<b>forest</b>", "=crop", "water"]
TRUTH = fields(120, 100)[1].astype(np.uint8)
# A third of the crops are mapped as forest.
MAPPED = np.where((TRUTH == 2) & (np.arange(120)[:, None] < 40), 1, TRUTH).astype(np.uint8)


def named(path, labels, names=NAMES, **options):
    def name(dataset):
        dataset.GetRasterBand(1).SetCategoryNames(names)

    return write_raster(path, labels, nodata=0, edit=name, **options)


@pytest.fixture
def labels(tmp_path):
    return named(tmp_path / "map.tif", MAPPED)


def pixel_of(feature):
    column, row = gdal.ApplyGeoTransform(
        gdal.InvGeoTransform(TRANSFORM), *feature.geometry().asPoint()
    )
    assert (row % 1, column % 1) == pytest.approx((0.5, 0.5))
    return int(row), int(column)


def answered(path, answer=lambda feature: NAMES[TRUTH[pixel_of(feature)]]):
    layer = QgsVectorLayer(str(path))
    with edit(layer):
        for feature in features(layer):
            layer.changeAttributeValue(
                feature.id(), layer.fields().indexOf("class"), answer(feature)
            )
    return layer


@pytest.fixture
def points(run, labels, tmp_path):
    return run("sample", INPUT=labels, OUTPUT=tmp_path / "points.gpkg")["OUTPUT"]


def estimated(run, labels, samples, **given):
    feedback = Feedback()
    out = run("estimate", feedback, INPUT=labels, SAMPLES=samples, OUTPUT_TABLE="memory:", **given)
    return out, {row["name"]: row for row in features(out["OUTPUT_TABLE"])}, feedback


def test_points_are_stratified_blind_shuffled_and_repeatable(run, labels):
    def drawn(**given):
        found = features(run("sample", INPUT=labels, OUTPUT="memory:", **given)["OUTPUT"])
        assert found[0].fields().names() == ["rank", "class"]
        assert [each["rank"] for each in found] == list(range(1, len(found) + 1))
        assert not any(each["class"] for each in found)
        return list(map(pixel_of, found))

    pixels = drawn(COUNT=200)
    strata = [MAPPED[at] for at in pixels]
    assert np.bincount(strata).tolist() == [0, 100, 50, 50]
    assert len(set(pixels)) == 200
    assert 100 < np.count_nonzero(np.diff(strata)) < 150
    assert drawn(COUNT=200) == pixels != drawn(COUNT=200, SEED=1)


def test_a_tiny_class_gives_all_its_pixels(run, tmp_path):
    labels, feedback = MAPPED.copy(), Feedback()
    labels[5, :3], labels[100:] = 9, 0
    path = write_raster(tmp_path / "m.tif", labels, nodata=0)
    found = features(run("sample", feedback, INPUT=path, OUTPUT="memory:")["OUTPUT"])
    strata = np.bincount([labels[pixel_of(each)] for each in found])
    assert (strata[0], strata[9]) == (0, 3)
    assert "give all of them: 3 in “9”" in feedback.warnings[0]
    assert "±4 percentage points" in feedback.log
    with pytest.raises(QgsProcessingException, match="4 classes needs 2 points"):
        run("sample", INPUT=path, COUNT=7, OUTPUT="memory:")


def test_the_estimate_corrects_the_mapped_areas(run, labels, points, tmp_path):
    files = {"OUTPUT_MATRIX": tmp_path / "matrix.csv", "OUTPUT_REPORT": tmp_path / "report.html"}
    out, rows, feedback = estimated(run, labels, answered(points), **files)
    assert not feedback.warnings
    assert abs(out["OA"] - np.mean(MAPPED == TRUTH)) < out["OA_MARGIN"] < 0.04
    crop = rows["=crop"]
    assert (crop["value"], crop["mapped_ha"], crop["users"]) == pytest.approx((2, 28, 1))
    assert abs(crop["area_ha"] - 42) < crop["area_margin_ha"] < 5
    with files["OUTPUT_MATRIX"].open(encoding="utf-8-sig") as file:
        header, *matrix = csv.reader(file)
    assert (header, matrix[1][0]) == (["Map", *(f"is {name}" for name in NAMES[1:])], "'=crop")
    assert np.array([row[1:] for row in matrix], float).trace() == pytest.approx(out["OA"])
    page = Page(files["OUTPUT_REPORT"].read_text("utf-8"))
    assert page.rows[1][:2] == ["<b>forest</b>", "68.0"]
    assert "estimators of Olofsson et al. (2014)" in page.text
    assert page.all("svg")


def test_the_worked_example_of_olofsson_et_al(run, tmp_path):
    strata = np.repeat(np.arange(1, 5, dtype=np.uint8), [40, 30, 640, 1290])[:, None].repeat(
        5000, 1
    )
    path = write_raster(tmp_path / "m.tif", strata, (400_000, 30, 0, 5_800_000, 0, -30), nodata=0)
    counts = [[66, 0, 5, 4], [0, 55, 8, 12], [1, 0, 153, 11], [2, 1, 9, 313]]
    lines = [
        f"{400_015 + 300 * index},{5_799_985 - 30 * row},{true + 1}"
        for row, answers in zip((0, 50, 100, 1000), counts)
        for index, true in enumerate(np.repeat(range(4), answers))
    ]
    (tmp_path / "points.csv").write_text("\n".join(["x,y,class", *lines]))
    out, rows, feedback = estimated(run, path, tmp_path / "points.csv")
    found = [(round(row["area_ha"]), round(row["area_margin_ha"])) for row in rows.values()]
    assert found == [(21_158, 6158), (11_686, 3756), (285_770, 15_510), (581_386, 16_282)]
    assert (round(out["OA"], 3), round(out["OA_MARGIN"], 3)) == (0.947, 0.018)
    assert [row["samples"] for row in rows.values()] == [75, 75, 165, 325]
    assert not feedback.warnings


def test_one_sample_scores_a_later_map(run, labels, points, tmp_path):
    layer, corrected = answered(points), named(tmp_path / "later.tif", TRUTH)
    before = estimated(run, labels, layer)[1]
    out, rows, feedback = estimated(run, corrected, layer, STRATA=labels)
    assert (out["OA"], feedback.warnings) == (pytest.approx(1), [])
    assert rows["=crop"]["mapped_ha"] == pytest.approx(42)
    assert rows["=crop"]["area_ha"] == pytest.approx(before["=crop"]["area_ha"])
    assert "as STRATA" in estimated(run, corrected, layer)[2].warnings[0]

    finer = (TRANSFORM[0], 5, 0, TRANSFORM[3], 0, -5)
    wider = named(
        tmp_path / "fine.tif",
        np.pad(TRUTH.repeat(2, 0).repeat(2, 1), (0, 40), "edge"),
        transform=finer,
    )
    _, rows, feedback = estimated(run, wider, layer, STRATA=labels)
    assert rows["=crop"]["area_ha"] == pytest.approx(before["=crop"]["area_ha"])
    assert "28.6 % of INPUT lies where STRATA has no data" in feedback.warnings[0]


def test_points_go_to_a_spreadsheet_and_back(run, labels, tmp_path):
    path = tmp_path / "points.csv"
    run("sample", INPUT=labels, COUNT=150, OUTPUT=path)
    with path.open(encoding="utf-8-sig") as file:
        header, *rows = csv.reader(file)
    assert header == ["X", "Y", "rank", "class"]
    path.write_text(
        "\n".join(";".join(row) for row in [header, *([*r[:3], "3"] for r in rows[::-1])])
    )
    _, table, feedback = estimated(run, labels, path)
    assert (table["water"]["area_ha"], feedback.warnings) == (pytest.approx(120), [])


def test_gaps_in_the_answers_are_reported(run, labels, points):
    seen = []

    def answer(feature):
        seen.append(MAPPED[pixel_of(feature)])
        if seen[-1] == 1:
            return "bog" if seen.count(1) % 4 == 0 else NAMES[1]
        return "=crop" if seen.count(2) == 1 and seen[-1] == 2 else None

    out, rows, feedback = estimated(
        run, labels, answered(points, answer), OUTPUT_REPORT="TEMPORARY_OUTPUT"
    )
    for words in (
        "166 points are unanswered and left out: 89 in “=crop”, 77 in “water”",
        "Strata without an answer: “water”. They cover 20 % of the map",
        "Strata with one answer: “=crop”",
        "that the map lacks: “bog”",
    ):
        assert words in feedback.log
    assert rows["bog"]["area_ha"] == pytest.approx(17, abs=0.3)
    assert (bool(rows["bog"]["value"]), rows["bog"]["mapped_ha"]) == (False, 0)
    assert not rows["water"]["area_ha"]
    assert out["OA_MARGIN"] > 0.25


def test_samples_that_are_not_random_get_a_warning(run, labels, tmp_path):
    image = write_raster(tmp_path / "image.tif", fields(120, 100)[0])
    suggested = run("suggest", INPUT=image, COUNT=30, OUTPUT=tmp_path / "s.gpkg")["OUTPUT"]
    polygons = sample_layer([(box(0, 0, 9, 9), NAMES[1]), (box(0, 90, 9, 99), "water")])
    marks = [(point(0, 0), NAMES[1]), (point(0, 95), "water"), (line((0, 0), (9, 9)), "water")]
    mixed = tmp_path / "mixed.csv"
    mixed.write_text("WKT;class\n" + "\n".join(map(";".join, marks)), "utf-8")
    clump = sample_layer([(point(*at), NAMES[1]) for at in np.ndindex(5, 5)], "Point")
    for samples, words in (
        (answered(suggested), "“Suggest samples to label”, they are not a probability sample"),
        (polygons, "2 samples are polygons"),
        (mixed, "Lines in SAMPLES, which are left out: 1."),
        (clump, "25 of the 25 points lie next to another"),
    ):
        assert words in estimated(run, labels, samples)[2].log


def test_class_0_counts_and_hectares_need_a_crs(run, tmp_path):
    path = write_raster(tmp_path / "m.tif", (TRUTH > 1).astype(np.uint8), epsg=None)
    marks = [(point(9 * row, at), int(at > 50)) for row in range(3) for at in (5, 60)]
    samples = sample_layer(marks, "Point", "integer", None)
    out, rows, _ = estimated(run, path, samples, OUTPUT_REPORT=tmp_path / "r.html")
    assert (out["OA"], [row["value"] for row in rows.values()]) == (1, [0, 1])
    assert not rows["0"]["area_ha"]
    assert Page((tmp_path / "r.html").read_text("utf-8")).rows[1][:3] == ["0", "45.0", "45.0"]


def test_useless_answers_are_refused(run, labels, points):
    for samples, message in (
        (points, "No feature of SAMPLES has a class"),
        (sample_layer([(point(0, 0), "wood")], "Point"), "No answer is a class of the map"),
        (sample_layer([(point(-5, 0), "water")], "Point"), "No answered point lies on the map"),
        (sample_layer([(line((0, 0), (9, 9)), "water")], "LineString"), "holds lines: give points"),
    ):
        with pytest.raises(QgsProcessingException, match=message):
            estimated(run, labels, samples)
