"""Which variable is the image, and which of its axes are rows, columns and bands."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...core.errors import S2DLError
from ...core.runtime.progress import Progress
from ..images.kinds import is_coordinate_name, is_time_name, kind_by_name, stacked_variables
from .archive import Archive, Metadata, Variable, plain

WAVELENGTH_NAMES = (
    *("wavelength", "wavelengths", "wave", "waves", "wavelen", "wl", "wvl", "wlen", "lambda"),
    *("centralwavelength", "centerwavelength", "centrewavelength", "bandcenters", "bandcentres"),
)
BAND_NAMES = (*WAVELENGTH_NAMES, "band", "bands", "nbands", "channel", "channels", "spectral")
ROW_NAMES = (
    *("y", "lat", "latitude", "northing", "row", "rows", "line", "lines", "downtrack", "ydim"),
)
COLUMN_NAMES = (
    *("x", "lon", "long", "longitude", "easting", "col", "cols", "column", "columns"),
    *("sample", "samples", "crosstrack", "xdim"),
)
ORDINALS = ("first", "second", "third")
MOST_LISTED = 25


@dataclass(frozen=True)
class Layout:
    """The axes of a variable that hold rows, columns and bands, and the image's shape.

    Rows and columns share an axis where pixels are listed column by column.
    """

    row_axis: int
    column_axis: int
    band_axis: int | None
    shape: tuple[int, int, int]


def choose_variable(archive: Archive, name: str) -> Variable:
    """The variable of this name or, without a name, the only one that looks like the image."""
    images = [each for each in archive.variables if _is_image(Metadata(archive, each))]
    if not images:
        raise S2DLError(
            "The file holds no array of numbers with two or three dimensions, or with four that "
            "have names such as time, band, y and x. It has: "
            f"{_listed(archive.variables) or 'nothing'}."
        )
    if name:
        return _named(images, name)
    cubes = [each for each in images if _is_cube(Metadata(archive, each))]
    spectral = [each for each in cubes if _wavelength_axes(Metadata(archive, each))]
    maps = [each for each in images if not is_coordinate_name(each.name)]
    likely = spectral or cubes or maps or images
    if len(likely) > 1:
        others = [each for each in images if each not in likely]
        raise S2DLError(
            f"The file holds several images. Set VARIABLE to one of: {_listed(likely + others)}."
        )
    return likely[0]


def band_variables(archive: Archive) -> list[Variable]:
    """The variables that are the bands of one image, each of one or more dates; else none."""
    images = [each for each in archive.variables if _is_image(Metadata(archive, each))]
    maps = {each.name: each for each in images if not is_coordinate_name(each.name)}
    if any(_is_cube(Metadata(archive, each)) and not _has_dates(each) for each in maps.values()):
        return []
    layouts = {
        name: (each.size // _pixels(each), (each.shape, each.dimensions))
        for name, each in maps.items()
        if _pixels(each)
    }
    names = stacked_variables(layouts, len(layouts) == len(maps))
    # A cloud layer on a coarser grid cannot be a band of the GeoTIFF.
    bands = [name for name in names if layouts[name] == layouts[names[0]]]
    return [maps[name] for name in bands] if all(map(kind_by_name, {*names} - {*bands})) else []


def band_axis_of_four(variable: Variable) -> int | None:
    """For an array of four axes, such as (time, band, y, x): that of the bands. Else None."""
    if len(_axes(variable)) != 4:
        return None
    first, second = (axis for axis in _axes(variable) if not _is_spatial(variable, axis))
    is_first = _dimension(variable, first) in BAND_NAMES or is_time_name(
        _dimension(variable, second)
    )
    return first if is_first else second


def slices_of(variable: Variable, axis: int) -> list[Variable]:
    """A variable for each step along an axis, whose length there is 1."""

    def read(step: int, part: tuple[slice, ...]) -> np.ndarray:
        return variable.read((*part[:axis], slice(step, step + 1), *part[axis + 1 :]))

    shape = (*variable.shape[:axis], 1, *variable.shape[axis + 1 :])
    return [
        replace(variable, shape=shape, read=partial(read, step))
        for step in range(variable.shape[axis])
    ]


def with_named_axes(archive: Archive) -> Archive:
    """Where a file names no axes, they get the names of its vectors y, x and time, if those fit."""
    lengths = {
        plain(each.name): each.size
        for each in archive.variables
        if len(each.shape) == 1 and each.numeric
    }
    y, x = (next((n for n in names if n in lengths), "") for names in (ROW_NAMES, COLUMN_NAMES))
    time = next(filter(is_time_name, lengths), "")

    def named(variable: Variable) -> Variable:
        has_names = not all(re.fullmatch(r"(phony_)?dim_?\d+", n) for n in variable.dimensions)
        if has_names or not (x and y) or variable.shape[-2:] != (lengths[y], lengths[x]):
            return variable
        first = [time if lengths.get(time) == size else "" for size in variable.shape[:-2][:1]]
        # Were the first two axes a fit as well, nothing would tell.
        if len(variable.shape) == 3 and variable.shape[:2] == variable.shape[1:]:
            return variable
        return replace(variable, dimensions=(*first, *[""] * (len(variable.shape) - 3), y, x))

    return replace(archive, variables=list(map(named, archive.variables)))


def choose_layout(metadata: Metadata, band_axis: int | None, progress: Progress) -> Layout:
    """``band_axis`` counts from 0 among the variable's axes; None finds it, if it is evident."""
    variable = metadata.variable
    axes = _axes(variable)
    if band_axis is not None and band_axis >= len(axes):
        raise S2DLError(f"{variable} has no {ORDINALS[band_axis]} axis: leave BAND_AXIS empty.")
    chosen = None if band_axis is None else axes[band_axis]
    if len(axes) == 3:
        chosen = _evident_band_axis(metadata, progress) if chosen is None else chosen
        axes.remove(chosen)
    elif layout := _pixel_list(metadata, chosen):
        progress.note(f"{variable} lists its pixels column by column, as nRow and nCol tell.")
        return layout
    elif chosen is not None:
        raise S2DLError(
            f"{variable} has two dimensions. To import it as one band, leave BAND_AXIS empty. If "
            "it is a list of spectra, save the image's size beside it as nRow and nCol."
        )
    row, column = axes
    if _dimension(variable, row) in COLUMN_NAMES and _dimension(variable, column) in ROW_NAMES:
        row, column = column, row
    bands = 1 if chosen is None else variable.shape[chosen]
    return Layout(row, column, chosen, (variable.shape[row], variable.shape[column], bands))


