"""The composites that an image is offered in, and their stretch."""

import numpy as np
import pytest

from s2dl.core.image.window import Window
from s2dl.panel.canvas.looks import Looks
from s2dl.panel.state.state import ImageLayer
from support.landscapes import CROP, FOREST, SOIL, WATER, patchwork, rendered
from support.rasters import bands_of, write_raster

RANDOM = np.random.default_rng(0)
TRUTH = patchwork(RANDOM, (160, 240), 4, 40)
CUBE = (10_000 * rendered(TRUTH, [WATER, FOREST, CROP, SOIL], RANDOM)).astype(np.int16)


def looks_of(path, cube, names=(), scale=1, **more):
    def describe(dataset):
        for band, name in zip(bands_of(dataset), names):
            band.SetDescription(name)
            band.SetScale(scale)

    return Looks(ImageLayer(write_raster(path, cube, edit=describe, **more), "image"), None)


def listed(looks):
    return {each.title: each.bands for each in looks.composites}


def test_named_bands_give_three_composites_in_the_images_units(tmp_path):
    names = ["B01", "B02", "B03", "B04", "B08", "B11", "B12"]
    looks = looks_of(tmp_path / "s2.tif", np.dstack([CUBE[:, :, :1], CUBE]), names, 1e-4)
    assert listed(looks) == {
        "True colour": (4, 3, 2),
        "Colour infrared": (5, 4, 3),
        "Short-wave infrared": (6, 5, 4),
    }
    assert looks.composites[1].high[0] == pytest.approx(CROP[3], abs=0.05)


def test_bands_without_names_get_colour_infrared_by_their_spectra(tmp_path):
    assert listed(looks_of(tmp_path / "plain.tif", CUBE)) == {
        "Colour infrared": (4, 3, 2),
        "Bands 3, 2, 1": (3, 2, 1),
        "Bands 5, 4, 3": (5, 4, 3),
    }


def test_a_lake_stays_dark_and_a_field_bright_under_the_local_stretch(tmp_path):
    looks = looks_of(tmp_path / "plain.tif", CUBE)

    def middle_of(cover):
        row, column = (np.argwhere(TRUTH[20::40, 20::40] == cover)[0] * 40 + 20).tolist()
        pixel = Window(row, column, row + 1, column + 1)
        pictures = looks.pictures(pixel.grown(15, Window.whole(TRUTH.shape)), pixel)
        return pictures["Colour infrared"][10:20, 10:20].mean(axis=(0, 1))

    lake, crop = middle_of(1), middle_of(3)
    assert lake[0] < 50 and 170 < crop[0] < 250 and crop[0] > 2 * crop[1]


@pytest.mark.parametrize("bands", [1, 2, 3, 6])
def test_the_overview_shows_the_image_and_leaves_no_data_clear(tmp_path, bands):
    cube = CUBE[:, :, 3:][:, :, :bands].copy() if bands < 6 else CUBE.copy()
    cube[:40] = -9999
    looks = looks_of(tmp_path / "image.tif", cube, nodata=-9999)
    assert not looks.draw_overview(lambda: True) and looks.draw_overview(lambda: False)
    rows, columns = (np.indices(looks.overview.shape[:2]) * 1.2 + 0.6).astype(int)
    covers, brightness = TRUTH[rows, columns], looks.overview[:, :, :3].max(axis=2)
    np.testing.assert_array_equal(looks.overview[:, :, 3] > 0, rows >= 40)
    assert brightness[(covers == 4) & (rows > 40)].mean() > 2 * brightness[covers == 1].mean()
