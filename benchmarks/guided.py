"""Guided labelling against a random forest, with answers taken from the reference rasters.

    scripts/benchmark guided [--variants] [SCENE ...]

Points are suggested with the labelled pixels as CANDIDATES. The forest learns from as many random
labelled pixels. Overall accuracy counts the labelled pixels, less those that were answered.
"""

from __future__ import annotations

import argparse

import numpy as np
import scenes
from sklearn.ensemble import RandomForestClassifier

from s2dl.core.guided.answers import MarkedPixels, draw_answers
from s2dl.core.guided.classifying import classify
from s2dl.core.guided.suggesting import suggest
from s2dl.core.image.plane import Plane
from s2dl.core.image.scene import survey
from s2dl.core.image.source import ArraySource
from s2dl.core.image.window import Window
from s2dl.core.legend.classes import Classes
from s2dl.core.runtime.progress import Progress
from s2dl.core.runtime.workers import Workers

COUNTS = (20, 50, 100, 200)
USUAL, BATCH, WRONG_SHARE = 50, 10, 0.1
FOREST_SEEDS, WRONG_SEEDS = 5, 3
MOST_FOREST_PIXELS = 20_000


class Trial:
    """One scene. Pixels are row-major indices."""

    def __init__(self, labelled):
        self.workers = Workers()
        self.scene = survey(ArraySource(labelled.cube), self.workers, Progress())
        self.shape = labelled.reference.shape
        values, valid = self.scene.read(Window.whole(self.shape))
        self.values = values.reshape(valid.size, -1)
        self.truth = (labelled.reference * valid).ravel()
        self.labelled = np.flatnonzero(self.truth)

    def answers(self, pixels, given):
        numbers = np.zeros(self.shape, self.truth.dtype)
        numbers.flat[pixels] = given
        marks = MarkedPixels(Plane.of(numbers), [Window.whole(self.shape)])
        return marks, draw_answers(self.scene, marks, self.workers, Progress())

    def suggested(self, count, earlier=()):
        """The earlier pixels, and then ``count`` more."""
        known = self.answers(earlier, self.truth[earlier]) if len(earlier) else ()
        candidates = ArraySource(self.truth.reshape(self.shape))
        found = suggest(self.scene, count, self.workers, Progress(), candidates, *known)
        return np.append(earlier, np.ravel_multi_index(found, self.shape)).astype(int)

    def guided(self, pixels, given=None):
        """Overall accuracy, and the pixels whose answers look mistaken."""
        given = self.truth[pixels] if given is None else given
        classes = Classes({number: str(number) for number in np.unique(given).tolist()})
        result = classify(
            self.scene, classes, *self.answers(pixels, given), self.workers, Progress()
        )
        found = np.array([0, *classes.names])[result.labels.read().ravel()]
        scored = np.setdiff1d(self.labelled, pixels)
        doubted = np.ravel_multi_index((result.rows, result.columns), self.shape)
        return np.mean(found[scored] == self.truth[scored]), doubted[result.check.doubted]

    def forest(self, count, spoil=False):
        scores = []
        for seed in range(FOREST_SEEDS):
            order = np.random.default_rng(seed).permutation(self.labelled)
            pixels, scored = order[:count], order[count:][:MOST_FOREST_PIXELS]
            given = self.spoiled(pixels, seed) if spoil else self.truth[pixels]
            forest = RandomForestClassifier(random_state=seed).fit(self.values[pixels], given)
            scores.append(forest.score(self.values[scored], self.truth[scored]))
        return np.mean(scores)

    def spoiled(self, pixels, seed):
        """The answers, with a share of them changed to another class of the scene."""
        random, given = np.random.default_rng(seed), self.truth[pixels]
        classes = np.unique(self.truth[self.labelled])
        for index in random.permutation(len(pixels))[: round(WRONG_SHARE * len(pixels))]:
            given[index] = random.choice(classes[classes != given[index]])
        return given


