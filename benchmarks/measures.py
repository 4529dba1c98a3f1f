"""The four measures of a cluster map, and the peers that it is measured beside."""

from __future__ import annotations

import numpy as np
from scipy import ndimage
from scipy.optimize import linear_sum_assignment
from sklearn.cluster import KMeans
from sklearn.mixture import GaussianMixture

from s2dl.core.evaluation.accuracy import assess
from s2dl.core.numerics.groups import cross_table, group_sums

COMPONENTS = 10
FITTED_PIXELS = 50_000
MAJORITY_WINDOW = 5
MEASURES = ("OA", "named", "fidelity", "crop", "confidence")
# Speckle makes fidelity meaningless.
RADAR = ("airsar_flevoland", "more/sentinel1_spain_flood")


def components(cube):
    """Ten principal components of the bands over their root mean squares, and the valid pixels."""
    cube = cube[:, :, np.isfinite(cube).any(axis=(0, 1))]
    valid = np.isfinite(cube).all(axis=2)
    pixels = cube[valid].astype(float)
    pixels /= np.sqrt((pixels**2).mean(axis=0)) + 1e-30
    pixels -= pixels.mean(axis=0)
    return pixels @ np.linalg.eigh(pixels.T @ pixels)[1][:, ::-1][:, :COMPONENTS], valid


def some(points, seed=0):
    return points[np.random.default_rng(seed).permutation(len(points))[:FITTED_PIXELS]]


def kmeans(cube, count, seed):
    labels = _filtered(KMeans(count, n_init=3, random_state=seed), cube, seed)
    return labels, None, lambda other: kmeans(cube, other, seed)[0]


def mixture(cube, count, seed):
    labels = _filtered(GaussianMixture(count, random_state=seed), cube, seed)
    return labels, None, lambda other: mixture(cube, other, seed)[0]


def _filtered(model, cube, seed):
    """The model's map after a majority filter."""
    points, valid = components(cube)
    points /= points[:, 0].std()
    labels = np.zeros(valid.shape, int)
    labels[valid] = model.fit(some(points, seed)).predict(points) + 1
    best, winner = np.zeros(valid.shape, np.float32), labels.copy()
    for label in range(1, labels.max() + 1):
        votes = ndimage.uniform_filter((labels == label).astype(np.float32), MAJORITY_WINDOW)
        winner[valid & (votes > best)] = label
        best = np.maximum(best, votes)
    return winner


def named(labels, reference):
    """The accuracy when each cluster is given its most frequent class."""
    known = (reference > 0) & (labels > 0)
    return cross_table(labels[known], reference[known]).max(axis=1).sum() / known.sum()


def cropped(image):
    """Less its top and left tenth."""
    return image[image.shape[0] // 10 :, image.shape[1] // 10 :]


def agreement(labels, others):
    """The adjusted Rand index of two maps."""
    return assess(labels, others).ari


class Fidelity:
    """The variance of an image's 3 × 3 means that a map explains, over what k-means explains."""

    def __init__(self, cube, count):
        points, self.valid = components(cube)
        image = np.zeros((*self.valid.shape, points.shape[1]))
        image[self.valid] = points
        shares = ndimage.uniform_filter(self.valid.astype(float), 3)[self.valid]
        self.points = ndimage.uniform_filter(image, (3, 3, 1))[self.valid] / shares[:, None]
        self.points -= self.points.mean(axis=0)
        model = KMeans(count, n_init=3, random_state=0).fit(some(self.points))
        self.best = self._explained(model.predict(self.points))

    def __call__(self, labels):
        return self._explained(labels[self.valid].astype(int)) / self.best

    def _explained(self, labels):
        sums = group_sums(self.points, labels, labels.max() + 1)
        return ((sums**2).sum(axis=1) / np.maximum(np.bincount(labels), 1)).sum()


def as_classes(labels, reference):
    """The map with each cluster numbered as the class that it is matched with."""
    known = reference > 0
    table = np.zeros((max(labels.max(), reference.max()) + 1,) * 2)
    counts = cross_table(labels[known], reference[known])
    table[: len(counts), : counts.shape[1]] = counts
    return np.insert(linear_sum_assignment(-table[1:, 1:])[1] + 1, 0, 0)[labels]


def confidence_gap(labels, confidence, reference):
    """How much more accurate the more confident half of the labelled pixels is than the other."""
    known = (reference > 0) & (labels > 0)
    right = (as_classes(labels, reference) == reference)[known]
    shuffled = np.random.default_rng(0).permutation(len(right))
    low, high = np.array_split(shuffled[np.argsort(confidence[known][shuffled], kind="stable")], 2)
    return right[high].mean() - right[low].mean()


def measure(method, scene, seeds, cropped_seeds=None):
    """The `MEASURES` as means over the seeds, and each seed's map.

    A method takes a cube, K and a seed, and gives labels, their confidence or None, and a function
    that gives the labels for another K. Only the first ``cropped_seeds`` map the crop too.
    """
    count, fidelity, rows, maps = scene.classes, Fidelity(scene.cube, scene.classes), [], []
    for seed in seeds:
        labels, confidence, recut = method(scene.cube, count, seed)
        crop = np.nan
        if seed in seeds[:cropped_seeds]:
            crop = agreement(cropped(labels), method(cropped(scene.cube), count, seed)[0])
        rows.append(
            (
                assess(labels, scene.reference).oa,
                named(recut(3 * count), scene.reference),
                np.nan if scene.name in RADAR else fidelity(labels),
                crop,
                np.nan
                if confidence is None
                else confidence_gap(labels, confidence, scene.reference),
            )
        )
        maps.append(labels)
    return np.ma.masked_invalid(rows).mean(axis=0).filled(np.nan), maps


def summary(scores):
    """The mean of each measure over (scenes, measures), and the worst fidelity."""
    means = " ".join(
        f"{_known(column).mean():10.3f}" if _known(column).size else " " * 10 for column in scores.T
    )
    return f"{means}   worst fidelity {np.nanmin(scores[:, MEASURES.index('fidelity')]):.3f}"


def differences(scores, others):
    """The mean difference in each measure, and its standard error over the scenes."""
    return " ".join(
        f"{column.mean():+.3f}±{column.std(ddof=1) / len(column) ** 0.5:.3f}".replace("0.", ".")
        if len(column) > 1
        else " " * 10
        for column in map(_known, (scores - others).T)
    )


def _known(values):
    return values[np.isfinite(values)]
