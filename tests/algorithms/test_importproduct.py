"""s2dl:importproduct, and products as the image of other algorithms."""

import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingException

from support.products import landsat_level_1, sentinel2, wavelengths
from support.rasters import TRANSFORM, read_raster
from support.runs import Feedback

KEPT = {"B02": 1, "B03": 2, "B04": 3, "B05": 4, "B06": 5, "B07": 6, "B08": 7, "B8A": 8}
KEPT |= {"B11": 11, "B12": 12}


@pytest.fixture
def imported(run, tmp_path):
    def reflectance(file, **given):
        feedback = Feedback()
        out = run("importproduct", feedback, FILE=file, OUTPUT=tmp_path / "out.tif", **given)
        return read_raster(out["OUTPUT"]), feedback.log

    return reflectance


@pytest.mark.parametrize("level, cloudy", [("2A", 12), ("1C", 6)])
@pytest.mark.parametrize("offset", [-1000, 0])
def test_sentinel2_becomes_reflectance_without_clouds(imported, level, cloudy, offset, tmp_path):
    values, log = imported(sentinel2(tmp_path, level, offset))
    found = wavelengths(tmp_path / "out.tif")
    assert list(found) == list(KEPT)
    assert list(found.values()) == sorted(found.values())
    for plane, (name, index) in zip(values, KEPT.items()):
        columns = np.arange(48) // (1 if name in ("B02", "B03", "B04", "B08") else 2)
        expected = np.tile(2000.0 + 100 * index + columns + (offset and offset - index), (48, 1))
        expected[:cloudy] = np.nan
        expected[:, 42:] *= np.nan if name == "B11" else 1
        np.testing.assert_allclose(plane, expected / 10_000, rtol=1e-6)
    assert ("12.5 % cloud, 0.0 % cirrus, 12.5 % shadow" if level == "2A" else "6.2 % cirrus") in log


def test_every_form_of_a_product_gives_the_same(imported, tmp_path):
    safe = sentinel2(tmp_path / "download", "2A")
    archive = shutil.make_archive(tmp_path / "product", "zip", safe.parent)
    expected = imported(safe)[0]
    for form in (safe / "MTD_MSIL2A.xml", safe.parent, f"{safe}/", archive):
        np.testing.assert_array_equal(imported(form)[0], expected)


def test_resolution_extent_and_clouds_can_be_chosen(imported, tmp_path):
    safe, (left, top) = sentinel2(tmp_path, "2A", 0), TRANSFORM[::3]
    extent = f"{left + 40},{left + 100},{top - 80},{top}"
    values = imported(safe, RESOLUTION=20, EXTENT=extent, MASK_CLOUDS=False)[0]
    np.testing.assert_allclose(values[0], np.tile([0.21045, 0.21065, 0.21085], (4, 1)), rtol=1e-6)
    assert gdal.Open(str(tmp_path / "out.tif")).GetGeoTransform() == (left + 40, 20, 0, top, 0, -20)
    with pytest.raises(QgsProcessingException, match=r"Nothing is left.*MASK_CLOUDS off"):
        imported(safe, EXTENT=extent)


@pytest.mark.parametrize(
    "sensor, count, kept",
    [("OLI_TIRS", 11, "1234567"), ("ETM", 8, "123457"), ("TM", 7, "123457"), ("MSS", 4, "1234")],
)
def test_landsat_level_1_is_corrected_for_the_sun(imported, sensor, count, kept, tmp_path):
    (tmp_path / "in").mkdir()
    landsat_level_1(tmp_path / "in", sensor, count)
    values, _ = imported(shutil.make_archive(tmp_path / "scene", "tar", tmp_path / "in"))
    assert list(wavelengths(tmp_path / "out.tif")) == [f"B{band}" for band in kept]
    expected = [(2e-5 * (10_000 + 1000 * int(band)) - 0.1) / 0.5 for band in kept]
    np.testing.assert_allclose(values[:, 1, 0], expected, rtol=1e-6)
    assert np.isnan(values[:, 0]).all()


@pytest.mark.parametrize("name, bands", [("LC08", "1234567"), ("LE07", "123457")])
def test_real_landsat_level_2(imported, shared, name, bands):
    (folder,) = (shared / "formats" / "products").glob(f"{name}*")
    quality = read_raster(next(folder.glob("*QA_PIXEL.TIF")))
    stored = np.array([read_raster(next(folder.glob(f"*SR_B{band}.TIF"))) for band in bands])
    expected = np.where((stored == 0) | (quality & 0b11111 > 0), np.nan, stored * 2.75e-5 - 0.2)
    for file in (folder, *folder.glob("*MTL.*")):
        np.testing.assert_allclose(imported(file)[0], expected, atol=1e-7)


