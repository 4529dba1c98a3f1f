"""What each part of automatic mode is worth, on every labelled scene."""

from __future__ import annotations

from concurrent.futures import ProcessPoolExecutor

import numpy as np
import scenes
from measures import MEASURES, differences, measure, summary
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


def method_of(design):
    def method(cube, count, seed):
        workers, settings = Workers(Resources(threads=1)), ClusterSettings(count, seed=seed)
        scene = survey(ArraySource(cube), workers, Progress())
        result = run_automatic(scene, settings, workers, Progress(), design)
        return result.labels.read(), result.confidence.read()

    return method


def scores_of(name):
    scene = scenes.load(name)
    with threadpool_limits(1):
        return [measure(method_of(design), scene, SEEDS)[0] for design in DESIGNS.values()]


def main():
    with ProcessPoolExecutor() as pool:
        scores = np.array(list(pool.map(scores_of, scenes.names())))
    print(f"{'':26}" + " ".join(f"{title:>10}" for title in MEASURES))
    for index, name in enumerate(DESIGNS):
        print(f"{name:25} {summary(scores[:, index])}")
        if index:
            print(f"{'  less everything':25} {differences(scores[:, index], scores[:, 0])}")


if __name__ == "__main__":
    main()
