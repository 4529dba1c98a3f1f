"""Where the pixels of a raster lie on the map."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from osgeo import gdal, osr

from ...core.errors import S2DLError
from ...core.image.window import Window
from ..calls import gdal_errors

# QGIS draws a raster that nothing places at negative y.
UNPLACED = (0.0, 1.0, 0.0, 0.0, 0.0, -1.0)
_IDENTITY = (0.0, 1.0, 0.0, 0.0, 0.0, 1.0)
_SAME_PLACE_PIXELS = 1e-3

Points = tuple[np.ndarray, np.ndarray]


@dataclass(frozen=True)
class Grid:
    """Rows and columns, and what places them: a geotransform, control points, RPCs or nothing.

    ``crs`` is WKT, or empty. A control point is (x, y, z, column, row). Pixel coordinates count
    from the top left corner, so the centre of the first pixel is (0.5, 0.5).
    """

    shape: tuple[int, int]
    transform: tuple[float, ...] | None = None
    crs: str = ""
    control_points: tuple[tuple[float, ...], ...] = ()
    rpc: tuple[tuple[str, str], ...] = ()

    @classmethod
    def of(cls, dataset: gdal.Dataset) -> Grid:
        shape = (dataset.RasterYSize, dataset.RasterXSize)
        rpc = tuple(sorted((dataset.GetMetadata("RPC") or {}).items()))
        transform = dataset.GetGeoTransform()
        if transform != _IDENTITY and gdal.InvGeoTransform(transform):
            return cls(shape, tuple(transform), _wkt(dataset.GetSpatialRef()), rpc=rpc)
        if dataset.GetGCPCount() >= 3:
            points = tuple(
                (p.GCPX, p.GCPY, p.GCPZ, p.GCPPixel, p.GCPLine) for p in dataset.GetGCPs()
            )
            return cls(shape, None, _wkt(dataset.GetGCPSpatialRef()), points, rpc)
        crs = osr.SRS_WKT_WGS84_LAT_LONG if rpc else _wkt(dataset.GetSpatialRef())
        return cls(shape, None, crs, rpc=rpc)

    @property
    def placed(self) -> bool:
        return bool(self.transform or self.control_points or self.rpc)

    @property
    def affine(self) -> tuple[float, ...] | None:
        """The geotransform by which QGIS draws the grid; None for control points and RPCs."""
        return self.transform if self.placed else UNPLACED

    @property
    def upright(self) -> bool:
        """Whether rows and columns run along the map's axes."""
        return self.affine is not None and self.affine[2] == self.affine[4] == 0

    def cropped(self, window: Window) -> Grid:
        """The grid of a window of this one."""
        if window == Window.whole(self.shape):
            return self
        transform = self.affine
        if transform:
            x, y = gdal.ApplyGeoTransform(transform, window.left, window.top)
            transform = (x, *transform[1:3], y, *transform[4:])
        points = tuple((*p[:3], p[3] - window.left, p[4] - window.top) for p in self.control_points)
        shifts = {"SAMP_OFF": window.left, "LINE_OFF": window.top}
        rpc = tuple(
            (key, repr(float(value.split()[0]) - shifts[key]) if key in shifts else value)
            for key, value in self.rpc
        )
        return replace(
            self, shape=window.shape, transform=transform, control_points=points, rpc=rpc
        )

    def coarser(self, down: float, across: float) -> Grid:
        """With the same top left corner, and pixels of so many rows and columns, that cover it."""
        rows, columns = (
            math.ceil(length / step - 1e-6) for length, step in zip(self.shape, (down, across))
        )
        transform = self.affine
        if transform:
            transform = tuple(np.multiply(transform, (1, across, down) * 2).tolist())
        points = tuple((*p[:3], p[3] / across, p[4] / down) for p in self.control_points)
        steps = {"SAMP": across, "LINE": down}

        def scaled(key: str, value: str) -> str:
            axis, _, kind = key.partition("_")
            if axis not in steps or kind not in ("OFF", "SCALE"):
                return value
            # RPCs count from the centre of the first pixel.
            half = 0.5 * (kind == "OFF")
            return repr((float(value.split()[0]) + half) / steps[axis] - half)

        rpc = tuple((key, scaled(key, value)) for key, value in self.rpc)
        return Grid((rows, columns), transform, self.crs, points, rpc)

    def place(self, dataset: gdal.Dataset) -> None:
        """Give a new dataset this grid's placement."""
        if self.transform:
            dataset.SetGeoTransform(self.transform)
        if self.control_points:
            dataset.SetGCPs([gdal.GCP(*point) for point in self.control_points], self.crs)
        elif self.crs and self.affine:
            dataset.SetProjection(self.crs)
        if self.rpc:
            dataset.SetMetadata(dict(self.rpc), "RPC")

    def to_map(self, columns: np.ndarray, rows: np.ndarray) -> Points:
        """Map x and y of pixel coordinates."""
        if self.affine:
            return _applied(self.affine, columns, rows)
        return self._fitted(columns, rows, inverse=False)

    def to_pixels(self, x: np.ndarray, y: np.ndarray) -> Points:
        """Fractional columns and rows of map coordinates."""
        if self.affine:
            return _applied(gdal.InvGeoTransform(self.affine), x, y)
        return self._fitted(x, y, inverse=True)

    @property
    def overhang(self) -> tuple[float, float, float] | None:
        """If it reaches beyond 180° east or west: its least and greatest x, and the x of one turn
        around the globe. Places from −180° to 180° may then lie one turn away from their pixels.
        """
        crs = spatial_reference(self.crs) if self.crs and self.transform else None
        if crs is None or not (crs.IsGeographic() or crs.IsProjected()):
            return None
        half = np.pi / crs.GetAngularUnits()
        if crs.IsProjected():
            # Only in a cylindrical projection is a turn the same at every latitude.
            ends = np.array([half, half, -half]), np.array([0, half / 4, 0])
            east, north, west = reprojected(*ends, crs.CloneGeogCS().ExportToWkt(), self.crs)[0]
            half = float(east) if east > 0 and np.allclose([north, -west], east) else np.inf
        x = self.to_map(*np.meshgrid([0.0, self.shape[1]], [0.0, self.shape[0]]))[0]
        return (x.min(), x.max(), 2 * half) if np.abs(x).max() > half * (1 + 1e-9) else None

    def wrapped(self, x: np.ndarray) -> np.ndarray:
        """Each x, moved by a turn around the globe where that brings it onto the `overhang`."""
        if (overhang := self.overhang) is None:
            return x
        low, high, turn = overhang
        return np.where((x < low) | (x > high), (x - low) % turn + low, x)

    def shares_crs(self, other: Grid) -> bool:
        """A grid without a CRS is taken to be in that of the other."""
        if not self.crs or not other.crs or self.crs == other.crs:
            return True
        return bool(spatial_reference(self.crs).IsSame(spatial_reference(other.crs)))

    def coincides(self, other: Grid) -> bool:
        """Whether the two grids have the same pixels in the same places."""
        if self.shape != other.shape or not self.shares_crs(other):
            return False
        corners = np.array([[0, 1, 0, 1], [0, 0, 1, 1]]) * np.array(self.shape)[::-1, None]
        moved = other.to_pixels(*self.to_map(*corners))
        return self == other or bool(np.abs(moved - corners).max() < _SAME_PLACE_PIXELS)

    def affine_to(self, other: Grid) -> np.ndarray | None:
        """The (3, 2) matrix that takes a pixel's (row, column, 1) nearest to its row and column in
        another grid. None if it has no place there.
        """
        if not gdal.InvGeoTransform(other.affine or UNPLACED):
            return None
        rows, columns = (np.array([[0, 0, 1, 1], [0, 1, 0, 1]]).T * self.shape).T
        try:
            x, y = self.to_map(columns + 0.5, rows + 0.5)
            if not self.shares_crs(other):
                x, y = reprojected(x, y, self.crs, other.crs)
        except (S2DLError, RuntimeError):
            return None
        there = np.column_stack(other.to_pixels(x, y)[::-1]) - 0.5
        here = np.column_stack([rows, columns, np.ones(4)])
        return np.linalg.lstsq(here, there, rcond=None)[0] if np.isfinite(there).all() else None

    def _fitted(self, x: np.ndarray, y: np.ndarray, inverse: bool) -> Points:
        with gdal_errors("The image's control points or RPCs do not place it", "Warp it first."):
            dataset = gdal.GetDriverByName("VRT").Create("", self.shape[1], self.shape[0], 0)
            self.place(dataset)
            transformer = gdal.Transformer(dataset, None, [])
            moved, done = transformer.TransformPoints(int(inverse), _pairs(x, y))
        return _unpaired(np.where(np.array(done, bool)[:, None], moved, np.nan), np.shape(x))


