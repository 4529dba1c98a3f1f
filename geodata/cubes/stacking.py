"""An image that a file holds in parts: a variable for each band, or an axis for the dates."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from ...core.image.window import Window
from ...core.runtime.progress import Progress
from .archive import Archive, Metadata, Variable
from .choice import WAVELENGTH_NAMES, Layout, choose_layout, slices_of
from .cube import TILE, Cube, plain_cube
from .spectral import Spectral, find_spectral, unit_by_size


def stacked_cube(archive: Archive, variables: list[Variable], progress: Progress) -> Cube:
    """The variables as bands: by wavelength where all have one, else as they come."""
    described = [Metadata(archive, each) for each in variables]
    lengths = [each.own().number(*WAVELENGTH_NAMES, "radiationwavelength") for each in described]
    wavelengths = np.array(lengths) if all(lengths) else None
    if wavelengths is not None:
        order = np.argsort(wavelengths, kind="stable")
        described, wavelengths = [described[at] for at in order], wavelengths[order]
    names = [each.variable.name for each in described]
    progress.note(f"Stacking {len(names)} variables as bands: {', '.join(names)}.")
    unit = "" if wavelengths is None else unit_by_size(wavelengths)
    return _joined(_cubes(described, progress), Spectral(wavelengths, unit, names=tuple(names)))


def cube_of_dates(metadata: Metadata, band_axis: int, progress: Progress) -> Cube:
    """An array of four axes, as if each of its bands were a variable."""
    bands = [replace(metadata, variable=each) for each in slices_of(metadata.variable, band_axis)]
    cubes = _cubes(bands, progress)
    progress.note(f"Stacking {len(bands)} bands of {cubes[0].shape[2]} dates each.")
    return _joined(cubes, find_spectral(metadata, Layout(0, 0, band_axis, (0, 0, len(bands)))))


def _cubes(parts: list[Metadata], progress: Progress) -> list[Cube]:
    logs = [progress, *(Progress() for _ in parts[1:])]
    return [
        plain_cube(each, choose_layout(each, None, Progress()), log)
        for each, log in zip(parts, logs)
    ]


def _joined(cubes: list[Cube], spectral: Spectral) -> Cube:
    """Of a cube for each of the ``spectral`` bands, whose own bands are its dates.

    These follow one another, as red_1, red_2 and so on.
    """
    stored = {
        (repr(c.fill), c.scale, c.offset, c.read(Window(0, 0, 1, 1), slice(0, 1)).dtype)
        for c in cubes
    }
    first = cubes[0] if len(stored) == 1 else replace(cubes[0], fill=np.nan, scale=1.0, offset=0.0)
    rows, columns, count = first.shape
    if count > 1:
        lists = spectral.wavelengths, spectral.widths, spectral.good
        lengths, widths, good = (None if each is None else np.repeat(each, count) for each in lists)
        names = tuple(f"{name}_{date + 1}" for name in spectral.names for date in range(count))
        spectral = Spectral(lengths, spectral.unit, widths, good, names)
    return replace(
        first,
        shape=(rows, columns, count * len(cubes)),
        read=partial(_read, cubes, len(stored) > 1),
        block=(8 * TILE, 64 * TILE, 1) if count == 1 else first.block,
        spectral=spectral,
    )


def _read(cubes: list[Cube], in_units: bool, window: Window, bands: slice) -> np.ndarray:
    """``in_units`` is for variables that differ in type, scale or fill."""
    planes, count = [], cubes[0].shape[2]
    for at in range(bands.start // count, (bands.stop - 1) // count + 1):
        own = slice(max(bands.start - at * count, 0), min(bands.stop - at * count, count))
        cube, values = cubes[at], cubes[at].read(window, own)
        if in_units:
            physical = np.where(
                values == cube.fill, np.nan, values * float(cube.scale) + cube.offset
            )
            values = physical.astype(np.float32)
        planes.append(values)
    return np.dstack(planes)
