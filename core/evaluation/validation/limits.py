"""95 % limits for a share that hold also where a sample has found few errors, or none.

An estimate ± 1.96 standard errors knows only the errors that the sample has met. These limits are
quantiles of the Bayesian bootstrap within strata (Rubin 1981), with the mid-p correction
that Fay and Kim (2017) give for weighted sums of rare counts: each draw gets one unseen point more,
where a point weighs most. It counts for the share in half of the draws, and against it in the rest.
With one stratum, this is the mid-p form of the Clopper–Pearson interval.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

DRAWS = 5000
TAILS = 0.025, 0.975
# As is customary, the finite population correction applies only above this sampling fraction.
LEAST_CORRECTED_FRACTION = 0.05
# A point counts for the share, against it, or for neither.
FOR, AGAINST, NEITHER = range(3)
# The unseen point's weight is exponential. Even quantiles give its tail without any noise.
_UNSEEN = -np.log((np.arange(DRAWS // 2) + 0.5) / (DRAWS // 2))


@dataclass(frozen=True)
class Share:
    """What a stratified sample says of a ratio: the area of one kind over that of two.

    Attributes
    ----------
    counts : (strata, 3) array
        The points of each kind: `FOR`, `AGAINST` and `NEITHER`. Every stratum has some.
    within : (strata, 3) array
        The part of its stratum that each kind's points stand for. Rows sum to 1.
    room : (strata, 2) array
        The part of the stratum in which the map allows points for the share, and against it.
    weights, pixels : (strata,) arrays
        Each stratum's share of the area, and its number of sampling units, which may be infinite.
    """

    counts: np.ndarray
    within: np.ndarray
    room: np.ndarray
    weights: np.ndarray
    pixels: np.ndarray

    @property
    def points(self) -> np.ndarray:
        return self.counts.sum(axis=1)

    @property
    def value(self) -> float:
        part, rest = (self.weights[:, None] * self.within).sum(axis=0)[:NEITHER]
        return float(part / (part + rest))

    @property
    def residuals(self) -> np.ndarray:
        """(strata, 3): how one more point of each kind would move the share, but for a factor."""
        own = np.array([1 - self.value, -self.value, 0])
        return own - (self.within * own).sum(axis=1, keepdims=True)

    def with_points(self, points: np.ndarray) -> Share:
        """The same proportions, as if so many points had found them in each stratum."""
        return replace(self, counts=self.counts * (points / self.points)[:, None])

    def limits(self) -> tuple[float, float]:
        """They enclose the `value`, and are the same at every call."""
        # This generator's numbers never change between NumPy's versions.
        random = np.random.RandomState(0)
        unseen = [(self._heaviest(kind), kind) for kind in (FOR, AGAINST)]
        is_drawn = (self.counts > 0).sum(axis=1) > 1
        is_drawn[[stratum for stratum, _ in unseen]] = True
        kept = (self.weights[:, None] * self.within).sum(axis=0)
        totals = np.repeat(kept[:, None], DRAWS, axis=1)
        spread = np.sqrt(unsampled(self.points, self.pixels)) * self.weights
        for stratum in np.flatnonzero(is_drawn).tolist():
            counts, within, points = (
                self.counts[stratum],
                self.within[stratum],
                self.points[stratum],
            )
            # A Dirichlet draw is one of gamma variables, each over their sum.
            masses = np.zeros((3, DRAWS))
            for kind in np.flatnonzero(counts).tolist():
                unit = within[kind] * points / counts[kind]
                masses[kind] = unit * random.standard_gamma(counts[kind], DRAWS)
            for kind in (kind for at, kind in unseen if at == stratum):
                size = min(self.room[stratum, kind] * points, 1)
                masses[kind, kind::2] += size * _UNSEEN
            totals += spread[stratum] * (masses / masses.sum(axis=0) - within[:, None])
        low, high = np.quantile(totals[FOR] / (totals[FOR] + totals[AGAINST]), TAILS).clip(0, 1)
        return min(round(float(low), 12), self.value), max(round(float(high), 12), self.value)

    def _heaviest(self, kind: int) -> int:
        """The stratum in which one more point of this kind would move the share most."""
        part = np.minimum(self.room[:, kind], 1 / self.points) * self.weights
        moves = np.abs(self.residuals[:, kind]) * part
        return int(np.argmax(moves * np.sqrt(unsampled(self.points, self.pixels))))


def unsampled(points: np.ndarray, pixels: np.ndarray) -> np.ndarray:
    """The finite population correction, as a factor on each stratum's variance."""
    fractions = np.minimum(points / np.maximum(pixels, 1), 1)
    return np.asarray(1 - fractions * (fractions > LEAST_CORRECTED_FRACTION))
