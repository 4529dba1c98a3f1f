"""s2dl:zones, against counting each zone by itself."""

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCoordinateTransformContext,
    QgsGeometry,
    QgsPointXY,
    QgsProcessingException,
    QgsVectorLayer,
)

from s2dl.algorithms.inputs import zones as reading
from s2dl.geodata.reference import zones as counting
from support.rasters import UTM, write_raster
from support.runs import Feedback, features
from support.samples import at, box, line, sample_layer

NAMES = ["", "forest", "=crop", "cloud", "Forest"]
MAP = np.ones((40, 50), np.uint8)
MAP[:, 20:], MAP[:10, 40:], MAP[38:, :], MAP[20:30, :5] = 2, 3, 0, 4


@pytest.fixture
def labels(tmp_path):
    def name(dataset):
        dataset.GetRasterBand(1).SetCategoryNames(NAMES)

    return write_raster(tmp_path / "map.tif", MAP, nodata=0, edit=name)


def cells(layer):
    return [[None if cell == None else cell for cell in e.attributes()] for e in features(layer)]  # noqa: E711 - NULL


@pytest.fixture
def rows(run):
    def counted(source, zones, feedback=None, **values):
        return cells(
            run("zones", feedback, INPUT=source, ZONES=zones, OUTPUT="memory:", **values)["OUTPUT"]
        )

    return counted


def test_each_zone_gets_its_hectares_by_name_also_where_they_overlap(rows, labels):
    zones = [
        (box(15, 0, 25, 25), "a"),
        (box(15, 15, 45, 25), "b"),
        (box(60, 0, 70, 9), "off"),
        ("", "none"),
    ]
    feedback = Feedback()
    assert rows(labels, sample_layer(zones), feedback, ZONE_FIELD="class") == [
        ["a", 1, "forest", 200, 2.0, 0.8],
        ["a", 2, "=crop", 50, 0.5, 0.2],
        ["b", 1, "forest", 115, pytest.approx(1.15), 0.5],
        ["b", 2, "=crop", 115, pytest.approx(1.15), 0.5],
        ["off", None, None, 0, 0, None],
        ["none", None, None, 0, 0, None],
    ]
    assert "Zones without a pixel: 2 (off, none)" in feedback.warnings[0]


def test_features_of_one_value_are_one_zone_and_count_a_pixel_once(rows, labels, monkeypatch):
    monkeypatch.setattr(reading, "BATCH_POLYGONS", 1)
    zones = [(box(0, 0, 10, 10), 7), (box(10, 20, 12, 30), 3), (box(5, 0, 15, 10), 7)]
    layer = sample_layer(zones, field_type="integer")
    assert [row[:4] for row in rows(labels, layer, ZONE_FIELD="class")] == [
        [7, 1, "forest", 150],
        [3, 2, "=crop", 20],
    ]
    assert [(row[0], row[3]) for row in rows(labels, layer)] == [(1, 100), (2, 20), (3, 100)]


def test_the_polygons_keep_their_fields_and_get_their_main_class(run, labels, tmp_path):
    zones = sample_layer([(box(0, 16, 10, 50), "=1+1"), (box(0, 42, 5, 48), "all cloud")])
    files = {"OUTPUT": tmp_path / "table.csv", "OUTPUT_ZONES": tmp_path / "zones.gpkg"}
    feedback = Feedback()
    run("zones", feedback, INPUT=labels, ZONES=zones, ZONE_FIELD="class", EXCLUDE="cloud", **files)
    assert cells(files["OUTPUT_ZONES"]) == [
        [1, "=1+1", 2, "=crop", pytest.approx(200 / 240), pytest.approx(2.4), 1.0],
        [2, "all cloud", None, None, None, 0, pytest.approx(0.3)],
    ]
    assert features(files["OUTPUT_ZONES"])[0].geometry().area() == 34_000
    assert [row[:3] for row in cells(files["OUTPUT"])][:2] == [
        ["'=1+1", "1", "forest"],
        ["'=1+1", "2", "'=crop"],
    ]
    assert "cover 1.30 ha" in feedback.log
    again = run(
        "zones", INPUT=labels, ZONES=files["OUTPUT_ZONES"], OUTPUT="memory:", OUTPUT_ZONES="memory:"
    )
    assert features(again["OUTPUT_ZONES"])[0]["main_class_2"] == "=crop"
    assert QgsVectorLayer(str(files["OUTPUT_ZONES"])).renderer().classAttribute() == "main_value"


