"""Linear unmixing: how many endmembers there are, which pixels they are, and their abundances."""

from __future__ import annotations

import numpy as np
from scipy.linalg import eigh, qr
from scipy.optimize import nnls

from ...numerics.linalg import principal_axes, product
from ...runtime.progress import Progress

# Relative to the mean power of a band. It keeps a regression on dependent bands solvable.
RIDGE = 1e-12
MOST_SWEEPS = 20
LEAST_GAIN = 1e-9
ROWS_PER_STEP = 1024


def subspace_size(spectra: np.ndarray) -> int:
    """HySime (Bioucas-Dias and Nascimento, 2008), for (pixels, bands) that are not centred.

    A band's noise is what the other bands cannot predict. An eigenvector of the rest is kept if
    the power along it exceeds twice the noise's, as leaving it out would then raise the error.
    """
    observed = product(spectra.T, spectra) / len(spectra)
    floor = RIDGE * (np.trace(observed) / len(observed) or 1)
    powers, axes = eigh(observed)
    precision = product(axes / (np.maximum(powers, 0) + floor), axes.T)
    # Column b of this turns a spectrum into the residual of band b's regression on all others.
    residual = precision / np.diag(precision)
    noise = (residual * product(observed, residual)).sum(axis=0) + floor
    predicted = np.identity(len(observed)) - residual
    axes = eigh(product(predicted.T, product(observed, predicted)))[1]
    power = (axes * product(observed, axes)).sum(axis=0)
    return int((power > 2 * (noise[:, None] * axes**2).sum(axis=0)).sum())


def largest_simplex(
    spectra: np.ndarray, count: int, starts: int, random: np.random.Generator, progress: Progress
) -> np.ndarray:
    """AVMAX: the ``count`` pixels that span the largest simplex found from random ``starts``.

    Volumes are taken on ``count`` - 1 principal components, along all of which spectra must vary.
    """
    centred = spectra - spectra.mean(axis=0)
    reduced = product(centred, principal_axes(product(centred.T, centred), count - 1)[1])
    # Whitening scales all volumes alike, and keeps the determinants well conditioned.
    points = np.column_stack([reduced / reduced.std(axis=0), np.ones(len(spectra))])
    best, largest = np.arange(count), -np.inf
    for start in range(starts):
        progress.step(start / starts)
        corners = _grown(points, random.normal(size=(count, count)), progress)
        volume = np.linalg.slogdet(points[corners])[1]
        if volume > largest + LEAST_GAIN:
            best, largest = corners, volume
    return best


def _grown(points: np.ndarray, simplex: np.ndarray, progress: Progress) -> np.ndarray:
    """Move one corner after another to the point that is farthest from the opposite face.

    The first ``simplex`` need not consist of points: random pixels may be copies, and span nothing.
    """
    corners = np.full(len(simplex), -1)
    for _ in range(MOST_SWEEPS):
        progress.check()
        before = corners.copy()
        for corner in range(len(simplex)):
            # By Cramer's rule, the factor by which each point would change the volume.
            factors = np.abs(product(points, np.linalg.inv(simplex)[:, [corner]]))
            if corners[corner] < 0 or factors.max() > 1 + LEAST_GAIN:
                corners[corner] = factors.argmax()
                simplex[corner] = points[corners[corner]]
        if np.array_equal(corners, before):
            break
    return corners


def abundances(spectra: np.ndarray, endmembers: np.ndarray, progress: Progress) -> np.ndarray:
    """(pixels, endmembers): the non-negative least-squares weights of the endmembers."""
    # In the endmembers' own span the solutions are the same, and each problem is far smaller.
    # Its scale is set to 1 because some versions of SciPy stop at an absolute tolerance.
    basis, triangle = qr(endmembers.T, mode="economic")
    scale = np.abs(triangle).max() or 1
    triangle, targets = triangle / scale, product(spectra, basis) / scale
    weights = np.empty((len(spectra), len(endmembers)))
    for row, target in enumerate(targets):
        if row % ROWS_PER_STEP == 0:
            progress.step(row / len(targets))
        weights[row] = nnls(triangle, target, maxiter=100 * len(endmembers))[0]
    return weights
