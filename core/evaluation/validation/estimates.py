"""Areas and accuracies from a stratified random sample.

These are the estimators of Stehman (2014), doi:10.1080/01431161.2014.930207. Where the strata are
the map's classes, they equal those of Olofsson et al. (2014), doi:10.1016/j.rse.2014.02.015.
"""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from .limits import AGAINST, FOR, NEITHER, Share, unsampled

Z_95 = 1.96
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
    """A value, its ``margin`` of 1.96 standard errors, and the 95 % limits of `Share.limits`.

    All are NaN where the sample cannot tell. Otherwise ``share`` is what the limits came from.
    """

    value: float
    margin: float
    low: float
    high: float
    share: Share | None = field(default=None, compare=False, repr=False)

    def times(self, factor: float) -> Estimate:
        numbers = (each * factor for each in (self.value, self.margin, self.low, self.high))
        value, margin, low, high = numbers
        return Estimate(value, margin, low, high, self.share)


UNKNOWN = Estimate(np.nan, np.nan, np.nan, np.nan)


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
    sizes, areas, users, producers = population.areas.sum(axis=1), [], [], []
    for index in range(classes):
        is_mapped, is_true = answers.mapped == index, answers.true == index
        mapped = population.areas[:, index] / np.where(sizes > 0, sizes, 1)
        users.append(design.ratio(is_mapped & right, is_mapped, mapped, mapped))
        # The rest of the map says little of a class that lies mostly where nobody looked.
        is_seen = 2 * assessed[:, index].sum() >= population.areas[:, index].sum()
        areas.append(
            design.ratio(is_true, everywhere).times(assessed.sum()) if is_seen else UNKNOWN
        )
        found = design.ratio(is_true & right, is_true, mapped, 1 - mapped) if is_seen else UNKNOWN
        producers.append(found)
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
        self._pixels, self._unsampled = population.pixels, unsampled(self.counts, population.pixels)

    def ratio(
        self,
        part: np.ndarray,
        whole: np.ndarray,
        room_for: np.ndarray | float = 1.0,
        room_against: np.ndarray | float = 1.0,
    ) -> Estimate:
        """The area where ``part`` holds over that where ``whole`` does.

        By stratum, the map leaves only so much ``room_for`` the part, and ``room_against`` it for
        the rest of the whole.
        """
        total = self.weights[whole].sum()
        if not total:
            return UNKNOWN
        value, counts = self.weights[part].sum() / total, self.counts
        residuals = part - value * whole
        residuals -= np.bincount(self._strata, self._within * residuals)[self._strata]
        squares = np.bincount(self._strata, (self._within * residuals) ** 2, len(counts))
        of_means = squares * counts / np.maximum(counts - 1, 1)
        room = np.column_stack(np.broadcast_arrays(room_for, room_against, counts)[:2])
        of_means = np.where((counts == 1) & room.any(axis=1), LARGEST_VARIANCE, of_means)
        variance = np.sum(self._shares**2 * self._unsampled * of_means)
        # Rounding leaves a little where all answers agree.
        margin = round(float(Z_95 * np.sqrt(variance) / total), 14)
        share = self._share(np.select([part, whole], [FOR, AGAINST], NEITHER), room)
        low, high = share.limits()
        return Estimate(float(value), margin, min(low, value), max(high, value), share)

    def _share(self, kinds: np.ndarray, room: np.ndarray) -> Share:
        """In the strata that have answers."""
        cells, answered = self._strata * 3 + kinds, self.counts > 0
        counts, within = (
            np.bincount(cells, weights, 3 * len(answered)).reshape(-1, 3)[answered]
            for weights in (None, self._within)
        )
        return Share(counts, within, room[answered], self._shares[answered], self._pixels[answered])
