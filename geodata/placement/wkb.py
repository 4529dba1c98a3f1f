"""Joins and moves flat little-endian WKB polygons, many at a time; OGR does it point by point."""

from __future__ import annotations

import struct
from collections.abc import Callable, Sequence

import numpy as np

from .grid import Points

_HEADER = struct.Struct("<BII")
_COUNT = struct.Struct("<I")
_LITTLE_ENDIAN, _POLYGON, _MULTIPOLYGON = 1, 3, 6
_POINT_BYTES = 16


def ring_polygon(x: np.ndarray, y: np.ndarray) -> bytes:
    """The polygon inside one closed ring."""
    points = np.column_stack([x, y]).astype("<f8").tobytes()
    return _HEADER.pack(_LITTLE_ENDIAN, _POLYGON, 1) + _COUNT.pack(len(x)) + points


def polygons(x: np.ndarray, y: np.ndarray, starts: np.ndarray, owners: np.ndarray) -> list[bytes]:
    """Polygons from the points of open rings that begin at ``starts``.

    ``owners`` gives each ring's polygon, rising from 0, whose outer ring comes first.
    """
    ends = np.append(starts[1:], len(x))
    points = np.column_stack([x, y]).astype("<f8")
    data = np.insert(points, ends, points[starts], axis=0).ravel().view(np.uint8).data
    borders = (_POINT_BYTES * np.append(0, ends + np.arange(1, len(ends) + 1))).tolist()
    shapes, ring = [], 0
    for count in np.bincount(owners).tolist():
        parts: list[bytes | memoryview] = [_HEADER.pack(_LITTLE_ENDIAN, _POLYGON, count)]
        for start, end in zip(borders[ring : ring + count], borders[ring + 1 : ring + count + 1]):
            parts += _COUNT.pack((end - start) // _POINT_BYTES), data[start:end]
        shapes.append(b"".join(parts))
        ring += count
    return shapes


def multipolygon(polygons: Sequence[bytes]) -> bytes:
    return _HEADER.pack(_LITTLE_ENDIAN, _MULTIPOLYGON, len(polygons)) + b"".join(polygons)


def moved(
    multipolygons: Sequence[bytes], move: Callable[[np.ndarray, np.ndarray], Points]
) -> list[bytes]:
    """The multipolygons with every vertex at ``move(x, y)``."""
    if not multipolygons:
        return []
    joined = b"".join(multipolygons)
    data = np.frombuffer(joined, np.uint8).copy()
    is_coordinate = _coordinate_bytes(joined, *_ring_bytes(joined)[:2])
    points = data[is_coordinate].view("<f8").reshape(-1, 2)
    points = np.column_stack(move(points[:, 0], points[:, 1])).astype("<f8")
    data[is_coordinate] = points.view(np.uint8).ravel()
    joined, ends = data.tobytes(), np.cumsum([len(each) for each in multipolygons]).tolist()
    return [joined[start:end] for start, end in zip([0, *ends], ends)]


def rings(multipolygons: Sequence[bytes]) -> tuple[np.ndarray, ...]:
    """All (vertices, 2) coordinates, and each vertex's ring, polygon and multipolygon, from 0."""
    joined = b"".join(multipolygons)
    starts, ends, parts = _ring_bytes(joined)
    points = np.frombuffer(joined, np.uint8)[_coordinate_bytes(joined, starts, ends)].view("<f8")
    ring_of = np.repeat(np.arange(len(starts)), (ends - starts) // _POINT_BYTES)
    shapes = np.searchsorted(np.cumsum([len(each) for each in multipolygons]), starts)
    return points.reshape(-1, 2), ring_of, parts[ring_of], shapes[ring_of]


def _ring_bytes(joined: bytes) -> np.ndarray:
    """(3, rings) of multipolygons: where the coordinates begin and end, and the polygon."""
    found, position, part = [], 0, 0
    while position < len(joined):
        _, kind, count = _HEADER.unpack_from(joined, position)
        position += _HEADER.size
        for _ in range(0 if kind == _MULTIPOLYGON else count):
            start = position + _COUNT.size
            position = start + _POINT_BYTES * _COUNT.unpack_from(joined, position)[0]
            found += [start, position, part]
        part += kind != _MULTIPOLYGON
    return np.array(found, np.int64).reshape(-1, 3).T


def _coordinate_bytes(joined: bytes, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Which bytes are coordinates, and not headers or counts."""
    lengths = np.diff(np.column_stack([starts, ends]).ravel(), prepend=0, append=len(joined))
    return np.repeat(np.arange(len(lengths)) % 2 == 1, lengths)
