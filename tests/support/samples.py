"""Makes layers of reference points, lines and polygons on the grid of `support.rasters`."""

from qgis.core import QgsFeature, QgsGeometry, QgsVectorLayer

from .rasters import TRANSFORM, UTM


def at(row, column):
    """Map coordinates, as WKT, of fractional pixel coordinates."""
    return f"{TRANSFORM[0] + column * TRANSFORM[1]} {TRANSFORM[3] + row * TRANSFORM[5]}"


def point(row, column):
    return f"POINT ({at(row + 0.5, column + 0.5)})"


def line(*vertices):
    return f"LINESTRING ({', '.join(at(*vertex) for vertex in vertices)})"


def box(top, left, bottom, right):
    corners = [(top, left), (top, right), (bottom, right), (bottom, left), (top, left)]
    return f"POLYGON (({', '.join(at(*corner) for corner in corners)}))"


def sample_layer(samples, kind="Polygon", field_type="string", epsg=UTM):
    """A memory layer of (WKT, value of the field ``class``)."""
    crs = f"crs=EPSG:{epsg}&" if epsg else ""
    layer = QgsVectorLayer(f"{kind}?{crs}field=class:{field_type}", "samples", "memory")
    for wkt, value in samples:
        feature = QgsFeature(layer.fields())
        feature.setGeometry(QgsGeometry.fromWkt(wkt))
        feature.setAttributes([value])
        assert layer.dataProvider().addFeature(feature)
    return layer