def measured(labelled):
    """Every figure for one scene, by the title of its row."""
    trial, figures = Trial(labelled), {}
    # Points are chosen one after another, so a short batch is the start of a long one.
    ranked = trial.suggested(max(COUNTS))
    for count in COUNTS:
        figures[f"{count} answers"] = trial.guided(ranked[:count])[0]
        figures[f"forest, {count}"] = trial.forest(count)
    pixels = ranked[:BATCH]
    while len(pixels) < USUAL:
        pixels = trial.suggested(BATCH, pixels)
    figures[f"{USUAL // BATCH} batches of {BATCH}"] = trial.guided(pixels)[0]
    pixels = np.random.default_rng(0).permutation(trial.labelled)[:USUAL]
    figures[f"{USUAL} random answers"] = trial.guided(pixels)[0]
    return {**figures, **with_wrong_answers(trial, ranked[:USUAL])}


def with_wrong_answers(trial, pixels):
    runs = []
    for seed in range(WRONG_SEEDS):
        given = trial.spoiled(pixels, seed)
        accuracy, doubted = trial.guided(pixels, given)
        flagged, wrong = np.isin(pixels, doubted), given != trial.truth[pixels]
        runs.append((accuracy, flagged[wrong].mean(), flagged[~wrong].mean()))
    accuracy, caught, false_alarms = np.mean(runs, axis=0)
    return {
        f"{USUAL}, {WRONG_SHARE:.0%} wrong": accuracy,
        f"forest, {WRONG_SHARE:.0%} wrong": trial.forest(USUAL, spoil=True),
        "wrong answers flagged": caught,
        "right answers flagged": false_alarms,
    }


def draw_curve(means, path):
    import matplotlib

    matplotlib.use("agg")
    from matplotlib import pyplot

    figure, axes = pyplot.subplots(figsize=(6, 3.4), constrained_layout=True)
    for label, row, color in (
        ("S2DL, suggested points", "{} answers", "#1f77b4"),
        ("Random forest, random points", "forest, {}", "#7f7f7f"),
    ):
        axes.plot(COUNTS, [means[row.format(n)] for n in COUNTS], "o-", color=color, label=label)
    axes.set(xscale="log", xlabel="Answers", ylabel="Overall accuracy, mean of the scenes")
    axes.set_xticks(COUNTS, map(str, COUNTS))
    axes.minorticks_off()
    axes.grid(alpha=0.3)
    axes.legend(loc="lower right")
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=110)


# These include the hardest. Some others have fewer labelled pixels than there are answers.
USUAL_SCENES = (
    "indian_pines",
    "salinas_a",
    "jasper",
    "enmap_potsdam",
    "berlin_hymap",
    "berlin_enmap",
    "landsat5_amazon",
    "sentinel2_slovenia",
)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("scenes", nargs="*", help="default: the eight of docs/benchmarks.md")
    parser.add_argument("--variants", action="store_true", help="use turned and cropped copies")
    arguments = parser.parse_args()
    names, columns = arguments.scenes or USUAL_SCENES, []
    for name in names:
        labelled = scenes.load(name)
        runs = [
            measured(each) for each in (labelled.variants() if arguments.variants else [labelled])
        ]
        columns.append({row: np.mean([run[row] for run in runs]) for row in runs[0]})
    means = {row: np.mean([column[row] for column in columns]) for row in columns[0]}
    print("| |", " | ".join([*names, "mean"]), "|")
    print("|---" * (len(names) + 2) + "|")
    for row in means:
        print(f"| {row} |", " | ".join(f"{column[row]:.3f}" for column in (*columns, means)), "|")
    lead = min(column[f"{USUAL} answers"] - column[f"forest, {USUAL}"] for column in columns)
    print(f"\nWorst scene against the forest, {USUAL} answers: {lead:+.3f}")
    draw_curve(means, scenes.OUTPUT / "guided.png")
    print(f"Learning curve: {scenes.OUTPUT / 'guided.png'}")


if __name__ == "__main__":
    main()