@pytest.mark.parametrize("seed", range(4))
def test_any_polygons_get_the_pixels_whose_centres_they_hold(rows, tmp_path, monkeypatch, seed):
    for name, limit in (
        ("MOST_CROSSINGS", 50),
        ("MOST_PIXELS", 200),
        ("MOST_PARTS", 3),
        ("STRIP_ROWS", 16),
        ("TILE_COLUMNS", 20),
    ):
        monkeypatch.setattr(counting, name, limit)
    random = np.random.default_rng(seed)
    values = random.integers(-2, 3, (10, 13)).repeat(4, 0).repeat(4, 1).astype(np.int16)
    transform = (400_000, 8, 6 * (seed % 2), 5_800_000, 6 * (seed % 2), -8)
    source = write_raster(tmp_path / "map.tif", values, transform, nodata=-2)

    def blob():
        corners = random.uniform(-10, 60, 2) + random.normal(0, 12, (6, 2))
        points = [QgsPointXY(*gdal.ApplyGeoTransform(transform, *each)) for each in corners]
        return QgsGeometry.fromMultiPointXY(points).convexHull()

    shapes = [blob().symDifference(blob()) for _ in range(12)]
    centres = [
        QgsPointXY(*gdal.ApplyGeoTransform(transform, c + 0.5, r + 0.5))
        for r, c in np.ndindex(values.shape)
    ]
    expected = []
    for zone, shape in enumerate(shapes, 1):
        inside = values.ravel()[[shape.contains(each) for each in centres]]
        found = np.unique(inside[inside != -2], return_counts=True)
        expected += [[zone, *each] for each in zip(*found)] or [[zone, None, 0]]
    layer = sample_layer([(shape.asWkt(), "") for shape in shapes], "MultiPolygon")
    assert [[row[0], row[1], row[3]] for row in rows(source, layer)] == expected


def test_neighbours_share_no_pixel_and_lose_none_on_their_border(rows, labels):
    """Every corner and side runs through the centres of pixels."""
    corners = [at(0.5, 0.5), at(0.5, 30.5), at(30.5, 30.5), at(30.5, 0.5)]
    halves = [
        (f"POLYGON (({', '.join(corners[at] for at in order)}))", "")
        for order in ((0, 1, 2, 0), (0, 2, 3, 0))
    ]
    assert sum(row[3] for row in rows(labels, sample_layer(halves))) == 900


def test_zones_may_be_in_another_crs_curved_or_with_heights(rows, labels):
    shape = QgsGeometry.fromWkt(box(3, 3, 17, 31))
    expected = rows(labels, sample_layer([(shape.asWkt(), "")]))
    systems = (QgsCoordinateReferenceSystem(f"EPSG:{code}") for code in (UTM, 4326))
    shape.transform(QgsCoordinateTransform(*systems, QgsCoordinateTransformContext()))
    shape.get().addZValue(30)
    assert rows(labels, sample_layer([(shape.asWkt(), "")], "PolygonZ", epsg=4326)) == expected
    circle = f"CURVEPOLYGON (CIRCULARSTRING ({at(20, 25)}, {at(20, 45)}, {at(20, 25)}))"
    assert rows(labels, sample_layer([(circle, "")], "CurvePolygon"))[0][3] == pytest.approx(
        314, abs=4
    )


def test_hectares_are_those_on_the_ground_on_both_sides_of_180(rows, tmp_path):
    ones = np.ones((100, 200), np.uint8)
    source = write_raster(tmp_path / "map.tif", ones, (179, 0.01, 0, 61, 0, -0.01), 4326)
    west, east = (
        f"(({a} 60, {b} 60, {b} 61, {a} 61, {a} 60))" for a, b in ((179.5, 180), (-180, -179.5))
    )
    world = "MULTIPOLYGON (((-180 -90, 180 -90, 180 90, -180 90, -180 -90)))"
    layer = sample_layer(
        [(f"MULTIPOLYGON ({west}, {east})", ""), (world, "")], "MultiPolygon", epsg=4326
    )
    found = rows(source, layer)
    assert [row[3] for row in found] == [10_000, 20_000]
    # One degree by one at 60.5° north, on WGS 84.
    assert found[0][4] == pytest.approx(612_314, rel=1e-3)
    across = (
        "POLYGON ((655000 6700000, 675000 6700000, 675000 6720000, 655000 6720000, 655000 6700000))"
    )
    assert rows(source, sample_layer([(across, "")], epsg=32660))[0][4] == pytest.approx(
        40_000, rel=0.01
    )


def test_what_are_no_zones_is_refused(rows, labels):
    for layer, values, message in (
        (sample_layer([(line((0, 0), (9, 9)), "")], "LineString"), {}, "must hold polygons"),
        (sample_layer([]), {}, "has no features"),
        (
            sample_layer([(box(0, 0, 9, 9), "")]),
            {"ZONE_FIELD": "id"},
            "Set ZONE_FIELD to one of: class",
        ),
        (sample_layer([(box(0, 0, 9, 9), "")]), {"EXCLUDE": "clouds"}, "EXCLUDE has “clouds”"),
    ):
        with pytest.raises(QgsProcessingException, match=message):
            rows(labels, layer, **values)
