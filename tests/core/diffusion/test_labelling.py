import numpy as np
import pytest
from scipy.spatial.distance import cdist

from s2dl.core.diffusion import labelling
from s2dl.core.diffusion.labelling import (
    find_peaks,
    gap_scores,
    most_central,
    nearest_denser_of_few,
    spread_labels,
    vote,
)
from s2dl.core.runtime.progress import Progress
from support.engine import distance_matrix


def plain_labels(coordinates, densities, superpixels, clusters, backbone):
    """Modes, backbone and propagation, one point at a time. Points come densest first."""
    distances = distance_matrix(coordinates)
    reach = [row[:point].min() if point else row.max() for point, row in enumerate(distances)]
    modes = []
    for point in np.argsort(-densities * reach):
        if len(modes) < clusters and superpixels[point] not in superpixels[modes]:
            modes.append(point)
    labels = {mode: label for label, mode in enumerate(modes)}
    for rank in range(1, backbone + 1):
        for label, mode in enumerate(modes):
            labels.setdefault(np.argsort(distances[mode])[rank], label)
    for point in range(1, len(coordinates)):
        labels.setdefault(point, labels[distances[point, :point].argmin()])
    return [labels[point] for point in range(len(coordinates))]


@pytest.mark.parametrize("copies", [False, True])
@pytest.mark.parametrize(("size", "dimensions"), [(1, 1), (2, 3), (90, 2), (2500, 1), (2500, 9)])
def test_nearest_denser_matches_brute_force(monkeypatch, size, dimensions, copies):
    monkeypatch.setattr(labelling, "BLOCK_PAIRS", 20_000)
    random = np.random.default_rng(size)
    points = random.normal(size=(size, dimensions))
    points = points[random.integers(0, size // 100 + 1, size)] if copies else points
    parent = labelling.nearest_denser(points, Progress())
    distances = np.where(np.tri(size, k=-1, dtype=bool), cdist(points, points), np.inf)
    assert parent[0] == 0
    np.testing.assert_allclose(distances[np.arange(size), parent][1:], distances.min(axis=1)[1:])


@pytest.mark.parametrize("seed", range(20))
def test_labels_match_the_plain_procedure(seed):
    random = np.random.default_rng(seed)
    coordinates, densities = random.normal(size=(70, 3)), np.sort(random.random(70))[::-1]
    superpixels = random.integers(0, 15, 70)
    clusters, backbone = random.integers(1, 18), random.choice([0, 3, 12])
    peaks = find_peaks(coordinates, densities, superpixels, Progress())
    assert spread_labels(coordinates, peaks, clusters, backbone).tolist() == plain_labels(
        coordinates, densities, superpixels, clusters, backbone
    )


def test_the_largest_gap_counts_separate_blobs():
    random = np.random.default_rng(0)
    coordinates = 10 * np.eye(4)[random.integers(0, 4, 200)] + random.normal(0, 0.1, (200, 4))
    gaps = gap_scores(find_peaks(coordinates, np.linspace(2, 1, 200), np.arange(200), Progress()))
    assert max(gaps, key=gaps.get) == 4


def test_a_tied_vote_goes_to_the_lowest_label():
    labels, shares = vote(np.array([2, 1, 2, 3, 1, 0]), np.array([0, 0, 0, 1, 1, 2]))
    assert labels.tolist() == [2, 1, 0]
    np.testing.assert_allclose(shares, [2 / 3, 0.5, 1])


def test_the_most_central_clustering_lies_between_the_others():
    cuts = [(np.arange(12) >= cut).astype(int) for cut in (3, 9, 6)]
    assert most_central(cuts, np.ones(12)) == 2
    assert labelling.variation_of_information(cuts[0], 1 - cuts[0], np.ones(12)) == pytest.approx(0)


def test_the_nearest_denser_of_few_points_is_the_same():
    points = np.random.default_rng(0).normal(size=(400, 12))
    nearest = [0] + [np.argmin(((points[:at] - points[at]) ** 2).sum(1)) for at in range(1, 400)]
    assert nearest_denser_of_few(points, Progress()).tolist() == nearest
