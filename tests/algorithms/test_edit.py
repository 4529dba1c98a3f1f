"""s2dl:edit changes the pixels that it is told to, and no others."""

from itertools import count

import numpy as np
import pytest
from osgeo import gdal, ogr, osr
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCoordinateTransformContext,
    QgsDistanceArea,
    QgsGeometry,
    QgsPointXY,
    QgsProcessingException,
)
from scipy import ndimage

from support.rasters import UTM, legend_of, read_raster, wkt, write_raster
from support.runs import Feedback, features
from support.samples import at, box, line, point

# Forest, with two ponds, a field, and a corner of no-data.
MAP = np.ones((40, 50), np.uint8)
MAP[5:10, 5:10] = MAP[10:14, 10:14] = 2
MAP[20:30, 20:45] = 3
MAP[35:, :5] = 0
FOREST, WATER, CROP = 10, 20, 30
CODES = MAP * 10


@pytest.fixture
def named(run, tmp_path):
    names = f"1,{FOREST} forest,2,{WATER} water,3,{CROP} crop"
    plain = write_raster(tmp_path / "plain.tif", MAP, nodata=0)
    return run("name", INPUT=plain, NAMES=names, OUTPUT=tmp_path / "named.tif")["OUTPUT"]


@pytest.fixture
def edits(tmp_path):
    """A GeoPackage with one layer of any shapes, from (WKT, new class[, only class])."""
    paths = (tmp_path / f"edits{number}.gpkg" for number in count())

    def write(*rows, epsg=UTM):
        path = next(paths)
        file = ogr.GetDriverByName("GPKG").CreateDataSource(str(path))
        layer = file.CreateLayer("edits", osr.SpatialReference(wkt(epsg)))
        for name in ("class", "was"):
            layer.CreateField(ogr.FieldDefn(name))
        for shape, *cells in rows:
            feature = ogr.Feature(layer.GetLayerDefn())
            feature.SetGeometry(ogr.CreateGeometryFromWkt(shape) if shape else None)
            for index, cell in enumerate(cells):
                if cell is not None:
                    feature.SetField(index, str(cell))
            layer.CreateFeature(feature)
        return path

    return write


@pytest.fixture
def edited(run, tmp_path):
    def edit(source, layer, **values):
        path = tmp_path / "edited.tif"
        return read_raster(run("edit", INPUT=source, EDITS=layer, OUTPUT=path, **values)["OUTPUT"])

    return edit


def test_each_kind_of_shape_changes_its_pixels_alone(edited, edits, named, tmp_path):
    layer = edits(
        (box(30.2, 0, 40, 10.4), "Crop"),
        (line((2.5, 20.5), (2.5, 40.5)), "road"),
        (point(6, 6), FOREST),
    )
    found = edited(named, layer, OUTPUT_AREAS=tmp_path / "areas.csv")
    expected = CODES.copy()
    expected[30:, :10] = CROP * (MAP[30:, :10] > 0)
    expected[2, 20:41] = CROP + 1
    # The second pond touches the first only at a corner.
    expected[5:10, 5:10] = FOREST
    np.testing.assert_array_equal(found, expected)
    legend = legend_of(tmp_path / "edited.tif")
    assert legend.pop(CROP + 1)[0] == "road"
    assert legend == legend_of(named)
    areas = {row["name"]: float(row["hectares"]) for row in features(tmp_path / "areas.csv")}
    assert (areas["road"], areas["water"]) == pytest.approx((0.21, 0.16))


def test_edits_act_in_order_on_the_map_as_the_earlier_ones_left_it(edited, edits, named):
    wall = line((0, 32.5), (40, 32.5)), "road"
    layer = edits(wall, (point(25, 22), "water"), (box(20, 20, 22, 22), "forest"))
    expected = CODES.copy()
    expected[20:30, 20:32], expected[:, 32], expected[20:22, 20:22] = WATER, CROP + 1, FOREST
    np.testing.assert_array_equal(edited(named, layer), expected)


def test_only_the_class_in_the_second_field_changes(edited, edits, named):
    layer = edits(
        (box(0, 0, 12, 50), "crop", "WATER"),
        (box(20, 0, 22, 50), "water", CROP),
        (box(0, 48, 40, 50), "water", None),
        (point(16, 16), "water", "crop"),
        (box(0, 0, 40, 50), "water", "glacier"),
    )
    feedback, expected = Feedback(), CODES.copy()
    expected[:12][MAP[:12] == 2] = CROP
    expected[20:22, 20:45] = expected[:, 48:] = WATER
    found = edited(named, layer, FROM_FIELD="was", feedback=feedback)
    np.testing.assert_array_equal(found, expected)
    assert "“glacier”" in feedback.warnings[0]


