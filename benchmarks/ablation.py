"""What each rule of automatic mode is worth, on every labelled scene: ablation.py [shaded].

With "shaded", the scenes lie under made-up hill shade, and only the shape view is taken out.
"""

from __future__ import annotations

import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from unittest import mock

import numpy as np
import scenes
from measures import MEASURES, RADAR, differences, measure, summary
from scipy import ndimage
from scoreboard import automatic
from threadpoolctl import threadpool_limits

from s2dl.core.automatic import constants
from s2dl.core.image import training, trend

SEEDS = (0, 1, 2)
# Each rule is switched off by giving one constant another value.
WITHOUT = {
    "nothing": (constants, "GROUPS", constants.GROUPS),
    "S2DL runs": (constants, "S2DL_CLUSTERS", ()),
    "mixtures": (constants, "MIXTURE_SMOOTHING", ()),
    "shape view": (constants, "VIEWS", ("spectrum",)),
    "spectrum view": (constants, "VIEWS", ("shape",)),
    "spectrum in the gain": (constants, "GAIN_VIEWS", ("features",)),
    "features in the gain": (constants, "GAIN_VIEWS", ("spectrum",)),
    "late divisions by votes": (constants, "DIVISIONS_BY_SPECTRA", np.inf),
    "smoothing": (constants, "STEPS_PER_ROUGHNESS", 0),
    "limit by roughness": (constants, "STEPS_PER_ROUGHNESS", 1e9),
    "limit by patch size": (constants, "PIXELS_PER_STEP", 1e-9),
    "leak": (constants, "MOST_LEAK", 0),
    "trend removal": (trend, "MOST_LOCAL_SHARE", -1),
    "rare materials": (constants, "MOST_RARE_MATERIALS", 0),
    "unusual patches": (training, "UNUSUAL_PATCHES", 0),
}
SHADED = ("nothing", "shape view")
# Light does not scale decibels, indices or principal components.
NOT_REFLECTANCE = (*RADAR, "salinas_pca3", "more/ndvi_fergana")


def shaded(scene, seed):
    """Times a smooth random field, whose standard deviation is a fifth."""
    hills = ndimage.gaussian_filter(
        np.random.default_rng(seed).normal(size=scene.cube.shape[:2]), 8
    )
    light = np.clip(1 + 0.2 * hills / hills.std(), 0.4, 1.6).astype(np.float32)
    return replace(scene, cube=scene.cube * light[:, :, None])


def scores_without(rule, scene, seeds):
    with threadpool_limits(1), mock.patch.object(*WITHOUT[rule]):
        return measure(automatic, scene, seeds, cropped_seeds=1)[0]


def plain_scores(name):
    scene = scenes.load(name)
    return [scores_without(rule, scene, SEEDS) for rule in WITHOUT]


def shaded_scores(name):
    scene = scenes.load(name)
    rows = [[scores_without(rule, shaded(scene, s), [s]) for rule in SHADED] for s in SEEDS]
    return np.mean(rows, axis=0)


def main():
    rules, names, work = WITHOUT, scenes.names(more=True), plain_scores
    if sys.argv[1:] == ["shaded"]:
        rules, work = SHADED, shaded_scores
        names = [name for name in names if name not in NOT_REFLECTANCE]
    with ProcessPoolExecutor() as pool:
        scores = np.array(list(pool.map(work, names)))
    print(f"{'without':26}" + " ".join(f"{title:>10}" for title in MEASURES))
    for index, rule in enumerate(rules):
        print(f"{rule:25} {summary(scores[:, index])}")
        if index:
            losses = scores[:, index, 0] - scores[:, 0, 0]
            worst = f"{names[losses.argmin()]} {losses.min():+.2f}"
            print(f"{'  change':25} {differences(scores[:, index], scores[:, 0])}   OA of {worst}")


if __name__ == "__main__":
    main()
