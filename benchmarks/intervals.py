"""How often the 95 % intervals of s2dl:estimate hold the truth, on real maps.

Each scene's labelled pixels are the population. The map is its clusters at 3K, each given its most
frequent class, and the samples are those of s2dl:sample with its defaults.
"""

from concurrent.futures import ProcessPoolExecutor

import numpy as np
import scenes
from threadpoolctl import threadpool_limits

from s2dl.core import cluster
from s2dl.core.evaluation.validation.drawing import allocation
from s2dl.core.evaluation.validation.estimates import Population, ValidationPoints, estimate
from s2dl.core.numerics.groups import compacted, cross_table
from s2dl.core.runtime.progress import Progress

DRAWS, MINIMUM, LEAST_PIXELS = 1000, 50, 9000
# A map with hardly any errors says nothing about intervals, and is reported by itself.
MOST_ACCURACY = 0.95
SHARES = {"over 20 %": (0.2, 1), "5 to 20 %": (0.05, 0.2), "under 5 %": (0, 0.05)}


def coverage_of(name):
    """The map's accuracy and its coverage, and a row for each class: its share and coverages."""
    scene, random = scenes.load(name), np.random.default_rng(0)
    if np.count_nonzero(scene.reference) < LEAST_PIXELS:
        return None
    with threadpool_limits(1):
        labels = cluster(scene.cube, 3 * scene.classes, threads=1).labels
    known = (scene.reference > 0) & (labels > 0)
    true = compacted(scene.reference[known])
    mapped = cross_table(labels[known], true).argmax(axis=1)[labels[known]]
    count = true.max() + 1
    matrix = np.bincount(mapped * count + true, minlength=count**2).reshape(count, count)
    pixels, right = matrix.sum(axis=1), matrix.diagonal()
    users = right / np.maximum(pixels, 1)
    truth = [right.sum() / len(true), *matrix.sum(axis=0), *users, *right / matrix.sum(axis=0)]
    members = [np.flatnonzero(mapped == index) for index in np.flatnonzero(pixels)]
    sizes, covered = allocation(pixels[pixels > 0], None, MINIMUM, Progress()), []
    for _ in range(DRAWS):
        drawn = np.hstack([random.choice(*each, replace=False) for each in zip(members, sizes)])
        answers = ValidationPoints(mapped[drawn], mapped[drawn], true[drawn], np.ones(len(drawn)))
        result = estimate(Population(np.diag(pixels), pixels), answers)
        found = [result.overall, *result.areas, *result.users, *result.producers]
        covered.append([abs(e.value - real) <= e.margin + 1e-9 for e, real in zip(found, truth)])
    overall, *rest = np.mean(covered, axis=0)
    rows = np.column_stack([matrix.sum(axis=0) / len(true), np.reshape(rest, (3, -1)).T])
    return truth[0], overall, rows[pixels > 0]


def summary(values):
    return f"{np.median(values):.3f} (least {np.min(values):.3f})"


if __name__ == "__main__":
    with ProcessPoolExecutor() as pool:
        results = dict(zip(scenes.names(), pool.map(coverage_of, scenes.names())))
    for name, result in results.items():
        if result:
            print(f"{name:24} OA {result[0]:.3f}, covered {result[1]:.3f}")
    rows = np.vstack([each[2] for each in results.values() if each and each[0] <= MOST_ACCURACY])
    for title, (low, high) in SHARES.items():
        chosen = rows[(rows[:, 0] > low) & (rows[:, 0] <= high)]
        area, users, producers = map(summary, chosen.T[1:])
        print(
            f"{title}, {len(chosen)} classes: area {area}, user's {users}, producer's {producers}"
        )
