"""The panel's list of classes, from styled layers and their files."""

import numpy as np
import pytest
from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsFillSymbol,
    QgsPalettedRasterRenderer,
    QgsRasterLayer,
    QgsRendererCategory,
)
from qgis.PyQt.QtGui import QColor

from s2dl.core.errors import S2DLError
from s2dl.core.legend.classes import GivenClass
from s2dl.core.runtime.progress import Progress
from s2dl.panel.work.legends import has_legend, legend_of_file, legend_of_layer
from support.rasters import write_raster
from support.samples import sample_layer

pytestmark = pytest.mark.usefixtures("qgis_app")
CLASSES = [GivenClass(31, "Forêt, <old>", (1, 2, 3)), GivenClass(5, "Water", (4, 5, 6))]


def raster(tmp_path):
    layer = QgsRasterLayer(write_raster(tmp_path / "map.tif", np.ones((3, 3), np.uint8)))
    assert not has_legend(layer)
    rows = [(31, QColor(1, 2, 3), "31 - Forêt, <old>"), (5, QColor(4, 5, 6), "Water")]
    rows += [(0, QColor(0, 0, 0), "Nothing"), (9, QColor(0, 0, 0), "9")]
    entries = [QgsPalettedRasterRenderer.Class(*row) for row in rows]
    layer.setRenderer(QgsPalettedRasterRenderer(layer.dataProvider(), 1, entries))
    return layer


def vector(_):
    layer = sample_layer([])
    assert not has_legend(layer)
    rows = [(31, "1,2,3", "Forêt, <old>"), ("5", "4,5,6", "Water"), ("", "0,0,0", "others")]
    categories = [
        QgsRendererCategory(value, QgsFillSymbol.createSimple({"color": color}), label)
        for value, color, label in rows
    ]
    layer.setRenderer(QgsCategorizedSymbolRenderer("class", categories))
    return layer


@pytest.mark.parametrize("make", [raster, vector])
def test_a_styled_layer_and_its_style_file_give_its_classes(make, tmp_path):
    layer = make(tmp_path)
    layer.saveNamedStyle(str(tmp_path / "style.qml"))
    assert has_legend(layer)
    assert legend_of_layer(layer) == legend_of_file(tmp_path / "style.qml", Progress()) == CLASSES


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.clr", "31 1 2 3 255 Old forest\n5 4 5 6 255 Water\n"),
        ("a.txt", "# QGIS\nINTERPOLATION:EXACT\n31,1,2,3,255,Old forest\n5,4,5,6,255,Water\n"),
    ],
)
def test_an_exported_colour_map_gives_its_classes(name, text, tmp_path):
    (tmp_path / name).write_text(text)
    found = legend_of_file(tmp_path / name, Progress())
    assert found == [GivenClass(31, "Old forest", (1, 2, 3)), CLASSES[1]]


@pytest.mark.parametrize(
    ("name", "text"),
    [("a.qml", "no XML"), ("a.csv", "x,y\n1,2\n3,4"), ("a.clr", ""), ("a.png", "x")],
)
def test_a_file_without_classes_is_refused(name, text, tmp_path):
    (tmp_path / name).write_text(text)
    with pytest.raises(S2DLError, match="the columns “value”"):
        legend_of_file(tmp_path / name, Progress())
