"""RESOLUTION: pixels are averaged as an obvious program would, and outputs lie on that grid."""

import json

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingException

from s2dl.core import load_model
from s2dl.core.image.source import Resolution
from s2dl.core.image.window import Window
from s2dl.core.runtime.progress import Progress
from s2dl.core.runtime.workers import Workers
from s2dl.geodata.images import averaging
from s2dl.geodata.images.masking import masked
from s2dl.geodata.images.opening import open_image
from s2dl.geodata.placement.grid import Grid
from s2dl.geodata.reading.describe import Request
from support.landscapes import five_fields
from support.rasters import TRANSFORM, read_raster, write_raster
from support.runs import Feedback, features

CUBE, TRUTH = five_fields(20)
X, Y = TRANSFORM[::3]


def slow_means(cube, wanted, step):
    """With each pixel cut into four, so that a step of 2.5 is a whole number of parts."""
    cube, wanted = (each.repeat(2, 0).repeat(2, 1) for each in (cube.astype(float), wanted))
    side = round(2 * step)
    means = np.full((*(-(-n // side) for n in wanted.shape), cube.shape[2]), np.nan)
    for row, column, band in np.ndindex(means.shape):
        cell = np.s_[row * side : (row + 1) * side, column * side : (column + 1) * side]
        values = cube[cell][:, :, band][wanted[cell]]
        if wanted[cell].mean() >= 0.5 and np.isfinite(values).any():
            means[row, column, band] = np.nanmean(values)
    return means


def at_size(path, metres, folder, mask=None):
    image, progress = open_image([Request(path)], Progress()), Progress()
    image = masked(image, Request(mask), progress) if mask else image
    image = averaging.averaged(image, Resolution(metres, True), folder, Workers(), progress)
    return image, "\n".join(progress.journal.notes)


@pytest.mark.parametrize("step", [2.5, 3, 8])
def test_means_leave_out_no_data_and_masked_pixels(step, tmp_path, monkeypatch):
    random, cube = np.random.default_rng(0), CUBE[:37, :43, :3].copy()
    cube[random.random(cube.shape) < 0.2] = cube[:9, :9] = -9999
    wanted = random.random(cube.shape[:2]) < 0.6
    mask = write_raster(tmp_path / "mask.tif", wanted.astype(np.uint8))
    monkeypatch.setattr(averaging, "BLOCK_VALUES", 2000)
    path = write_raster(tmp_path / "a.tif", cube, nodata=-9999)
    image = at_size(path, 10 * step, tmp_path, mask)[0]
    expected = slow_means(np.where(cube == -9999, np.nan, cube), wanted, step)
    copied = image.read(Window.whole(image.shape))
    np.testing.assert_allclose(copied, expected, rtol=1e-6)
    # As on another machine, which has no copy.
    gdal.Unlink(image.averaging.copy.path)
    np.testing.assert_array_equal(image.read(Window(1, 2, 4, 5)), copied[1:4, 2:5])


def test_the_map_is_that_of_an_image_averaged_beforehand(cluster, run, tmp_path):
    image, coarse = write_raster(tmp_path / "a.tif", CUBE), (X, 40, 0, Y, 0, -40)
    means = slow_means(CUBE, TRUTH > 0, 4).astype(np.float32)
    expected = cluster(write_raster(tmp_path / "b.tif", means, coarse), CLUSTERS=5)[0]
    areas = tmp_path / "areas.gpkg"
    labels, warnings = cluster(image, RESOLUTION=40, CLUSTERS=5, OUTPUT_AREAS=areas)
    np.testing.assert_array_equal(labels, expected)
    assert (gdal.Open(str(tmp_path / "map.tif")).GetGeoTransform(), warnings) == (coarse, "")
    assert sum(row["hectares"] for row in features(areas)) == pytest.approx(TRUTH.size / 100)

    extent = f"{X + 90},{X + 810},{Y - 1200},{Y - 390}"
    assert cluster(image, RESOLUTION=40, EXTENT=extent)[0].shape == (20, 18)
    assert gdal.Open(str(tmp_path / "map.tif")).GetGeoTransform()[::3] == (X + 80, Y - 400)
    given = {"INPUT": image, "RESOLUTION": 40}
    out = run("superpixels", SUPERPIXELS=42, OUTPUT=tmp_path / "s.tif", **given)["OUTPUT"]
    assert read_raster(out).shape == (30, 35)
    points = features(run("suggest", COUNT=5, OUTPUT=tmp_path / "p.gpkg", **given)["OUTPUT"])
    assert {(each.geometry().asPoint().x() - X) % 40 for each in points} == {20}


@pytest.mark.parametrize(
    "transform, epsg, size, steps",
    [
        (None, None, 4, (4, 4)),
        ((0, 10, 0, 0, 0, -10), None, 4, (4, 4)),
        ((6e6, 10, 0, 2e6, 0, -10), 2229, 12.192024, (4, 4)),
        ((10, 1e-4, 0, 60, 0, -1e-4), 4326, 44.565, (4, 7.99)),
        ((X, 6, 8, Y, 8, -6), 32633, 40, (4, 4)),
    ],
)
def test_metres_whatever_the_crs_and_pixels_without_one(
    cluster, transform, epsg, size, steps, tmp_path
):
    image = write_raster(tmp_path / "a.tif", CUBE, transform, epsg)
    cluster(image, RESOLUTION=size)
    fine, coarse = (Grid.of(gdal.Open(str(each))) for each in (image, tmp_path / "map.tif"))
    corner = fine.to_pixels(*coarse.to_map(np.array(1.0), np.array(1.0)))
    assert corner[::-1] == pytest.approx(steps, abs=0.01)


def test_control_points_follow():
    points = tuple((10.0 * c, -10.0 * r, 0.0, c, r) for c in (0.0, 90.0) for r in (0.0, 60.0))
    coarse = Grid((60, 90), None, "", points).coarser(2, 3)
    assert coarse.shape == (30, 30)
    assert np.ravel(coarse.to_map(np.array([5.0]), np.array([5.0]))) == pytest.approx([150, -100])


def test_a_model_keeps_its_size(cluster, run, tmp_path):
    image, model = write_raster(tmp_path / "a.tif", CUBE), tmp_path / "model.json"
    labels = cluster(image, RESOLUTION=40, CLUSTERS=5, OUTPUT_MODEL=model)[0]
    names, named = [each for n in range(1, 6) for each in (n, f"c{n}")], tmp_path / "named.json"
    given = {"INPUT": tmp_path / "map.tif", "NAMES": names, "MODEL": model}
    run("name", OUTPUT=tmp_path / "n.tif", OUTPUT_MODEL=named, **given)
    assert json.loads(named.read_text())["resolution"] == {"size": 40, "in_metres": True}

    def applied(source, **more):
        feedback = Feedback()
        out = run(
            "applymodel", feedback, INPUT=source, MODEL=model, OUTPUT=tmp_path / "o.tif", **more
        )
        return read_raster(out["OUTPUT"]), "\n".join(feedback.warnings)

    finer = write_raster(tmp_path / "b.tif", CUBE.repeat(2, 0).repeat(2, 1), (X, 5, 0, Y, 0, -5))
    for source in (image, finer):
        again, warnings = applied(source)
        np.testing.assert_array_equal(again, labels)
        assert not warnings
    again, warnings = applied(image, RESOLUTION=20)
    assert (again.shape, "learnt on pixels of 40 m" in warnings) == ((60, 70), True)
    coarser = write_raster(tmp_path / "c.tif", CUBE, (X, 60, 0, Y, 0, -60))
    assert "this image's are 60 m" in applied(coarser)[1]
    assert "has no CRS" in applied(write_raster(tmp_path / "d.tif", CUBE, None, None))[1]
    assert "averaged to 40 m" in load_model(model).predict(CUBE).warnings[0]


def test_a_finer_size_is_refused_and_the_same_changes_nothing(cluster, tmp_path):
    image = write_raster(tmp_path / "a.tif", CUBE)
    with pytest.raises(QgsProcessingException, match="finer than the image's 10 m"):
        cluster(image, RESOLUTION=5)
    np.testing.assert_array_equal(cluster(image, RESOLUTION=10)[0], cluster(image)[0])


@pytest.mark.parametrize("method, is_used", [("AVERAGE", True), ("NEAREST", False)])
def test_overviews_serve_only_where_they_agree(method, is_used, tmp_path, monkeypatch):
    monkeypatch.setattr(averaging, "LARGE_PIXELS", 1000)
    path = write_raster(tmp_path / "a.tif", CUBE)
    gdal.Open(path).BuildOverviews(method, [2, 4])
    image, log = at_size(path, 40, tmp_path)
    assert ("overviews" in log) == is_used
    error = np.abs(image.read(Window.whole(image.shape)) - slow_means(CUBE, TRUTH > 0, 4)).max()
    assert error <= (1 if is_used else 1e-3)
    mask = write_raster(tmp_path / "mask.tif", (TRUTH != 2).astype(np.uint8))
    assert "overviews" not in at_size(path, 40, tmp_path, mask)[1]


def test_a_size_is_suggested_only_for_very_fine_pixels(run, tmp_path):
    def suggested(metres, side):
        return averaging.suggested_size(Grid((side, side), (X, metres, 0, Y, 0, -metres), crs))

    image = write_raster(
        tmp_path / "a.tif", np.tile(CUBE, (4, 3, 1))[:400], (X, 0.1, 0, Y, 0, -0.1)
    )
    crs, feedback = Grid.of(gdal.Open(image)).crs, Feedback("Features")
    sizes = [suggested(*each) for each in ((0.02, 5000), (0.2, 512), (0.5, 5000), (0.02, 500))]
    assert sizes == [0.2, 0.8, None, None]
    with pytest.raises(QgsProcessingException, match="Cancelled"):
        run("clustering", feedback, INPUT=image, OUTPUT=tmp_path / "map.tif")
    assert "Try RESOLUTION=0.4" in feedback.log


def test_metres_are_those_on_the_ground_in_web_mercator(cluster, tmp_path):
    image = write_raster(tmp_path / "image.tif", CUBE[:40, :60], (0, 20, 0, 8_400_000, 0, -20))
    gdal.Open(str(image), gdal.GA_Update).SetProjection("EPSG:3857")
    # At 60° north, 20 of its units are 10 m.
    assert cluster(image, RESOLUTION=40.2, CLUSTERS=2)[0].shape == (10, 15)


def test_a_size_that_leaves_no_image_is_refused(cluster, tmp_path):
    image = write_raster(tmp_path / "image.tif", CUBE[:40, :60])
    with pytest.raises(QgsProcessingException, match=r"RESOLUTION is 5000 m.*only 600 m across"):
        cluster(image, RESOLUTION=5000)
