"""The first look at an image: which bands are usable and where the valid pixels lie."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from ..errors import S2DLError
from ..runtime.progress import Progress
from ..runtime.workers import STAYS_HERE, Workers
from .overview import Overview, overview_of_block
from .source import Band, ImageSource
from .window import Window, enclosing

BLOCK_VALUES = 1 << 22
BLOCK_ROWS = 256
# The most that one block takes while it is read and converted.
BLOCK_BYTES = 24 * BLOCK_VALUES
# Up to these sizes nothing is sampled, and nothing is cut into tiles.
EXACT_PIXELS = 150_000
UNTILED_PIXELS = 400_000
# Above this size, a further pass over the image costs more than all the learning.
LARGE_PIXELS = 10_000_000
# With fewer, as where the valid pixels are a small part of the image, an overview shows too little.
LEAST_OVERVIEW_PIXELS = 10_000

EMPTY = "no data"
CONSTANT = "constant"
SPARSE = "missing for too many pixels"
GAPS_ADVICE = "Set GAPS to 1 to map pixels from the bands that they have."
# A band with a smaller share of values is mostly guesswork, and its gaps are not filled.
LEAST_FILLED_SHARE = 0.05
NOTABLE_SHARE, FEW_PIXELS = 0.01, 100


@dataclass(frozen=True)
class Scene:
    """An image, reduced to its usable bands and the window around its valid pixels.

    A pixel is valid if it has a value in every used band. ``used`` indexes the source's bands;
    ``low`` and ``high`` are their extremes over the valid pixels. All later work is laid out from
    the corner of ``window``, so a no-data frame changes nothing. Only a large scene has an
    ``overview``, which is learnt from in place of further passes over the image.
    """

    source: ImageSource
    used: tuple[int, ...]
    dropped: tuple[tuple[Band, str], ...]
    window: Window
    pixels: int
    low: np.ndarray
    high: np.ndarray
    overview: Overview | None = field(default=None, repr=False, metadata={STAYS_HERE: True})

    @property
    def bands(self) -> tuple[Band, ...]:
        return tuple(self.source.bands[index] for index in self.used)

    def read(self, window: Window) -> tuple[np.ndarray, np.ndarray]:
        """The used bands as (rows, columns, bands), and which pixels are valid. Do not write."""
        is_whole = self.pixels == self.window.size and window.grown(0, self.window) == window
        return _read(self.source, self.used, window, is_whole)

    def blocks(self, window: Window | None = None) -> list[Window]:
        """Windows that cover ``window``, or the scene, and are small enough to read at once."""
        return blocks_of(self.source, window or self.window)


@dataclass(frozen=True)
class Tally:
    """What some blocks hold: values per band, and the extent and range of the complete pixels.

    ``partial`` counts the pixels that have values in some bands only.
    """

    counts: np.ndarray
    pixels: int
    window: Window | None
    low: np.ndarray
    high: np.ndarray
    partial: int

    @classmethod
    def of(cls, values: np.ndarray, valid: np.ndarray, window: Window) -> Tally:
        """Of what `Scene.read` gives for a window."""
        bands, partial = values.shape[2], 0
        if valid.all():
            counts = np.full(bands, window.size)
        else:
            present = np.isfinite(values)
            counts, partial = present.sum(axis=(0, 1)), int(np.sum(present.any(axis=2) & ~valid))
            values = values[valid][None]
        if not values.size:
            return cls(counts, 0, None, np.full(bands, np.inf), np.full(bands, -np.inf), partial)
        low, high = values.min(axis=0).min(axis=0), values.max(axis=0).max(axis=0)
        return cls(
            counts,
            int(valid.sum()),
            window.around(valid),
            low.astype(float),
            high.astype(float),
            partial,
        )

    @classmethod
    def summed(cls, tallies: list[Tally]) -> Tally:
        windows = [tally.window for tally in tallies if tally.window]
        return cls(
            np.sum([tally.counts for tally in tallies], axis=0),
            sum(tally.pixels for tally in tallies),
            enclosing(windows) if windows else None,
            np.min([tally.low for tally in tallies], axis=0),
            np.max([tally.high for tally in tallies], axis=0),
            sum(tally.partial for tally in tallies),
        )


def survey(
    source: ImageSource, workers: Workers, progress: Progress, fills_gaps: bool = False
) -> Scene:
    """Find the usable bands and the valid pixels, and log the bands that are dropped.

    With ``fills_gaps``, the source already estimates what values it can.
    """
    blocks = blocks_of(source, Window.whole(source.shape))

    def tally(used: np.ndarray, part: Progress) -> Tally:
        task = partial(_tally, source, tuple(used.tolist()))
        return Tally.summed(list(workers.map_tiles(task, blocks, part, BLOCK_BYTES)))

    every = np.arange(len(source.bands))
    is_large = source.shape[0] * source.shape[1] > LARGE_PIXELS
    task, part = partial(_first_look, source, is_large), progress.part(0, 0.8)
    tallies, overviews = zip(*workers.map_tiles(task, blocks, part, BLOCK_BYTES))
    total = Tally.summed(list(tallies))
    counts, retally = total.counts, partial(tally, part=progress.part(0.8, 1))
    if not counts.any():
        raise S2DLError(
            "The image has no valid pixels: check its no-data value and NODATA, and that MASK, "
            "AREA and EXTENT cover some of its data."
        )
    reasons = {index: SPARSE if counts[index] else EMPTY for index in every.tolist()}
    used, total = _well_covered(every, total, retally)
    others = np.setdiff1d(np.flatnonzero(counts), used)
    if others.size and (total.high == total.low).all():
        # Only constant bands, such as flags, reach that far: the image is in the others.
        reasons.update(dict.fromkeys(used.tolist(), CONSTANT))
        used, total = _well_covered(others, retally(others), retally)

    if total.pixels < min(FEW_PIXELS, NOTABLE_SHARE * total.partial):
        log_partial(total.partial, total.pixels, progress)
        raise S2DLError(f"Only {total.pixels} pixels have a value in every band. {GAPS_ADVICE}")

    # An image of one spectrum keeps its bands: it still has superpixels and one cluster.
    varies = (total.high > total.low) | (total.high == total.low).all()
    reasons.update(dict.fromkeys(used[~varies].tolist(), CONSTANT))
    if not varies.all():
        gaps_were_in_constant_bands = total.pixels < total.counts[varies].min()
        used = used[varies]
        if gaps_were_in_constant_bands:
            total = tally(used, progress.part(1, 1))
            varies = np.ones(len(used), bool)
    scene = Scene(
        source,
        tuple(used.tolist()),
        tuple((source.bands[index], reasons[index]) for index in reasons if index not in used),
        total.window or Window.whole(source.shape),
        total.pixels,
        total.low[varies],
        total.high[varies],
    )
    if scene.pixels > LARGE_PIXELS:
        overview = Overview.joined(list(filter(None, overviews)), scene.used)
        if len(overview.pixels) >= LEAST_OVERVIEW_PIXELS:
            scene = replace(scene, overview=overview)
    fillable = (counts >= LEAST_FILLED_SHARE * counts.max()) & (not fills_gaps)
    _log(scene, total.partial, [source.bands[at] for at in np.flatnonzero(fillable)], progress)
    return scene


def _well_covered(
    used: np.ndarray, total: Tally, tally: Callable[[np.ndarray], Tally]
) -> tuple[np.ndarray, Tally]:
    """Those of the ``used`` bands that leave enough pixels complete."""
    bands, counts = used, total.counts
    # The upper quartile ignores both a few sparse bands and a few that reach beyond the image.
    usual = int(np.sort(counts[counts > 0])[round(0.75 * (np.count_nonzero(counts) - 1))])
    for least_share in (0.5, 0.8, 0.95, 1.0):
        kept = bands[counts >= least_share * usual]
        if len(kept) < len(used):
            used, total = kept, tally(kept)
        if total.pixels >= 0.5 * usual:
            break
    if total.window is None:
        raise S2DLError(
            "The image has no valid pixels, because none has a value in every band: set GAPS to 1, "
            "or choose BANDS, and EXTRA rasters, that cover the same place."
        )
    return used, total


def log_partial(partial: int, pixels: int, progress: Progress, detail: str = "") -> None:
    """For so many pixels that lack some bands, beside so many complete ones."""
    if partial:
        say = progress.warn if partial > NOTABLE_SHARE * pixels else progress.note
        say(
            f"{partial:,} pixels lack a value in some bands, or hold the no-data value there, as "
            f"saturated ones may. They are left out.{detail} {GAPS_ADVICE}"
        )


def _log(scene: Scene, partial: int, fillable: list[Band], progress: Progress) -> None:
    """GAPS would save those of the dropped bands that are ``fillable``."""
    for reason in (EMPTY, CONSTANT, SPARSE):
        bands = [band for band, why in scene.dropped if why == reason]
        if bands:
            fix = f" {GAPS_ADVICE}" if reason == SPARSE and set(bands) & set(fillable) else ""
            numbers = ", ".join(str(band.number) for band in bands)
            progress.warn(f"Dropped band{'s' * (len(bands) > 1)} {numbers}: {reason}.{fix}")
    log_partial(partial, scene.pixels, progress)
    progress.note(f"The image has {scene.pixels:,} valid pixels in {len(scene.used)} usable bands.")


def blocks_of(source: ImageSource, window: Window) -> list[Window]:
    pixels = max(BLOCK_VALUES // len(source.bands), 1)
    width = min(window.shape[1], max(pixels // BLOCK_ROWS // 256, 1) * 256)
    height = 1 << max(pixels // width, 1).bit_length() - 1
    return window.tiles(height, width)


def _read(
    source: ImageSource, used: tuple[int, ...], window: Window, is_whole: bool = False
) -> tuple[np.ndarray, np.ndarray]:
    """``is_whole`` says that the window is known to have no gaps."""
    values = source.read(window)
    if len(used) < values.shape[2]:
        values = values[:, :, list(used)]
    return values, np.ones(window.shape, bool) if is_whole else _complete(values)


def _complete(values: np.ndarray) -> np.ndarray:
    # Looking at all values at once is several times quicker than pixel by pixel.
    if values.dtype.kind != "f" or (present := np.isfinite(values)).all():
        return np.ones(values.shape[:2], bool)
    return np.asarray(present.all(axis=2))


def _tally(source: ImageSource, used: tuple[int, ...], window: Window) -> Tally:
    return Tally.of(*_read(source, used, window), window)


def _first_look(
    source: ImageSource, is_large: bool, block: Window
) -> tuple[Tally, Overview | None]:
    values = source.read(block)
    ranges = np.array([values.min(axis=0), values.max(axis=0)])
    # Any gap shows in the extremes, which spares most blocks a look at each value.
    if np.isfinite(ranges).all():
        low, high = ranges[0].min(axis=0).astype(float), ranges[1].max(axis=0).astype(float)
        tally = Tally(np.full(len(low), block.size), block.size, block, low, high, 0)
    else:
        tally = Tally.of(values, _complete(values), block)
        if is_large and tally.counts.any():
            ranges = np.array([np.fmin.reduce(values, axis=0), np.fmax.reduce(values, axis=0)])
    if not (is_large and tally.counts.any()):
        return tally, None
    return tally, overview_of_block(values, ranges, block, source.shape)
