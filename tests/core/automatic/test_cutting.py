"""Every K is a cut of one tree."""

import pickle
import re

import numpy as np
import pytest

from s2dl.core import S2DLError, cluster
from s2dl.core.clustering import cluster_scene
from s2dl.core.runtime.progress import Progress
from s2dl.core.runtime.workers import Workers
from s2dl.core.settings import ClusterSettings
from support.engine import cube_of, is_divided_once, scene_of, stripes, terrain

CUBE = terrain(70, 80)
CUBE[:5] = CUBE[30:40, 20:35] = np.nan
OPTIONS = [{}, {"min_patch": 30}, {"superpixels": 400}]


def fresh(count, **options):
    """A run that keeps no tree."""
    return cluster_scene(scene_of(CUBE), ClusterSettings(count, **options), Workers(), Progress())


def test_one_more_cluster_divides_one():
    result = cluster(CUBE, 5)
    maps = [result.cut(count) for count in range(1, 101)]
    assert all(map(is_divided_once, maps, maps[1:]))
    assert np.array_equal(maps[4], result.labels) and maps[4].dtype == result.labels.dtype


@pytest.mark.parametrize("options", OPTIONS, ids=str)
@pytest.mark.quality
def test_a_cut_is_the_map_of_a_fresh_run(options):
    result = pickle.loads(pickle.dumps(cluster(CUBE, **options)))
    for count in (2, 7, 70):
        assert np.array_equal(result.cut(count), fresh(count, **options).labels.read())


@pytest.mark.quality
def test_a_run_with_many_clusters_has_the_same_tree():
    many = cluster(CUBE, 900)
    for count in (6, 200, 850):
        assert np.array_equal(many.cut(count), fresh(count).labels.read())


@pytest.mark.parametrize("options", OPTIONS, ids=str)
@pytest.mark.parametrize("count", [4, 70])
def test_the_model_makes_the_map_again(count, options):
    result = fresh(count, keep_tree=True, **options)
    labels, confidence = result.model.predict(scene_of(CUBE), Workers(), Progress())
    assert np.array_equal(labels.read(), result.labels.read())
    assert np.abs(confidence.read() - result.confidence.read()).mean() < 0.02


@pytest.mark.quality
def test_the_log_admits_a_toss_up_and_only_that():
    logs = [" ".join(cluster(CUBE, seed=seed).log) for seed in range(4)]
    for log in logs:
        best, second = re.search(r"\(score (.+?)\)\. Runners-up: \d+ \((.+?)\)", log).groups()
        assert ("toss-up" in log) == (float(second) > 0.7 * float(best))
    assert any("toss-up" in log for log in logs)
    assert not any("toss-up" in line for line in cluster(cube_of(stripes(40, 60, 3))).log)


def test_cuts_that_cannot_be_made_name_the_fix():
    result = cluster(CUBE, 3)
    with pytest.raises(S2DLError, match=r"100 leaves.*again with CLUSTERS = 101"):
        result.cut(101)
    with pytest.raises(S2DLError, match="from 1 to 1000"):
        result.cut(0)
    with pytest.raises(S2DLError, match="mode='automatic'"):
        cluster(CUBE, 3, mode="published").cut(4)
    with pytest.raises(S2DLError, match=r"DETAIL must be .*“fine”"):
        cluster(CUBE, 3, detail="high")
