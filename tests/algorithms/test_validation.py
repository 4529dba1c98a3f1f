"""s2dl:sample and s2dl:estimate, through QGIS."""

import csv
import re

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingException, QgsVectorLayer, edit

from support.pages import Page
from support.rasters import TRANSFORM, fields, read_raster, write_raster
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
    assert page.rows[1][::5] == ["<b>forest</b>", "68.0"]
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
    assert Page((tmp_path / "r.html").read_text("utf-8")).rows[1][:2] == ["0", "45.0"]


def test_useless_answers_are_refused(run, labels, points):
    for samples, message in (
        (points, "No feature of SAMPLES has a class"),
        (sample_layer([(point(0, 0), "wood")], "Point"), "No answer is a class of the map"),
        (sample_layer([(point(-5, 0), "water")], "Point"), "No answered point lies on the map"),
        (sample_layer([(line((0, 0), (9, 9)), "water")], "LineString"), "holds lines: give points"),
    ):
        with pytest.raises(QgsProcessingException, match=message):
            estimated(run, labels, samples)


def test_limits_stand_beside_the_margins_and_repeat(run, labels, points, tmp_path):
    layer = answered(points)
    out, rows, _ = estimated(run, labels, layer, OUTPUT_REPORT=tmp_path / "report.html")
    assert out["OA_LOW"] < np.mean(MAPPED == TRUTH) < out["OA_HIGH"]
    water = rows["water"]
    assert (water["area_margin_ha"], water["users_margin"], water["users_high"]) == (0, 0, 1)
    assert water["area_low_ha"] < 24 < water["area_high_ha"] < 25.5
    assert 0.95 < water["users_low"] < 0.97 and 0.94 < water["producers_low"] < 1
    assert rows["=crop"]["producers_low"] < 2 / 3 < rows["=crop"]["producers_high"]
    again = estimated(run, labels, layer)[1]
    assert [row.attributes() for row in again.values()] == [e.attributes() for e in rows.values()]
    cells = Page((tmp_path / "report.html").read_text("utf-8")).rows[3]
    assert cells[:3] == [
        "water",
        "24.0",
        f"{water['area_low_ha']:.1f} to {water['area_high_ha']:.1f}",
    ]


CLOUDY = np.where(np.arange(120)[:, None] >= 90, 4, MAPPED).astype(np.uint8)
CLOUDY[88:90, :50] = 5
CLOUDY_NAMES = [*NAMES, "cloud, thick", "shadow"]


@pytest.mark.parametrize("exclude", ["Cloud, thick,shadow", "4;5", ["5", "cloud, thick"]])
def test_excluded_classes_get_no_points_and_no_share(run, tmp_path, exclude):
    labels, feedback = named(tmp_path / "map.tif", CLOUDY, CLOUDY_NAMES), Feedback()
    given = {"EXCLUDE": exclude, "COUNT": 200, "OUTPUT": tmp_path / "points.gpkg"}
    points = run("sample", feedback, INPUT=labels, **given)["OUTPUT"]
    strata = [CLOUDY[pixel_of(each)] for each in features(points)]
    assert (len(strata), max(strata)) == (200, 3) and "31.00 ha, 25.8 % of the map" in feedback.log
    report = tmp_path / "report.html"
    out, rows, feedback = estimated(
        run, labels, answered(points), EXCLUDE=exclude, OUTPUT_REPORT=report
    )
    assert not feedback.warnings and list(rows) == NAMES[1:]
    assert sum(row["area_ha"] for row in rows.values()) == pytest.approx(89)
    assert out["OA_LOW"] < np.mean((CLOUDY == TRUTH)[CLOUDY < 4]) < out["OA_HIGH"]
    for text in (feedback.log, Page(report.read_text("utf-8")).text):
        assert "“cloud, thick”, 30.00 ha (25 % of the map)" in text


def test_a_class_can_be_excluded_after_its_points_were_answered(run, tmp_path):
    labels = named(tmp_path / "map.tif", CLOUDY, CLOUDY_NAMES)
    points = run("sample", INPUT=labels, OUTPUT=tmp_path / "points.gpkg")["OUTPUT"]

    def answer(feature):
        row, _ = pixel = pixel_of(feature)
        return "cloud, thick" if row >= 84 else NAMES[TRUTH[pixel]]

    _, rows, feedback = estimated(run, labels, answered(points, answer), EXCLUDE="4,5,fog")
    hidden = sum(pixel_of(e)[0] >= 84 and CLOUDY[pixel_of(e)] < 4 for e in features(points))
    assert list(rows) == NAMES[1:] and rows["water"]["users"] == 1
    assert "EXCLUDE has “fog”" in feedback.warnings[0] and len(feedback.warnings) == 2
    assert f"mapped as another: {hidden}." in feedback.warnings[1]
    for exclude, message in (("clouds", "EXCLUDE has “clouds”"), ("1,2,3,4,5", "leaves no class")):
        with pytest.raises(QgsProcessingException, match=message):
            run("sample", INPUT=labels, EXCLUDE=exclude, OUTPUT="memory:")


