"""Step 3: small groups of superpixels that the runs keep together."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..numerics.groups import compacted, group_sums
from ..numerics.kmeans import settled, spread_in_batches, weighted_sample
from ..numerics.linalg import product, randomised_svd, squared_norms
from . import constants
from .superpixels import FineSuperpixels


@dataclass(frozen=True)
class Groups:
    """What the tree is grown from. Each superpixel counts by its weight.

    ``sizes`` has each group's weight, and ``sums`` is the (groups, components) sum of its spectra
    and features. ``agreement`` is (groups, groups): the dot products of their summed votes.
    """

    sizes: np.ndarray
    sums: np.ndarray
    agreement: np.ndarray


def find_groups(
    fine: FineSuperpixels, votes: sparse.csr_matrix, random: np.random.Generator
) -> tuple[np.ndarray, Groups]:
    """Each superpixel's group, from 0, and the groups."""
    owners = _consensus_groups(votes, fine.weights, random)
    members = sparse.csr_matrix((fine.weights, (owners, np.arange(len(owners)))))
    held = (members @ votes).toarray()
    spectra = np.hstack([fine.seen(view) for view in constants.GAIN_VIEWS])
    sums = group_sums(spectra * fine.weights[:, None], owners, len(held))
    return owners, Groups(np.bincount(owners, fine.weights), sums, product(held, held.T))


def _consensus_groups(
    votes: sparse.csr_matrix, weights: np.ndarray, random: np.random.Generator
) -> np.ndarray:
    """Spectral clustering of the graph that links each superpixel to its clusters in the runs.

    That is the bipartite consensus of Fern and Brodley (2004): k-means on the votes' leading
    singular vectors, where each cluster's column is divided by the root of its size.
    """
    some, weights = weighted_sample(weights, constants.GROUP_SAMPLE, random)
    scales = ((votes[some].T @ weights + 1e-9) ** -0.5).astype(np.float32)
    sample = sparse.diags(np.sqrt(weights).astype(np.float32)) @ votes[some] @ sparse.diags(scales)
    values, axes = randomised_svd(sample, constants.GROUP_DIMENSIONS, random)
    points = votes @ (scales[:, None] * axes * values).astype(np.float32)
    points /= np.sqrt(squared_norms(points))[:, None] + 1e-30
    starts = spread_in_batches(points[some], constants.GROUPS, weights, random)
    return compacted(settled(points[some], starts, weights, rounds=4).assign(points))
