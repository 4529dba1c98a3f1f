"""The same pixels in another form give the same map, in the same place."""

import gzip
import json
import subprocess
import zipfile

import h5py
import numpy as np
import pytest
from osgeo import gdal, osr
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsGeometry,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProject,
    QgsRasterLayer,
    QgsRasterRange,
    QgsVectorLayer,
)

from s2dl.geodata.placement.grid import reprojected
from support.rasters import TRANSFORM, UTM, bands_of, fields, read_raster, wkt, write_raster
from support.runs import Feedback, features
from support.samples import sample_layer

CUBE = fields()[0]
X, Y = TRANSFORM[0], TRANSFORM[3]
FRAMED_TRANSFORM = (X - 50, 10, 0, Y + 30, 0, -10)
INSIDE = np.s_[3:-4, 5:-2]


def framed(cube, fill):
    return np.pad(np.atleast_3d(cube), [(3, 4), (5, 2), (0, 0)], constant_values=fill)


@pytest.fixture(scope="module")
def cluster(run):
    """More clusters than materials, so that the map hangs on the noise and shows any change."""

    def cluster(image, feedback=None, **more):
        given = {"CLUSTERS": 7, "MODE": 1, "SUPERPIXELS": 60, "OUTPUT": "TEMPORARY_OUTPUT", **more}
        return run("clustering", feedback, INPUT=image, **given)

    return cluster


@pytest.fixture(scope="module")
def labels(cluster):
    return lambda *arguments, **more: read_raster(cluster(*arguments, **more)["OUTPUT"])


@pytest.fixture(scope="module")
def expected(labels, tmp_path_factory):
    return labels(write_raster(tmp_path_factory.mktemp("plain") / "a.tif", CUBE))


def assert_framed(result, expected):
    assert np.array_equal(result[INSIDE], expected)
    assert np.count_nonzero(result) == expected.size


def polygon_file(path, x, y, epsg):
    ring = np.column_stack(reprojected(np.array(x), np.array(y), wkt(UTM), wkt(epsg))).tolist()
    geometry = {"type": "Polygon", "coordinates": [[*ring, ring[0]]]}
    crs = {"type": "name", "properties": {"name": f"EPSG:{epsg}"}}
    feature = {"type": "Feature", "properties": {}, "geometry": geometry}
    path.write_text(json.dumps({"type": "FeatureCollection", "crs": crs, "features": [feature]}))
    return path


@pytest.mark.parametrize(
    ("dtype", "factor"),
    [
        ("uint8", 1),
        ("int32", 1),
        ("float32", 2.0**100),
        ("float32", 2.0**-100),
        ("float64", 1e200),
        ("float64", 1e-200),
    ],
)
def test_type_and_magnitude(labels, expected, tmp_path, dtype, factor):
    cube = (CUBE.astype(float) * factor).astype(dtype)
    assert np.array_equal(labels(write_raster(tmp_path / "a.tif", cube)), expected)


def test_scale_and_offset_with_negative_reflectance(labels, tmp_path):
    def scale(dataset):
        for band in bands_of(dataset):
            band.SetScale(1e-3)
            band.SetOffset(-0.05)

    plain = write_raster(tmp_path / "plain.tif", CUBE * 1e-3 - 0.05)
    assert np.array_equal(labels(write_raster(tmp_path / "a.tif", CUBE, edit=scale)), labels(plain))


@pytest.mark.parametrize("interleave", ["BSQ", "BIL", "BIP"])
def test_envi_under_an_awkward_name(labels, expected, tmp_path, interleave):
    folder = tmp_path / "Überflug 5 月 & 'co'"
    folder.mkdir()
    path = write_raster(
        folder / "é b.dat", CUBE, driver="ENVI", options=[f"INTERLEAVE={interleave}"]
    )
    result = labels(path, OUTPUT=folder / "карта 1.tif", OUTPUT_POLYGONS=folder / "区 1.gpkg")
    assert np.array_equal(result, expected)
    assert len(features(folder / "区 1.gpkg")) == 60


