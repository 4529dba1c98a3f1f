"""Each method's own step, against a slow and obvious version of it."""

from collections import Counter

import numpy as np
import pytest
from scipy import ndimage
from scipy.optimize import nnls
from scipy.sparse.csgraph import floyd_warshall

from s2dl.core.diffusion.labelling import find_peaks, spread_labels
from s2dl.core.evaluation.accuracy import assess
from s2dl.core.evaluation.comparison import dlss, dsirc, dvic, pgdpc, spgdpc
from s2dl.core.evaluation.comparison.forerunners import diffusion_learning, walk_on
from s2dl.core.evaluation.comparison.pixelindex import PixelIndex
from s2dl.core.evaluation.comparison.pixels import read_pixels
from s2dl.core.runtime.progress import Progress
from s2dl.core.runtime.workers import Workers
from s2dl.core.settings import ClusterSettings
from support.engine import cube_of, distance_matrix, scene_of, stripes, terrain

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def pixels_of(cube, **settings):
    return read_pixels(scene_of(cube), ClusterSettings(**settings), Workers(), Progress())


def ranked_of(cube, **settings):
    return pixels_of(cube, **settings).searched(Workers(), Progress())


def with_holes(cube):
    cube[3:6, 4:7] = cube[0, 0] = cube[-2, 5] = np.nan
    return cube


def plain_pgdpc(points, densities, found, clusters):
    distances, count = distance_matrix(points), len(points)
    parent, peak_of, depth = list(range(count)), list(range(count)), np.zeros(count)
    for point in range(count):
        if denser := [other for other in found[point] if other < point]:
            above = parent[point] = min(denser, key=distances[point].__getitem__)
            peak_of[point], depth[point] = peak_of[above], depth[above] + distances[point, above]
    peaks = sorted(set(peak_of))
    links = np.full((len(peaks), len(peaks)), np.inf)
    for point in range(count):
        for other in found[point]:
            ends = peaks.index(peak_of[point]), peaks.index(peak_of[other])
            links[ends] = min(links[ends], depth[point] + distances[point, other] + depth[other])
    paths, scores = floyd_warshall(links, directed=False), {0: np.inf}
    for index, peak in list(enumerate(peaks))[1:]:
        parent[peak] = peaks[paths[index, :index].argmin()]
        scores[peak] = densities[peak] * paths[index, :index].min()
    modes = sorted(scores, key=scores.get, reverse=True)[:clusters]
    labels = []
    for point in range(count):
        labels.append(modes.index(point) if point in modes else labels[parent[point]])
    return labels, scores


def test_pgdpc_matches_the_plain_procedure():
    cube = np.random.default_rng(0).random((18, 20, 2))
    pixels = ranked_of(cube, neighbors=6)
    expected, scores = plain_pgdpc(pixels.spectra, pixels.densities, pixels.found, 5)
    assert len(scores) > 15
    peaks = pgdpc.geodesic_peaks(pixels.spectra, pixels.densities, pixels.found, Progress())
    np.testing.assert_allclose(peaks.score[list(scores)[1:]], list(scores.values())[1:], 1e-5)
    assert pgdpc.pgdpc(pixels, ClusterSettings(5), Workers(), Progress()).tolist() == expected


def test_pgdpc_joins_the_nearest_parts_where_no_path_leads():
    truth = stripes(10, 30, 3)
    cube = np.array([0, 1, 2, 9.0])[truth][:, :, None] + 0.01 * terrain(10, 30, 2) + 5
    pixels = ranked_of(cube)
    labels = pgdpc.pgdpc(pixels, ClusterSettings(2), Workers(), Progress())
    assert assess(pixels.as_plane(labels).read(), (truth == 3) + 1).oa == 1


def test_pgdpc_spends_no_cluster_on_clumps_of_equal_pixels():
    line = np.random.default_rng(0).normal(np.repeat([10, 15], 300), 1)
    # Each clump lies just too far off the line for any path to reach it.
    clumps = np.repeat([[10, 10.2], [10.3, 10.2]], 25, axis=0)
    cube = np.vstack([np.column_stack([line, np.full(600, 10)]), clumps])[None]
    pixels = ranked_of(cube)
    labels = pixels.as_plane(pgdpc.pgdpc(pixels, ClusterSettings(2), Workers(), Progress())).read()
    assert assess(labels[0], np.repeat([1, 2, 1], [300, 300, 50])).oa > 0.9


