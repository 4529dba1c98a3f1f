"""How often the intervals of s2dl:estimate hold the truth: intervals.py [coverage | buffer | plan].

Each scene's labelled pixels are the population. Its map is its clusters at 3K, each given its most
frequent class. Maps of rare change, and one that is nearly perfect, are made from scenes' labels.
"""

from __future__ import annotations

import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass

import numpy as np
import scenes
from scipy import ndimage
from threadpoolctl import threadpool_limits

from s2dl.core import cluster
from s2dl.core.evaluation.validation.drawing import allocation, rare_strata, with_buffer
from s2dl.core.evaluation.validation.estimates import Population, ValidationPoints, estimate
from s2dl.core.evaluation.validation.planning import further_points
from s2dl.core.image.plane import Plane
from s2dl.core.numerics.groups import compacted, cross_table
from s2dl.core.runtime.progress import Progress

DRAWS, LEAST_PIXELS = 400, 4000
FIGURES = ("overall accuracy", "area", "user's accuracy", "producer's accuracy")
# The count of points, and the least for a class: Processing's defaults, and the panel's.
DESIGNS = {"default": (None, 50), "panel": (100, 20)}
MADE_UP = ("rare change", "rare change, far omissions", "nearly perfect")


@dataclass(frozen=True)
class Case:
    """(rows, columns) classes from 1, and 0 for none. ``earlier`` is a cruder map of the scene."""

    name: str
    true: np.ndarray
    mapped: np.ndarray
    earlier: np.ndarray


def load(name: str) -> Case | None:
    if name in MADE_UP:
        return made_up(name)
    scene = scenes.load(name)
    if np.count_nonzero(scene.reference) < LEAST_PIXELS:
        return None
    with threadpool_limits(1):
        result = cluster(scene.cube, 3 * scene.classes, threads=1)
        fine, crude = result.labels, result.cut(scene.classes + 1)
    known, true = (scene.reference > 0) & (fine > 0), np.zeros(fine.shape, int)
    true[known] = compacted(scene.reference[known]) + 1
    maps = (
        cross_table(e[known], true[known]).argmax(axis=1)[e * known] * known for e in (fine, crude)
    )
    return Case(name, true, *maps)


def made_up(name: str) -> Case:
    """Synthetic. Change covers 1 % in blobs, whose rims the map gets wrong, or some of which it
    misses altogether. The nearly perfect map has four classes and is wrong in one pixel of 300.
    """
    random = np.random.default_rng(0)
    field, error = (ndimage.gaussian_filter(random.normal(size=(700, 700)), s) for s in (5, 2))
    field, error = field / field.std(), error / error.std()
    if name == "nearly perfect":
        true, mapped, earlier = (
            np.digitize(field + size * error, (-1.5, 0, 1)) + 1 for size in (0, 0.005, 0.2)
        )
        return Case(name, true, mapped, earlier)
    true, mapped, earlier = ((field + size * error > 2.4) + 1 for size in (0, 0.2, 0.4))
    if "far" in name:
        blobs = ndimage.label(ndimage.maximum_filter(true, 9) == 2)[0]
        mapped, earlier = (np.where(blobs % 4 == 1, 1, each) for each in (mapped, earlier))
    return Case(name, true, mapped, earlier)


class Trial:
    """Draws samples from these ``strata`` of a case, and estimates from them."""

    def __init__(self, case: Case, strata: np.ndarray, design: str) -> None:
        known = case.true > 0
        self.true, self.mapped = case.true[known] - 1, case.mapped[known] - 1
        self.strata, classes = compacted(strata[known]), case.true.max()
        pixels = np.bincount(self.strata)
        crossed = np.bincount(self.strata * classes + self.mapped, minlength=len(pixels) * classes)
        self.population = Population(crossed.reshape(-1, classes), pixels)
        self.members = [np.flatnonzero(self.strata == at) for at in range(len(pixels))]
        count, least = DESIGNS[design]
        self.sizes = allocation(
            pixels, count and max(count, least * len(pixels)), least, Progress()
        )
        self.random = np.random.default_rng(0)
        areas, mapped = (np.bincount(each, minlength=classes) for each in (self.true, self.mapped))
        right = np.bincount(self.true[self.true == self.mapped], minlength=classes)
        with np.errstate(invalid="ignore"):
            self.truth = np.hstack(
                [right.sum() / len(self.true), areas, right / mapped, right / areas]
            )
        self.kinds = np.repeat(range(4), [1, classes, classes, classes])
        self.shares = np.hstack([1, np.tile(areas / areas.sum(), 3)])

    def drawn(self, sizes: np.ndarray) -> list[np.ndarray]:
        return [self.random.choice(*each, replace=False) for each in zip(self.members, sizes)]

    def estimated(self, drawn: list[np.ndarray]) -> list:
        at = np.hstack(drawn)
        points = ValidationPoints(self.strata[at], self.mapped[at], self.true[at], np.ones(len(at)))
        result = estimate(self.population, points)
        return [result.overall, *result.areas, *result.users, *result.producers]

    def repeated(self, draws: int = DRAWS) -> np.ndarray:
        """(4, draws, figures): the values, margins, and lower and upper limits."""
        found = (self.estimated(self.drawn(self.sizes)) for _ in range(draws))
        return np.moveaxis(
            [[(e.value, e.margin, e.low, e.high) for e in each] for each in found], 2, 0
        )


