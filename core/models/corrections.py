"""The gain, offset or order of bands that brings a sample of an image nearest to a model."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..image.source import Band
from ..mapping.model import KnownSpectra
from .likeness import Likeness
from .rescaling import Rescaling

# How products store reflectance: as it is; times 10,000; Sentinel-2 since baseline 04.00, as stored
# and after dividing by 10,000 alone; and Landsat Collection 2. Each is a (scale, offset).
REFLECTANCE_UNITS = ((1, 0), (1e-4, 0), (1e-4, -0.1), (1, -0.1), (2.75e-5, -0.2))
# Decimal units, and 8 and 16 bits.
USUAL_FACTORS = (10, 100, 1000, 255, 257, 65_535)
# A simpler correction is preferred unless its misfit is so many times that of the best.
SIMPLICITY = 2
# A number loses digits for as long as its misfit grows by less than this factor.
ROUNDING = 1.1
# The points of each grid of a search. The first spans its whole range.
GRIDS = (13, 6, 6, 6)


def _usual_rescalings() -> list[tuple[float, float]]:
    """The (scale, offset) between each two of the usual units."""
    pairs = {
        (float(f"{scale / to_scale:.6g}"), float(f"{(offset - to_offset) / to_scale:.6g}"))
        for scale, offset in REFLECTANCE_UNITS
        for to_scale, to_offset in REFLECTANCE_UNITS
    }
    factors = [float(f"{factor**power:.6g}") for factor in USUAL_FACTORS for power in (1, -1)]
    return sorted(pairs) + [(factor, 0.0) for factor in factors]


USUAL_RESCALINGS = _usual_rescalings()


@dataclass(frozen=True)
class CorrectionSearch:
    """A model's ``known`` spectra beside (pixels, bands) ``values`` of an image's ``bands``.

    The values are as in the file. The bands with the numbers in ``exempt`` are never rescaled.
    """

    known: KnownSpectra
    values: np.ndarray
    bands: Sequence[Band]
    exempt: tuple[int, ...]

    def best_rescaling(self) -> Rescaling:
        """The simplest rescaling that is nearly the best.

        In order of simplicity, these are a change between usual units, first without an offset and
        then with one; any gain or any offset; and both together.
        """
        with np.errstate(all="ignore"):
            gain, offset, both = self._searched()
        factors = [pair for pair in USUAL_RESCALINGS if not pair[1]]
        shifted = [pair for pair in USUAL_RESCALINGS if pair[1]]
        ranks = [factors, shifted, [gain, offset], [both]]
        best = [min((self._misfit(*pair), pair) for pair in rank) for rank in ranks]
        pair = next(pair for misfit, pair in best if misfit <= SIMPLICITY * min(best)[0])
        return Rescaling(*pair, self.exempt)

    def best_order(self) -> np.ndarray:
        """(bands,): the index of the band that would best stand in each band's place.

        That is the reverse order, or the one in which the bands' means rank as the model's do.
        """
        ranked = np.argsort(self.values.mean(axis=0))[np.argsort(np.argsort(self._learnt_means))]
        orders = np.arange(len(ranked))[::-1], ranked
        return min(orders, key=lambda order: Likeness.of(self.known, self.values[:, order]).misfit)

    @property
    def _learnt_means(self) -> np.ndarray:
        """(bands,): about the mean spectrum of the model's image."""
        projection = self.known.projection
        return projection.restored(np.zeros((1, 1)), np.zeros((1, len(self.bands))))[0]

    def _misfit(self, scale: float, offset: float) -> float:
        if not (0 < scale < np.inf and np.isfinite(offset)):
            return np.inf
        values = Rescaling(scale, offset, self.exempt).applied(self.values, self.bands)
        return Likeness.of(self.known, values).misfit

    def _searched(self) -> list[tuple[float, float]]:
        """The (scale, offset) of the best gain, of the best offset, and of both.

        Each search starts from what would give the image the model's mean. With both, the offset
        keeps that mean, and the gain starts from what would give it the model's range.
        """
        rescaled = Rescaling(exempt=self.exempt).applies_to(self.bands)
        values, learnt = self.values[:, rescaled], self._learnt_means[rescaled]
        values = values.clip(*np.percentile(values, [1, 99], axis=0))
        span = np.mean(np.diff(self.known.projection.ends, axis=0)[0, rescaled])
        brighter = np.abs(learnt).mean() / np.abs(values).mean()
        wider = span / np.ptp(values, axis=0).mean()

        def centring(scale: float) -> float:
            return float(learnt.mean() - scale * values.mean())

        gain = _minimised(lambda x: self._misfit(x, 0), brighter * 4.0 ** _steps(GRIDS[0]))
        offset = _minimised(lambda x: self._misfit(1, x), centring(1) + span / 4 * _steps(GRIDS[0]))
        scale = _minimised(lambda x: self._misfit(x, centring(x)), wider * 4.0 ** _steps(GRIDS[0]))
        shift = _rounded(lambda x: self._misfit(scale, x), centring(scale))
        return [(gain, 0.0), (1.0, offset), (scale, shift)]


def _steps(count: int) -> np.ndarray:
    return np.linspace(-1, 1, count)


def _minimised(misfit: Callable[[float], float], grid: np.ndarray) -> float:
    """Where ``misfit`` is least, by ever finer grids around the best point of a rising ``grid``."""
    for count in (*GRIDS[1:], 1):
        at = int(np.argmin([misfit(point) for point in grid]))
        best = float(grid[at])
        grid = np.linspace(grid[max(at - 1, 0)], grid[min(at + 1, len(grid) - 1)], count)
    return _rounded(misfit, best)


def _rounded(misfit: Callable[[float], float], number: float) -> float:
    """The ``number`` with as few significant digits as keep its ``misfit`` low, and at most 4."""
    allowed = ROUNDING * misfit(number)
    *shorter, longest = (float(f"{number:.{digits}g}") for digits in range(1, 5))
    return next((each for each in shorter if misfit(each) <= allowed), longest)
