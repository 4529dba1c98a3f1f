from itertools import combinations

import numpy as np
import pytest

from s2dl.core.evaluation.comparison.unmixing import abundances, largest_simplex, subspace_size
from s2dl.core.runtime.progress import Progress


def mixtures(count, pixels, bands, noise):
    random = np.random.default_rng(count)
    clean = random.dirichlet(np.ones(count), pixels) @ random.random((count, bands))
    return clean + noise * random.uniform(0.5, 1.5, bands) * random.normal(size=clean.shape)


@pytest.mark.parametrize("noise", [0, 1e-3])
@pytest.mark.parametrize("count", [2, 6])
def test_hysime_counts_the_materials(count, noise):
    assert subspace_size(mixtures(count, 2000, 30, noise)) == count


@pytest.mark.parametrize("noise", [0.06, 0.1, 0.2])
def test_hysime_matches_a_regression_for_each_band_where_noise_hides_materials(noise):
    spectra = mixtures(10, 400, 24, noise)
    signal = np.empty_like(spectra)
    for band in range(24):
        others = np.delete(spectra, band, axis=1)
        signal[:, band] = others @ np.linalg.lstsq(others, spectra[:, band], rcond=None)[0]
    axes, variances = np.linalg.svd(signal)[2], ((spectra - signal) ** 2).mean(axis=0)
    kept = [((spectra @ axis) ** 2).mean() > 2 * variances @ axis**2 for axis in axes]
    assert subspace_size(spectra) == sum(kept) < 10


@pytest.mark.parametrize("copies", [0, 200])
def test_avmax_finds_the_largest_of_all_simplices(copies):
    points = np.random.default_rng(1).normal(size=(16, 3))
    lifted = np.column_stack([points, np.ones(16)])
    best = max(combinations(range(16), 4), key=lambda rows: abs(np.linalg.det(lifted[list(rows)])))
    spectra = np.vstack([points, np.tile(points.mean(axis=0), (copies, 1))])
    corners = largest_simplex(spectra, 4, 10, np.random.default_rng(0), Progress())
    assert sorted(corners) == list(best)


def test_abundances_are_the_best_fit_without_negative_weights():
    spectra = 1e-9 * mixtures(3, 40, 8, 0.1)
    endmembers, expected = spectra[:3], []
    for spectrum in spectra:
        fits = [np.zeros(3)]
        for used in (list(each) for size in (1, 2, 3) for each in combinations(range(3), size)):
            fits.append(np.zeros(3))
            fits[-1][used] = np.linalg.lstsq(endmembers[used].T, spectrum, rcond=None)[0]
        allowed = [fit for fit in fits if fit.min() >= 0]
        expected.append(min(allowed, key=lambda fit: np.linalg.norm(fit @ endmembers - spectrum)))
    np.testing.assert_allclose(abundances(spectra, endmembers, Progress()), expected, atol=1e-8)
