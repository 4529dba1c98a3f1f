"""Layer styles, as the text of a .qml file, and how a loaded output gets one."""

from __future__ import annotations

from collections.abc import Sequence

from qgis.core import (
    Qgis,
    QgsCategorizedSymbolRenderer,
    QgsColorRampShader,
    QgsContrastEnhancement,
    QgsFeatureRenderer,
    QgsFillSymbol,
    QgsGradientColorRamp,
    QgsGradientStop,
    QgsMultiBandColorRenderer,
    QgsPalettedRasterRenderer,
    QgsRasterRenderer,
    QgsRasterShader,
    QgsReadWriteContext,
    QgsRendererCategory,
    QgsSingleBandPseudoColorRenderer,
    QgsSingleSymbolRenderer,
)
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtXml import QDomDocument, QDomElement

from ...core.image.bands import BLUE, GREEN, INFRARED, RED, declared_light
from ...core.image.source import Band
from ...core.legend.legend import Legend
from ...core.legend.palette import label_color

_VIRIDIS = ("#440154", "#3b528b", "#21918c", "#5ec962", "#fde725")
_MOST_SEGMENT_COLORS = 2000


def label_style(legend: Legend) -> str:
    """One legend entry per label, where a bare colour table would give 256 or 65,536."""
    classes = [
        QgsPalettedRasterRenderer.Class(value, QColor(*color), name)
        for value, name, color in legend.entries()
    ]
    return _raster_style(QgsPalettedRasterRenderer(None, 1, classes))


def share_style(most: float = 1) -> str:
    """Values from 0 to ``most``, dark to bright."""
    stops = [(index / (len(_VIRIDIS) - 1), QColor(color)) for index, color in enumerate(_VIRIDIS)]
    inner = [QgsGradientStop(*stop) for stop in stops[1:-1]]
    ramp = QgsColorRampShader(
        0, most, QgsGradientColorRamp(stops[0][1], stops[-1][1], False, inner)
    )
    ramp.setColorRampItemList(
        [
            QgsColorRampShader.ColorRampItem(most * at, color, f"{most * at:g}")
            for at, color in stops
        ]
    )
    return _raster_style(_ramp_renderer(ramp))


def segment_style(count: int) -> str:
    """A see-through patchwork. As a ramp, it needs no legend entry for each of the segments."""
    labels = [*range(1, count, count // _MOST_SEGMENT_COLORS + 1), count]
    ramp = QgsColorRampShader(1, count)
    ramp.setColorRampItemList(
        [
            QgsColorRampShader.ColorRampItem(label, QColor(*label_color(label)), str(label))
            for label in labels
        ]
    )
    renderer = _ramp_renderer(ramp)
    renderer.setOpacity(0.3)
    return _raster_style(renderer)


def composite_style(bands: Sequence[Band]) -> str | None:
    """Reflectance in true colour or, without a blue band, in colour infrared; else no style."""
    light = declared_light(bands)
    shown = (RED, GREEN, BLUE) if BLUE in light else (INFRARED, RED, GREEN)
    if not light.keys() >= set(shown):
        return None
    renderer = QgsMultiBandColorRenderer(None, *(light[name] + 1 for name in shown))
    for name, stretch in zip(
        shown,
        (
            renderer.setRedContrastEnhancement,
            renderer.setGreenContrastEnhancement,
            renderer.setBlueContrastEnhancement,
        ),
    ):
        contrast = QgsContrastEnhancement(Qgis.DataType.Float32)
        contrast.setMinimumValue(0)
        contrast.setMaximumValue(0.5 if name == INFRARED else 0.25)
        kinds = QgsContrastEnhancement.ContrastEnhancementAlgorithm
        contrast.setContrastEnhancementAlgorithm(kinds.StretchToMinimumMaximum)
        stretch(contrast)
    return _raster_style(renderer)


def outline_style() -> str:
    """Polygons that leave the image beneath them visible."""
    look = {"style": "no", "outline_color": "255,225,0", "outline_width": "0.15"}
    return vector_style(QgsSingleSymbolRenderer(QgsFillSymbol.createSimple(look)))


def category_style(field: str, legend: Legend) -> str:
    """Polygons in the colours of the label raster, with outlines that fade when zoomed out."""
    categories = []
    for value, name, color in legend.entries():
        fill = QColor(*color)
        look = {
            "color": fill.name(),
            "outline_color": fill.darker(115).name(),
            "outline_width": "0",
        }
        categories.append(QgsRendererCategory(value, QgsFillSymbol.createSimple(look), name))
    return vector_style(QgsCategorizedSymbolRenderer(field, categories))


def vector_style(renderer: QgsFeatureRenderer) -> str:
    document, root = _new_style()
    root.appendChild(renderer.save(document, QgsReadWriteContext()))
    return str(document.toString())


def _ramp_renderer(ramp: QgsColorRampShader) -> QgsRasterRenderer:
    low, high = ramp.minimumValue(), ramp.maximumValue()
    shader = QgsRasterShader(low, high)
    shader.setRasterShaderFunction(ramp)
    renderer = QgsSingleBandPseudoColorRenderer(None, 1, shader)
    renderer.setClassificationMin(low)
    renderer.setClassificationMax(high)
    return renderer


def _raster_style(renderer: QgsRasterRenderer) -> str:
    document, root = _new_style()
    pipe = document.createElement("pipe")
    root.appendChild(pipe)
    renderer.writeXml(document, pipe)
    return str(document.toString())


def _new_style() -> tuple[QDomDocument, QDomElement]:
    document = QDomDocument("qgis")
    root = document.createElement("qgis")
    root.setAttribute("version", Qgis.version())
    root.setAttribute("styleCategories", "Symbology")
    document.appendChild(root)
    return document, root
