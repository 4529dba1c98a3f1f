"""Planted changes are found, whatever else differs between the dates."""

import numpy as np
import pytest
from scipy import ndimage

from s2dl.core import S2DLError, change
from s2dl.core.changes import detecting, kinds, magnitude


def ground(side=160, seed=0):
    """Mixtures of four spectra, in patches."""
    random = np.random.default_rng(seed)
    shares = np.exp(12 * ndimage.gaussian_filter(random.normal(size=(side, side, 4)), (3, 3, 0)))
    spectra = np.random.default_rng(1).uniform(500, 3000, (4, 6))
    return np.einsum("ijk,kl->ijl", shares / shares.sum(axis=2, keepdims=True), spectra)


def seen(cube, seed):
    return cube + np.random.default_rng(seed).normal(0, 20, cube.shape)


def burnt(cube, where):
    cube = cube.copy()
    cube[where] = 0.1 * cube[where] + [200, 200, 250, 300, 500, 600]
    return cube


GROUND = ground()


@pytest.mark.parametrize("seed", range(3))
def test_other_light_and_noise_are_no_change(seed):
    random = np.random.default_rng(seed)
    later = seen(GROUND, 9) * random.uniform(0.5, 2, 6) + random.uniform(-300, 1000, 6)
    result = change(seen(GROUND, seed), later)
    assert np.mean(result.labels > 1) < 0.005 and not result.warnings


@pytest.mark.parametrize("cube", [GROUND, GROUND[:3, :2], GROUND[:1, :, 0], np.ones((9, 9, 2))])
def test_an_image_has_not_changed_from_itself(cube):
    assert (change(cube, cube).labels == 1).all()


@pytest.mark.parametrize("rows", [4, 40, 110])
def test_a_change_is_found_whether_tiny_or_a_third_of_the_image(rows):
    where = np.zeros(GROUND.shape[:2], bool)
    where[20 : 20 + rows, 20 : 20 + min(rows, 80)] = True
    found = change(seen(GROUND, 1), seen(burnt(GROUND, where), 2)).labels > 1
    assert found[ndimage.binary_erosion(where)].all()
    assert not found[~ndimage.binary_dilation(where, iterations=3)].any()


def test_no_gain_or_offset_changes_the_magnitudes():
    before, after = seen(GROUND, 1), seen(burnt(GROUND, np.s_[:30, :50]), 2)
    plain, other = change(before, after), change(before + 1000, after * 1e-4 - 0.1)
    assert np.mean(np.abs(plain.magnitude - other.magnitude) < 0.01) > 0.999


def test_unlike_changes_are_kinds_by_falling_area():
    after = burnt(GROUND, np.s_[10:40, 10:40])
    after[90:140, 90:140] = 5000
    labels = change(seen(GROUND, 1), seen(after, 2), clusters=2).labels
    assert (labels[93:137, 93:137] == 2).all() and (labels[13:37, 13:37] == 3).all()


def test_min_patch_drops_small_changes_but_not_a_patch_of_small_kinds():
    after = burnt(burnt(GROUND, np.s_[10:14, 10:14]), np.s_[80:100, 80:100])
    labels = change(seen(GROUND, 1), seen(after, 2), clusters=12, min_patch=200).labels
    assert (labels[:40, :40] == 1).all() and (labels[81:99, 81:99] > 1).all()
    assert (change(seen(GROUND, 1), seen(after, 2), min_patch=1000).labels == 1).all()


def test_tiles_leave_no_seams(monkeypatch):
    before, after = seen(GROUND, 1), seen(burnt(GROUND, np.s_[30:90, 20:130]), 2)
    whole = change(before, after, clusters=3)
    for module in (detecting, kinds):
        monkeypatch.setattr(module, "QUICK_TILE", 50)
    tiled = change(before, after, clusters=3, threads=1)
    np.testing.assert_allclose(tiled.magnitude, whole.magnitude, atol=1e-3)
    assert np.mean(tiled.labels == whole.labels) > 0.999


def test_a_pixel_that_lacks_a_date_is_no_data_also_where_most_do():
    before, after = seen(GROUND, 1), seen(GROUND, 2)
    before[:20], after[:, 40:] = np.nan, np.nan
    result, lacking = change(before, after), np.isnan(before + after)[:, :, 0]
    np.testing.assert_array_equal(result.labels, ~lacking)
    np.testing.assert_array_equal(np.isnan(result.magnitude), lacking)


def test_a_shift_and_another_season_are_named():
    texture = seen(GROUND, 5)
    moved = ndimage.shift(texture, (-1.5, 2, 0), mode="nearest")
    assert "2.0 pixels to the right and 1.5 up" in change(texture, moved).warnings[0]
    assert "season" in change(GROUND, ground(seed=4)).warnings[-1]


def test_a_sharp_change_on_smooth_ground_is_no_shift():
    random = np.random.default_rng(0)
    before = ndimage.gaussian_filter(random.normal(size=(70, 70, 3)), (3, 3, 0)) * 100 + 50
    after = before + random.normal(0, 0.5, before.shape)
    after[10:25, 10:25] += [40, -40, 40]
    result = change(before, after)
    assert np.count_nonzero(result.labels > 1) == 225 and not result.warnings


def test_the_threshold_is_otsus_where_change_stands_out():
    random = np.random.default_rng(0)
    values = np.hstack([random.normal(1, 0.1, 9000), random.normal(3, 0.5, 1000)])

    def within(cut):
        return sum(each.var() * len(each) for each in (values[values < cut], values[values >= cut]))

    slow = min(np.linspace(1, 3, 200), key=within)
    assert magnitude.chosen_threshold(magnitude.counted(values)) == pytest.approx(slow, abs=0.05)
    noise = np.linalg.norm(random.normal(size=(10_000, 3)), axis=1)
    assert np.mean(noise > magnitude.chosen_threshold(magnitude.counted(noise))) < 0.002


def test_bad_arguments_are_named():
    with pytest.raises(S2DLError, match="one grid"):
        change(GROUND, GROUND[1:])
    with pytest.raises(S2DLError, match="THRESHOLD"):
        change(GROUND, GROUND, threshold=0)