def test_pgdpc_gives_k_clusters_from_fewer_peaks():
    pixels = ranked_of(terrain(4, 5))
    assert len(set(pgdpc.pgdpc(pixels, ClusterSettings(4), Workers(), Progress()))) == 4


def test_the_gaussian_filter_is_scipys_over_the_valid_pixels():
    cube = with_holes(terrain(12, 15))
    valid = np.isfinite(cube[:, :, 0])
    sums = ndimage.gaussian_filter(np.nan_to_num(cube), (1.5, 1.5, 0), mode="constant", truncate=2)
    weights = ndimage.gaussian_filter(1.0 * valid, 1.5, mode="constant", truncate=2)
    smooth = spgdpc.blurred(cube[valid], np.argwhere(valid), 1.5, Progress())
    np.testing.assert_allclose(smooth, sums[valid] / weights[valid, None], atol=1e-12)


def test_s_pgdpc_is_pgdpc_on_the_superpixels_mean_spectra():
    pixels = pixels_of(with_holes(terrain(36, 36, 4)), superpixels=200)
    smooth = spgdpc.blurred(pixels.spectra, pixels.places, 1, Progress())
    superpixels = spgdpc.superpixel_means(smooth, pixels.places, 200, Progress())[0]
    means = np.array([smooth[superpixels == each].mean(axis=0) for each in np.unique(superpixels)])
    near = np.sort(distance_matrix(means))[:, 1:11]
    densities = np.exp(-((near / np.median(near)) ** 2)).sum(axis=1)
    order = np.argsort(-densities)
    found = np.argsort(distance_matrix(means[order]))[:, :11]
    expected = np.array(plain_pgdpc(means[order], densities[order], found, 4)[0]) + 1
    labels = spgdpc.s_pgdpc(pixels, ClusterSettings(4), Workers(), Progress()).read()
    expected = expected[np.argsort(order)][superpixels]
    np.testing.assert_array_equal(labels[tuple(pixels.places.T)], expected)


@pytest.mark.parametrize("radius", [1, 3])
def test_the_two_passes_of_dlss_match_the_plain_procedure(radius):
    pixels = ranked_of(with_holes(cube_of(stripes(16, 24, 3), 2, noise=0.45)))
    peaks = find_peaks(pixels.spectra, pixels.densities, np.arange(len(pixels.places)), Progress())
    apart = distance_matrix(pixels.places)
    expected = {mode: label for label, mode in enumerate(peaks.ranked[:3])}

    def consensus(pixel):
        window = np.flatnonzero((apart[pixel] > 0) & (apart[pixel] <= radius))
        votes = Counter(expected[other] for other in window if other in expected)
        return next((label for label in votes if votes[label] > len(window) / 2), None)

    for pixel, parent in enumerate(peaks.parent):
        if parent in expected and consensus(pixel) in (None, expected[parent]):
            expected.setdefault(pixel, expected[parent])
    for pixel, parent in enumerate(peaks.parent):
        spatial = consensus(pixel)
        expected.setdefault(pixel, expected[parent] if spatial is None else spatial)
    labels = dlss.two_passes(peaks, 3, dlss.windows_of(pixels.places, radius), Progress())
    assert labels.tolist() == [expected[pixel] for pixel in range(len(labels))]
    assert (labels != spread_labels(pixels.spectra, peaks, 3)).any()


def test_dlss_corrects_stray_pixels_that_dl_leaves():
    truth, settings = stripes(24, 30, 2), ClusterSettings(2)
    pixels = ranked_of(cube_of(truth, noise=0.6), clusters=2)
    plain = diffusion_learning(pixels, settings, Workers(), Progress(), spatial=False)
    checked = dlss.dlss(pixels, settings, Workers(), Progress())
    errors = [1 - assess(pixels.as_plane(each).read(), truth).oa for each in (plain, checked)]
    assert errors[1] < errors[0] / 2


def test_purity_is_the_largest_share_of_a_mixed_pixel():
    random = np.random.default_rng(0)
    shares = np.vstack([np.identity(4), random.dirichlet(np.ones(4), 1996)])
    cube = shares @ random.random((4, 20)) + random.normal(0, 1e-3, (2000, 20))
    progress = Progress()
    purity = dvic.purity(pixels_of(cube.reshape(40, 50, 20)), 0, progress)
    assert progress.journal.notes == ["Purity comes from 4 endmembers."]
    np.testing.assert_allclose(purity, shares.max(axis=1), atol=0.02)


