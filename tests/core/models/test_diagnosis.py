"""Whether an image as a whole fits a model, and whether the advice works."""

import re
from functools import lru_cache

import numpy as np
import pytest

from s2dl.core import classify, cluster, load_model
from s2dl.core.image import scene
from support.models import CLASS_MODELS, MODEL_V1, MODEL_V2, case_v1

KINDS = ["automatic", "published", "classifier"]
# Water, forest, meadow and soil, as reflectance times 10,000 in blue, green, red and near infrared.
SPECTRA = np.array(
    [[450, 520, 330, 200], [300, 550, 350, 3000], [550, 950, 800, 3900], [1300, 1600, 2000, 2600]]
)
COVERS = np.digitize(np.arange(48), [6, 24, 38])[None].repeat(40, 0)


def landscape(seed, spectra=SPECTRA):
    random = np.random.default_rng(seed)
    light = random.normal(1, 0.08, (*COVERS.shape, 1))
    return np.rint(spectra[COVERS] * light + random.normal(0, 25, (*COVERS.shape, 4)))


FIRST, NEXT = landscape(0), landscape(1)
AUTUMN = landscape(
    1, np.array([SPECTRA[0], [400, 600, 1100, 1500], [700, 900, 1700, 1800], SPECTRA[3]])
)


@lru_cache
def model_of(kind):
    if kind != "classifier":
        return cluster(FIRST, 4, mode=kind).model
    samples = np.zeros_like(COVERS)
    samples[5::10, 2::6] = COVERS[5::10, 2::6] + 1
    return classify(FIRST, samples).model


def followed(warning, cube):
    """The cube that the warning's Python expression gives."""
    return eval(re.search(r"in Python pass (.*) instead", warning)[1], {"cube": cube})


@pytest.mark.parametrize("kind", KINDS)
def test_the_same_landscape_and_its_parts_get_no_warning(kind):
    one_cover = [NEXT[:, COVERS[0] == cover] for cover in range(4)]
    for part in (FIRST, NEXT, NEXT[:, :24], NEXT[:, 24:], NEXT[:1, 9:10], *one_cover):
        found = model_of(kind).predict(part, channel_axis=2)
        assert not found.warnings
        assert np.median(found.confidence) > 0.25


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("scale", "offset", "advice"),
    [
        (1, 1000, "is an offset, such as Sentinel-2.* with OFFSET=-1000 "),
        (1, -370, r"is an offset\. "),
        (0.5, 0, "is a gain.* with SCALE=2 to"),
        (1.4, 0, r"is a gain, from other units or brightness\. "),
        (1e-4, 0, "with SCALE=10000 to"),
        (1e-4, 0.1, "with SCALE=10000 and OFFSET=-1000 "),
        (3, 2500, "is a gain.*, and an offset"),
    ],
)
def test_a_gain_or_offset_is_named_and_the_advice_restores_the_map(kind, scale, offset, advice):
    model, changed = model_of(kind), NEXT * scale + offset
    found = model.predict(changed)
    (warning,) = found.warnings
    assert re.search(advice, warning)
    assert found.confidence.max() <= 0.25
    again = model.predict(followed(warning, changed))
    assert not again.warnings
    assert np.mean(again.labels == model.predict(NEXT).labels) > 0.9


@pytest.mark.parametrize("kind", KINDS)
def test_sentinel_2s_offset_is_named_in_a_part_with_one_cover(kind):
    forest = NEXT[:, COVERS[0] == 1]
    assert "OFFSET=-1000 " in model_of(kind).predict(forest + 1000).warnings[0]


@pytest.mark.parametrize("kind", KINDS)
def test_another_season_is_not_blamed_on_the_units(kind):
    found = model_of(kind).predict(AUTUMN)
    assert "another season" in found.warnings[0] and "SCALE" not in found.warnings[0]
    assert found.confidence.max() <= 0.25


@pytest.mark.parametrize("kind", KINDS)
def test_swapped_bands_are_named(kind):
    (warning,) = model_of(kind).predict(NEXT[:, :, [3, 1, 2, 0]]).warnings
    assert "order of bands: 4, 1 belong where 1, 4 are" in warning
    assert "they are reversed" in model_of(kind).predict(NEXT[:, :, ::-1]).warnings[0]


@pytest.mark.parametrize("path", [MODEL_V1, MODEL_V2, *CLASS_MODELS.values()], ids=lambda p: p.stem)
def test_released_models_are_checked_too(path):
    model, cube = load_model(path), case_v1()[0]
    own = model.predict(cube)
    assert "does not fit" not in str(own.warnings)
    assert "is a gain" in model.predict(cube / 2).warnings[-1]
    for changed in (cube + 1000, cube / 10):
        again = model.predict(followed(model.predict(changed).warnings[-1], changed))
        np.testing.assert_array_equal(again.labels, own.labels)


@pytest.mark.parametrize("columns", [12, 30])
def test_an_image_with_a_large_fill_fits_its_own_model(columns):
    cube = FIRST.copy()
    cube[:, :columns] = 0
    assert not cluster(cube, 3).model.predict(cube).warnings


def test_the_check_does_not_depend_on_the_blocks_that_are_read(monkeypatch):
    model, changed = model_of("automatic"), np.tile(NEXT, (2, 7, 1)) * 0.63
    changed[:9] = np.nan
    whole = model.predict(changed, threads=1).warnings
    monkeypatch.setattr(scene, "BLOCK_VALUES", 8000)
    assert whole and model.predict(changed, threads=2).warnings == whole


@pytest.mark.parametrize("value", [0, -5, 1e-300, 1e300])
@pytest.mark.filterwarnings("error")
def test_a_blank_image_does_not_fit(value):
    assert "does not fit" in model_of("automatic").predict(np.full_like(NEXT, value)).warnings[0]
