"""Removing what sets parts of an image apart whatever their cover: a seam, or haze."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.linalg import eigh

from ..numerics.groups import group_means
from ..numerics.kmeans import kmeans
from ..numerics.linalg import product, squared_norms
from ..runtime.progress import Progress
from .basis import Basis, mapped
from .training import TrainingPatches

LAG = 8
# The share of a trend's variance that may lie between pixels this lag apart.
MOST_LOCAL_SHARE = 0.1
SAMPLED = 20_000
LEAST_PAIRS = 1000
RIDGE = 1e-6
KINDS, ROUNDS = 6, 3


def without_trend(
    training: TrainingPatches, basis: Basis, progress: Progress
) -> tuple[TrainingPatches, Basis]:
    """Project out the direction of the features that is most bound to place, if it is a trend.

    A coast or a large field is bound to place too. But it is stronger than what changes nearby on
    at least one of its sides, while a trend lies faintly over covers that vary on both.
    """
    first, second = training.pairs(LAG)
    if len(first) < LEAST_PAIRS:
        return training, basis
    step = len(first) // SAMPLED + 1
    here = training.features[first[::step]].astype(float)
    steps = (here - training.features[second[::step]]) / 2**0.5
    here -= here.mean(axis=0)
    total, local = (product(rows.T, rows) / len(rows) for rows in (here, steps))
    ridge = (RIDGE * np.trace(total) or 1.0) * np.eye(len(total))
    shares, axes = eigh(local + ridge, total + ridge)
    pattern = product(total, axes[:, :1])
    trend = product(here, axes[:, :1])
    side = trend[:, 0] > 0
    if shares[0] > MOST_LOCAL_SHARE or side.all() or not side.any():
        return training, basis
    if (pattern**2).sum() > min(np.median(squared_norms(steps[half])) for half in (side, ~side)):
        return training, basis
    progress.note(
        "A faint difference between parts of the image, like a mosaic's seam or haze, is ignored. "
        f"It holds {100 * (pattern**2).sum() / np.trace(total):.1f} % of the variance."
    )
    effect = pattern
    for _ in range(ROUNDS):
        effect = _within_covers(here, trend, effect)
    matrix = np.eye(len(total)) - axes[:, :1] * effect.T
    black = product(basis.black[None], matrix)[0]
    basis = replace(basis, projection=basis.projection.then(matrix), black=black)
    return replace(training, features=mapped(training.features, matrix)), basis


def _within_covers(features: np.ndarray, trend: np.ndarray, pattern: np.ndarray) -> np.ndarray:
    """The features' slopes on the ``trend`` among pixels of one kind of cover, as a column.

    Slopes over all pixels also hold the chance of which covers lie under the trend. The kinds are
    found without its ``pattern`` so far.
    """
    rest, random = features - trend * pattern.T, np.random.default_rng(0)
    kinds = kmeans(rest, KINDS, np.ones(len(rest)), random).labels
    within = trend - group_means(trend, kinds, KINDS)[kinds]
    variance = float((within**2).sum())
    return product(features.T, within) / variance if variance > RIDGE * len(trend) else pattern
