"""From a file and the user's choices to the cube that they mean."""

from __future__ import annotations

from ...core.runtime.progress import Progress
from .archive import Archive, Metadata
from .choice import (
    band_axis_of_four,
    band_variables,
    choose_layout,
    choose_variable,
    with_named_axes,
)
from .cube import Cube, plain_cube
from .formats import open_archive
from .products import orthorectified, prisma_cube, prisma_variables
from .stacking import cube_of_dates, stacked_cube


def open_cube(path: str, name: str, band_axis: int | None, progress: Progress) -> Cube:
    """An empty ``name`` or ``band_axis`` is worked out, where the file makes it evident."""
    cube = _chosen_cube(with_named_axes(open_archive(path, progress)), name, band_axis, progress)
    progress.note(_summary(cube))
    return cube


def _chosen_cube(archive: Archive, name: str, band_axis: int | None, progress: Progress) -> Cube:
    chosen = choose_variable(archive, name) if name else None
    prisma = prisma_variables(archive, chosen)
    if prisma and not (chosen and band_axis is not None):
        return prisma_cube(archive, prisma, progress)
    if not chosen and band_axis is None and (variables := band_variables(archive)):
        return stacked_cube(archive, variables, progress)
    metadata = Metadata(archive, chosen or choose_variable(archive, ""))
    progress.note(f"Reading {metadata.variable}.")
    if (axis := band_axis_of_four(metadata.variable)) is not None:
        return cube_of_dates(metadata, axis, progress)
    layout = choose_layout(metadata, band_axis, progress)
    return orthorectified(plain_cube(metadata, layout, progress), metadata, progress)


def _summary(cube: Cube) -> str:
    rows, columns, bands = cube.shape
    grid, wavelengths = cube.grid, cube.spectral.wavelengths
    facts = [f"{rows:,} rows, {columns:,} columns and {bands:,} band{'s' * (bands > 1)}"]
    if wavelengths is not None:
        span = f"{wavelengths.min():g} to {wavelengths.max():g} {cube.spectral.unit.lower()}"
        facts.append(f"wavelengths from {span.strip()}")
    if cube.fill is not None:
        facts.append(f"the fill value {cube.fill:g}")
    if grid.control_points:
        facts.append("control points, which place it only roughly")
    elif not grid.crs:
        facts.append("coordinates but no CRS" if grid.placed else "no georeferencing")
    return f"The image has {'; '.join(facts)}."
