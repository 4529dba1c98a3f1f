"""How many more points a sample needs for a narrower interval, and in which strata."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...legend.classes import listed
from ...settings import RANGES
from .limits import NEITHER, Share

# The sample grows by this share in each round, and by so many lots within a round.
GROWTH, LOTS = 0.03, 8


@dataclass(frozen=True)
class Plan:
    """``more`` has the further points for each of the ``strata``, or is None if too many.

    The ``subject``'s interval is ``present`` wide on either side, on average, and should be
    ``wanted``. Both are in per cent: of the area itself if it ``is_area``, and else in points.
    """

    subject: str
    is_area: bool
    present: float
    wanted: float
    strata: Sequence[str]
    more: np.ndarray | None

    @property
    def text(self) -> str:
        unit = "%" if self.is_area else "percentage points"
        now = (
            f"{self.subject[0].upper()}{self.subject[1:]} is known to ± {self.present:.1f} {unit}."
        )
        goal = f"± {self.wanted:g}{' %' * self.is_area}"
        if self.more is None:
            return f"{now} Even {RANGES['sample_size'].high:,} points would not reach {goal}."
        if not self.more.any():
            return f"{now} That is within {goal} already."
        order = [at for at in np.argsort(-self.more, kind="stable").tolist() if self.more[at]]
        places = listed([f"{self.more[at]:,} in “{self.strata[at]}”" for at in order], 30)
        return f"{now} About {self.more.sum():,} more points should reach {goal}: {places}."


def half_width(share: Share) -> float:
    low, high = share.limits()
    return (high - low) / 2


def further_points(share: Share, wanted: float) -> np.ndarray | None:
    """By stratum, the points that would bring the share's `half_width` down to ``wanted``.

    New points are assumed to find what the present ones did. Each lot goes where it lowers the
    variance most, which tends to Neyman's allocation. That variance also holds half an unseen point
    of either kind, so a large stratum gets points although it has shown no error.
    """
    residuals, points = share.residuals, share.points.astype(float)
    seen = (share.within * residuals**2).sum(axis=1)

    def variances(sizes: np.ndarray) -> np.ndarray:
        unseen = np.minimum(share.room, 1 / sizes[:, None]) * residuals[:, :NEITHER]
        spread = seen / sizes + (unseen**2).sum(axis=1) / 2
        return share.weights**2 * spread * np.maximum(1 - sizes / share.pixels, 0)

    while half_width(share.with_points(points)) > wanted:
        if points.sum() > RANGES["sample_size"].high or (points >= share.pixels).all():
            return None
        lot = np.ceil(GROWTH * points.sum() / LOTS)
        for _ in range(LOTS):
            room = np.minimum(share.pixels - points, lot).clip(0)
            gains = (variances(points) - variances(points + room)) / np.maximum(room, 1)
            best = np.argmax(np.where(room > 0, gains, -1))
            points[best] += room[best]
    return np.rint(points - share.points).astype(np.int64)
