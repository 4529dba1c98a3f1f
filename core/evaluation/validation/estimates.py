"""Areas and accuracies from a stratified random sample.

These are the estimators of Stehman (2014), doi:10.1080/01431161.2014.930207. Where the strata are
the map's classes, they equal those of Olofsson et al. (2014), doi:10.1016/j.rse.2014.02.015.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

Z_95 = 1.96
# As is customary, the finite population correction applies only above this sampling fraction.
LEAST_CORRECTED_FRACTION = 0.05
# The most that a share's variance can be. It stands in where one answer cannot tell.
LARGEST_VARIANCE = 0.25


@dataclass(frozen=True)
class Population:
    """``areas[stratum, class]`` is the area that the map gives a class within a stratum.

    ``pixels`` has each stratum's number of sampling units, and may be infinite.
    """

    areas: np.ndarray
    pixels: np.ndarray


@dataclass(frozen=True)
class ValidationPoints:
    """Per point its stratum, mapped class and true class, all from 0, and its pixel's area."""

    strata: np.ndarray
    mapped: np.ndarray
    true: np.ndarray
    areas: np.ndarray


@dataclass(frozen=True)
class Estimate:
    """A value and half its 95 % interval. Both are NaN where the sample cannot tell."""

    value: float
    margin: float

    def times(self, factor: float) -> Estimate:
        return Estimate(self.value * factor, self.margin * factor)


UNKNOWN = Estimate(np.nan, np.nan)


@dataclass(frozen=True)
class Estimates:
    """Of the ``assessed`` area: that of the strata with ``answers``, which has a count for each.

    ``matrix[mapped, true]`` is in shares of that area, and ``counts`` in points. The lists go by
    class.
    """

    assessed: float
    answers: np.ndarray
    matrix: np.ndarray
    counts: np.ndarray
    overall: Estimate
    areas: list[Estimate]
    users: list[Estimate]
    producers: list[Estimate]


def estimate(population: Population, answers: ValidationPoints) -> Estimates:
    design, classes = _Design(population, answers), population.areas.shape[1]
    everywhere, right = np.ones(len(answers.true), bool), answers.mapped == answers.true
    assessed = population.areas[design.counts > 0]
    areas, users, producers = [], [], []
    for index in range(classes):
        is_mapped, is_true = answers.mapped == index, answers.true == index
        holds_it = population.areas[:, index] > 0
        users.append(design.ratio(is_mapped & right, is_mapped, holds_it))
        # The rest of the map says little of a class that lies mostly where nobody looked.
        is_seen = 2 * assessed[:, index].sum() >= population.areas[:, index].sum()
        areas.append(
            design.ratio(is_true, everywhere).times(assessed.sum()) if is_seen else UNKNOWN
        )
        producers.append(design.ratio(is_true & right, is_true) if is_seen else UNKNOWN)
    cells = answers.mapped * classes + answers.true
    return Estimates(
        float(assessed.sum()),
        design.counts,
        np.bincount(cells, design.weights, classes**2).reshape(classes, classes),
        np.bincount(cells, minlength=classes**2).reshape(classes, classes),
        design.ratio(right, everywhere),
        areas,
        users,
        producers,
    )


class _Design:
    """``weights`` are the shares of the assessed area that the points stand for."""

    def __init__(self, population: Population, answers: ValidationPoints) -> None:
        self._strata, strata = answers.strata, len(population.pixels)
        self.counts = np.bincount(answers.strata, minlength=strata)
        sizes = population.areas.sum(axis=1) * (self.counts > 0)
        self._shares = sizes / sizes.sum()
        # Pixels are drawn with equal chance, but differ in area in a geographic CRS.
        sampled = np.bincount(answers.strata, answers.areas, strata)
        self._within = answers.areas / sampled[answers.strata]
        self.weights = self._within * self._shares[answers.strata]
        fractions = np.minimum(self.counts / np.maximum(population.pixels, 1), 1)
        self._unsampled = 1 - fractions * (fractions > LEAST_CORRECTED_FRACTION)

    def ratio(
        self, part: np.ndarray, whole: np.ndarray, within: np.ndarray | bool = True
    ) -> Estimate:
        """The area where ``part`` holds over that where ``whole`` does.

        Only the strata ``within`` can hold the whole.
        """
        total = self.weights[whole].sum()
        if not total:
            return UNKNOWN
        value, counts = self.weights[part].sum() / total, self.counts
        residuals = part - value * whole
        residuals -= np.bincount(self._strata, self._within * residuals)[self._strata]
        squares = np.bincount(self._strata, (self._within * residuals) ** 2, len(counts))
        of_means = squares * counts / np.maximum(counts - 1, 1)
        of_means = np.where((counts == 1) & within, LARGEST_VARIANCE, of_means)
        variance = np.sum(self._shares**2 * self._unsampled * of_means)
        # Rounding leaves a little where all answers agree.
        margin = round(float(Z_95 * np.sqrt(variance) / total), 14)
        return Estimate(float(value), margin)