def test_a_file_in_a_zip(labels, expected, tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.write(write_raster(tmp_path / "a.tif", CUBE), "a.tif")
    assert np.array_equal(labels(f"/vsizip/{tmp_path}/a.zip/a.tif"), expected)
    assert np.array_equal(labels(tmp_path / "a.zip"), expected)
    assert zipfile.ZipFile(tmp_path / "a.zip").namelist() == ["a.tif"]


@pytest.mark.parametrize("kind", ["tar", "tar.gz", "tif.gz"])
def test_a_file_in_another_archive(labels, expected, tmp_path, kind):
    write_raster(tmp_path / "a.tif", CUBE)
    archive = tmp_path / f"b.{kind}"
    if kind == "tif.gz":
        archive.write_bytes(gzip.compress((tmp_path / "a.tif").read_bytes()))
    else:
        subprocess.run(["tar", "-caf", archive, "a.tif"], cwd=tmp_path, check=True)
    assert np.array_equal(labels(archive), expected)


def test_subdatasets_are_listed_and_each_can_be_used(labels, expected, tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["radiance"], file["quality"] = CUBE.transpose(2, 0, 1), CUBE[:, :, 0]
    with pytest.raises(QgsProcessingException, match=r"(?s)several subdatasets.*quality.*radiance"):
        labels(tmp_path / "a.h5")
    assert np.array_equal(labels(f'HDF5:"{tmp_path}/a.h5"://radiance'), expected)


def netcdf(path, names, values):
    root = gdal.GetDriverByName("netCDF").CreateMultiDimensional(str(path)).GetRootGroup()
    kind = gdal.ExtendedDataType.Create(gdal.GDT_Float64)
    axes = [root.CreateDimension(name, None, None, size) for name, size in zip(names, values.shape)]
    coordinates = {
        "wavelength": np.arange(5) + 500.0,
        "y": Y - 5 - 10 * np.arange(24),
        "x": X + 5 + 10 * np.arange(30),
    }
    for name, axis in zip(names, axes):
        vector = root.CreateMDArray(name, [axis], kind)
        vector.Write(coordinates[name])
        vector.SetUnit("nm" if name == "wavelength" else "m")
        if name != "wavelength":
            meaning = vector.CreateAttribute(
                "standard_name", [], gdal.ExtendedDataType.CreateString()
            )
            meaning.Write(f"projection_{name}_coordinate")
    for name in ("reflectance", "uncertainty"):
        root.CreateMDArray(name, axes, kind).Write(np.ascontiguousarray(values, float))
    return f'NETCDF:"{path}":reflectance'


def test_a_netcdf_subdataset_keeps_its_wavelengths(cluster, expected, tmp_path):
    path = netcdf(tmp_path / "a.nc", ["wavelength", "y", "x"], CUBE.transpose(2, 0, 1))
    results = cluster(path, OUTPUT_SIGNATURES="memory:")
    assert np.array_equal(read_raster(results["OUTPUT"]), expected)
    row = features(results["OUTPUT_SIGNATURES"])[1]
    assert (row["band"], row["wavelength"], row["unit"]) == (2, 501, "nm")


def test_a_netcdf_cube_with_its_bands_last_is_not_misread(cluster, tmp_path):
    with pytest.raises(QgsProcessingException, match="s2dl:importcube"):
        cluster(netcdf(tmp_path / "a.nc", ["y", "x", "wavelength"], CUBE))


@pytest.mark.parametrize(("fill", "nodata"), [(-9999, -9999), (np.nan, None), (np.inf, None)])
def test_a_no_data_frame_changes_nothing(labels, expected, tmp_path, fill, nodata):
    cube = framed(CUBE.astype(np.float32), fill)
    assert_framed(labels(write_raster(tmp_path / "a.tif", cube, nodata=nodata)), expected)


def test_an_undeclared_frame_is_warned_of_and_can_be_declared(labels, expected, tmp_path):
    path, feedback = write_raster(tmp_path / "a.tif", framed(CUBE, 0)), Feedback()
    assert labels(path, feedback).all()
    assert "set NODATA to 0" in feedback.warnings[0]
    assert_framed(labels(path, NODATA=0), expected)
    layer = QgsRasterLayer(path)
    layer.dataProvider().setUserNoDataValue(1, [QgsRasterRange(0, 0)])
    assert_framed(labels(layer), expected)


def test_holes_stripes_and_more_islands_than_superpixels(labels, tmp_path):
    cube = CUBE.copy()
    cube[::3], cube[:, ::3] = -1, -1
    result = labels(write_raster(tmp_path / "a.tif", cube, nodata=-1), SUPERPIXELS=20, CLUSTERS=3)
    assert np.array_equal(result > 0, cube[:, :, 0] != -1)


@pytest.mark.parametrize("mode", [0, 1])
def test_a_large_saturated_area_is_labelled_apart_from_the_rest(labels, tmp_path, mode):
    cube = CUBE.astype(np.uint8)
    cube[:14] = 255
    result = labels(write_raster(tmp_path / "a.tif", cube), MODE=mode, CLUSTERS=4)
    assert result.all()
    assert not set(result[:13].ravel()) & set(result[15:].ravel())


def test_bad_bands_are_dropped_and_logged(labels, expected, tmp_path):
    extra = np.full((*CUBE.shape[:2], 4), -1, np.int16)
    extra[:, :, 1], extra[:3, :, 2], extra[:, :, 3] = 7, CUBE[:3, :, 0], CUBE[::-1, ::-1, 0]
    path = write_raster(
        tmp_path / "a.tif",
        np.dstack([CUBE, extra]),
        nodata=-1,
        edit=lambda dataset: dataset.GetRasterBand(9).SetMetadataItem("bbl", "0"),
    )
    feedback = Feedback()
    assert np.array_equal(labels(path, feedback), expected)
    for line in ("6: no data", "7: constant", "8: missing for too many", "9: marked as bad"):
        assert f"Dropped band {line}" in feedback.log


@pytest.mark.parametrize("bands", [[2, 3, 4, 5, 6], "2,3,4,5,6", ["6", "5", "4", "3", "2", "2"]])
def test_chosen_bands(labels, expected, tmp_path, bands):
    path = write_raster(tmp_path / "a.tif", np.dstack([CUBE[::-1, ::-1, 0], CUBE]))
    assert np.array_equal(labels(path, BANDS=bands), expected)


def test_one_file_per_band_at_different_resolutions(labels, tmp_path):
    cube = CUBE.copy()
    cube[:, :, 3:] = CUBE[::2, ::2, 3:].repeat(2, 0).repeat(2, 1)
    extra = [
        write_raster(
            tmp_path / "fine.tif", cube[:, :, 1:3].repeat(2, 0).repeat(2, 1), (X, 5, 0, Y, 0, -5)
        ),
        write_raster(tmp_path / "coarse.tif", cube[::2, ::2, 3:], (X, 20, 0, Y, 0, -20)),
    ]
    stacked = labels(write_raster(tmp_path / "first.tif", cube[:, :, 0]), EXTRA=extra)
    assert np.array_equal(stacked, labels(write_raster(tmp_path / "all.tif", cube)))


def test_a_mask_in_another_crs(labels, expected, tmp_path):
    mask = write_raster(
        tmp_path / "m.tif", framed(np.ones((24, 30), np.uint8), 0), FRAMED_TRANSFORM
    )
    gdal.Warp(str(tmp_path / "degrees.tif"), mask, dstSRS="EPSG:4326", width=300, height=300)
    image = write_raster(tmp_path / "a.tif", framed(CUBE, 77), FRAMED_TRANSFORM)
    assert_framed(labels(image, MASK=mask), expected)
    assert_framed(labels(image, MASK=tmp_path / "degrees.tif"), expected)


@pytest.mark.parametrize("epsg", [UTM, 4326, 3035])
def test_an_area_in_any_crs(labels, expected, tmp_path, epsg):
    area = polygon_file(
        tmp_path / "a.geojson", [X, X + 300, X + 300, X], [Y, Y, Y - 240, Y - 240], epsg
    )
    image = write_raster(tmp_path / "a.tif", framed(CUBE, 77), FRAMED_TRANSFORM)
    assert_framed(labels(image, AREA=area), expected)


def test_an_area_that_crosses_itself(labels, tmp_path):
    area = polygon_file(
        tmp_path / "a.geojson", [X, X + 300, X, X + 300], [Y, Y, Y - 240, Y - 240], UTM
    )
    assert np.count_nonzero(labels(write_raster(tmp_path / "a.tif", CUBE), AREA=area)) == 360


def test_an_extent_crops_the_outputs(cluster, expected, tmp_path):
    image = write_raster(tmp_path / "a.tif", framed(CUBE, 77), FRAMED_TRANSFORM)
    x, y = reprojected(np.array([X, X + 300]), np.array([Y - 240, Y]), wkt(UTM), wkt(25833))
    for extent in (f"{X - 2},{X + 301},{Y - 238},{Y}", f"{x[0]},{x[1]},{y[0]},{y[1]} [EPSG:25833]"):
        output = gdal.Open(cluster(image, EXTENT=extent)["OUTPUT"])
        assert output.GetGeoTransform() == TRANSFORM
        assert np.array_equal(output.ReadAsArray(), expected)


def test_an_extent_and_an_area_west_of_180_meet_an_image_that_crosses_it(cluster, tmp_path):
    image = write_raster(tmp_path / "a.tif", CUBE, (179, 0.1, 0, 3, 0, -0.1), 4326)
    cropped = gdal.Open(cluster(image, EXTENT="-180,-178,0.6,3 [EPSG:4326]")["OUTPUT"])
    assert (cropped.GetGeoTransform()[0], cropped.RasterXSize) == (180, 20)
    cropped = None
    west = sample_layer([("POLYGON ((-180 0, -178 0, -178 3, -180 3, -180 0))", "")], epsg=4326)
    labels = read_raster(cluster(image, AREA=west)["OUTPUT"])
    assert np.count_nonzero(labels) == np.count_nonzero(labels[:, -20:]) == 24 * 20


def control_points(dataset):
    corners = [(0, 0), (30, 0), (0, 24), (30, 24)]
    points = [gdal.GCP(X + 8 * c + 6 * r, Y + 6 * c - 8 * r, 0, c, r) for c, r in corners]
    dataset.SetGCPs(points, wkt(UTM))


def rational_polynomials(dataset):
    def terms(index, value):
        return " ".join(str(value if term == index else 0) for term in range(20))

    numbers = {
        "LINE": (12, 12),
        "SAMP": (15, 15),
        "LAT": (52, 0.001),
        "LONG": (13, 0.002),
        "HEIGHT": (0, 1),
    }
    rpc = {
        f"{key}_{end}": str(value)
        for key, pair in numbers.items()
        for end, value in zip(("OFF", "SCALE"), pair)
    }
    rpc |= {"LINE_NUM_COEFF": terms(2, -1), "SAMP_NUM_COEFF": terms(1, 1)}
    dataset.SetMetadata(
        rpc | dict.fromkeys(["LINE_DEN_COEFF", "SAMP_DEN_COEFF"], terms(0, 1)), "RPC"
    )


PLACEMENTS = {
    "rotated": ({"transform": (X, 8, 6, Y, 6, -8)}, 100),
    "south-up": ({"transform": (X, 10, 0, Y, 0, 10)}, 100),
    # At 60° north a degree is 111,412 m high and 55,800 m wide.
    "geographic": ({"transform": (10, 1e-4, 0, 60, 0, -1e-4), "epsg": 4326}, 11.1412 * 5.58),
    "no CRS": ({"epsg": None}, 100),
    "nothing": ({"transform": None, "epsg": None}, 1),
    "nothing in ENVI": ({"transform": None, "epsg": None, "driver": "ENVI"}, 1),
    "control points": ({"transform": None, "epsg": None, "edit": control_points}, 100),
    "RPCs": ({"transform": None, "epsg": None, "edit": rational_polynomials}, 9.2722 * 9.157),
}


@pytest.mark.parametrize("name", PLACEMENTS)
def test_whatever_places_the_input_places_the_outputs(cluster, expected, tmp_path, name):
    placement, pixel_area = PLACEMENTS[name]
    image = write_raster(tmp_path / "a.img", CUBE, **placement)
    results = cluster(image, OUTPUT_POLYGONS=tmp_path / "p.gpkg")
    assert np.array_equal(read_raster(results["OUTPUT"]), expected)
    assert gdal.Open(results["OUTPUT"]).GetGeoTransform() == gdal.Open(image).GetGeoTransform()
    source, output = QgsRasterLayer(image), QgsRasterLayer(results["OUTPUT"])
    polygons = QgsVectorLayer(results["OUTPUT_POLYGONS"])
    assert (output.extent(), output.crs()) == (source.extent(), source.crs())
    assert polygons.crs() == source.crs() or not source.crs().isValid()
    assert polygons.crs().isGeographic() == source.crs().isGeographic()
    assert np.array_equal(read_raster(cluster(image, AREA=polygons)["OUTPUT"]), expected)
    shapes = [polygon.geometry() for polygon in polygons.getFeatures()]
    assert all(shape.isGeosValid() for shape in shapes)
    box = QgsGeometry.unaryUnion(shapes).boundingBox()
    assert box.intersect(source.extent()).area() > 0.95 * max(box.area(), source.extent().area())
    for polygon in polygons.getFeatures():
        assert polygon["area"] == pytest.approx(polygon["pixels"] * pixel_area, rel=1e-3)


@pytest.mark.parametrize("name", ["nothing", "control points", "RPCs"])
def test_a_cropped_output_stays_in_place_without_a_geotransform(cluster, tmp_path, name):
    image = write_raster(tmp_path / "a.tif", CUBE, **PLACEMENTS[name][0])
    box = QgsRasterLayer(image).extent()
    box.scale(0.5)
    output = QgsRasterLayer(cluster(image, EXTENT=box, SUPERPIXELS=20)["OUTPUT"])
    assert output.extent().center().distance(box.center()) < 0.1 * box.width()


@pytest.mark.parametrize("in_file", [None, 4326])
def test_a_crs_set_only_on_the_layer(cluster, tmp_path, in_file):
    layer = QgsRasterLayer(write_raster(tmp_path / "a.tif", CUBE, epsg=in_file))
    layer.setCrs(QgsCoordinateReferenceSystem("EPSG:25833"))
    # The dialog passes a layer of the project by its path.
    context, project = QgsProcessingContext(), QgsProject()
    project.addMapLayer(layer)
    context.setProject(project)
    results = cluster(layer.source(), context=context, OUTPUT_POLYGONS="memory:")
    crs = osr.SpatialReference(gdal.Open(results["OUTPUT"]).GetProjection())
    assert crs.GetAuthorityCode(None) == "25833"
    assert results["OUTPUT_POLYGONS"].crs().authid() == "EPSG:25833"


def test_refusals(cluster, tmp_path):
    image = write_raster(tmp_path / "a.tif", CUBE)
    zeros = write_raster(tmp_path / "zeros.tif", np.zeros_like(CUBE), nodata=0)
    two = write_raster(tmp_path / "two.tif", (CUBE[:, :, 0] > 40).astype(np.uint8))
    away = polygon_file(tmp_path / "a.geojson", [0, 9, 9], [0, 0, 9], UTM)
    tiles = QgsRasterLayer(
        f"type=xyz&url={tmp_path.as_uri()}/{{z}}/{{x}}/{{y}}.png", "tiles", "wms"
    )
    for source, more, message in [
        (zeros, {}, "no valid pixels"),
        (image, {"MASK": zeros}, "no valid pixels"),
        (image, {"AREA": away}, "No polygon of AREA overlaps"),
        (image, {"EXTENT": "0,1,0,1"}, "EXTENT covers no pixel"),
        (two, {}, "distinct"),
        (tiles, {}, "INPUT, “tiles”.* no pixel values"),
        (image, {"EXTRA": [tiles]}, "EXTRA, “tiles”.* no pixel values"),
        (tmp_path / "absent.tif", {}, "absent.tif” cannot be opened"),
    ]:
        with pytest.raises(QgsProcessingException, match=message) as raised:
            cluster(source, **more)
        assert "Traceback" not in str(raised.value)


def test_the_real_gzipped_envi_cube(cluster, labels, shared):
    envi = cluster(
        shared / "formats/envi_gzip/EnMAP_BerlinUrbanGradient.bsq", OUTPUT_SIGNATURES="memory:"
    )
    assert np.array_equal(read_raster(envi["OUTPUT"]), labels(shared / "scenes/berlin_enmap.tif"))
    row = features(envi["OUTPUT_SIGNATURES"])[0]
    assert (row["band_name"][:6], row["wavelength"], row["unit"]) == ("band 8", 0.46, "Micrometers")


def test_the_real_landsat_bands(labels, shared):
    folder = shared / "formats/landsat5_bands"
    first, *extra = (str(next(folder.glob(f"*_B{number}.TIF"))) for number in (1, 2, 3, 4, 5, 7))
    assert np.array_equal(labels(first, EXTRA=extra), labels(shared / "scenes/landsat5_amazon.tif"))


def test_the_real_mosaic_with_gaps_and_empty_bands(labels, shared):
    path, feedback = shared / "scenes/enmap_potsdam.tif", Feedback()
    result, present = labels(path, feedback), read_raster(path) != -32768
    assert np.array_equal(result > 0, present.any(axis=0))
    empty = np.flatnonzero(~present.any(axis=(1, 2))) + 1
    assert len(empty) == 6
    assert ", ".join(map(str, empty)) in feedback.log
