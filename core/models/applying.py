"""Maps an image with a model that was learnt elsewhere."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from ..errors import S2DLError
from ..image.plane import Plane
from ..image.scene import BLOCK_BYTES, Scene, Tally, log_partial
from ..image.source import Band, ImageSource
from ..image.window import Window
from ..mapping.model import KnownSpectra
from ..mapping.patches import sieved
from ..runtime.progress import Progress
from ..runtime.workers import Workers
from .likeness import clipping_doubt, log_likeness, unlike_share
from .matching import listed
from .saved import SavedModel, fingerprint

SAMPLED_PER_BLOCK = 2000


def apply_model(
    saved: SavedModel,
    source: ImageSource,
    bands: Sequence[Band],
    workers: Workers,
    progress: Progress,
    to_learnt: np.ndarray | None = None,
) -> tuple[Plane, Plane]:
    """The map, in the labels of the model's legend, and its confidence.

    ``bands`` stand for the model's. For ``to_learnt``, see `Model.moved`.
    """
    indexes = np.array([source.bands.index(band) for band in bands])
    # Reordering the model is cheaper than reordering every pixel.
    model = saved.model.reordered(np.argsort(indexes))
    part = progress.part(0, 0.15, "Reading the image")
    scene, doubt = _survey(model.known, source, tuple(sorted(indexes.tolist())), workers, part)
    if saved.site and np.allclose(saved.site.fingerprint, fingerprint(scene), 1e-9, 0):
        to_learnt = np.eye(3, 2)
    mapped_until = 0.8 if saved.min_patch else 0.98
    part = progress.part(0.15, mapped_until, "Mapping")
    labels, confidence = model.moved(to_learnt).predict(scene, workers, part)
    for window, lost in doubt.strips():
        progress.check()
        if lost.any():
            confidence.write(window, confidence.read(window) * (1 - lost / 255))
    merged = sieved(labels, saved.min_patch, workers, progress.part(mapped_until, 0.98))
    return merged, confidence if merged is labels else confidence.where_equal(labels, merged)


def _survey(
    known: KnownSpectra,
    source: ImageSource,
    used: tuple[int, ...],
    workers: Workers,
    progress: Progress,
) -> tuple[Scene, Plane]:
    """The scene of exactly these bands, be they constant or patchy, and each pixel's doubt."""
    whole = Scene(source, used, (), Window.whole(source.shape), 0, *known.projection.ends)
    windows, doubt, tallies, unlike = whole.blocks(), Plane(source.shape, np.uint8), [], 0.0
    blocks = workers.map_tiles(partial(_inspect, known, whole), windows, progress, BLOCK_BYTES)
    for window, (tally, strange, lost) in zip(windows, blocks):
        tallies.append(tally)
        unlike += strange
        if lost is not None:
            doubt.write(window, lost)
    total = Tally.summed(tallies)
    _check_cover(whole.bands, total, progress)
    log_likeness(known, np.array([total.low, total.high]), unlike / total.pixels, progress)
    window = total.window or whole.window
    return Scene(source, used, (), window, total.pixels, total.low, total.high), doubt


def _inspect(
    known: KnownSpectra, scene: Scene, window: Window
) -> tuple[Tally, float, np.ndarray | None]:
    """Also how many pixels are unlike every cluster, and the confidence (of 255) each loses."""
    image, valid = scene.read(window)
    tally, values = Tally.of(image, valid, window), image[valid]
    if not tally.pixels:
        return tally, 0.0, None
    doubt = np.zeros(window.shape, np.uint8)
    doubt[valid] = np.rint(255 * clipping_doubt(known, values))
    sample = values[:: len(values) // SAMPLED_PER_BLOCK + 1]
    return tally, len(values) * unlike_share(known, sample), doubt if doubt.any() else None


def _check_cover(bands: Sequence[Band], total: Tally, progress: Progress) -> None:
    counts, pixels = total.counts, total.pixels
    if not counts.any():
        raise S2DLError(
            "The image has no valid pixels in the model's bands: check its no-data value, and "
            "that MASK, AREA and EXTENT cover some of its data."
        )
    if not counts.all():
        raise unusable([band for band, count in zip(bands, counts) if not count], "empty")
    if not pixels:
        raise S2DLError(
            "The image has no valid pixels, because none has a value in every band of the model: "
            "set GAPS to 1, or check that the EXTRA rasters cover the same place."
        )
    patchy = [band for band, count in zip(bands, counts) if count < 0.95 * counts.max()]
    where = f" Bands with large gaps: {listed(patchy)}." if patchy else ""
    log_partial(total.partial, pixels, progress, where)
    progress.note(f"The image has {pixels:,} valid pixels in the model's {len(bands)} bands.")


def unusable(bands: Sequence[Band], state: str) -> S2DLError:
    return S2DLError(
        f"The model needs bands that are {state} in this image: {listed(bands)}. Make a model "
        "without them, by leaving them out with BANDS."
    )
