"""Where a cube lies on the map, in each of the ways that files say it."""

from __future__ import annotations

import re
import uuid
from contextlib import suppress

import numpy as np
from osgeo import gdal, osr

from ...core.errors import S2DLError
from ...core.runtime.progress import Progress
from ..calls import gdal_errors, try_open
from ..placement.grid import Grid
from .archive import Metadata, Variable, as_numbers, plain
from .choice import Layout

CONTROL_POINTS_PER_SIDE = 12
EVEN_SPACING_PIXELS = 0.25
LATITUDE_NAMES = ("lat", "latitude", "latitudevnir")
LONGITUDE_NAMES = ("lon", "longitude", "longitudevnir")
_CRS_NAMES = ("crswkt", "spatialref", "coordinatesystemstring", "crs", "projection", "proj4")


def find_grid(metadata: Metadata, layout: Layout, progress: Progress) -> Grid:
    """The first placement that the file offers; else a grid that nothing places."""
    shape, beside = layout.shape[:2], metadata.archive.grid
    grid = (
        (beside if beside and beside.shape == shape else None)
        or _by_hdf_eos(metadata, shape)
        or _by_coordinates(metadata, layout, progress)
        or _by_map_info(metadata, shape)
        or _by_corners(metadata, shape)
        # EMIT's geotransform is that of its lookup table, never that of its swath.
        or ("downtrack" not in metadata.variable.dimensions and by_geotransform(metadata, shape))
        or _by_control_points(metadata, shape)
    )
    if not grid and (_crs(metadata) or "UpperLeftPoint" in _structure(metadata)):
        progress.warn(
            "The file states a CRS or a map grid, but not in a form that places this variable, so "
            "the image has no georeferencing. Place it with QGIS's Georeferencer, or export it "
            "as a GeoTIFF with the product's own tools."
        )
    return grid or Grid(shape)


def by_geotransform(metadata: Metadata, shape: tuple[int, int]) -> Grid | None:
    numbers = _with_grid_mapping(metadata).numbers("geotransform", lengths=[6])
    if numbers is None or not gdal.InvGeoTransform(numbers.tolist()):
        return None
    return Grid(shape, tuple(numbers.tolist()), _crs(metadata))


def _by_coordinates(metadata: Metadata, layout: Layout, progress: Progress) -> Grid | None:
    """Vectors of pixel centres along the two axes, as in the CF conventions."""
    y = _coordinate(metadata, layout.row_axis, ("y", "ydim", "northing", *LATITUDE_NAMES))
    x = _coordinate(metadata, layout.column_axis, ("x", "xdim", "easting", *LONGITUDE_NAMES))
    if not (x and y) or layout.row_axis == layout.column_axis:
        return None
    xs, ys = x.whole().ravel().astype(float), y.whole().ravel().astype(float)
    units = Metadata(metadata.archive, y).own().text("units").lower()
    in_degrees = plain(y.name) in LATITUDE_NAMES or units.startswith("degree")
    crs = _crs(metadata) or (osr.SRS_WKT_WGS84_LAT_LONG if in_degrees else "")
    only_count = all(each[0] in (0, 0.5, 1) and each[1] - each[0] == 1 for each in (xs, ys))
    if only_count and not in_degrees:
        return None
    width, height = _even_step(xs), _even_step(ys)
    if not (width and height):
        progress.warn(f"The coordinates {x} and {y} are not evenly spaced, so they are not used.")
        return None
    transform = np.array([xs[0] - width / 2, width, 0, ys[0] - height / 2, 0, height])
    if units == "km" and crs:
        transform *= 1000 / osr.SpatialReference(crs).GetLinearUnits()
    return Grid(layout.shape[:2], tuple(transform.tolist()), crs)


def _coordinate(metadata: Metadata, axis: int, names: tuple[str, ...]) -> Variable | None:
    length = metadata.variable.shape[axis]
    vectors = (
        each
        for each in metadata.all(*names)
        if each.numeric and each.size == max(each.shape, default=0) == length > 1
    )
    return next(vectors, None)


def _even_step(centres: np.ndarray) -> float:
    """0 if they are not evenly spaced."""
    even, step = np.linspace(centres[0], centres[-1], len(centres), retstep=True)
    return float(step) if np.abs(centres - even).max() <= EVEN_SPACING_PIXELS * abs(step) else 0.0


def _by_map_info(metadata: Metadata, shape: tuple[int, int]) -> Grid | None:
    """NEON's copy of an ENVI header's “map info”, which GDAL's ENVI driver interprets."""
    info = " ".join(metadata.text("mapinfo").strip("{}").split())
    if not info:
        return None
    stem = f"/vsimem/s2dl-{uuid.uuid4().hex}"
    header = f"ENVI\nsamples = 2\nlines = 2\nbands = 1\ndata type = 1\nmap info = {{{info}}}\n"
    gdal.FileFromMemBuffer(f"{stem}.hdr", header.encode())
    gdal.FileFromMemBuffer(f"{stem}.img", bytes(4))
    dataset, _ = try_open(f"{stem}.img")
    found = Grid.of(dataset) if dataset else Grid(shape)
    del dataset
    for extension in ("hdr", "img"):
        gdal.Unlink(f"{stem}.{extension}")
    return Grid(shape, found.transform, _crs(metadata) or found.crs) if found.transform else None


