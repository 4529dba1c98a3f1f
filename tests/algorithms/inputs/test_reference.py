"""The forms of reference, as s2dl:assess reads them."""

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)

from support.rasters import TRANSFORM, UTM, write_raster
from support.runs import Feedback
from support.samples import at, box, line, point, sample_layer

# Taller than one tile. The left half is 1, the right half 2, and the last row no-data.
LABELS = np.pad(np.array([1, 2], np.uint8).repeat(6)[None].repeat(299, 0), ((0, 1), (0, 0)))


@pytest.fixture
def assess(run, tmp_path):
    """Gives the OA and the log."""
    labels = write_raster(tmp_path / "labels.tif", LABELS, nodata=0)

    def assessed(layer=None, **given):
        if layer is not None:
            given = {"REFERENCE_LAYER": layer, "FIELD": "class", **given}
        feedback = Feedback()
        return run("assess", feedback, **{"INPUT": labels, **given})["OA"], feedback.log

    return assessed


def counts(used, outside=0, no_data=0, conflicting=0):
    return (
        f"Using {used:,} reference pixels. Left out: {outside:,} outside the map, {no_data} on "
        f"no-data, {conflicting} in conflicting samples."
    )


def test_polygons_outside_on_no_data_and_in_conflict(assess):
    samples = [
        (box(250, -2, 260, 4), "Forest"),
        (box(250, 0, 255, 2), "forest "),
        (box(258, 3, 260, 8), "Water"),
        (box(298, 8, 300, 11), "WATER"),
        (box(0, 0, 9, 9), None),
        (box(0, 0, 9, 9), " "),
        ("", "Water"),
    ]
    oa, log = assess(sample_layer(samples))
    assert counts(38 + 8 + 3, outside=20, no_data=3, conflicting=2) in log
    assert oa == pytest.approx(45 / 49)
    assert "no class: 2." in log
    assert "no geometry: 1." in log
    assert "are read as one class, “Forest”" in log


def test_points_outside_on_no_data_and_in_conflict(assess):
    places = [(0, 0, 3), (0, 0, 3.0), (256, 7, 5), (9, 9, 3), (9, 9, 5), (299, 0, 3), (-1, 0, 3)]
    layer = sample_layer([(point(r, c), value) for r, c, value in places], "Point", "double")
    oa, log = assess(layer)
    assert oa == 1
    assert counts(2, outside=1, no_data=1, conflicting=1) in log
    assert "Classes: 3, 5." in log


@pytest.mark.parametrize(
    "kind, wkt, pixels",
    [
        ("Polygon", f"{box(0, 0, 5, 5)[:-1]}, {box(1, 1, 3, 3)[9:]}", 21),
        ("MultiPolygon", f"MULTIPOLYGON ({box(0, 0, 2, 2)[8:]}, {box(4, 4, 5, 5)[8:]})", 5),
        ("Polygon", f"POLYGON (({at(0, 0)}, {at(6, 4)}, {at(0, 4)}, {at(6, 0)}, {at(0, 0)}))", 12),
        ("CurvePolygon", f"CURVEPOLYGON (CIRCULARSTRING ({at(3, 1)}, {at(3, 5)}, {at(3, 1)}))", 12),
        ("Polygon", box(2.1, 2.1, 2.3, 2.3), 1),
        ("MultiPointZ", f"MULTIPOINT Z (({at(1.5, 1.5)} 9), ({at(2.5, 2.5)} 9))", 2),
    ],
    ids=["hole", "parts", "bow tie", "circle", "tiny", "points"],
)
def test_every_kind_of_geometry(assess, kind, wkt, pixels):
    assert counts(pixels) in assess(sample_layer([(wkt, "a")], kind))[1]


def test_a_tiny_polygon_yields_to_one_that_holds_the_centre(assess):
    layer = sample_layer([(box(2.1, 2.1, 2.3, 2.3), "a"), (box(0, 0, 4, 4), "b")])
    assert counts(16) in assess(layer)[1]


def test_samples_in_another_crs(assess, run):
    import processing

    layer = sample_layer([(box(0, 0, 9, 6), "a"), (box(0, 6, 9, 12), "b")])
    given = {"INPUT": layer, "TARGET_CRS": "EPSG:4326", "OUTPUT": "memory:"}
    oa, log = assess(processing.run("native:reprojectlayer", given)["OUTPUT"])
    assert (oa, counts(108) in log) == (1, True)


def test_samples_on_a_map_without_georeferencing(assess, tmp_path):
    bare = write_raster(tmp_path / "bare.tif", LABELS, None, None, nodata=0)
    layer = sample_layer([("POINT (5.5 -3.5)", "1"), ("POINT (6.5 -3.5)", "2")], "Point", epsg=None)
    assert assess(layer, INPUT=bare, MATCHING=2)[0] == 1


def test_a_csv_table_of_points(assess, tmp_path):
    path = tmp_path / "points.csv"
    rows = [
        (*at(1.5, column).split(), name) for column, name in ((1, "Pré"), (2, "PRÉ"), (8, "Lac"))
    ]
    text = "\n".join(map(",".join, [("x", "y", "Class"), *rows]))
    source = f"{path.as_uri()}?xField=x&yField=y&crs=EPSG:{UTM}"
    path.write_text(text, "utf-8-sig")
    oa, log = assess(QgsVectorLayer(source, "points", "delimitedtext"))
    assert (oa, "Classes: 1 “Lac”, 2 “Pré”." in log) == (1, True)
    assert assess(path)[0] == 1
    path.write_text(text, "cp1252")
    with pytest.raises(QgsProcessingException, match="encoding"):
        assess(QgsVectorLayer(source, "points", "delimitedtext"))


