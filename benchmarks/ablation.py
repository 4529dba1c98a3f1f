"""What each part of automatic mode is worth, on every labelled scene: ablation.py [shaded].

With "shaded", the scenes lie under made-up hill shade, and only the shape view is taken out.
"""

from __future__ import annotations

import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np
import scenes
from measures import MEASURES, RADAR, differences, measure, summary
from scipy import ndimage
from threadpoolctl import threadpool_limits

from s2dl.core.automatic.design import SHAPE, SPECTRUM, Design
from s2dl.core.automatic.run import run_automatic
from s2dl.core.image.scene import survey
from s2dl.core.image.source import ArraySource
from s2dl.core.runtime.progress import Progress
from s2dl.core.runtime.workers import Workers
from s2dl.core.settings import ClusterSettings, Resources

SEEDS = (0,)
DESIGNS = {
    "everything": Design(),
    "no S2DL runs": Design(graph_counts=()),
    "no mixtures": Design(mixture_counts=()),
    "no shape view": Design(views=(SPECTRUM,)),
    "no spectrum view": Design(views=(SHAPE,)),
    "divisions by votes alone": Design(by_spectra=False),
    "no smoothing": Design(steps=0),
}
SHADED_DESIGNS = ("everything", "no shape view")
# Light does not scale decibels or principal components.
NOT_REFLECTANCE = (*RADAR, "salinas_pca3")


def method_of(design):
    def method(cube, count, seed):
        workers, settings = Workers(Resources(threads=1)), ClusterSettings(count, seed=seed)
        scene = survey(ArraySource(cube), workers, Progress())
        result = run_automatic(scene, settings, workers, Progress(), design)
        return result.labels.read(), result.confidence.read()

    return method


def shaded(scene, seed):
    """Times a smooth random field, whose standard deviation is a fifth."""
    hills = ndimage.gaussian_filter(
        np.random.default_rng(seed).normal(size=scene.cube.shape[:2]), 8
    )
    light = np.clip(1 + 0.2 * hills / hills.std(), 0.4, 1.6).astype(np.float32)
    return replace(scene, cube=scene.cube * light[:, :, None])


def scores_of(scene, titles, seeds):
    with threadpool_limits(1):
        return [measure(method_of(DESIGNS[title]), scene, seeds)[0] for title in titles]


def plain_scores(name):
    return scores_of(scenes.load(name), DESIGNS, SEEDS)


def shaded_scores(name):
    scene = scenes.load(name)
    return np.mean([scores_of(shaded(scene, seed), SHADED_DESIGNS, [seed]) for seed in (0, 1)], 0)


def main():
    titles, names, work = DESIGNS, scenes.names(), plain_scores
    if sys.argv[1:] == ["shaded"]:
        titles, work = SHADED_DESIGNS, shaded_scores
        names = [name for name in names if name not in NOT_REFLECTANCE]
    with ProcessPoolExecutor() as pool:
        scores = np.array(list(pool.map(work, names)))
    print(f"{'':26}" + " ".join(f"{title:>10}" for title in MEASURES))
    for index, name in enumerate(titles):
        print(f"{name:25} {summary(scores[:, index])}")
        if index:
            print(f"{'  less everything':25} {differences(scores[:, index], scores[:, 0])}")


if __name__ == "__main__":
    main()