def _named(images: list[Variable], name: str) -> Variable:
    """By its path, or by the end of its path where that is enough."""
    wanted = "/" + name.strip().strip("/")
    exact = [each for each in images if f"/{each.path}" == wanted]
    ends = (wanted.lower(), wanted.lower().replace(".", "/"))
    found = exact or [each for each in images if f"/{each.path}".lower().endswith(ends)]
    if len(found) != 1:
        problem = "several images" if found else "no image"
        raise S2DLError(
            f"The file has {problem} called “{name}”. Set VARIABLE to one of: "
            f"{_listed(found or images)}."
        )
    return found[0]


def _evident_band_axis(metadata: Metadata, progress: Progress) -> int:
    variable = metadata.variable
    axes = _axes(variable)
    names = {axis: _dimension(variable, axis) for axis in axes}
    archive = metadata.archive
    companions = [sorted(each.shape) for each in archive.variables if each.numeric]
    companions += [sorted(each.shape) for each in (archive.scales, archive.grid) if each]
    size = sorted(_stated_size(metadata) or ())

    def others(axis: int) -> list[int]:
        return sorted(variable.shape[other] for other in axes if other != axis)

    clues = {
        "the names of the dimensions": [axis for axis in axes if names[axis] in BAND_NAMES]
        or [axis for axis in axes if names[axis] not in ROW_NAMES + COLUMN_NAMES],
        "the number of wavelengths": _wavelength_axes(metadata),
        "nRow and nCol": [axis for axis in axes if others(axis) == size],
        "its length of 1": [axis for axis in axes if variable.shape[axis] == 1],
        "the size of another array": [axis for axis in axes if others(axis) in companions],
    }
    for clue, found in clues.items():
        if len(found) == 1:
            progress.note(f"Bands are on the {ORDINALS[axes.index(found[0])]} axis, by {clue}.")
            return found[0]
    return axes[_customary_band_axis(metadata, progress)]


