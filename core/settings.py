"""What the user may set, with the valid ranges. Standard library only: dialogs import this."""

from __future__ import annotations

import numbers
from dataclasses import dataclass, fields

from .errors import S2DLError

AUTOMATIC = "automatic"
PUBLISHED = "published"
MODES = (AUTOMATIC, PUBLISHED)
FINE = "fine"
COARSE = "coarse"
DETAILS = (AUTOMATIC, FINE, COARSE)


@dataclass(frozen=True)
class Range:
    """The valid values of one numeric setting, ends included.

    ``parameter`` is what users call it, where that is not its own name.
    """

    label: str
    low: float
    high: float
    whole: bool = True
    parameter: str = ""


RANGES = {
    "clusters": Range("Number of clusters (K)", 1, 1000),
    "superpixels": Range("Number of superpixels (Ns)", 1, 50_000_000),
    "representatives": Range("Representatives per superpixel (k)", 1, 1000),
    "radius": Range("Spatial radius in pixels (R)", 1, 1_000_000),
    "neighbors": Range("Spectral neighbours (kn)", 2, 10_000),
    "sigma": Range("Density bandwidth, as a percentile (σ0)", 1, 100, whole=False),
    "time": Range("Diffusion time (t)", 0, 2**30),
    "eigenvectors": Range("Number of eigenvectors", 2, 500),
    "kinds": Range("Number of kinds of change", 1, 200, parameter="CLUSTERS"),
    "threshold": Range("Factor on the threshold", 0.1, 100, whole=False),
    "seed": Range("Random seed", 0, 2**31 - 1),
    "min_patch": Range("Minimum patch size in pixels", 1, 1_000_000),
    "balance": Range("Size balance (α)", 0, 1000, whole=False),
    "edge_scale": Range("Edge scale (σ)", 0.1, 1000, whole=False),
    "count": Range("Number of points", 1, 2000),
    "sample_size": Range("Number of points", 1, 100_000, parameter="COUNT"),
    "minimum": Range("Least points per class", 2, 100_000),
    "resolution": Range("Pixel size in metres", 1, 100_000, whole=False),
    "working_size": Range("Pixel size to work at", 0.001, 100_000, whole=False),
    "buffer": Range("Buffer around rare classes, in pixels", 0, 100),
    "precision": Range("Wanted precision, as ± per cent", 0.1, 100, whole=False),
    "width": Range("Width of lines in metres", 0, 100_000, whole=False),
    "memory": Range("Memory budget in MB", 256, 100_000_000),
    "threads": Range("Worker threads", 1, 1024),
}


def out_of_range(name: str, value: object, low: float, high: float, why: str = "") -> S2DLError:
    """The one-sentence error for a setting, with ``why`` explaining a bound that the image sets."""
    valid = RANGES[name]
    kind = "a whole number" if valid.whole else "a number"
    return S2DLError(
        f"{valid.parameter or name.upper()}, “{valid.label}”, must be {kind} from {low} to {high}"
        f"{f' ({why})' if why else ''}, not {value}."
    )


def checked(name: str, value: object) -> float:
    """The value as a plain int or float, if it is in the range of the named setting."""
    valid = RANGES[name]
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        try:
            number = float(value)
        except OverflowError:
            raise out_of_range(name, "one with hundreds of digits", valid.low, valid.high) from None
        if valid.low <= number <= valid.high and (number.is_integer() or not valid.whole):
            return int(number) if valid.whole else number
    raise out_of_range(
        name, repr(value) if isinstance(value, str) else value, valid.low, valid.high
    )


@dataclass(frozen=True)
class _Checked:
    """Checks every field that has a range. None means "choose for me" where it is the default."""

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if field.name in RANGES and (value is not None or field.default is not None):
                object.__setattr__(self, field.name, checked(field.name, value))


@dataclass(frozen=True)
class SuperpixelSettings(_Checked):
    superpixels: int | None = None
    balance: float = 0.5
    edge_scale: float = 5.0


@dataclass(frozen=True)
class ClusterSettings(_Checked):
    clusters: int | None = None
    mode: str = AUTOMATIC
    superpixels: int | None = None
    representatives: int | None = None
    radius: int | None = None
    neighbors: int | None = None
    sigma: float | None = None
    time: int | None = None
    backbone: bool = True
    eigenvectors: int | None = None
    seed: int = 0
    min_patch: int | None = None
    detail: str = AUTOMATIC
    keep_tree: bool = False
    only_labels: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.mode not in MODES:
            raise S2DLError(f"MODE must be “{AUTOMATIC}” or “{PUBLISHED}”, not {self.mode!r}.")
        if self.detail not in DETAILS:
            raise S2DLError(
                f"DETAIL must be “{AUTOMATIC}”, “{FINE}” or “{COARSE}”, not {self.detail!r}."
            )
        if self.clusters and self.superpixels and self.clusters > self.superpixels:
            raise out_of_range(
                "clusters", self.clusters, 1, self.superpixels, "the number of SUPERPIXELS"
            )


@dataclass(frozen=True)
class ChangeSettings(_Checked):
    kinds: int | None = None
    threshold: float | None = None
    min_patch: int | None = None
    seed: int = 0


@dataclass(frozen=True)
class Resources(_Checked):
    """What a run may use. None of it changes the map."""

    memory: int | None = None
    threads: int | None = None
    scheduler: str | None = None
