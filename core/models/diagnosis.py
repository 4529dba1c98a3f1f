"""Whether an image as a whole fits a model, and if not, the likely cause and its fix.

A part of the model's own image may hold any mix of its covers, so a different mix proves nothing.
An image does not fit if most of its pixels are unlike everything that the model has seen, or if one
simple correction turns a different mix into the model's own. The second rule finds an image that
is, say, half as bright, and whose every pixel would pass for shadow. Only on the same ground as
the model's image is a very different mix evidence by itself.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..image.source import Band
from ..mapping.model import KnownSpectra
from .corrections import USUAL_RESCALINGS, CorrectionSearch
from .likeness import Likeness
from .rescaling import Rescaling

MOST_UNLIKE_SHARE = 0.5
# Even deep water is brighter than this share of a scene's brightest cover.
LEAST_PEAK_SHARE = 0.02
# These two were chosen on the benchmark scenes. A correction explains an image if it divides the
# Fréchet distance by the first, and leaves at most the second. One even cover leaves at least 1.
LEAST_IMPROVEMENT = 4
MOST_FRECHET = 0.5
# A squared distance, as a share of the model's variance, that needs no correction.
NEAR = 0.1
# On the same ground, the mean spectrum may move by one standard deviation of the model's image.
MOST_SHIFT = 1
# With fewer bands, a darker cover and a darker image cannot be told apart.
LEAST_BANDS = 3
SEARCHED_PIXELS = 400
SENTINEL_2_OFFSETS = (1000, 0.1)

_OTHER_CAUSE = (
    "The likely cause is another season, other light, haze, another processing level, or other "
    "kinds of cover. Check that both images have the same units and order of bands. If they do, "
    "map this image by itself, with S2DL clustering or “Classify from samples”."
)


@dataclass(frozen=True)
class Diagnosis:
    """Whether the image ``fits`` the model, and a ``message`` for the log."""

    fits: bool
    message: str


def diagnose(
    known: KnownSpectra,
    sample: np.ndarray,
    bands: Sequence[Band],
    given: Rescaling,
    same_ground: bool,
) -> Diagnosis:
    """Judge an image by a (pixels, bands) ``sample`` in random order, after the ``given``
    rescaling. A rescaling that the message advises takes the place of that one.

    ``same_ground`` says that the image shows all of the model's image's ground, and no other.
    """
    likeness, spectral = Likeness.of(known, sample), given.applies_to(bands)
    spectra, ends = sample[:, spectral], known.projection.ends[:, spectral]
    share, evidence = f"{100 * likeness.unlike:.1f} % of the image is unlike every cluster. ", ""
    if likeness.unlike > MOST_UNLIKE_SHARE:
        evidence = share
    elif _is_black(spectra, ends):
        evidence = "It is far darker than the model's image. "
    elif same_ground and likeness.shift > MOST_SHIFT:
        evidence = "It shows the same ground, but its mean spectrum is far from the model's. "
    cause = None
    if evidence or spectra.shape[1] >= LEAST_BANDS:
        cause = _cause(known, sample[:SEARCHED_PIXELS], bands, given, bool(evidence))
    if not (evidence or cause):
        return Diagnosis(True, share.strip())
    return Diagnosis(
        False,
        "The image does not fit the model, so the map is probably wrong, and its confidence is "
        f"lowered. {evidence}Its values run from about {spectra.min():.4g} to {spectra.max():.4g}, "
        f"and the model's from {ends.min():.4g} to {ends.max():.4g}. {cause or _OTHER_CAUSE}",
    )


def _is_black(values: np.ndarray, ends: np.ndarray) -> bool:
    """Whether (pixels, bands) values all look like black beside the model's (2, bands) range.

    Values that are scaled down do, and black may be like a cluster.
    """
    return bool((np.abs(values).max(axis=0) < LEAST_PEAK_SHARE * np.abs(ends).max(axis=0)).all())


def _cause(
    known: KnownSpectra,
    sample: np.ndarray,
    bands: Sequence[Band],
    given: Rescaling,
    is_strange: bool,
) -> str | None:
    """The cause and its fix, if a correction explains the sample.

    Where the image ``is_strange`` anyway, a rescaling that helps needs less evidence: it is enough
    that it is a change between usual units, or that it gives the sample the model's mean spectrum.
    That does not hold with few bands, where some gain and some offset always give that mean.
    """
    before = Likeness.of(known, sample)
    if not is_strange and before.frechet <= NEAR:
        return None
    search = CorrectionSearch(known, given.undone(sample, bands), bands, given.exempt)
    rescaling, order = search.best_rescaling(), replace(search, values=sample).best_order()
    values = rescaling.applied(search.values, bands)
    rescaled, reordered = Likeness.of(known, values), Likeness.of(known, sample[:, order])
    if _explains(before, reordered) and reordered.misfit < rescaled.misfit:
        return _order_advice(bands, order)
    is_usual = (rescaling.scale, rescaling.offset) in USUAL_RESCALINGS
    if is_strange:
        is_cause = _explains(before, rescaled) or (
            len(bands) >= LEAST_BANDS
            and (is_usual or rescaled.shift < NEAR)
            and _helps(before, rescaled, rescaling)
            and not _is_black(values, known.projection.ends)
        )
    else:
        # With two free numbers, too many parts of an image can be made to look like the whole.
        is_simple = is_usual or rescaling.scale == 1 or rescaling.offset == 0
        is_cause = is_simple and _explains(before, rescaled)
    return _rescaling_advice(rescaling) if is_cause else None


def _explains(before: Likeness, after: Likeness) -> bool:
    """Whether a correction has turned another mix of covers into the model's."""
    return (
        after.unlike <= MOST_UNLIKE_SHARE
        and after.frechet <= MOST_FRECHET
        and before.frechet > LEAST_IMPROVEMENT * after.frechet
    )


