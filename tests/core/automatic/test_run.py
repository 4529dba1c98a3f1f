"""What automatic mode promises, on made-up scenes whose true map is known."""

import numpy as np
import pytest
from scipy import ndimage

from s2dl.core import S2DLError, cluster
from s2dl.core.clustering import cluster_scene
from s2dl.core.errors import Cancelled
from s2dl.core.evaluation.accuracy import assess
from s2dl.core.runtime.progress import Progress
from s2dl.core.runtime.workers import Workers
from s2dl.core.settings import ClusterSettings
from support.engine import CancelAfter, cube_of, scene_of, stripes, terrain


def agreement(labels, truth):
    return assess(labels, truth).oa


def landscape():
    """Two fields, two distant lakes, a river two pixels wide, a road of one, and a pond."""
    truth = np.ones((90, 100), int)
    truth[45:] = 2
    truth[5:20, 5:20] = truth[70:85, 80:95] = 3
    for row in range(90):
        column = 40 + int(6 * np.sin(row / 9))
        truth[row, column : column + 2] = 3
    truth[30, 50:] = truth[:, 70] = 4
    truth[60:64, 12:16] = 5
    return truth


@pytest.mark.parametrize("noise", [0, 0.02, 0.15])
@pytest.mark.quality
def test_lakes_share_a_cluster_and_thin_or_small_things_survive(noise):
    truth = landscape()
    labels = cluster(cube_of(truth, 8, noise), 5).labels
    found = [np.bincount(labels[truth == kind]) for kind in range(1, 6)]
    assert len({counts.argmax() for counts in found}) == 5
    assert min(counts.max() / counts.sum() for counts in found) > 0.95


def test_noise_is_smoothed_away():
    truth = stripes(70, 70, 3)
    cube = cube_of(truth, 4, noise=0.9)
    spectra = np.array([cube[truth == kind].mean(axis=0) for kind in (1, 2, 3)])
    by_pixel = ((cube[:, :, None] - spectra) ** 2).sum(axis=3).argmin(axis=2) + 1
    assert (by_pixel == truth).mean() < 0.92
    assert agreement(cluster(cube, 3).labels, truth) > 0.97


@pytest.mark.parametrize(("value", "noise"), [(500.0, 0), (0.0, 0), (60.0, 0.05)])
def test_a_cloud_is_one_cluster_and_spoils_nothing(value, noise):
    truth = stripes(70, 80, 4)
    cube = cube_of(truth, noise=0.2)
    truth[:30] = 5
    cube[:30] = np.random.default_rng(0).normal(value, noise, cube[:30].shape)
    assert agreement(cluster(cube, 5).labels, truth) > 0.99


@pytest.mark.parametrize("count", [2, 3, 5, 9, 14, 20, 28])
@pytest.mark.quality
def test_the_number_of_clear_materials_is_found(count):
    blocks = np.random.default_rng(count).permutation(64).reshape(8, 8) % count + 1
    truth = np.kron(blocks, np.ones((9, 9), int))
    result = cluster(cube_of(truth, 12, 0.1))
    assert result.cluster_count == count
    assert agreement(result.labels, truth) > 0.99
    assert any("Runners-up" in line for line in result.log)


def test_a_noise_free_image_gets_its_number_of_spectra():
    assert cluster(cube_of(stripes(30, 40, 4), noise=0)).cluster_count == 4
    assert cluster(np.ones((20, 20, 3))).cluster_count == 1


@pytest.mark.parametrize("seed", range(24))
def test_exactly_k_clusters_on_any_small_image(seed):
    random = np.random.default_rng(seed)
    shape = (random.integers(1, 25), random.integers(2, 25), random.integers(1, 5))
    cube = random.integers(0, random.choice([2, 3, 1000]), shape).astype(float)
    if seed % 3 == 0:
        cube[random.random(shape[:2]) < 0.8] = cube[0, 0]
    if seed % 4 == 0:
        cube[1:][random.random(shape[:2])[1:] < 0.5] = np.nan
    valid = np.isfinite(cube).all(axis=2)
    distinct = len(np.unique(cube[valid], axis=0))
    count = min(distinct, random.choice([1, 2, 7, 30]))
    result = cluster(cube, count)
    areas = np.bincount(result.labels[valid])
    assert len(areas) == count + 1 and areas[0] == 0 and areas[1:].min() > 0
    assert (np.diff(areas[1:]) <= 0).all()
    assert not result.labels[~valid].any()
    superpixels = np.unique(result.superpixels[valid])
    assert np.array_equal(superpixels, np.arange(1, len(superpixels) + 1))
    assert np.unique([result.superpixels[valid], result.labels[valid]], axis=1).shape[1] == len(
        superpixels
    )


