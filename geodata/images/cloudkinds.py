"""Tells the kind of a quality layer from its name and values, where they leave no doubt."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...core.errors import S2DLError
from ...core.image.sensors import name_words
from ...core.runtime.progress import Progress
from . import kinds
from .cloudrules import FMASK_4, FMASK_HLS, FMASK_PYTHON, MODIS_STATE, NON_ZERO, QA_PIXEL, SCL, Rule

MOST_LISTED = 12
_FMASK_CHOICE = (
    "Fmask 4 has 1 for water: set CLOUD_VALUES to 2,4. Python-fmask has 1 for clear land: set "
    "CLOUD_VALUES to 0,2,3."
)
_CHOOSE = (
    "Set CLOUD_VALUES to the values to leave out, such as 2,4 for classes, or 0..0.6 or 40..100 "
    "for a score."
)


@dataclass(frozen=True)
class Evidence:
    """What is known of a layer: its band's ``name``, the ``title`` of its file, a sample of its
    ``values`` with any zeros, its declared no-data values, and the share of it that is 0 or
    no-data, or ``blank``. ``on_image(test)`` tells whether the values that pass a test lie where
    the image has pixels, so that they cannot mean fill. No-data is NaN to the test.
    """

    name: str
    title: str
    values: np.ndarray
    nodata: tuple[float, ...]
    on_image: Callable[[Callable[[np.ndarray], np.ndarray]], bool]
    blank: float
    has_colors: bool

    @property
    def codes(self) -> set[float]:
        return set(np.unique(self.values).tolist())

    def zero_is_data(self) -> bool:
        return self.on_image(lambda values: values == 0)


def known_rule(layer: Evidence) -> Rule | None:
    """That of its name if the values bear it out, else that of its values, else None."""
    codes, named = layer.codes, kinds.kind_by_name(layer.name)
    # A mask of 0 and 1 that was made from such a layer often keeps its name.
    if codes in ({0, 1}, {0, 255}) and named is not MODIS_STATE:
        return None
    if named is FMASK_4:
        return _fmask(layer)
    top = max(codes - {255}, default=0)
    if named and not (named is SCL and top > 11) and not (named is QA_PIXEL and 1 < top < 256):
        return named
    found = kinds.kind_by_values(layer.values)
    return None if found is SCL and 0 in codes and layer.zero_is_data() else found


def as_plain_mask(layer: Evidence, progress: Progress) -> Rule:
    """For a layer of no known kind: every value but 0, with a warning unless there is only one.

    Where that reading is probably wrong, the run stops and asks for CLOUD_VALUES.
    """
    codes, is_fmask = layer.codes, kinds.kind_by_name(layer.name) is FMASK_4
    if is_fmask and codes == {0, 1}:
        progress.warn(
            f"{layer.title} holds only 0 and 1, and 1 is left out as cloud. If it is Fmask's own "
            "layer, 1 is water or clear land, and there is no cloud: leave CLOUDS empty."
        )
    if codes == {0} and any(layer.nodata) and layer.on_image(np.isnan):
        value = next(filter(None, layer.nodata))
        progress.warn(
            f"{layer.title} holds only 0 and its no-data value, so nothing is left out. If "
            f"{value:g} means cloud, set CLOUD_VALUES to {value:g}."
        )
    if len(codes - {0}) < 2 and not layer.has_colors:
        return NON_ZERO
    gone = 1 - layer.blank
    said = (
        f"{layer.title} is of no kind that S2DL knows. {_contents(layer)} With every value but 0 "
        f"as cloud, about {100 * gone:.0f} % of it is left out."
    )
    if (codes >= {0, 1, 4} and codes <= {0, 1, 2, 3, 4, 255}) or codes - {0, 3, 4} == {1, 2, 5}:
        raise S2DLError(f"{said} It may be Fmask. {_FMASK_CHOICE} Otherwise, list its own there.")
    is_classes = len(codes) <= MOST_LISTED and not layer.has_colors
    has_clear = layer.on_image(lambda values: np.nan_to_num(values) == 0)
    if not has_clear or (gone > 0.5 and not is_classes):
        raise S2DLError(f"{said} {_CHOOSE}")
    progress.warn(f"{said} Is that not what you want? {_CHOOSE}")
    return NON_ZERO


def _fmask(layer: Evidence) -> Rule | None:
    """Three programs write a layer of this name, each with other values."""
    codes, words = layer.codes - {255}, name_words(f"{layer.title} {layer.name}").split("_")
    if any(code % 1 or not 0 <= code < 255 for code in codes):
        return None
    if "hls" in words or max(codes, default=0) > 5:
        return FMASK_HLS
    if 5 in codes:
        return FMASK_PYTHON
    if 0 in codes and layer.zero_is_data():
        return FMASK_4
    if "fmask4" in words or 255 in layer.nodata or 255 in layer.codes:
        return FMASK_4
    # Without 3 and 4 the two agree, and Fmask 4 finds no shadow without a cloud.
    if 0 in codes or 0 in layer.nodata or "oa" in words or (4 not in codes and codes != {1, 3}):
        return FMASK_PYTHON
    raise S2DLError(
        f"Nothing tells which program wrote the Fmask layer {layer.title}. {_contents(layer)} "
        f"{_FMASK_CHOICE}"
    )


def _contents(layer: Evidence) -> str:
    values, counts = np.unique(layer.values, return_counts=True)
    opening = "It is a picture in colours, whose first band" if layer.has_colors else "It"
    if len(values) > MOST_LISTED:
        low, middle, high = np.percentile(layer.values, [0, 50, 100])
        return (
            f"{opening} holds many values from {low:g} to {high:g}, half of them up to {middle:g}."
        )
    shares = (f"{v:g} ({100 * n / counts.sum():.3g} %)" for v, n in zip(values.tolist(), counts))
    return f"{opening} holds {', '.join(shares)}."