def spatial_reference(wkt: str) -> osr.SpatialReference:
    """The CRS with x first, as geotransforms have it."""
    crs = osr.SpatialReference(wkt)
    crs.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    return crs


def reprojected(x: np.ndarray, y: np.ndarray, source: str, target: str) -> Points:
    """Points moved from one CRS to another; NaN where they have no place in it."""
    with gdal_errors("Two of the CRSs cannot be converted into each other", "Check the layers."):
        change = osr.CoordinateTransformation(spatial_reference(source), spatial_reference(target))
    gdal.PushErrorHandler("CPLQuietErrorHandler")
    try:
        moved = np.array(change.TransformPoints(_pairs(x, y)))
    except RuntimeError:
        # With exceptions on, one point without a place fails them all.
        moved = np.array([_moved_or_nan(change, point) for point in _pairs(x, y)])
    finally:
        gdal.PopErrorHandler()
    return _unpaired(np.where(np.isfinite(moved), moved, np.nan), np.shape(x))


def _moved_or_nan(change: osr.CoordinateTransformation, point: list[float]) -> tuple[float, ...]:
    try:
        return tuple(change.TransformPoint(*point)[:2])
    except RuntimeError:
        return np.nan, np.nan


def _wkt(crs: osr.SpatialReference | None) -> str:
    return str(crs.ExportToWkt(["FORMAT=WKT2_2018"])) if crs else ""


def _applied(transform: tuple[float, ...], x: np.ndarray, y: np.ndarray) -> Points:
    return (
        transform[0] + x * transform[1] + y * transform[2],
        transform[3] + x * transform[4] + y * transform[5],
    )


def _pairs(x: np.ndarray, y: np.ndarray) -> list[list[float]]:
    return np.column_stack([np.ravel(x), np.ravel(y)]).astype(float).tolist()


def _unpaired(points: np.ndarray, shape: tuple[int, ...]) -> Points:
    return points[:, 0].reshape(shape), points[:, 1].reshape(shape)
