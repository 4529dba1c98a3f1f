"""Scenes that are learnt from a sample and mapped in tiles."""

from dataclasses import replace

import numpy as np
import pytest

from s2dl.core import S2DLError, cluster
from s2dl.core.automatic.run import learn_tree
from s2dl.core.clustering import cluster_scene
from s2dl.core.evaluation.accuracy import assess
from s2dl.core.image import overview
from s2dl.core.image import scene as scenes
from s2dl.core.image.source import ArraySource
from s2dl.core.mapping import patches, tiles
from s2dl.core.runtime.progress import Progress
from s2dl.core.runtime.workers import Workers
from s2dl.core.settings import ClusterSettings, Resources
from support.engine import cube_of, scene_of, stripes, terrain


@pytest.mark.quality
def test_a_rare_material_is_not_sampled_away():
    truth = stripes(1500, 1500, 3)
    truth[333:341, 601:609] = 4
    result = cluster(cube_of(truth, 4, 0.08), 4)
    assert any("patches of the scene" in line for line in result.log)
    assert np.array_equal(result.labels == 4, truth == 4)
    assert assess(result.labels, truth).oa > 0.999


def test_the_published_mode_says_where_it_approximates():
    truth = stripes(300, 520, 3)
    result = cluster(cube_of(truth, 3), 3, mode="published", superpixels=200)
    assert any(line.startswith("Approximation") for line in result.log)
    assert assess(result.labels, truth).oa > 0.98


@pytest.fixture(scope="module")
def learnt():
    cube = terrain(130, 140)
    cube[50:70, 20:60] = np.nan
    scene = scene_of(cube)
    return scene, cluster_scene(scene, ClusterSettings(5), Workers(), Progress())


@pytest.mark.parametrize("quick", [False, True])
def test_tiles_give_the_map_of_one_piece(learnt, quick, monkeypatch):
    scene, model = learnt[0], learnt[1].model
    model = replace(model, mapping=replace(model.mapping, quick=quick))
    whole = model.map(scene, Workers(), Progress())
    monkeypatch.setattr(tiles, "QUICK_TILE" if quick else "TILE", 32)
    regions = model.map(scene, Workers(), Progress())
    (labels, confidence), expected = (
        e.planes(np.arange(1, 6), Progress()) for e in (regions, whole)
    )
    assert (labels.read() == expected[0].read()).mean() > 0.998
    assert (labels.read() == learnt[1].labels.read()).mean() > 0.9
    assert np.abs(confidence.read() - expected[1].read()).mean() < 0.002
    assert assess(regions.plane.read(), whole.plane.read()).oa > 0.99
    assert np.array_equal(np.bincount(regions.plane.read().ravel())[1:], regions.sizes)


def test_patch_sizes_count_across_tiles(monkeypatch):
    truth = np.ones((64, 64), int)
    truth[28:36, 28:36] = truth[5:8, 5:8] = 2
    monkeypatch.setattr(patches, "TILE", 32)
    labels = cluster(cube_of(truth), 2, min_patch=40).labels
    truth[5:8, 5:8] = 1
    assert np.array_equal(labels, truth)


@pytest.mark.parametrize("mode", ["automatic", "published"])
def test_too_many_superpixels_are_refused_before_any_work(mode):
    scene, progress = scene_of(cube_of(stripes(1500, 1500, 2), 1)), Progress()
    settings = ClusterSettings(2, mode, superpixels=2_000_000)
    with pytest.raises(S2DLError, match=r"would need about [\d,]+ MB.*SUPERPIXELS"):
        cluster_scene(scene, settings, Workers(Resources(memory=300)), progress)
    assert not progress.journal.starts


class Counting(ArraySource):
    pixels_read = 0

    def read(self, window):
        self.pixels_read += window.size
        return super().read(window)


def test_a_large_scene_is_learnt_from_its_first_read(monkeypatch):
    monkeypatch.setattr(scenes, "LARGE_PIXELS", 100_000)
    monkeypatch.setattr(scenes, "LEAST_OVERVIEW_PIXELS", 5000)
    monkeypatch.setattr(overview, "LEAST_POINTS", 12_000)
    monkeypatch.setattr(overview, "MOST_POINTS", 12_000)
    truth = stripes(900, 900, 3)
    # It lies between the points of the lattice, which are nine pixels apart.
    truth[330:336, 601:607] = 4
    cube = cube_of(truth, 4, 0.08)
    cube[:100, :200] = np.nan
    source = Counting(cube)
    scene = scenes.survey(source, Workers(), Progress())
    rows, columns = scene.overview.means.places.T
    around = [cube[rows + down, columns + across] for down in (-1, 0, 1) for across in (-1, 0, 1)]
    np.testing.assert_allclose(scene.overview.means.values, np.mean(around, axis=0), atol=1e-5)

    learn_tree(scene, ClusterSettings(4), Workers(), Progress())
    assert source.pixels_read < 1.2 * truth.size
    labels = cluster_scene(scene, ClusterSettings(4), Workers(), Progress()).labels.read()
    assert np.mean(labels[truth == 4] == 4) > 0.8 and not (labels[truth != 4] == 4).any()
    assert assess(labels, truth * (labels > 0)).oa > 0.999


@pytest.mark.parametrize("more", [{}, {"min_patch": 30}, {"keep_tree": True}])
def test_the_labels_are_the_same_without_their_confidence(more):
    scene = scene_of(terrain(400, 420))
    whole, lean = (
        cluster_scene(scene, ClusterSettings(6, only_labels=only, **more), Workers(), Progress())
        for only in (False, True)
    )
    np.testing.assert_array_equal(lean.labels.read(), whole.labels.read())
    assert whole.confidence.read().any() and not lean.confidence.read().any()
