"""Which values of a quality layer mean cloud: for the known kinds, and as typed in CLOUD_VALUES."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass

import numpy as np

from ...core.errors import S2DLError

COVERS = ("clear", "cloud", "cirrus", "shadow", "fill")
CLEAR, CLOUD, CIRRUS, SHADOW, FILL = range(len(COVERS))
# A typed 0.6 must meet the nearest 32-bit float.
ROUNDING = 1e-6
_NUMBER = r"-?(?:\d+(?:\.\d+)?|\.\d+)"


@dataclass(frozen=True)
class Values:
    """Those within any of the ``ranges``, ends included, or with any of the ``bits`` set.

    ``band`` counts from 0 among the bands that a rule reads.
    """

    ranges: tuple[tuple[float, float], ...] = ()
    bits: tuple[int, ...] = ()
    band: int = 0

    def among(self, block: np.ndarray) -> np.ndarray:
        """Which pixels of a (rows, columns, bands) block have one. NaN is none of them."""
        values = block[:, :, self.band]
        found = np.zeros(values.shape, bool)
        for low, high in self.ranges:
            found |= (values >= low) & (values <= high)
        if self.bits:
            flags = np.nan_to_num(values).astype(np.int64)
            found |= flags & sum(1 << bit for bit in set(self.bits)) != 0
        return found


@dataclass(frozen=True)
class Rule:
    """How to read one ``kind`` of layer. Of the ``covers`` that fit a pixel, the last one counts.

    ``absent`` is the cover where the layer has no data. The values of a layer of ``codes`` are
    rounded down, in case they were averaged. ``explanation`` is for the log.
    """

    kind: str
    explanation: str
    covers: tuple[tuple[int, Values], ...]
    absent: int = CLEAR
    codes: bool = True

    def applied(self, block: np.ndarray) -> np.ndarray:
        """Each pixel's index in `COVERS`, for a block of (rows, columns, bands)."""
        found = np.zeros(block.shape[:2], np.uint8)
        if block.dtype.kind == "f":
            found[np.isnan(block[:, :, 0])] = self.absent
            block = np.floor(block) if self.codes else block
        for cover, values in self.covers:
            found[values.among(block)] = cover
        return found


def _classes(*values: int, band: int = 0) -> Values:
    return Values(tuple((value, value) for value in values), band=band)


def _bits(*bits: int, band: int = 0) -> Values:
    return Values(bits=bits, band=band)


SCL = Rule(
    "Sentinel-2 SCL",
    "classes 8 and 9 are cloud, 10 cirrus, 3 shadow, and 0 and 1 fill",
    (
        (SHADOW, _classes(3)),
        (CIRRUS, _classes(10)),
        (CLOUD, _classes(8, 9)),
        (FILL, _classes(0, 1)),
    ),
    FILL,
)
QA_PIXEL = Rule(
    "Landsat QA_PIXEL",
    "bits 1 and 3 are cloud, 2 cirrus, 4 shadow, and 0 fill",
    ((SHADOW, _bits(4)), (CIRRUS, _bits(2)), (CLOUD, _bits(1, 3)), (FILL, _bits(0))),
    FILL,
)
QA60 = Rule(
    "Sentinel-2 QA60", "bit 10 is cloud, and 11 cirrus", ((CIRRUS, _bits(11)), (CLOUD, _bits(10)))
)
CLASSI = Rule(
    "Sentinel-2 MSK_CLASSI",
    "band 1 is cloud, and 2 cirrus",
    ((CIRRUS, _classes(1, 255, band=1)), (CLOUD, _classes(1, 255))),
)
UDM2 = Rule(
    "PlanetScope UDM2",
    "band 6 is cloud, 4 and 5 haze (counted as cirrus), 3 shadow, and bit 0 of 8 fill",
    (
        (SHADOW, _classes(1, band=2)),
        (CIRRUS, _classes(1, band=3)),
        (CIRRUS, _classes(1, band=4)),
        (CLOUD, _classes(1, band=5)),
        (FILL, _bits(0, band=7)),
    ),
)
FMASK_4 = Rule(
    "Fmask 4",
    "class 4 is cloud, 2 shadow, and 255 fill",
    ((SHADOW, _classes(2)), (CLOUD, _classes(4)), (FILL, _classes(255))),
    FILL,
)
FMASK_PYTHON = Rule(
    "the Fmask of python-fmask and Digital Earth Australia",
    "class 2 is cloud, 3 shadow, and 0 fill",
    ((SHADOW, _classes(3)), (CLOUD, _classes(2)), (FILL, _classes(0, 255))),
    FILL,
)
FMASK_HLS = Rule(
    "the Fmask of HLS",
    "bits 1 and 2 are cloud and its edge, 0 cirrus, 3 shadow, and 255 is fill",
    ((SHADOW, _bits(3)), (CIRRUS, _bits(0)), (CLOUD, _bits(1, 2)), (FILL, _classes(255))),
    FILL,
)
MODIS_STATE = Rule(
    "MODIS state flags",
    "bits 0 and 1 are cloud, and 2 shadow",
    ((SHADOW, _bits(2)), (CLOUD, _bits(0, 1))),
    FILL,
)
_LEAST = float(np.finfo(np.float32).tiny)
NON_ZERO = Rule(
    "a mask",
    "every value but 0 is cloud",
    ((CLOUD, Values(((-math.inf, -_LEAST), (_LEAST, math.inf)))),),
    codes=False,
)
TYPED = "CLOUD_VALUES says"


def typed_rule(text: str) -> Rule:
    """From CLOUD_VALUES: values, ranges such as 0..0.6, 40.. or 8-10, and bits such as bit 3."""
    tidy = re.sub(r"\s*(\.\.+|…)\s*", "..", text.lower().replace("−", "-").strip("[]() "))
    tidy = re.sub(r"(?<=\d)(-|\s*–\s*|\s+-\s+)(?=\d)", "..", re.sub(r"bit\s+", "bit", tidy))
    words, ranges, bits = re.findall(r"[^,;\s]+", tidy), [], []
    for word in words:
        span = re.fullmatch(rf"({_NUMBER})?\.\.({_NUMBER})?", word)
        if bit := re.fullmatch(r"bit([12]?\d|3[01])", word):
            bits.append(int(bit[1]))
        # After a bit, a small number could be another bit or a value.
        elif re.fullmatch(_NUMBER, word) and not (bits and 0 <= float(word) < 32):
            ranges.append((float(word), float(word)))
        # With a decimal comma, 0..0,6 would be the range 0..0 and the value 6.
        elif span and any(span.groups()) and float(span[1] or "-inf") < float(span[2] or "inf"):
            ranges.append((float(span[1] or "-inf"), float(span[2] or "inf")))
    if not words or len(ranges) + len(bits) < len(words):
        raise S2DLError(
            "CLOUD_VALUES must be values such as 2,4, rising ranges such as 0..0.6 or 40..100, or "
            f"bits such as bit 3, bit 4, with points for decimals and values first; not “{text}”."
        )
    wider = tuple((low - _slack(low), high + _slack(high)) for low, high in ranges)
    return Rule(TYPED, f"{text} is cloud", ((CLOUD, Values(wider, tuple(bits))),), codes=False)


def _slack(limit: float) -> float:
    return 0.0 if math.isinf(limit) or limit.is_integer() else ROUNDING * abs(limit)
