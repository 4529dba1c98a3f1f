"""A model for a map that was made without one."""

import numpy as np

from s2dl.core.image.plane import Plane
from s2dl.core.image.training import TrainingPatches, gather_patches
from s2dl.core.mapping import space
from s2dl.core.models import fitting
from s2dl.core.results import Clustering
from s2dl.core.runtime.progress import Progress
from s2dl.core.runtime.workers import Workers
from s2dl.core.settings import ClusterSettings
from support.engine import cube_of, scene_of, stripes


def fitted(cube, labels, superpixels):
    """The map that a model fitted to ``labels`` makes, and what the fit reported."""
    scene, progress, plane = scene_of(cube), Progress(), Plane.of(labels)
    count, settings = int(labels.max()), ClusterSettings(superpixels=superpixels)
    result = Clustering(plane, plane, count, plane, count, {}, {})
    model = fitting.fit_model(scene, result, settings, Workers(), progress)
    return model.predict(scene, Workers(), Progress())[0].read(), progress.journal


def test_a_cluster_outside_the_patches_that_are_learnt_from_is_kept(monkeypatch):
    def left_part(*arguments):
        training = gather_patches(*arguments)
        left = training.coordinates[:, 1] < 20
        rows = (training.features, training.coordinates, training.weights)
        return TrainingPatches(training.valid[:, :20], *(each[left] for each in rows))

    monkeypatch.setattr(space, "gather_patches", left_part)
    truth = stripes(30, 30, 3)
    # With a superpixel per pixel, none can straddle a border.
    np.testing.assert_array_equal(fitted(cube_of(truth), truth, truth.size)[0], truth)


def test_clusters_that_differ_only_in_place_give_a_warning_with_the_true_share():
    labels = stripes(30, 40, 4)
    again, journal = fitted(cube_of((labels + 1) // 2), labels, 40)
    assert f"reproduces {100 * np.mean(again == labels):.1f} %" in journal.warnings[0]
