"""s2dl:zones beside QGIS's zonal histogram, and s2dl:edit's memory, on a synthetic map of a tile.

The 100,000 parcels are skewed quadrilaterals that cover the map. Run it on an idle machine.
"""

from __future__ import annotations

import csv
import sys

import numpy as np
from osgeo import gdal, ogr
from processes import QGIS_PROCESS, algorithm, timed
from scenes import OUTPUT
from speed import grown, show

PARCELS, SIDE = 100_000, 10_980
MAP = OUTPUT / f"sentinel2_slovenia_{SIDE}_gt.tif"
ZONES, POINTS = OUTPUT / "parcels.gpkg", OUTPUT / "patches.csv"


def write_inputs() -> None:
    dataset, across = gdal.Open(str(MAP)), int(np.ceil(PARCELS**0.5))
    corners = np.moveaxis(np.indices((across + 1, across + 1)), 0, 2) * SIDE / across
    corners += np.random.default_rng(0).uniform(-0.3, 0.3, corners.shape) * SIDE / across
    left, width, _, top, _, height = dataset.GetGeoTransform()
    corners = corners * (width, height) + (left, top)
    ZONES.unlink(missing_ok=True)
    file = ogr.GetDriverByName("GPKG").CreateDataSource(str(ZONES))
    layer = file.CreateLayer("parcels", dataset.GetSpatialRef(), ogr.wkbPolygon)
    layer.CreateField(ogr.FieldDefn("class", ogr.OFTInteger))
    layer.StartTransaction()
    for row, column in list(np.ndindex(across, across))[:PARCELS]:
        ring = corners[row + np.array([0, 0, 1, 1, 0]), column + np.array([0, 1, 1, 0, 0])]
        feature = ogr.Feature(layer.GetLayerDefn())
        feature.SetField(0, 1 + (row + column) % 2)
        points = ", ".join(f"{x} {y}" for x, y in ring.tolist())
        feature.SetGeometry(ogr.CreateGeometryFromWkt(f"POLYGON (({points}))"))
        layer.CreateFeature(feature)
    layer.CommitTransaction()
    x, y = corners[across // 2, across // 2]
    wkt = "POLYGON (({0} {1}, {2} {1}, {2} {3}, {0} {3}, {0} {1}))".format(
        *corners[0, 0], *corners[-1, -1]
    )
    POINTS.write_text(f'WKT,class\n"{wkt}",1\nPOINT ({x} {y}),2\n')


def compare(ours, theirs) -> None:
    """Print in how many parcels the two count the same pixels of every class."""
    with ours.open(encoding="utf-8-sig") as file:
        found = {(row["zone"], row["value"]): int(row["pixels"]) for row in csv.DictReader(file)}
    with theirs.open(encoding="utf-8-sig") as file:
        same = [
            all(
                float(cell or 0) == found.get((row["fid"], name[2:]), 0)
                for name, cell in row.items()
                if name.startswith("n_") and name[2:].isdigit()
            )
            for row in csv.DictReader(file)
        ]
    print(f"    The counts are equal in {sum(same):,} of {len(same):,} parcels.")


if __name__ == "__main__" and sys.argv[1:]:
    write_inputs()
elif __name__ == "__main__":
    grown("sentinel2_slovenia", SIDE)
    # In a child, because a process's peak memory is inherited by those that it starts.
    timed(sys.executable, __file__, "inputs")
    ours, theirs = OUTPUT / "zones.csv", OUTPUT / "histogram.csv"
    given = f"INPUT_RASTER={MAP}", f"INPUT_VECTOR={ZONES}", "RASTER_BAND=1"
    given += "COLUMN_PREFIX=n_", f"OUTPUT={theirs}"
    peer = timed(QGIS_PROCESS, "run", "native:zonalhistogram", "--", *given)
    show("QGIS's zonal histogram", peer)
    show("s2dl:zones", algorithm("zones", INPUT=MAP, ZONES=ZONES, OUTPUT=ours), peer)
    both = {"OUTPUT": ours, "OUTPUT_ZONES": OUTPUT / "zones.gpkg"}
    show("s2dl:zones, with the polygons", algorithm("zones", INPUT=MAP, ZONES=ZONES, **both), peer)
    edited = OUTPUT / "edited.tif"
    show("s2dl:edit, all parcels", algorithm("edit", INPUT=MAP, EDITS=ZONES, OUTPUT=edited), peer)
    filled = algorithm("edit", INPUT=MAP, EDITS=POINTS, OUTPUT=edited)
    show("s2dl:edit, one polygon and one patch over it all", filled, peer)
    compare(ours, theirs)