@pytest.mark.parametrize(("side", "count"), [(50, 300), (40, 1000), (150, 1000)])
@pytest.mark.quality
def test_hundreds_of_clusters(side, count):
    result = cluster(terrain(side, side), count)
    assert result.labels.dtype == np.uint16
    assert len(np.unique(result.labels)) == count


def test_a_frame_the_threads_and_the_units_change_nothing():
    cube = terrain(50, 60, 4) + 10
    expected = cluster(cube, 4, threads=1).labels
    framed = np.pad(cube * 2.0**600, [(3, 9), (7, 1), (0, 0)], constant_values=np.nan)
    assert np.array_equal(cluster(framed, 4, threads=3).labels[3:-9, 7:-1], expected)


def test_confidence_is_low_where_materials_mix():
    share = np.clip((np.arange(90) - 30) / 30, 0, 1)[None, :, None]
    cube = 5 + share * [1, -1, 2] + np.random.default_rng(0).normal(0, 0.3, (50, 90, 3))
    confidence = cluster(cube, 2).confidence
    assert confidence.min() >= 0 and confidence.max() <= 1
    assert confidence[:, 40:50].mean() < confidence[:, :20].mean() - 0.1


def test_given_values_are_held_and_logged():
    given = {"superpixels": 150, "representatives": 4, "radius": 9, "neighbors": 12}
    given |= {"time": 8, "eigenvectors": 5}
    truth = stripes(40, 60, 3)
    result = cluster(cube_of(truth), 3, sigma=30, **given)
    assert result.superpixels.max() == 150
    assert agreement(result.labels, truth) > 0.98
    for name, value in given.items():
        assert f"{name.upper()}={value}," in result.log[-1]


@pytest.mark.parametrize("least", [5, 60])
def test_no_patch_is_below_the_minimum_size(least):
    cube = terrain(70, 70)
    cube[10:12, 10:12] = cube[40:42, 55:57] = cube[60, 20]
    before, after = (cluster(cube, 5, detail="fine", min_patch=n) for n in (None, least))

    def smallest(labels):
        pieces = (ndimage.label(labels == label)[0] for label in np.unique(labels))
        return min(np.bincount(piece.ravel())[1:].min() for piece in pieces)

    assert smallest(before.labels) < least <= smallest(after.labels)
    assert agreement(after.labels, before.labels) > 0.8
    pairs = np.unique([after.superpixels.ravel(), after.labels.ravel()], axis=1)
    assert np.array_equal(pairs[0], np.arange(1, pairs.shape[1] + 1))


@pytest.mark.parametrize("mode", ["automatic", "published"])
def test_a_small_patch_joins_its_most_similar_neighbour_not_its_largest(mode):
    truth = np.ones((40, 40), int)
    truth[:, 30:], truth[17:23, 25:31] = 2, 3
    spectra = np.array([[1.0, 9, 2], [8, 2, 6], [8, 3, 8]])
    cube = spectra[truth - 1] + np.random.default_rng(0).normal(0, 0.02, (40, 40, 3))
    settings = {"mode": mode, "radius": 40, "superpixels": 400}
    assert cluster(cube, 3, **settings).labels[20, 27] == 3
    result = cluster(cube, 3, min_patch=50, **settings)
    assert (result.labels[18:22, 26:] == 2).all() and (result.labels[:, :23] == 1).all()
    assert any("MIN_PATCH" in line for line in result.warnings)


@pytest.mark.parametrize("fraction", [0.05, 0.3, 0.6, 0.9])
def test_cancel_stops_the_run(fraction):
    listener = CancelAfter(fraction)
    with pytest.raises(Cancelled):
        cluster_scene(scene_of(terrain(40, 40)), ClusterSettings(3), Workers(), Progress(listener))
    assert listener.reached < 1


def test_a_request_beyond_the_budget_is_refused():
    with pytest.raises(S2DLError, match=r"would need about [\d,]+ MB.*NEIGHBORS.*MEMORY"):
        cluster(terrain(100, 100), 3, neighbors=5000, memory=300)


def test_components_of_pure_noise_do_not_blur_an_edge():
    truth = np.ones((64, 64), int)
    truth[28:36, 28:36] = 2
    assert np.array_equal(cluster(cube_of(truth), 2).labels, truth)
