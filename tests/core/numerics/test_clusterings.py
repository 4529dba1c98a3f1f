"""k-means, Gaussians, mixtures and bisections."""

import numpy as np
import pytest
from scipy import sparse
from scipy.spatial.distance import cdist
from scipy.stats import multivariate_normal

from s2dl.core.numerics.bisection import bisect
from s2dl.core.numerics.gaussians import Gaussians
from s2dl.core.numerics.kmeans import (
    CHUNK_VALUES,
    kmeans,
    nearest_centre,
    spread_in_batches,
    weighted_sample,
)
from s2dl.core.numerics.linalg import randomised_svd
from s2dl.core.numerics.mixture import Mixtures


def test_posteriors_are_those_of_the_densities():
    random = np.random.default_rng(0)
    labels = np.repeat([0, 1, 2], [300, 100, 50])
    features = (random.normal(size=(450, 4)) * (1 + labels[:, None]) + labels[:, None]).astype("f4")
    model = Gaussians.fit(features, labels)
    parts = zip(model.weights, model.means, model.covariances)
    joint = np.array([w * multivariate_normal(m, c).pdf(features) for w, m, c in parts]).T
    assert np.allclose(model.means[1], features[labels == 1].mean(axis=0), atol=1e-5)
    assert np.allclose(model.posteriors(features)[0], joint / joint.sum(axis=1)[:, None], atol=1e-4)


def test_kmeans_follows_the_weights_and_stops_at_the_distinct_points():
    points, weights = np.array([[0.0], [1], [10], [10]]), np.array([3.0, 1, 1, 1])
    random = np.random.default_rng(0)
    assert sorted(kmeans(points, 2, weights, random).centres.ravel()) == [0.25, 10]
    assert len(kmeans(points, 4, weights, random).centres) == 3


def test_the_nearest_centre_is_found_in_every_chunk():
    random = np.random.default_rng(0)
    centres, points = random.normal(size=(500, 3)), random.normal(size=(CHUNK_VALUES // 200, 3))
    assert np.array_equal(nearest_centre(points, centres), cdist(points, centres).argmin(axis=1))


def test_the_randomised_svd_finds_the_leading_singular_vectors():
    random = np.random.default_rng(0)
    matrix = random.normal(size=(200, 40)) * 0.7 ** np.arange(40)
    values, axes = randomised_svd(sparse.csr_matrix(matrix, dtype=np.float32), 5, random)
    _, expected, rows = np.linalg.svd(matrix, full_matrices=False)
    assert values == pytest.approx(expected[:5], rel=1e-3)
    assert np.abs(rows[:5] @ axes) == pytest.approx(np.eye(5), abs=1e-2)


def test_a_weighted_sample_stands_for_all_the_points():
    random = np.random.default_rng(0)
    values = np.append(random.random(20_000), 50)
    drawn, weights = weighted_sample(values, 2000, random)
    assert len(drawn) == pytest.approx(2000, rel=0.1) and weights[-1] == 50
    assert weights @ values[drawn] == pytest.approx(values @ values, rel=0.05)


def test_starts_in_batches_reach_every_distinct_point_however_light():
    points, weights = np.arange(10.0).repeat(50)[:, None], np.logspace(0, -8, 10).repeat(50)
    starts = spread_in_batches(points, 64, weights, np.random.default_rng(0))
    assert len(starts) <= 64
    assert {*starts.ravel()} == {*range(10)}


def test_a_mixture_tells_a_narrow_cluster_from_a_wide_one_where_kmeans_cannot():
    random = np.random.default_rng(0)
    truth = np.repeat([0, 1], 1000)
    points = random.normal(size=(2000, 3)) * np.where(truth, 1, 0.1)[:, None] + truth[:, None] * 0.8
    ones = np.ones(2000)

    def accuracy(labels):
        return max(np.mean(labels == truth), np.mean(labels != truth))

    assert accuracy(kmeans(points, 2, ones, random).labels) < 0.9
    assert accuracy(Mixtures(points).labels(2, np.arange(2000), ones, random)) > 0.98


@pytest.mark.parametrize("seed", range(5))
def test_bisections_are_applied_in_turn_and_more_only_add_to_fewer(seed):
    random = np.random.default_rng(seed)
    points, weights = random.normal(size=(200, 3)), random.uniform(1, 3, 200)
    groups = random.integers(0, 4, 200)
    planes = bisect(points, weights, groups, 4, 40)
    expected = groups.copy()
    for new, (parent, normal, offset) in enumerate(zip(*vars(planes).values()), 4):
        expected[(expected == parent) & (points @ normal > offset)] = new
    assert np.array_equal(planes(points, groups, 4), expected)
    assert len(np.unique(expected)) == 40
    assert np.array_equal(bisect(points, weights, groups, 4, 20).offsets, planes.offsets[:16])


def test_bisecting_stops_at_the_distinct_points():
    points = np.repeat([[0.0], [1], [5]], 4, axis=0)
    assert len(bisect(points, np.ones(12), np.zeros(12, int), 1, 10)) == 2


@pytest.mark.parametrize("many", [False, True])
def test_posteriors_are_those_of_scipys_densities(many):
    random = np.random.default_rng(0)
    labels = np.arange(3000) % 5
    points = (random.normal(size=(3000, 4)) * (1 + labels[:, None]) + labels[:, None] + 30).astype(
        "f4"
    )
    fitted = Gaussians.fit(points, labels)
    parts = zip(fitted.weights, fitted.means, fitted.covariances)
    densities = np.transpose(
        [weight * multivariate_normal(*rest).pdf(points) for weight, *rest in parts]
    )
    offsets = points[:, None] - fitted.means
    distances = np.einsum("nki,kij,nkj->nk", offsets, np.linalg.inv(fitted.covariances), offsets)
    posteriors, nearest = fitted.posteriors(points, many)
    assert posteriors == pytest.approx(densities / densities.sum(axis=1, keepdims=True), abs=1e-4)
    assert nearest == pytest.approx(distances.min(axis=1), abs=1e-3)
