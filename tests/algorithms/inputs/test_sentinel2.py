"""Stacks of Sentinel-2's bands, whose three of 60 m are left out unless BANDS is given."""

import json

import numpy as np
import pytest

from support.rasters import bands_of, fields, read_raster, write_raster
from support.runs import Feedback

NAMES = ["B01", "B02", "B03", "B04", "B05", "B06", "B07", "B08", "B8A", "B09", "B10", "B11", "B12"]
METRES = dict(zip(NAMES, [60, 10, 10, 10, 20, 20, 20, 10, 20, 60, 60, 20, 20]))
ORDERS = {
    "level 1": NAMES,
    "level 2": [name for name in NAMES if name != "B10"],
    "alphabetical": sorted(NAMES),
}


def stack(path, names, named=False, repeated=True):
    """On a grid of 10 m, with coarser bands ``repeated`` as by nearest-neighbour resampling."""
    cube = 10 * fields(60, 60, len(names))[0] + np.random.default_rng(1).integers(
        0, 10, (60, 60, 1)
    )
    for at, name in enumerate(names if repeated else ()):
        step = METRES[name] // 10
        cube[:, :, at] = cube[::step, ::step, at].repeat(step, axis=0).repeat(step, axis=1)

    def describe(dataset):
        for band, name in zip(bands_of(dataset), names if named else ()):
            band.SetDescription(name)

    return write_raster(path, cube.astype(np.int16), edit=describe)


@pytest.fixture
def used(run, tmp_path):
    """The numbers of the bands that clustering uses, and its log."""

    def numbers(image, **more):
        feedback, files = Feedback(), {"OUTPUT": tmp_path / "map.tif"}
        files["OUTPUT_MODEL"] = tmp_path / "model.json"
        run("clustering", feedback, INPUT=image, CLUSTERS=3, **files, **more)
        bands = json.loads(files["OUTPUT_MODEL"].read_text("utf-8"))["bands"]
        return [band["number"] for band in bands], feedback.log

    return numbers


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("known_by", ["names", "pixels"])
def test_the_bands_of_60_m_are_left_out(used, order, known_by, tmp_path):
    names, named = ORDERS[order], known_by == "names"
    numbers, log = used(stack(tmp_path / "s.tif", names, named, repeated=not named))
    assert [names[number - 1] for number in numbers] == [n for n in names if METRES[n] < 60]
    assert "bands of 60 m" in log


def test_bands_that_are_asked_for_stay_and_their_model_gets_them(used, run, tmp_path):
    image = stack(tmp_path / "s.tif", NAMES, named=True)
    for given, count in (({"BANDS": list(range(1, 14))}, 13), ({}, 10)):
        assert len(used(image, **given)[0]) == count
        model = {"MODEL": tmp_path / "model.json", "OUTPUT": tmp_path / "again.tif"}
        again = run("applymodel", INPUT=image, **model)["OUTPUT"]
        np.testing.assert_array_equal(read_raster(again), read_raster(tmp_path / "map.tif"))


def test_thirteen_other_bands_and_a_file_of_only_coarse_ones_stay(used, tmp_path):
    assert len(used(stack(tmp_path / "a.tif", NAMES, repeated=False))[0]) == 13
    assert len(used(stack(tmp_path / "b.tif", ["B01"] * 13))[0]) == 13


def test_real_stacks(used, shared):
    numbers = used(shared / "scenes" / "sentinel2_slovenia.tif")[0]
    assert numbers == [2, 3, 4, 5, 6, 7, 8, 9, 12, 13]
