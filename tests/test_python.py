"""The Python functions beside xarray, and beside Processing."""

import numpy as np
import pytest
import xarray

from s2dl.core import S2DLError, classify, cluster, load_model, superpixels
from support.rasters import fields, read_raster, write_raster

CUBE, TRUTH = fields(bands=6)
LABELS = cluster(CUBE, 3).labels


@pytest.mark.parametrize(
    "dims",
    [("band", "y", "x"), ("x", "band", "y"), ("lon", "lat", "spectrum"), ("band", "a", "b")],
)
def test_a_data_array_is_read_by_its_names(dims):
    usual = {"y": 0, "lat": 0, "a": 0, "x": 1, "lon": 1, "b": 1}
    array = xarray.DataArray(CUBE.transpose([usual.get(name, 2) for name in dims]), dims=dims)
    ground = [usual[name] for name in dims if name in usual]
    np.testing.assert_array_equal(cluster(array, 3).labels.transpose(ground), LABELS)


def test_dates_count_as_bands_and_the_fill_value_and_mask_as_no_data():
    values = CUBE.transpose(2, 0, 1).reshape(2, 3, *TRUTH.shape).copy()
    values[:, :, 0] = -9
    array = xarray.DataArray(values, dims=("time", "band", "y", "x"), attrs={"_FillValue": -9})
    mask = xarray.DataArray((TRUTH < 3).T, dims=("x", "y"))
    counted = (TRUTH < 3) & (np.indices(TRUTH.shape)[0] > 0)
    found = cluster(array, 2, mask=mask).labels
    np.testing.assert_array_equal(found, cluster(CUBE, 2, mask=counted).labels)
    with pytest.raises(S2DLError, match="to_array"):
        cluster(array.to_dataset(name="reflectance"))


@pytest.mark.parametrize(
    "coords",
    [{"band": list("abcdef")}, {"wavelength": ("band", [450, 550, 650, 850, 1600, 2200])}],
    ids=["names", "wavelengths"],
)
def test_a_model_pairs_bands_by_their_coordinates(coords):
    array = xarray.DataArray(CUBE, coords, ("y", "x", "band"))
    shuffled = array.isel(band=[4, 0, 5, 2, 1, 3])
    np.testing.assert_array_equal(cluster(array, 3).model.predict(shuffled).labels, LABELS)


@pytest.mark.parametrize(
    "name", ["moffett", "jasper", "houston", "indian_pines", "sentinel2_leipzig"]
)
@pytest.mark.filterwarnings("error:The image has shape")
def test_real_scenes_get_the_warning_only_with_their_bands_first(name, shared):
    first = read_raster(shared / "scenes" / f"{name}.tif")[:, :70, :45]
    superpixels(np.moveaxis(first, 0, 2), 4)
    with pytest.warns(UserWarning, match="channel_axis=0"):
        superpixels(first, 4)


def test_models_go_both_ways_between_python_and_processing(run, tmp_path):
    image, files = write_raster(tmp_path / "image.tif", CUBE), {"OUTPUT": tmp_path / "map.tif"}
    made = run(
        "clustering",
        INPUT=image,
        CLUSTERS=3,
        BANDS=[1, 2, 4],
        **files,
        OUTPUT_MODEL=tmp_path / "a.json",
    )
    found = load_model(made["OUTPUT_MODEL"]).predict(CUBE).labels
    np.testing.assert_array_equal(found, read_raster(made["OUTPUT"]))

    samples = np.zeros_like(TRUTH)
    samples[4::8, 4::7] = 100 * TRUTH[4::8, 4::7]
    for result in (cluster(CUBE, 3), classify(CUBE, samples)):
        result.model.save(tmp_path / "b.json")
        applied = run("applymodel", INPUT=image, MODEL=tmp_path / "b.json", **files)
        np.testing.assert_array_equal(read_raster(applied["OUTPUT"]), result.labels)
