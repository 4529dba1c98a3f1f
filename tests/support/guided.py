"""Classifying arrays from an array of answers, as s2dl:classify does."""

import numpy as np

from s2dl.core.guided.answers import MarkedPixels, draw_answers
from s2dl.core.guided.classifying import classify
from s2dl.core.guided.start import Start
from s2dl.core.image.plane import Plane
from s2dl.core.image.scene import survey
from s2dl.core.image.source import ArraySource
from s2dl.core.image.window import Window
from s2dl.core.legend.classes import Classes
from s2dl.core.runtime.progress import Progress
from s2dl.core.runtime.workers import Workers
from s2dl.core.settings import Resources

WORKERS = Workers(Resources(threads=1))


def scene_of(cube):
    return survey(ArraySource(cube), WORKERS, Progress())


def marks_of(numbers, side=20):
    return MarkedPixels(
        numbers=Plane.of(numbers), windows=Window.whole(numbers.shape).tiles(side, side)
    )


def answered(truth, pixels):
    numbers = np.zeros_like(truth)
    numbers[pixels] = truth[pixels]
    return numbers


def classified(cube, numbers, workers=WORKERS, start=None, unnamed=()):
    """``numbers`` has the answers' classes from 1, and ``start`` is a map of such classes."""
    scene, marks = scene_of(cube), marks_of(numbers)
    count = max(numbers.max(), 0 if start is None else start.max())
    classes = Classes({number: str(number) for number in range(1, count + 1)})
    answers = draw_answers(scene, marks, workers, Progress())
    begun = None if start is None else Start(Plane.of(start), np.arange(count + 1), unnamed)
    return classify(scene, classes, marks, answers, workers, Progress(), None, begun)


def corrected(cube, start, numbers):
    return classified(cube, numbers, start=start).labels.read()
