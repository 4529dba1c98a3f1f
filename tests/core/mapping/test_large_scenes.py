"""Scenes that are learnt from a sample and mapped in tiles."""

from dataclasses import replace

import numpy as np
import pytest

from s2dl.core import S2DLError, cluster
from s2dl.core.clustering import cluster_scene
from s2dl.core.evaluation.accuracy import assess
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