def _customary_band_axis(metadata: Metadata, progress: Progress) -> int:
    variable = metadata.variable
    lengths = [variable.shape[axis] for axis in _axes(variable)]
    first, second, third = lengths
    if first == second != third or first != second == third:
        position, reason = 2 if first == second else 0, "the other two make a square"
    elif metadata.archive.matlab and 4 * first > min(second, third):
        position, reason = 2, "that is the custom in MATLAB"
    else:
        choices = ", ".join(
            f"{position} ({ORDINALS[position]} axis: {length} bands)"
            for position, length in enumerate(lengths)
        )
        raise S2DLError(
            f"Nothing tells which axis of {variable} holds the bands. Set BAND_AXIS to one of: "
            f"{choices}."
        )
    progress.warn(
        f"The file does not say which axis of {variable} holds the bands. Taking the "
        f"{ORDINALS[position]}, because {reason}; set BAND_AXIS if that is wrong."
    )
    return position


def _pixel_list(metadata: Metadata, band_axis: int | None = None) -> Layout | None:
    size, shape = _stated_size(metadata), metadata.variable.shape
    if size and len(shape) == 2 and shape != size:
        for pixels, bands in ((1, 0), (0, 1)):
            if shape[pixels] == size[0] * size[1] and band_axis in (None, bands):
                return Layout(pixels, pixels, bands, (*size, shape[bands]))
    return None


def _stated_size(metadata: Metadata) -> tuple[int, int] | None:
    rows, columns = metadata.number("nrow", "nrows"), metadata.number("ncol", "ncols")
    if rows and columns and all(side > 0 and side.is_integer() for side in (rows, columns)):
        return int(rows), int(columns)
    return None


def _wavelength_axes(metadata: Metadata) -> list[int]:
    variable = metadata.variable
    return [
        axis
        for axis in _axes(variable)
        if metadata.numbers(*WAVELENGTH_NAMES, lengths=[variable.shape[axis]]) is not None
    ]


def _axes(variable: Variable) -> list[int]:
    """The axes that count: beyond three, those of length 1 (a single date) do not."""
    axes = list(range(len(variable.shape)))
    for axis in axes[:]:
        if len(axes) > 3 and variable.shape[axis] == 1:
            axes.remove(axis)
    return axes


def _is_image(metadata: Metadata) -> bool:
    variable = metadata.variable
    counts = (2, 3, 4) if _pixels(variable) else (2, 3)
    if not variable.numeric or variable.size < 2 or len(_axes(variable)) not in counts:
        return False
    return sum(length > 1 for length in variable.shape) > 1 or bool(_pixel_list(metadata))


def _is_cube(metadata: Metadata) -> bool:
    listed = _pixel_list(metadata)
    return sum(length > 1 for length in (listed or metadata.variable).shape) >= 3


def _has_dates(variable: Variable) -> bool:
    """Whether its one axis beside rows and columns is time."""
    others = [axis for axis in _axes(variable) if not _is_spatial(variable, axis)]
    return len(others) == 1 and is_time_name(_dimension(variable, others[0]))


def _is_spatial(variable: Variable, axis: int) -> bool:
    return _dimension(variable, axis) in ROW_NAMES + COLUMN_NAMES


def _pixels(variable: Variable) -> int:
    """Rows times columns, if the names of its axes tell which they are; else 0."""
    sizes = [size for axis, size in enumerate(variable.shape) if _is_spatial(variable, axis)]
    return sizes[0] * sizes[1] if len(sizes) == 2 else 0


def _dimension(variable: Variable, axis: int) -> str:
    return plain(variable.dimensions[axis]) if variable.dimensions else ""


def _listed(variables: Iterable[Variable]) -> str:
    names = list(map(str, variables))
    more = f" and {len(names) - MOST_LISTED} more" if len(names) > MOST_LISTED else ""
    return ", ".join(names[:MOST_LISTED]) + more