def test_a_buffer_finds_the_rim_that_the_map_omits(run, tmp_path):
    truth = np.ones(TRUTH.shape, np.uint8)
    truth[18:32, 18:32], truth[110:] = 2, 3
    mapped = np.where(truth == 2, 1, truth)
    mapped[20:30, 20:30] = 2
    labels, feedback = named(tmp_path / "map.tif", mapped), Feedback()
    files = {"OUTPUT": tmp_path / "points.gpkg", "OUTPUT_STRATA": tmp_path / "strata.tif"}
    run("sample", feedback, INPUT=labels, BUFFER=3, EXCLUDE="water", **files)
    strata = np.where(mapped == 3, 0, mapped)
    strata[17:33, 17:33][mapped[17:33, 17:33] == 1] = 4
    np.testing.assert_array_equal(read_raster(files["OUTPUT_STRATA"]), strata)
    assert not feedback.warnings

    layer = answered(files["OUTPUT"], lambda feature: NAMES[truth[pixel_of(feature)]])
    _, rows, feedback = estimated(run, labels, layer, STRATA=files["OUTPUT_STRATA"], EXCLUDE=3)
    assert rows["=crop"]["area_ha"] == pytest.approx(1.96, abs=0.25) and not feedback.warnings
    assert "as STRATA" in estimated(run, labels, layer, EXCLUDE=3)[2].log
    feedback = Feedback()
    run("sample", feedback, INPUT=labels, BUFFER=3, OUTPUT="memory:")
    assert "without their strata" in feedback.warnings[0]


def test_the_larger_sample_keeps_the_answers_and_reaches_the_precision(run, labels, tmp_path):
    first = run("sample", INPUT=labels, COUNT=90, MINIMUM=30, SEED=5, OUTPUT=tmp_path / "a.gpkg")
    layer, larger = answered(first["OUTPUT"]), tmp_path / "b.gpkg"
    wanted = {"PRECISION": 6, "PRECISION_CLASS": "=CROP", "OUTPUT_POINTS": larger}
    log = estimated(run, labels, layer, **wanted)[2].log
    (more,) = re.findall(r"About (\d+) more points should reach ± 6 %: \d+ in “<b>forest</b>”", log)
    points = {pixel_of(each): each["class"] for each in features(larger)}
    assert {at: name for at, name in points.items() if name} == {
        pixel_of(each): each["class"] for each in features(layer)
    }
    assert len(points) == 90 + int(more)
    _, rows, feedback = estimated(run, labels, answered(larger))
    crop = rows["=crop"]
    assert (crop["area_high_ha"] - crop["area_low_ha"]) / 2 / 42 == pytest.approx(0.06, rel=0.25)
    assert not feedback.warnings
    with pytest.raises(QgsProcessingException, match="“bog”, is none of"):
        estimated(run, labels, layer, PRECISION=5, PRECISION_CLASS="bog")


@pytest.mark.parametrize(
    ("epsg", "transform"),
    [(4326, (179.5, 0.01, 0, -16, 0, -0.01)), (3857, (19_990_000, 1000, 0, -1.8e6, 0, -1000))],
)
def test_points_from_minus_180_to_180_meet_a_map_that_crosses_it(run, tmp_path, epsg, transform):
    labels = named(tmp_path / "map.tif", TRUTH, transform=transform, epsg=epsg)
    marks = [(179.7, NAMES[1]), (179.8, NAMES[1]), (-179.8, "=crop"), (-179.6, "water")]
    shapes = [(f"POINT ({x} {y})", name) for x, name in marks for y in (-16.2, -16.5)]
    for strata in ({}, {"STRATA": labels}):
        out, rows, _ = estimated(run, labels, sample_layer(shapes, "Point", epsg=4326), **strata)
        assert (out["OA"], [row["samples"] for row in rows.values()]) == (1, [4, 2, 2])