@pytest.mark.parametrize(
    "last_rows, warning",
    [
        ("{0};a\r\n", None),
        ("n/a;1;a\r\n", "not plain numbers or valid WKT: 1."),
        ("{0};a\n{0};a\n", "line ends"),
    ],
)
def test_rows_that_qgis_drops_from_a_csv_are_reported(assess, last_rows, warning, tmp_path):
    path = tmp_path / "é points.csv"
    place, other = (at(row, 1.5).replace(" ", ";") for row in (1.5, 2.5))
    path.write_bytes(f'x;y;class\r\n{place};"a\n"\r\n{last_rows.format(other)}'.encode())
    source = f"{path.as_uri()}?type=csv&delimiter=;&xField=x&yField=y&crs=EPSG:{UTM}"
    log = assess(QgsVectorLayer(source, "points", "delimitedtext"))[1]
    assert warning in log if warning else "QGIS" not in log


def test_only_selected_features_count(assess):
    layer = sample_layer([(point(0, 0), "a"), (point(0, 1), "b")], "Point")
    QgsProject.instance().addMapLayer(layer)
    layer.selectByExpression("class = 'b'")
    log = assess(
        QgsProcessingFeatureSourceDefinition(layer.id(), True), OUTPUT_REPORT="TEMPORARY_OUTPUT"
    )[1]
    QgsProject.instance().removeMapLayer(layer)
    assert "Classes: 1 “b”." in log


def test_a_finer_and_wider_raster(assess, tmp_path):
    fine = np.pad(LABELS.repeat(3, 0).repeat(3, 1), ((0, 0), (6, 0)), constant_values=7)
    transform = (TRANSFORM[0] - 20, 10 / 3, 0, TRANSFORM[3], 0, -10 / 3)
    oa, log = assess(REFERENCE=write_raster(tmp_path / "fine.tif", fine, transform), MATCHING=2)
    assert (oa, counts(299 * 12, outside=900 * 6) in log) == (1, True)


def test_a_raster_in_a_crs_that_is_set_only_on_its_layer(assess, tmp_path):
    warped = gdal.Warp(
        "", str(tmp_path / "labels.tif"), format="MEM", dstSRS="EPSG:4326", width=300, height=3000
    )
    path = write_raster(
        tmp_path / "warped.tif", warped.ReadAsArray(), warped.GetGeoTransform(), None
    )
    layer = QgsRasterLayer(path)
    layer.setCrs(QgsCoordinateReferenceSystem("EPSG:4326"))
    oa, log = assess(REFERENCE=layer, MATCHING=2)
    assert (oa, f"Using {299 * 12:,} reference" in log) == (1, True)


def test_a_raster_without_georeferencing_needs_the_same_size(assess, tmp_path):
    oa, log = assess(REFERENCE=write_raster(tmp_path / "a.tif", LABELS, None, None))
    assert (oa, "pixel by pixel" in log) == (1, True)
    with pytest.raises(QgsProcessingException, match=r"299 × 12 pixels and .* 300 × 12"):
        assess(REFERENCE=write_raster(tmp_path / "b.tif", LABELS[1:], None, None))


def test_no_overlap_is_an_error(assess, tmp_path):
    with pytest.raises(QgsProcessingException, match="does not overlap"):
        assess(REFERENCE=write_raster(tmp_path / "far.tif", LABELS, epsg=32632))
    with pytest.raises(QgsProcessingException, match=r"does not overlap.*1 on no-data"):
        assess(sample_layer([(point(299, 0), "a")], "Point"))
    with pytest.raises(QgsProcessingException, match=r"does not overlap.*1 outside"):
        assess(sample_layer([(point(0, 0), "a")], "Point", epsg=4326))


def test_nothing_but_conflicts_is_an_error(assess):
    with pytest.raises(QgsProcessingException, match="different classes"):
        assess(sample_layer([(point(0, 0), "a"), (point(0, 0), "b")], "Point"))


def test_lines_label_the_pixels_that_they_pass_through(assess):
    samples = [
        (line((240.5, 1.5), (270.5, 1.5), (270.5, 3.5)), "Forest"),
        (line((10.5, 7.5), (10.5, 22)), "Water"),
        (line((260.2, 0.2), (260.8, 2.8)), "Water"),
        (line((298.1, 9.1), (299.9, 9.9)), "Water"),
    ]
    oa, log = assess(sample_layer(samples, "LineString"))
    assert counts(32 + 5 + 2 + 1, outside=10, no_data=1, conflicting=1) in log
    assert oa == pytest.approx(38 / 40)


def test_incomplete_parameters_say_what_is_missing(assess, tmp_path):
    layer = sample_layer([(point(0, 0), "a")], "Point")
    for given, message in [
        ({}, "Give a reference"),
        ({"layer": layer, "FIELD": "kind"}, "no field “kind”. Set FIELD to one of: class"),
        ({"layer": layer, "REFERENCE": tmp_path / "labels.tif"}, "not both"),
        ({"layer": sample_layer([(point(0, 0), "")], "Point")}, "No feature"),
    ]:
        with pytest.raises(QgsProcessingException, match=message):
            assess(**given)


def test_real_polygons_give_the_pixels_of_their_raster(assess, shared):
    scenes = shared / "scenes"
    truth = scenes / "landsat5_amazon_gt.tif"
    oa, log = assess(scenes / "landsat5_amazon_reference.gpkg", INPUT=truth, FIELD="class_name")
    assert (oa, counts(np.count_nonzero(gdal.Open(str(truth)).ReadAsArray())) in log) == (1, True)