def _helps(before: Likeness, after: Likeness, rescaling: Rescaling) -> bool:
    """Whether a ``rescaling`` has brought an image much nearer to the model.

    If the image stays unlike, as when its season differs too, it must help twice over. It must
    then not shrink the values either, which helps any image that is far too bright.
    """
    if after.unlike <= MOST_UNLIKE_SHARE:
        return before.misfit > LEAST_IMPROVEMENT * after.misfit
    return rescaling.scale >= 1 and before.misfit > LEAST_IMPROVEMENT**2 * after.misfit


def _order_advice(bands: Sequence[Band], order: np.ndarray) -> str:
    moved = np.flatnonzero(order != np.arange(len(order)))
    found, places = (
        ", ".join(str(bands[at].number) for at in ats) for ats in (order[moved], moved)
    )
    how = (
        "they are reversed" if (np.diff(order) < 0).all() else f"{found} belong where {places} are"
    )
    return (
        f"The likely cause is another order of bands: {how}. Put them in the model's order with "
        "“Rearrange bands” (gdal:rearrange_bands), and run again."
    )


def _rescaling_advice(rescaling: Rescaling) -> str:
    scale, offset = rescaling.scale, rescaling.offset
    if not rescaling.changes_values:
        return "The likely cause is SCALE or OFFSET: leave both empty."
    causes, formula = [], "cube"
    if scale != 1:
        causes.append("a gain, from other units or brightness")
        formula += f" * {float(scale)!r}"
    if offset:
        is_sentinel = abs(offset) in SENTINEL_2_OFFSETS
        causes.append("an offset" + ", such as Sentinel-2 has had since 2022" * bool(is_sentinel))
        formula += f" {'+' if offset > 0 else '-'} {abs(float(offset))!r}"
    settings = [f"SCALE={scale:g}"] * (scale != 1) + [f"OFFSET={offset:g}"] * (offset != 0)
    return (
        f"The likely cause is {', and '.join(causes)}. Run “Apply model” with "
        f"{' and '.join(settings)} to give it the same units as the model's image, or in Python "
        f"pass {formula} instead."
    )
