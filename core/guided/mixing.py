"""How much each view counts, learnt from the answers by their marginal likelihood."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.linalg import inv

from ..numerics.linalg import product
from .kernel import Views, similarity

# What each view counts for before any answer is known. The pixel's own spectrum carries furthest.
PRIOR_WEIGHTS: tuple[float, ...] = (0.45, 0.2, 0.25, 0.1)
PRIOR_OFFSET = 0.1
PRIOR_NOISE = 0.1
LEAST_NOISE = 0.002
PRIOR_STRENGTH = 1.0
ROUNDS = 25
# A view with less weight is dropped, which saves comparing every pixel in it.
LEAST_WEIGHT = 0.01


@dataclass(frozen=True)
class Mix:
    """The views' ``weights``, which sum to 1, and in that unit the variance of a class's overall
    level (``offset``) and of an answer (``noise``). The nearby view counts positions in units of
    ``reach``.
    """

    weights: tuple[float, ...] = PRIOR_WEIGHTS
    offset: float = PRIOR_OFFSET
    noise: float = PRIOR_NOISE
    reach: float = 1.0


def fit_mix(views: Views, targets: np.ndarray, reach: float) -> Mix:
    """The mix that best explains ``targets``: (answers, classes), each row summing to 0.

    The answers must be independent. Pixels of one polygon would make nearness explain everything.
    """
    count, freedom = len(views), targets.shape[1] - 1
    parts = [similarity(array, array) for array in views.precise().within(reach).arrays]
    flat = np.reshape([*parts, np.ones((count, count)), np.eye(count)], (len(parts) + 2, -1))
    prior = np.array([*PRIOR_WEIGHTS, PRIOR_OFFSET, PRIOR_NOISE])
    weights = prior / targets.shape[1]
    for _ in range(ROUNDS):
        inverse = inv(np.einsum("k,ki->i", weights, flat).reshape(count, count))
        solved = product(inverse, targets)
        # The likelihood's slope in each weight is `gain - cost`; scaling by the root of their
        # ratio climbs it and keeps the weights positive. The prior holds only their proportions.
        gain = np.einsum("ki,i->k", flat, product(solved, solved.T).ravel())
        cost = freedom * np.einsum("ki,i->k", flat, inverse.ravel())
        usual = prior * np.sqrt((weights / prior).sum() / (prior / weights).sum())
        gain += PRIOR_STRENGTH * usual / weights**2
        cost += PRIOR_STRENGTH / usual
        weights *= np.sqrt(gain / cost)
        weights[-1] = max(weights[-1], LEAST_NOISE * weights[:-2].sum())
    shares = weights[:-2]
    shares[shares < LEAST_WEIGHT * shares.sum()] = 0
    weights /= shares.sum()
    *_, offset, noise = weights.tolist()
    return Mix(tuple(shares.tolist()), offset, noise, reach)
