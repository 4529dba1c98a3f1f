"""Checks each sample against what is known from other places, to find mistaken ones."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..numerics.groups import group_means
from ..runtime.progress import Progress
from .places import Places
from .regression import GaussianProcess, margins, one_hot

# A sample is doubted if, left out, another class outscores its own by this much (1 is certainty).
DOUBT_MARGIN = 0.6
DOUBT_NOISE = 3.0
DOUBT_ROUNDS = 3
# In a named map, other classes must also hold so many pixels that are more similar by this much.
RIVALS, RIVALS_LEAD = 3, 0.05


@dataclass(frozen=True)
class Check:
    """Per sample: its ``given`` label, the one ``predicted`` without its place, and by what
    ``margin`` the best other class then outscores the given one. Labels count from 1.

    A sample is not ``checkable`` if its class is known from no other place. Of the others, it
    is ``doubtable`` unless a named map shows that its class can look like it. ``pixel`` indexes the
    sample's first pixel among those that were learnt from.
    """

    given: np.ndarray
    predicted: np.ndarray
    margin: np.ndarray
    checkable: np.ndarray
    doubtable: np.ndarray
    pixel: np.ndarray

    @property
    def agrees(self) -> np.ndarray:
        return self.checkable & (self.given == self.predicted)

    @property
    def doubt(self) -> np.ndarray:
        """The variance to add to each sample's noise, which is 0 unless it looks mistaken."""
        return DOUBT_NOISE * np.maximum(self.margin - DOUBT_MARGIN, 0) * self.doubtable

    @property
    def doubted(self) -> np.ndarray:
        """The samples that look mistaken, the clearest case first."""
        return np.argsort(-self.doubt, kind="stable")[: np.count_nonzero(self.doubt)]


def check_samples(
    process: GaussianProcess,
    noise: np.ndarray,
    labels: np.ndarray,
    samples: np.ndarray,
    places: Places,
    progress: Progress,
) -> Check:
    """Predict each place from all others, in rounds in which doubted samples count less.

    ``noise`` and ``labels`` go by the pixels of the ``process``. The answered ones come first, and
    have their ``samples`` and ``places``. Any others are pixels of a named map.
    """
    known, classes = np.unique(labels, return_inverse=True)
    targets, answered = one_hot(classes, len(known)), slice(len(samples))
    first = np.unique(samples, return_index=True)[1]
    sources = np.bincount(np.append(classes[places.first], classes[len(samples) :]))
    checkable = (sources[classes[first]] > 1) & (len(known) > 1)
    odd = checkable & ~_has_lookalike(process, labels, first, places)
    added = np.zeros(len(noise))
    for done in range(DOUBT_ROUNDS):
        progress.step(done / DOUBT_ROUNDS)
        scores = process.left_out(noise + added, targets, places.members)[answered]
        scores = group_means(scores, samples, len(first))
        margin = margins(scores, classes[first])
        check = Check(labels[first], known[scores.argmax(axis=1)], margin, checkable, odd, first)
        added[answered] = check.doubt[samples] * np.sqrt(places.sizes)
        if not done and not added.any():
            break
    return check


def _has_lookalike(
    process: GaussianProcess, labels: np.ndarray, pixels: np.ndarray, places: Places
) -> np.ndarray:
    """Whether the named map has these answered pixels' classes on ground that looks like them.

    A right correction contradicts the map too, but mostly where the two classes look alike. For a
    class that the map lacks, answers in other places stand in.
    """
    answered = len(places.of_pixels)
    if len(labels) == answered:
        return np.zeros(len(pixels), bool)
    similar, is_own = process.covariance[pixels], labels[pixels, None] == labels
    rivals = np.sort(np.where(is_own, 0, similar), axis=1)[:, -RIVALS:].mean(axis=1)
    is_own[:, :answered] &= places.of_pixels[pixels, None] != places.of_pixels
    is_own[is_own[:, answered:].any(axis=1), :answered] = False
    return np.where(is_own, similar, 0).max(axis=1) > rivals - RIVALS_LEAD