def _by_hdf_eos(metadata: Metadata, shape: tuple[int, int]) -> Grid | None:
    """An HDF-EOS grid, as of Tanager, VIIRS and MODIS, whose outer corners stand in a text."""
    grids = re.findall(r"(?s)\bGROUP=GRID_\d+(.*?)END_GROUP=GRID_\d+", _structure(metadata))
    for text in grids:
        entries = dict(re.findall(r"(\w+)=(.*)", text)[::-1])
        size, corners, parameters = (
            as_numbers(np.array([entries.get(key, "").strip("()\r ") for key in keys]))
            for keys in (("YDim", "XDim"), ("UpperLeftPointMtrs", "LowerRightMtrs"), ["ProjParams"])
        )
        is_own = entries.get("GridName", "").strip('"\r ') in metadata.variable.path.split("/")
        if not is_own or tuple(size) != shape or len(corners) != 4:
            continue
        projection = entries.get("Projection", "").strip().rpartition("_")[2]
        zone = as_numbers(np.array([entries.get("ZoneCode", "")]))
        crs = _crs(metadata)
        if projection == "GEO":
            corners, crs = _unpacked_degrees(corners), crs or osr.SRS_WKT_WGS84_LAT_LONG
        elif projection == "SNSOID" and parameters[:1].any() and not parameters[1:].any():
            crs = crs or _wkt([f"+proj=sinu +R={parameters[0]:.10g} +units=m"])
        elif projection == "UTM" and len(zone) == 1 and "SphereCode=12" in text:
            crs = crs or _wkt([f"EPSG:{(32600 if zone[0] > 0 else 32700) + abs(zone[0]):.0f}"])
        left, top, right, bottom = corners.tolist()
        transform = (left, (right - left) / shape[1], 0.0, top, 0.0, (bottom - top) / shape[0])
        # Another origin means that the rows or columns are stored in reverse.
        if entries.get("GridOrigin", "UL").strip().endswith("UL"):
            return Grid(shape, transform, crs) if gdal.InvGeoTransform(transform) else None
    return None


def _structure(metadata: Metadata) -> str:
    return metadata.text("structmetadata0")


def _unpacked_degrees(packed: np.ndarray) -> np.ndarray:
    """From numbers of the form DDDMMMSSS.SS."""
    degrees, rest = np.divmod(np.abs(packed), 1e6)
    return np.sign(packed) * (degrees + rest // 1e3 / 60 + rest % 1e3 / 3600)


def _by_corners(metadata: Metadata, shape: tuple[int, int]) -> Grid | None:
    """PRISMA L2D gives the centres of its corner pixels."""
    left, top, right, bottom = (
        metadata.number(f"product{corner}corner{axis}")
        for corner in ("ul", "lr")
        for axis in ("easting", "northing")
    )
    crs = _crs(metadata)
    if left is None or top is None or right is None or bottom is None or min(shape) < 2 or not crs:
        return None
    # The corners are rounded to single precision, which would give pixels of 29.9998 m.
    width = round((right - left) / (shape[1] - 1), 2)
    height = round((bottom - top) / (shape[0] - 1), 2)
    transform = (left - width / 2, width, 0.0, top - height / 2, 0.0, height)
    return Grid(shape, transform, crs) if width and height else None


def _by_control_points(metadata: Metadata, shape: tuple[int, int]) -> Grid | None:
    """A swath with a latitude and a longitude for every pixel."""
    latitude, longitude = (
        next((each for each in metadata.all(*names) if each.numeric and each.shape == shape), None)
        for names in (LATITUDE_NAMES, LONGITUDE_NAMES)
    )
    if not (latitude and longitude):
        return None
    rows, columns = (
        np.unique(np.linspace(0, length - 1, CONTROL_POINTS_PER_SIDE).round().astype(int)).tolist()
        for length in shape
    )
    points = []
    for row in rows:
        line = (slice(row, row + 1), slice(0, shape[1]))
        xs, ys = (each.read(line)[0, columns].tolist() for each in (longitude, latitude))
        points += [
            (x, y, 0.0, column + 0.5, row + 0.5)
            for x, y, column in zip(xs, ys, columns)
            if abs(x) <= 360 and abs(y) <= 90
        ]
    if len(points) < 3:
        return None
    if np.ptp([point[0] for point in points]) > 180:
        points = [(x % 360, *rest) for x, *rest in points]
    return Grid(shape, None, osr.SRS_WKT_WGS84_LAT_LONG, tuple(points))


def _crs(metadata: Metadata) -> str:
    """WKT, or nothing."""
    metadata = _with_grid_mapping(metadata)
    code = metadata.number("epsgcode", "epsg")
    texts = [f"EPSG:{code:.0f}"] if code else []
    return _wkt(texts + [metadata.text(name) for name in _CRS_NAMES])


def _wkt(texts: list[str]) -> str:
    """Of the first that is a CRS. No file's text goes to SetFromUserInput, which opens URLs."""
    for text in filter(None, texts):
        crs = osr.SpatialReference()
        with suppress(S2DLError, ValueError), gdal_errors("CRS"):
            if text.upper().startswith("EPSG:"):
                failed = crs.ImportFromEPSG(int(text[5:]))
            else:
                failed = (crs.ImportFromProj4 if text.startswith("+") else crs.ImportFromWkt)(text)
            if not failed:
                return str(crs.ExportToWkt())
    return ""


def _with_grid_mapping(metadata: Metadata) -> Metadata:
    """Adds the attributes of the variable in which the CF conventions keep the CRS."""
    mapping = next(metadata.all(plain(metadata.text("gridmapping")), "crs", "spatialref"), None)
    return metadata.with_attributes(mapping.attributes) if mapping else metadata
