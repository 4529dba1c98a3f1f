"""Tells a table that lacks the end of its last row, which GDAL would still count and read."""

from __future__ import annotations

import struct
from pathlib import Path

CHUNK_BYTES = 1 << 20


def is_cut_short(path: Path) -> bool:
    """For a CSV file or a Shapefile that was just written. Other formats fail to open if cut."""
    ending = path.suffix.lower()
    if ending in (".csv", ".tsv") and path.is_file():
        return _ends_within_a_row(path)
    parts = (path.with_suffix(each) for each in (".shp", ".shx", ".dbf"))
    return ending in (".shp", ".dbf") and any(_lacks_bytes(e) for e in parts if e.is_file())


def _ends_within_a_row(path: Path) -> bool:
    """A line break within quotation marks ends no row."""
    quotes, last = 0, b""
    with path.open("rb") as file:
        while chunk := file.read(CHUNK_BYTES):
            quotes, last = quotes + chunk.count(b'"'), chunk[-1:]
    return last != b"\n" or quotes % 2 == 1


def _lacks_bytes(path: Path) -> bool:
    """Each part of a Shapefile gives its own length in its header."""
    with path.open("rb") as file:
        header = file.read(32)
    if len(header) < 32:
        return True
    rows, start, width = struct.unpack_from("<IHH", header, 4)
    (words,) = struct.unpack_from(">I", header, 24)
    length = start + rows * width if path.suffix == ".dbf" else 2 * words
    # After a failed write, GDAL can leave zeros in the header.
    return not 0 < length <= path.stat().st_size