def test_unusable_shapes_are_counted_and_the_rest_applied(edited, edits, named):
    bow_tie = f"POLYGON (({at(0, 0)}, {at(9, 9)}, {at(0, 9)}, {at(9, 0)}, {at(0, 0)}))"
    layer = edits(
        (bow_tie, "crop"),
        ("POLYGON EMPTY", "crop"),
        ("", "crop"),
        (box(50, 50, 60, 60), "crop"),
        (point(-3, 4), "crop"),
        (box(1.6, 1.6, 1.9, 1.9), "crop"),
        (point(38, 1), "crop"),
        (box(0, 0, 9, 9), None),
        (box(-5, 45, 2, 60), "crop"),
    )
    feedback, expected = Feedback(), CODES.copy()
    expected[:2, 45:] = CROP
    np.testing.assert_array_equal(edited(named, layer, feedback=feedback), expected)
    for words in (
        "repair: 1 (feature 1)",
        "empty: 2 (feature 2, 3)",
        "off the map: 2 (feature 4, 5)",
        "centre: 1 (feature 6)",
        "stays: 1 (feature 7)",
        "FIELD: 1 (feature 8)",
    ):
        assert words in feedback.warnings[0]


def test_shapes_may_be_in_another_crs(edited, edits, named):
    rows = [(box(3, 3, 17, 31), "crop"), (point(25, 25), "water")]
    systems = (QgsCoordinateReferenceSystem(f"EPSG:{code}") for code in (UTM, 4326))
    transform = QgsCoordinateTransform(*systems, QgsCoordinateTransformContext())

    def in_degrees(shape):
        geometry = QgsGeometry.fromWkt(shape)
        geometry.transform(transform)
        return geometry.asWkt()

    expected = edited(named, edits(*rows))
    assert (expected != CODES).sum() == 14 * 28 + 250
    layer = edits(*((in_degrees(shape), name) for shape, name in rows), epsg=4326)
    np.testing.assert_array_equal(edited(named, layer), expected)


@pytest.mark.parametrize(
    ("epsg", "transform"),
    [
        (UTM, (400000, 10, 0, 5800000, 0, -10)),
        (UTM, (400000, 8, 6, 5800000, 6, -8)),
        (4326, (15, 1e-4, 0, 60, 0, -1e-4)),
        (3857, (1e6, 20, 0, 8.4e6, 0, -20)),
        (2263, (1e6, 30, 0, 2e5, 0, -30)),
    ],
    ids=["UTM", "rotated", "degrees", "Mercator", "feet"],
)
def test_a_width_is_in_metres_on_the_ground(edited, edits, tmp_path, epsg, transform):
    source = write_raster(tmp_path / "map.tif", np.ones((600, 700), np.uint8), transform, epsg)
    ends = [QgsPointXY(*gdal.ApplyGeoTransform(transform, *e)) for e in ((50, 60), (640, 555))]
    layer = edits((QgsGeometry.fromPolylineXY(ends).asWkt(), "2"), epsg=epsg)
    edited(source, layer, WIDTH=80, OUTPUT_AREAS=tmp_path / "areas.csv")
    ruler = QgsDistanceArea()
    ruler.setSourceCrs(
        QgsCoordinateReferenceSystem(f"EPSG:{epsg}"), QgsCoordinateTransformContext()
    )
    ruler.setEllipsoid("EPSG:7030")
    expected = (80 * ruler.measureLine(*ends) + np.pi * 40**2) / 10_000
    assert float(features(tmp_path / "areas.csv")[1]["hectares"]) == pytest.approx(expected, 0.01)


def test_a_line_narrower_than_a_pixel_does_not_fall_apart(edited, edits, named):
    found = edited(named, edits((line((1.3, 2.2), (18.1, 47.6)), "road")), WIDTH=0.5) == CROP + 1
    assert ndimage.label(found, np.ones((3, 3)))[1] == 1
    assert found.any(axis=0)[3:47].all()


@pytest.mark.parametrize(
    ("values", "dtype", "nodata"),
    [((255, 0, 1, 7), np.uint8, 255), ((-9999, -1, 0, 300), np.int16, -9999)],
)
def test_the_values_of_another_tool_stay_as_they_are(
    edited, edits, tmp_path, values, dtype, nodata
):
    foreign = np.array(values, dtype)[MAP]
    source = write_raster(tmp_path / "foreign.tif", foreign, nodata=nodata)
    layer = edits((point(25, 25), "0"), (box(0, 0, 2, 2), "town", values[1]))
    expected = np.where(MAP == 3, 0, foreign)
    expected[:2, :2] = values[-1] + 1
    np.testing.assert_array_equal(edited(source, layer, FROM_FIELD="was"), expected)
    assert gdal.Open(str(tmp_path / "edited.tif")).GetRasterBand(1).GetNoDataValue() == nodata