def coverage_of(case: Case) -> dict[str, np.ndarray]:
    """By design, a row for each figure: its kind, how often the margin and the limits held it, and
    the median width of both. A class that the map lacks has only an area.
    """
    rows = {}
    for title, design in (("default", "default"), ("panel", "panel"), ("STRATA", "default")):
        trial = Trial(case, case.earlier if title == "STRATA" else case.mapped, design)
        (value, margin, low, high), truth = trial.repeated(), trial.truth
        # A sample that has met no pixel of a class gives it no accuracy, and so no interval.
        given = np.maximum(np.isfinite(value).sum(axis=0), 1)
        by_margin = (np.abs(value - truth) <= margin + 1e-9).sum(axis=0) / given
        by_limits = ((low - 1e-9 <= truth) & (truth <= high + 1e-9)).sum(axis=0) / given
        widths = (np.median(np.nan_to_num(each), axis=0) for each in (2 * margin, high - low))
        is_mapped = np.tile(trial.population.areas.any(axis=0), 3)
        kept = (np.append(True, is_mapped) | (trial.kinds == 1)) & (given > DRAWS / 2)
        rows[title] = np.column_stack([trial.kinds, by_margin, by_limits, *widths])[kept]
    return rows


def coverage(pool: ProcessPoolExecutor, cases: list[Case]) -> None:
    results = {case.name: rows for case, rows in zip(cases, pool.map(coverage_of, cases))}
    for name, rows in results.items():
        least = "  ".join(f"{title} {each[:, 2].min():.3f}" for title, each in rows.items())
        print(f"{name:30} least coverage by the limits: {least}")
    for title in ("default", "panel", "STRATA"):
        print(
            f"{title}, {len(results)} maps: mean and least coverage by the margin, and by the "
            "limits"
        )
        rows = np.vstack([each[title] for each in results.values()])
        for kind, figure in enumerate(FIGURES):
            _, old, new, narrow, wide = rows[rows[:, 0] == kind].T
            wider = np.median(wide[narrow > 0] / narrow[narrow > 0])
            print(
                f"  {figure:20} {len(old):4}  {old.mean():.3f} {old.min():.3f}  "
                f"{new.mean():.3f} {new.min():.3f}  width {wider:.2f}×"
            )


def buffer_of(case: Case) -> list[tuple[float, ...]]:
    """For each rare class and buffer: the error and the width of its area against none, with as
    many points, and how often the limits held it.
    """
    strata, rows = case.mapped, []
    pixels = np.bincount(strata.ravel())[1:]
    rare = rare_strata(pixels) & (pixels > 0)
    if not rare.any() or np.mean(strata > 0) < 0.6:
        return rows
    for radius in (1, 2, 5):
        buffered = with_buffer(Plane.of(strata), rare, radius, Progress()).read()
        trial, plain = Trial(case, buffered, "default"), Trial(case, strata, "default")
        plain.sizes = allocation(plain.population.pixels, trial.sizes.sum(), 50, Progress())
        at, scores = np.flatnonzero(rare) + 1, []
        for each in (trial, plain):
            (value, _, low, high), truth = each.repeated()[:, :, at], each.truth[at]
            error = np.sqrt(np.mean((value - truth) ** 2, axis=0))
            held = np.mean((low <= truth) & (truth <= high), axis=0)
            scores.append((error, np.mean(high - low, axis=0), held))
        (error, width, held), (before, wide, _) = scores
        rows += [(radius, *each) for each in zip(error / before, width / wide, held)]
    return rows


def buffer(pool: ProcessPoolExecutor, cases: list[Case]) -> None:
    print("With a buffer against none: the error and the width of a rare class's area; coverage")
    results = {e.name: np.array(rows) for e, rows in zip(cases, pool.map(buffer_of, cases)) if rows}
    real = np.vstack([rows for name, rows in results.items() if name not in MADE_UP])
    for name, rows in {**results, "all real maps": real}.items():
        medians = (np.median(rows[rows[:, 0] == radius], axis=0) for radius in (1, 2, 5))
        cells = "   ".join("{:.0f} px {:.2f}× {:.2f}× {:.2f}".format(*each) for each in medians)
        print(f"  {name:30} {len(rows) // 3:2} classes  {cells}")


def plan_of(case: Case) -> list[float]:
    """The width that the planned points gave, over the one that was asked for: 0.6 of the first."""
    trial, reached = Trial(case, case.mapped, "panel"), []
    for at in np.flatnonzero(trial.kinds <= 1).repeat(3):
        # Taken in random order, the first of these are a random sample too.
        every = [trial.random.permutation(each) for each in trial.members]
        first = trial.estimated([each[:size] for each, size in zip(every, trial.sizes)])[at]
        if first.value > 0 and first.high > first.low:
            low, high = first.share.limits()
            sizes = trial.sizes + further_points(first.share, 0.3 * (high - low))
            later = trial.estimated([each[:size] for each, size in zip(every, sizes)])[at]
            reached.append((later.high - later.low) / (0.6 * (first.high - first.low)))
    return reached


def plan(pool: ProcessPoolExecutor, cases: list[Case]) -> None:
    reached = np.hstack(list(pool.map(plan_of, cases)))
    low, median, high = np.percentile(reached, (10, 50, 90))
    print(
        f"{len(reached)} plans: the width came to {median:.2f} of the wanted one "
        f"({low:.2f} to {high:.2f} for four in five)"
    )


if __name__ == "__main__":
    parts = {"coverage": coverage, "buffer": buffer, "plan": plan}
    with ProcessPoolExecutor() as pool:
        cases = list(filter(None, pool.map(load, [*scenes.names(more=True), *MADE_UP])))
        for part in sys.argv[1:] or parts:
            parts[part](pool, cases)