def test_real_sentinel2_level_1c_with_cloud_polygons(imported, shared, tmp_path):
    (archive,) = (shared / "formats" / "products").glob("S2A*.zip")
    values, log = imported(archive, RESOLUTION=549)
    assert wavelengths(tmp_path / "out.tif")["B02"] == 492.7
    swath = np.isfinite(imported(archive, RESOLUTION=549, MASK_CLOUDS=False)[0][0])
    # The metadata's Cloud_Coverage_Assessment. The shrunk bands give the swath only roughly.
    assert np.isnan(values[0])[swath].mean() == pytest.approx(0.111, abs=0.005)
    assert "MSK_CLOUDS" in log


@pytest.mark.parametrize("name", ["B8A", "SCL", "B4"])
def test_a_truncated_band_is_named(imported, name, tmp_path):
    product = landsat_level_1(tmp_path) if name == "B4" else sentinel2(tmp_path, "2A")
    (file,) = (each for each in tmp_path.rglob(f"*_{name}*") if "60m" not in each.name)
    file.write_bytes(file.read_bytes()[:-20])
    with pytest.raises(QgsProcessingException, match=file.name):
        imported(product)
    assert not (tmp_path / "out.tif").exists()


@pytest.mark.parametrize("name, at", [("B02", 0), ("B8A", 7), ("B4", 3), ("SCL", None)])
def test_a_product_is_read_without_what_it_lacks(imported, name, at, tmp_path):
    product = landsat_level_1(tmp_path) if name == "B4" else sentinel2(tmp_path, "2A")
    whole = imported(product, MASK_CLOUDS=at is not None)[0]
    for file in list(tmp_path.rglob(f"*_{name}*")):
        file.unlink()
    values, log = imported(product)
    np.testing.assert_array_equal(values, whole if at is None else np.delete(whole, at, axis=0))
    assert re.search(f"The product lacks .*_{name}", log)
    for file in list(tmp_path.rglob("*_B*")):
        file.unlink()
    with pytest.raises(QgsProcessingException, match="none of its bands"):
        imported(product)


def test_landsat_1_to_3_number_their_bands_from_4(imported, tmp_path):
    metadata = landsat_level_1(tmp_path, "MSS", 7)
    metadata.write_text(re.sub(r".*_BAND_[123] =.*\n", "", metadata.read_text()))
    values, log = imported(metadata)
    assert wavelengths(tmp_path / "out.tif") == {"B4": 550, "B5": 650, "B6": 750, "B7": 950}
    np.testing.assert_allclose(values[:, 1, 0], [0.36, 0.4, 0.44, 0.48], rtol=1e-6)
    assert "lacks" not in log
    with pytest.raises(QgsProcessingException, match="only thermal"):
        imported(landsat_level_1(tmp_path, "TIRS"))


def test_what_is_no_single_product_is_explained(imported, tmp_path):
    archive = Path(shutil.make_archive(tmp_path / "p", "zip", sentinel2(tmp_path / "two", "2A")))
    archive.write_bytes(archive.read_bytes()[:5000])
    sentinel2(tmp_path / "two", "1C")
    metadata = landsat_level_1(tmp_path)
    metadata.write_text(metadata.read_text()[:900])
    for file, message in (
        (archive, "is no product, or is incomplete"),
        (tmp_path / "two", "holds several products"),
        (metadata, "is incomplete"),
        (tmp_path / "L_B1.TIF", "A GeoTIFF needs no import"),
    ):
        with pytest.raises(QgsProcessingException, match=message):
            imported(file)


def test_a_cancel_leaves_nothing_and_a_band_is_never_replaced(run, tmp_path):
    product, before = landsat_level_1(tmp_path), set(tmp_path.iterdir())
    with pytest.raises(QgsProcessingException, match="Cancelled"):
        run("importproduct", Feedback("Writing"), FILE=product, OUTPUT=tmp_path / "out.tif")
    with pytest.raises(QgsProcessingException, match="also an input"):
        run("importproduct", FILE=product, OUTPUT=tmp_path / "L_B2.TIF")
    assert set(tmp_path.iterdir()) == before


def test_other_algorithms_read_a_product_or_say_what_does(run, qgis_process, tmp_path):
    safe, out = sentinel2(tmp_path, "2A"), tmp_path / "map.tif"
    image = qgis_process.run("importproduct", FILE=safe, OUTPUT=tmp_path / "image.tif")["OUTPUT"]
    model = tmp_path / "model.json"
    direct = read_raster(
        run("clustering", INPUT=safe, CLUSTERS=2, OUTPUT=out, OUTPUT_MODEL=model)["OUTPUT"]
    )
    np.testing.assert_array_equal(direct > 0, np.isfinite(read_raster(image)).all(axis=0))
    again = read_raster(run("applymodel", INPUT=image, MODEL=model, OUTPUT=out)["OUTPUT"])
    assert np.mean(again == direct) > 0.95
    for name, given in (
        ("importcube", {"FILE": safe}),
        ("clustering", {"INPUT": image, "EXTRA": [str(safe)]}),
    ):
        with pytest.raises(QgsProcessingException, match="s2dl:importproduct"):
            run(name, OUTPUT=out, **given)