def test_the_no_data_value_erases(edited, edits, named, tmp_path):
    found = edited(named, edits((point(25, 25), 0)))
    np.testing.assert_array_equal(found, np.where(MAP == 3, 0, CODES))
    assert legend_of(tmp_path / "edited.tif") == legend_of(named)


def test_values_that_share_a_name_stay_apart(edited, edits, tmp_path):
    def name(dataset):
        dataset.GetRasterBand(1).SetCategoryNames(["", "forest", "forest", "crop"])

    source = write_raster(tmp_path / "two.tif", MAP, nodata=0, edit=name)
    layer = edits((box(0, 0, 7, 50), "crop", "forest"))
    expected = MAP.copy()
    expected[:7] = 3
    np.testing.assert_array_equal(edited(source, layer, FROM_FIELD="was"), expected)


def test_a_legend_gives_a_new_class_its_code_and_colour(edited, edits, named, tmp_path):
    legend = tmp_path / "legend.csv"
    legend.write_text(
        "value,name,color\n10,Forest,#005500\n20,water,\n30,crop,\n311,town,#ff0000\n"
    )
    found = edited(named, edits((point(25, 25), "Town")), LEGEND=legend)
    np.testing.assert_array_equal(found, np.where(MAP == 3, 311, CODES.astype(int)))
    entries = legend_of(tmp_path / "edited.tif")
    assert (entries[311], entries[10]) == (("town", (255, 0, 0)), ("Forest", (0, 85, 0)))


def test_a_legend_with_other_codes_moves_classes_whole_and_says_so(edited, edits, named, tmp_path):
    (tmp_path / "legend.csv").write_text("value,name\n1,forest\n20,town\n")
    feedback = Feedback()
    layer = edits((point(25, 25), "town"))
    found = edited(named, layer, LEGEND=tmp_path / "legend.csv", feedback=feedback)
    names = {value: name for value, (name, _) in legend_of(tmp_path / "edited.tif").items()}
    expected = np.array(["", "forest", "water", "town"])[MAP]
    np.testing.assert_array_equal(np.vectorize(lambda v: names.get(v, ""))(found), expected)
    assert (names[1], names[20]) == ("forest", "town")
    assert "other codes" in feedback.log


def test_a_wrong_field_is_named(edited, edits, named):
    with pytest.raises(QgsProcessingException, match="Set FROM_FIELD to one of: fid, class, was"):
        edited(named, edits((point(1, 1), "crop")), FROM_FIELD="old")
    with pytest.raises(QgsProcessingException, match="No feature of EDITS has a class"):
        edited(named, edits((point(1, 1), "crop")), FIELD="was")


def test_a_spreadsheet_of_points_on_the_command_line(qgis_process, named, tmp_path):
    x, y = at(25.5, 25.5).split()
    table = tmp_path / "edits.csv"
    table.write_text(f"X,Y,class,from\n{x},{y},water,forest\n{x},{y},forest,crop\n")
    given = {"EDITS": table, "FROM_FIELD": "from", "OUTPUT": tmp_path / "out.tif"}
    found = read_raster(qgis_process.run("edit", INPUT=named, **given)["OUTPUT"])
    np.testing.assert_array_equal(found, np.where(MAP == 3, FOREST, CODES))


def test_shapes_across_the_blocks_of_a_large_map_leave_no_seam(edited, edits, tmp_path):
    source = write_raster(tmp_path / "large.tif", np.ones((1100, 2100), np.uint8))
    triangle = f"POLYGON (({at(0, 0)}, {at(1100.2, 0)}, {at(0, 2200.4)}, {at(0, 0)}))"
    rows, columns = np.indices((1100, 2100)) + 0.5
    expected = np.where(2 * rows + columns < 2200.4, 2, 3)
    found = edited(source, edits((triangle, "2"), (point(1099, 2099), "3")))
    np.testing.assert_array_equal(found, expected)


def test_shapes_from_minus_180_to_180_meet_a_map_that_crosses_it(edited, edits, tmp_path):
    source = write_raster(tmp_path / "map.tif", MAP, (179, 0.1, 0, 4, 0, -0.1), 4326, nodata=0)
    square = "POLYGON ((-180 4, -179.5 4, -179.5 3.8, -180 3.8, -180 4))"
    expected = MAP.copy()
    expected[:2, 10:15], expected[20:30, 20:45] = 3, 2
    found = edited(source, edits((square, 3), ("POINT (-178 1.5)", 2), epsg=4326))
    np.testing.assert_array_equal(found, expected)
