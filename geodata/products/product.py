"""What a product's metadata says of its files."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import PurePosixPath

from osgeo import gdal

from ...core.errors import S2DLError
from ...core.image.source import Band
from ...core.legend.classes import listed
from ...core.runtime.progress import Progress
from ..reading.describe import Request


@dataclass(frozen=True)
class Product:
    """``bands`` go by rising wavelength. ``clouds`` is where its quality layer is, or empty.

    A stack of files that no metadata describes has no ``title``.
    """

    title: str
    bands: Sequence[Request]
    clouds: str


def band_file(
    path: str,
    name: str,
    nanometres: float,
    scaling: tuple[float, float],
    missing: tuple[float, ...],
) -> Request:
    """Reflectance is the stored value times the first of ``scaling``, plus the second."""
    return Request(
        path, missing=missing, band=Band(1, name, nanometres, "Nanometers"), scaling=scaling
    )


def exists(path: str) -> bool:
    """Also within an archive."""
    return gdal.VSIStatL(path) is not None


def present(bands: Sequence[Request], progress: Progress) -> list[Request]:
    """The bands whose files are there, since portals let users download only some."""
    found = [band for band in bands if exists(band.path)]
    lacking = [
        f"{each.band.name} (“{PurePosixPath(each.path).name}”)"
        for each in bands
        if each.band and each not in found
    ]
    if not found:
        raise S2DLError(
            f"The product has its metadata, but none of its bands: {listed(lacking, 3)}. Download "
            "or unpack the whole product again."
        )
    if lacking:
        progress.warn(
            f"The product lacks {len(lacking)} of its {len(bands)} bands, and is read without "
            f"them: {listed(lacking, 13)}. If the download broke off, get it again."
        )
    return found


def inside(folder: str, name: str) -> str:
    """The path of a file that the metadata names, which must lie within the product."""
    parts = PurePosixPath(name.replace("\\", "/")).parts
    if not parts or ".." in parts or parts[0] == "/":
        raise S2DLError(f"The product's metadata names “{name}”, which is no file of the product.")
    return "/".join([folder, *parts])


def number(text: str | None, what: str) -> float:
    try:
        value = float(text or "")
    except ValueError:
        value = float("nan")
    if not abs(value) < 1e9:
        raise S2DLError(f"The product's metadata has no number for {what}: download it again.")
    return value
