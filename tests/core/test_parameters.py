"""Each parameter of the clustering does what the manual says, on a scene where that is plain."""

import numpy as np
import pytest

from s2dl.core import cluster
from s2dl.core.evaluation.accuracy import assess
from support.engine import piece_count, stripes, terrain

pytestmark = pytest.mark.quality
HILLS = terrain(70, 70)


def single_run(cube, clusters=None, **settings):
    return cluster(cube, clusters, mode="published", **settings)


def clusters_of_two_pairs(**settings):
    """The estimated K for two pairs of like materials, each with 125 representatives."""
    spectra = 10 + np.array([[0, 0, 0], [0, 1, 0], [9, 0, 3], [9, 0, 4.0]])
    cube = spectra[stripes(48, 96, 4) - 1] + np.random.default_rng(1).normal(0, 0.15, (48, 96, 3))
    return single_run(cube, radius=96, superpixels=100, **settings).cluster_count


def scatter(labels):
    """The share of the variance of the pixels' positions that lies within the clusters."""
    places, flat = np.indices(labels.shape).reshape(2, -1).T, labels.ravel()
    within = sum(places[flat == n].var(axis=0).sum() * np.mean(flat == n) for n in np.unique(flat))
    return within / places.var(axis=0).sum()


@pytest.mark.parametrize("mode", ["automatic", "published"])
def test_more_superpixels_follow_finer_detail(mode):
    few, many = (cluster(HILLS, 15, mode=mode, superpixels=n, radius=70) for n in (20, 1000))
    assert (few.superpixels.max(), many.superpixels.max()) == (20, 1000)
    assert piece_count(many.labels) > 2 * piece_count(few.labels)


def test_more_representatives_show_that_a_superpixel_is_mixed():
    one, many = (
        single_run(HILLS, 6, representatives=k, superpixels=30, radius=70) for k in (1, 60)
    )
    assert one.confidence.min() == 1 and np.mean(many.confidence < 1) > 0.3


def test_a_larger_radius_joins_more_distant_patches():
    near, far = (scatter(single_run(HILLS, 6, radius=radius).labels) for radius in (4, 70))
    assert near < 0.5 and far > 0.9


def test_more_neighbours_than_a_material_has_representatives_join_it_to_its_like():
    assert [clusters_of_two_pairs(neighbors=count) for count in (20, 200)] == [4, 2]


def test_a_longer_time_keeps_only_the_coarse_groups_apart():
    short, long = (clusters_of_two_pairs(neighbors=140, time=time) for time in (0, 256))
    assert short >= 4 and long == 2


def test_more_eigenvectors_keep_finer_structure():
    few, many = (clusters_of_two_pairs(neighbors=140, time=1, eigenvectors=n) for n in (2, 10))
    assert few == 2 and many >= 4


def test_a_wider_kernel_lets_a_varied_material_have_modes_beside_a_uniform_one():
    truth = stripes(48, 96, 2) - 1
    noise = np.random.default_rng(0).normal(size=(48, 96, 3)) * np.array([0.1, 0.4])[truth, None]
    cube = 10 + np.array([[0, 0, 0], [9, 0, 3]])[truth] + noise
    narrow, wide = (single_run(cube, 16, radius=96, time=1, sigma=s).labels for s in (1, 99))
    assert len(np.unique(wide[:, 52:])) >= 2 * len(np.unique(narrow[:, 52:]))


def test_the_backbone_gives_every_mode_a_cluster_of_some_size():
    without, usual = (
        single_run(HILLS, 20, backbone=b, neighbors=50, time=16) for b in (False, True)
    )
    smallest = [np.sort(np.bincount(each.labels.ravel()))[1:4].sum() for each in (without, usual)]
    assert smallest[1] > 2 * smallest[0]


def test_coarser_detail_gives_fewer_patches():
    noisy = HILLS + np.random.default_rng(0).normal(0, 1, HILLS.shape)
    details = "fine", "automatic", "coarse"
    fine, usual, coarse = (piece_count(cluster(noisy, 20, detail=each).labels) for each in details)
    assert fine > 2 * usual and usual > coarse


@pytest.fixture(scope="module")
def forty_clusters():
    return cluster(HILLS, 40).labels


@pytest.mark.parametrize(
    "given",
    [
        {"representatives": 1},
        {"radius": 3},
        {"neighbors": 30},
        {"sigma": 3},
        {"time": 64},
        {"backbone": False},
        {"eigenvectors": 4},
        {"seed": 1},
    ],
    ids=str,
)
def test_settings_of_its_runs_move_the_finer_clusters_of_automatic_mode(forty_clusters, given):
    """The S2DL runs are outvoted on the coarse clusters, so there the effect has no direction."""
    assert assess(cluster(HILLS, 40, **given).labels, forty_clusters).oa < 0.95
