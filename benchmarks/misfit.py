"""Misses and false alarms of the warning that an image does not fit a model.

scripts/benchmark misfit [NAME...] takes the scenes, and the pairs of dates in the folder "pairs"
beside them. Those in "more" are taken only if they are named, as by "more/". It prints each false
alarm and each pair of dates, and then the tables.
"""

from __future__ import annotations

import re
import sys
import warnings
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import scenes
from osgeo import gdal

from s2dl.core import classify, cluster
from s2dl.core.image.source import ArraySource
from s2dl.core.models.applying import apply_model
from s2dl.core.models.saved import Site
from s2dl.core.runtime.progress import Progress
from s2dl.core.runtime.workers import Workers

KINDS = ("automatic", "published", "classifier")
CLUSTERS, ANSWERS = 6, 120
LARGEST_SIDE, COMPARED_SIDE = 300, 64
JUDGED_PIXELS, LEAST_PIXELS = 1024, 50


def middle(array: np.ndarray, side: int) -> np.ndarray:
    top, left = (max(length - side, 0) // 2 for length in array.shape[:2])
    return array[top : top + side, left : left + side]


def read(path: Path) -> np.ndarray:
    cube = middle(scenes.read_cube(path), LARGEST_SIDE)
    return cube[:, :, np.isfinite(cube).any(axis=(0, 1))]


def models_of(cube: np.ndarray) -> dict:
    """A model of each kind. The classifier learns from some pixels of the automatic map."""
    automatic = cluster(cube, CLUSTERS, channel_axis=2)
    answered = np.random.default_rng(0).random(cube.shape[:2]) < ANSWERS / cube[:, :, 0].size
    # The single run is slow, and its model goes by single pixels, so it learns from a lattice.
    step = max(cube.shape[:2]) // 128 + 1
    published = cluster(cube[::step, ::step], CLUSTERS, mode="published", channel_axis=2)
    classified = classify(cube, automatic.labels * answered, channel_axis=2)
    return dict(zip(KINDS, (automatic.model, published.model, classified.model)))


def warning(model, pixels: np.ndarray) -> str:
    """The warning for (..., bands) pixels, or "". The check needs only a sample of them."""
    pixels = valid(pixels)
    some = pixels[np.random.default_rng(0).permutation(len(pixels))[:JUDGED_PIXELS]]
    found = model.predict(some[None], channel_axis=2).warnings
    return next((each for each in found if "does not fit" in each), "")


def warning_in_place(model, cube: np.ndarray) -> str:
    """The same, where the model and the image both say that they lie on the same ground."""
    source, progress = ArraySource(cube[::3, ::3]), Progress()
    site = Site("", None, (*source.shape, np.prod(source.shape), 0, 0))
    saved = replace(model._saved, site=site)
    apply_model(saved, source, source.bands, Workers(), progress, np.eye(3, 2))
    return "".join(each for each in progress.journal.warnings if "does not fit" in each)


def valid(pixels: np.ndarray) -> np.ndarray:
    return pixels[np.isfinite(pixels).all(axis=-1)]


def advice(message: str) -> tuple[float, float]:
    """The scale and offset that a warning advises."""
    found = dict(re.findall(r"(SCALE|OFFSET)=(\S+)", message))
    return float(found.get("SCALE", 1)), float(found.get("OFFSET", 0))


def cause(message: str) -> str:
    if not message:
        return "none"
    scale, offset = advice(message)
    named = ["gain"] * (scale != 1) + ["offset"] * (offset != 0)
    return " and ".join(named) or ("order" if "Rearrange" in message else "other")


def parts(cube: np.ndarray, covers: np.ndarray) -> Iterator[tuple[str, np.ndarray]]:
    yield "all of it", cube
    for rows in np.array_split(cube, 3):
        yield from (("a ninth", tile) for tile in np.array_split(rows, 3, axis=1))
    yield from (("one cover", cube[covers == cover]) for cover in np.unique(covers[covers > 0]))


def changes(name: str, cube: np.ndarray) -> Iterator[tuple[str, str, np.ndarray]]:
    """The title of each change, the cause that should be named, and the changed cube."""
    mean = float(np.nanmean(np.abs(cube)))
    if re.match("sentinel2|oscd", name):
        offset = 1000 if mean > 1 else 0.1
        yield "Sentinel-2's offset added", "offset", cube + offset
        yield "Sentinel-2's offset removed", "offset", cube - offset
    yield "half the mean added", "offset", cube + mean / 2
    for gain in (1e-4, 0.5, 0.8, 2):
        yield f"times {gain:g}", "gain", cube * gain
    yield "times 3, and the mean added", "gain and offset", cube * 3 + mean
    if cube.shape[2] >= 3:
        veil = np.linspace(1, 0, cube.shape[2], dtype=np.float32) ** 3
        yield "haze", "other", cube * (1 - 0.3 * veil) + 0.6 * mean * veil
        yield "bands reversed", "order", cube[:, :, ::-1]


def agreement(model, first: np.ndarray, second: np.ndarray) -> float:
    one, other = (model.predict(each, channel_axis=2).labels for each in (first, second))
    return float(np.mean((one == other)[one > 0]))


def measure_scene(path: Path, alarms: dict, found: dict) -> None:
    cube, reference = read(path), path.with_name(f"{path.stem}_gt.tif")
    if reference.exists():
        covers = middle(gdal.Open(str(reference)).ReadAsArray(), LARGEST_SIDE)
    else:
        covers = cluster(cube, CLUSTERS, channel_axis=2).labels
    half, few = cube.shape[1] // 2, " (1 or 2 bands)" * (cube.shape[2] < 3)
    halves = np.s_[:, :half], np.s_[:, half:]
    for ground, (learnt, applied) in {
        "own image": (np.s_[:], np.s_[:]),
        "other half": halves,
    }.items():
        image = cube[applied]
        for kind, model in models_of(cube[learnt]).items():
            for title, pixels in parts(image, covers[applied]):
                if len(valid(pixels)) >= LEAST_PIXELS:
                    message = warning(model, pixels)
                    alarms[ground, title][kind].append(bool(message))
                    if message:
                        print("false alarm:", path.stem, ground, title, kind, cause(message))
            for title, expected, changed in changes(path.stem, image):
                message, kept = warning(model, changed), np.nan
                scale, offset = advice(message)
                if (scale, offset) != (1, 0):
                    cubes = image, changed * scale + offset
                    kept = agreement(model, *(middle(each, COMPARED_SIDE) for each in cubes))
                outcome = bool(message), cause(message) == expected, kept
                found[ground, ("any change" + few) if few else title][kind].append(outcome)


def measure_dates(first: Path) -> None:
    dates = read(first), read(first.with_name(first.name.replace("_1.", "_2.")))
    for title, (one, other) in {"1 to 2": dates, "2 to 1": dates[::-1]}.items():
        models = models_of(one)
        unplaced = [warning(model, other) for model in models.values()]
        placed = [warning_in_place(model, other) for model in models.values()]
        causes = (", ".join(map(cause, messages)) for messages in (unplaced, placed))
        kept = f"{agreement(models['automatic'], one, other):.0%} keep their cluster"
        print("dates", first.stem[:-2], title, *causes, kept, sep=" | ")


def print_tables(alarms: dict, found: dict) -> None:
    print("\nFalse alarms:", ", ".join(KINDS))
    for row, kinds in alarms.items():
        print(*row, *(f"{sum(each)} of {len(each)}" for each in kinds.values()), sep=" | ")
    print("\nCases; warned; cause named; advice followed: median map kept, cases under 80 %")
    for row, kinds in sorted(found.items()):
        outcomes = np.array(list(kinds.values()))
        counts = (", ".join(f"{count:.0f}" for count in outcomes[:, :, at].sum(1)) for at in (0, 1))
        kept = outcomes[:, :, 2][np.isfinite(outcomes[:, :, 2])]
        followed = (
            f"{np.median(kept):.0%}, {np.sum(kept < 0.8)} of {kept.size}" if kept.size else ""
        )
        print(*row, outcomes.shape[1], *counts, followed, sep=" | ")


def main(names: list[str]) -> None:
    # The single run's model warns of how little of its map it reproduces.
    warnings.simplefilter("ignore")
    firsts = sorted((scenes.SCENES.parent / "pairs").rglob("*_1.tif"))
    images = [path for path in sorted(scenes.SCENES.rglob("*.tif")) if "_gt" not in path.stem]
    alarms, found = (defaultdict(lambda: defaultdict(list)) for _ in range(2))
    for path in firsts + images:
        place = f"{path.parent.name}/{path.stem}"
        if any(name in place for name in names) if names else path.parent.name != "more":
            measure_scene(path, alarms, found)
            if path in firsts:
                measure_dates(path)
            sys.stdout.flush()
    print_tables(alarms, found)


if __name__ == "__main__":
    main(sys.argv[1:])
