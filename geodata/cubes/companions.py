"""The files that belong to a NumPy array, which cannot state its own scale or place."""

from __future__ import annotations

from itertools import islice
from pathlib import Path

from ..calls import try_open
from ..placement.grid import Grid

# Tessera keeps a tile in REPRESENTATIONS/YEAR/TILE/, and its GeoTIFF in a folder beside those.
HIGHEST_FOLDER, MOST_FOLDERS = 4, 50


def scales_path(path: str) -> str:
    return str(Path(path).with_name(f"{Path(path).stem}_scales.npy"))


def placing_raster(path: str) -> tuple[str, Grid] | None:
    """The georeferenced GeoTIFF of the array's name, and its grid.

    An array that has scales may also have it in one of the folders near its own.
    """
    file = Path(path).absolute()
    folders = [file.parent]
    for above in list(file.parents)[:HIGHEST_FOLDER] if Path(scales_path(path)).is_file() else ():
        folders += sorted(islice(above.glob("*tiff*"), MOST_FOLDERS))
    # The import's own result is usually called .tif, so that comes last.
    for raster in (each / f"{file.stem}{end}" for end in (".tiff", ".tif") for each in folders):
        dataset = try_open(str(raster))[0] if raster.is_file() else None
        if dataset is not None and Grid.of(dataset).placed:
            return str(raster), Grid.of(dataset)
    return None


def companion_files(path: str) -> list[str]:
    """Those that are read with the file, if it is a NumPy array."""
    if not path.lower().endswith(".npy"):
        return []
    raster = placing_raster(path)
    return [scales_path(path), *(raster[:1] if raster else ())]
