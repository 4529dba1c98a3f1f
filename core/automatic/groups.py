"""Small groups of superpixels that the runs keep together. The tree's divisions run between them.

With only as many groups as leaves, their chance borders would be those of the clusters, and would
move with the seed and with the image's frame.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.linalg import qr

from ..image.basis import DIMENSIONS
from ..numerics.gaussians import Moments
from ..numerics.groups import compacted
from ..numerics.kmeans import settled, spread_in_batches
from ..numerics.linalg import principal_axes, product, squared_norms
from .sampling import Sampler
from .superpixels import Superpixels

GROUPS = 256
SAMPLE = 6000
KMEANS_ROUNDS = 4
RARE_GROUPS = 4
RARE_TRIALS = 30
LEAST_RARE_PIXELS = 12
# In spreads of the pixels within groups.
RARE_DISTANCE = 12.0
LEAST_VARIANCE = 1e-8
COORDINATES = 32
POWER_ROUNDS = 3


def find_groups(
    votes: sparse.csr_matrix, sampler: Sampler, random: np.random.Generator
) -> np.ndarray:
    """Each superpixel's group, by k-means in the diffusion map of "was put together by a run"."""
    some, weights = sampler.draw(SAMPLE, random)
    sample = votes[some]
    scales = ((sample.T @ weights + 1e-9) ** -0.5).astype(np.float32)
    sample = sparse.diags(np.sqrt(weights).astype(np.float32)) @ sample @ sparse.diags(scales)
    axes = random.normal(size=(votes.shape[1], COORDINATES + 8)).astype(np.float32)
    for _ in range(POWER_ROUNDS):
        axes = qr(sample.T @ (sample @ axes), mode="economic")[0]
    reached = (sample @ axes).astype(float)
    variances, turn = principal_axes(product(reached.T, reached), COORDINATES)
    points = votes @ (scales[:, None] * product(axes, turn * np.sqrt(variances))).astype(np.float32)
    points /= np.sqrt(squared_norms(points))[:, None] + 1e-30
    starts = spread_in_batches(points[some], GROUPS, weights, random)
    centres = settled(points[some], starts, weights, KMEANS_ROUNDS)
    return compacted(centres.assign(points))


def with_rare_groups(fine: Superpixels, groups: np.ndarray) -> np.ndarray:
    """Superpixels that are far from their groups, and like each other, get a group of their own.

    A material of a few dozen pixels weighs too little for any run to give it a cluster.
    """
    count, owners = int(groups.max()) + 1, fine.tile.superpixels
    pixels = Moments.of(fine.tile.features[:, :DIMENSIONS], groups[owners])
    variances, axes = principal_axes(pixels.pooled(), DIMENSIONS)
    whitening = axes / np.sqrt(np.maximum(variances, 0) + LEAST_VARIANCE)
    points = product(fine.tile.spectra[:, :DIMENSIONS], whitening)
    distances = squared_norms(points - product(pixels.means, whitening)[groups])
    far, groups, added = np.flatnonzero(distances > RARE_DISTANCE**2), groups.copy(), 0
    for _ in range(RARE_TRIALS):
        if not far.size or added == RARE_GROUPS:
            break
        first = far[(fine.areas[far] * distances[far]).argmax()]
        alike = squared_norms(points[far] - points[first]) < distances[first] / 4
        if fine.areas[far[alike]].sum() >= LEAST_RARE_PIXELS:
            groups[far[alike]] = count + added
            added += 1
        far = far[~alike]
    return compacted(groups)
