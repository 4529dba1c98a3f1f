"""Kinds of scene on which a map can be plainly wrong while its overall score looks fine."""

import numpy as np
import pytest
from scipy import ndimage

from s2dl.core import cluster
from support import landscapes
from support.engine import cube_of, main_cluster, piece_count, stripes

pytestmark = [pytest.mark.quality, pytest.mark.parametrize("seed", range(2))]


def named_shares(labels, truth):
    """The share of each cover that is right once each cluster is named after its main cover."""
    known = truth > 0
    table = np.zeros((labels.max() + 1, truth.max() + 1))
    np.add.at(table, (labels[known], truth[known]), 1)
    right = table.argmax(axis=1)[labels] == truth
    return [right[truth == cover].mean() for cover in range(1, truth.max() + 1)]


@pytest.mark.parametrize("count", [None, 7])
def test_the_land_of_a_coast_gets_its_clusters(seed, count):
    cube, truth = landscapes.coast(seed)
    assert min(named_shares(cluster(cube, count).labels, truth)) > 0.85


def test_shaded_slopes_are_no_cover_of_their_own(seed):
    cube, truth = landscapes.highlands(seed)
    assert min(named_shares(cluster(cube, 3).labels, truth)) > 0.9


def test_a_rough_town_is_not_lost_in_a_hazy_forest(seed):
    cube, truth = landscapes.forest_town(seed)
    assert min(named_shares(cluster(cube, 3).labels, truth)) > 0.9


def test_covers_part_before_the_tiles_of_a_mosaic_do(seed):
    cube, truth = landscapes.mosaic(seed)
    assert min(named_shares(cluster(cube, 4).labels, truth)) > 0.9


def test_cloud_leaves_clusters_for_the_fields(seed):
    cube, truth = landscapes.cloudy_farmland(seed)
    assert min(named_shares(cluster(cube).labels, truth)) > 0.85


@pytest.mark.parametrize("count", [None, 4])
def test_a_rare_material_gets_a_cluster(seed, count):
    truth = stripes(200, 200, 3)
    truth[90:95, 30:35] = 4
    labels = cluster(cube_of(truth, noise=0.1, seed=seed), count).labels
    own, share = main_cluster(labels, truth == 4)
    assert share == 1 and np.count_nonzero(labels == own) == 25 and labels.max() == 4


def test_a_rare_material_comes_before_the_shades_of_the_common_covers(seed):
    cube, truth = landscapes.mosaic(seed)
    truth[50:55, 70:75] = 5
    cube[50:55, 70:75] = np.random.default_rng(seed).normal(landscapes.SAND[::-1], 0.002, (5, 5, 6))
    assert min(named_shares(cluster(cube, 6).labels, truth)) > 0.85


def test_corrupt_pixels_get_no_cluster_and_hide_no_rare_material(seed):
    truth = stripes(80, 80, 3)
    truth[40:44, 10:14] = 4
    cube = cube_of(truth, noise=0.05, seed=seed)
    cube[5, 5], cube[60, 12, ::2], cube[70, 70, 1::2] = 100, 100, -100
    assert min(named_shares(cluster(cube, 4).labels, truth)) > 0.99


def test_speckle_is_smoothed_unless_fine_detail_is_asked_for(seed):
    random = np.random.default_rng(seed)
    truth = landscapes.patchwork(random, (120, 120), 3, 40)
    power = np.array([[1, 0.3, 1], [2, 0.3, 0.6], [1, 0.8, 2]])[truth - 1]
    cube = 10 * np.log10(power * random.gamma(3, 1 / 3, power.shape))
    usual, fine = (cluster(cube, 3, detail=detail).labels for detail in ("automatic", "fine"))
    assert min(named_shares(usual, truth)) > 0.9
    assert piece_count(usual) < 20 < piece_count(fine)


def test_the_streets_of_a_town_survive(seed):
    random = np.random.default_rng(seed)
    truth = landscapes.patchwork(random, (120, 120), 2, 4)
    truth[::15] = truth[:, ::15] = 3
    truth[ndimage.binary_dilation(truth == 3, np.ones((2, 2)))] = 3
    spectra = [landscapes.FOREST, landscapes.SOIL, np.multiply(landscapes.TOWN, 0.6)]
    cube = landscapes.rendered(truth, spectra, random, 0.1)
    assert min(named_shares(cluster(cube, 3).labels, truth)) > 0.9


def test_a_faint_seam_is_ignored_but_an_equally_faint_field_is_not(seed):
    random = np.random.default_rng(seed)
    built = 1 / (1 + np.exp(landscapes.smooth_noise(random, (200, 120), 1.5)))[:, :, None]
    suburb = built * landscapes.TOWN + (1 - built) * landscapes.FOREST
    suburb += random.normal(0, 0.001, suburb.shape)
    faint = [0, 0.012, -0.008, 0, 0, 0]
    suburb[:100] += faint
    result = cluster(suburb, 4)
    assert any("seam" in line for line in result.log)
    shares = [
        np.bincount(half.ravel(), minlength=9) / half.size for half in np.split(result.labels, 2)
    ]
    assert np.minimum(*shares).sum() > 0.85

    fields = suburb
    fields[:, :100] = landscapes.CROP + random.normal(0, 0.001, (200, 100, 6))
    fields[:100, :100] += faint
    labels = cluster(fields, 4).labels
    assert main_cluster(labels, np.s_[:100, :100])[0] != main_cluster(labels, np.s_[100:, :100])[0]
