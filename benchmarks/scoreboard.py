"""Automatic mode and its peers on every labelled scene, and a contact sheet of their maps."""

from __future__ import annotations

import itertools
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import scenes
from measures import MEASURES, agreement, as_classes, differences, kmeans, measure, mixture, summary
from sheets import false_colour, write_sheets
from threadpoolctl import threadpool_limits

from s2dl.core import cluster

SEEDS = (0, 1, 2)


def automatic(cube, count, seed):
    result = cluster(cube, count, seed=seed, threads=1)
    return result.labels, result.confidence, result.cut


METHODS = {"automatic": automatic, "k-means": kmeans, "mixture": mixture}


def scored(name):
    """(methods, measures), each method's agreement between seeds, and a row of the sheet."""
    scene, scores, stability = scenes.load(name), [], []
    pictures = [(name, false_colour(scene.cube)), ("reference", scene.reference)]
    with threadpool_limits(1):
        for title, method in METHODS.items():
            row, maps = measure(method, scene, SEEDS)
            scores.append(row)
            stability.append(np.mean([agreement(*two) for two in itertools.combinations(maps, 2)]))
            pictures.append((f"{title}, K = {scene.classes}", as_classes(maps[0], scene.reference)))
        estimated = automatic(scene.cube, None, SEEDS[0])[0]
    pictures.insert(3, (f"automatic, K empty: {estimated.max()}", estimated))
    return scores, stability, pictures


def print_means(title, scores, stability):
    for index, (method, seeds) in enumerate(zip(METHODS, np.mean(stability, axis=0))):
        print(f"{title:27} {method:9} {summary(scores[:, index])}, seeds agree {seeds:.3f}")
    for index, method in list(enumerate(METHODS))[1:]:
        print(f"{'automatic less':27} {method:9} {differences(scores[:, 0], scores[:, index])}")


def main():
    names = scenes.names(more=True)
    with ProcessPoolExecutor() as pool:
        scores, stability, pictures = zip(*pool.map(scored, names))
    scores = np.array(scores)
    print(f"{'':38}" + " ".join(f"{title:>10}" for title in MEASURES))
    for name, rows in zip(names, scores):
        for method, row in zip(METHODS, rows):
            print(f"{name:27} {method:9} " + " ".join(f"{value:10.3f}" for value in row))
    further = np.array([name.startswith("more/") for name in names])
    for title, some in (("design scenes", ~further), ("further scenes", further)):
        if some.any():
            print_means(title, scores[some], np.array(stability)[some])
    for path in write_sheets(pictures, scenes.OUTPUT / "scoreboard"):
        print(f"Maps of seed 0: {path}")


if __name__ == "__main__":
    main()