def test_d_vic_matches_the_plain_procedure():
    pixels = ranked_of(np.random.default_rng(0).random((18, 20, 5)), clusters=4, time=4)
    dense, pure = pixels.densities, dvic.purity(pixels, 0, Progress())
    ranks = 2 / (dense.max() / dense + pure.max() / pure)
    apart = distance_matrix(
        walk_on(pixels.graph(False, Workers(), Progress()), 10, Progress()).at(4)
    )
    better = np.where(ranks > ranks[:, None], apart, np.inf)
    expected = np.zeros(len(ranks), int)
    expected[np.argsort(-ranks * better.min(axis=1))[:4]] = np.arange(1, 5)
    for pixel in np.argsort(-ranks):
        expected[pixel] = expected[pixel] or expected[better[pixel].argmin()]
    arguments = (pixels, ClusterSettings(4), Workers(), Progress())
    np.testing.assert_array_equal(dvic.d_vic(*arguments) + 1, expected)
    assert assess(diffusion_learning(*arguments, spatial=False) + 1, expected).oa < 1


def test_the_reaches_of_dsirc_follow_the_ici_rule():
    image = with_holes(stripes(14, 20, 2) + np.random.default_rng(0).normal(0, 0.1, (14, 20)))
    places = np.argwhere(np.isfinite(image))
    steps = np.abs(np.hstack([np.diff(image, axis=axis).ravel() for axis in (0, 1)]))
    margin, padded = 1.5 * np.nanmedian(steps) / 0.6745 / 2**0.5, np.full((32, 38), np.nan)
    padded[9:-9, 9:-9] = image

    def reach(place, direction):
        line = padded[tuple((9 + place + np.outer(range(9), direction)).T)]
        lengths = np.array([1, 2, 3, 5, 7, 9])
        means, half = np.cumsum(line)[lengths - 1] / lengths, margin / np.sqrt(lengths)
        meet = [(means - half)[:end].max() <= (means + half)[:end].min() for end in range(1, 7)]
        return lengths[meet].max() - 1

    reaches = dsirc.adaptive_reaches(image[np.isfinite(image)], PixelIndex(places), 1.5)
    assert reaches.tolist() == [[reach(at, way) for at in places] for way in dsirc.DIRECTIONS]
    assert np.unique(reaches).tolist() == [0, 1, 2, 4, 6, 8]


def test_dsirc_rebuilds_each_pixel_from_its_polygon():
    pixels = pixels_of(with_holes(cube_of(stripes(9, 10, 2), 4, noise=0.3)))
    reaches = dsirc.adaptive_reaches(
        pixels.spectra[:, 0].astype(float), PixelIndex(pixels.places), 1
    )
    correlations, expected = np.corrcoef(pixels.bands), []
    assert correlations.min() < 0
    for pixel, place in enumerate(pixels.places):
        corners = reaches[:, [pixel]] * np.array(dsirc.DIRECTIONS)
        inside = np.zeros(len(pixels.places), bool)
        for one, other in zip(corners, np.roll(corners, 1, axis=0)):
            # A point is in a triangle if it is a mixture of the three corners.
            triangle = np.array([[0, 0, 1], [*one, 1], [*other, 1]], float).T
            offsets = pixels.places - place
            boxed = ((offsets >= triangle[:2].min(1)) & (offsets <= triangle[:2].max(1))).all(1)
            for at in np.flatnonzero(boxed & ~inside):
                inside[at] = nnls(triangle, np.append(offsets[at], 1.0))[1] < 1e-6
        weights = inside * correlations[pixel].clip(min=0)
        expected.append(np.average(pixels.bands, axis=0, weights=weights))
    np.testing.assert_allclose(dsirc.reconstructed(pixels, 1, Progress()).bands, expected, 1e-5)


@pytest.mark.parametrize("bands", [1, 6])
def test_dsirc_removes_noise_and_keeps_edges(bands):
    truth = stripes(20, 30, 3)
    clean = cube_of(truth, bands, noise=0).reshape(-1, bands)
    pixels = pixels_of(cube_of(truth, bands, noise=0.05))
    errors = dsirc.reconstructed(pixels, dsirc.THRESHOLD, Progress()).bands - clean
    assert errors.std() < 0.05 / 3
    assert np.abs(errors).max() < 0.2
