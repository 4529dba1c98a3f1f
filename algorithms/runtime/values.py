"""Reads and checks the values that the user gave for an algorithm's parameters."""

from __future__ import annotations

import os
import re
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsMapLayer,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingParameterDefinition,
    QgsProcessingUtils,
    QgsProperty,
    QgsReferencedRectangle,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QVariant

from ...core.errors import S2DLError
from ...core.settings import RANGES, Resources, checked
from .layers import Layers, Origin, RasterInput, VectorInput
from .unopened import why_no_layer, zipped_layer


class Values:
    """Parameter values by name. An optional one that was left empty is None, or an empty list."""

    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        layers: Layers | None = None,
    ) -> None:
        self.algorithm = algorithm
        self.parameters = parameters
        self.context = context
        self.layers = layers or Layers()

    def resolve_layers(self) -> None:
        """Copy what is needed of every layer. From then on, no layer is touched or referred to."""
        parameters = {name: _with_layer_ids(value) for name, value in self.parameters.items()}
        for definition in self.algorithm.parameterDefinitions():
            name, kind = definition.name(), definition.type()
            if kind in ("raster", "multilayer"):
                self.rasters(name)
            elif kind == "source":
                self.vector(name)
            elif kind == "extent" and (layer := self._loaded_layer(self.raw(name))) is not None:
                parameters[name] = QgsReferencedRectangle(layer.extent(), layer.crs())
        self.parameters = parameters
        project = self.context.project()
        for layer in () if project is None else project.mapLayers().values():
            if layer.isEditable():
                self.layers.edited.append((layer.name(), Origin.of(layer)))

    def raw(self, name: str) -> Any:
        """The value as given, or its default, with an expression evaluated."""
        value = self.parameters.get(name)
        if isinstance(value, QgsProcessingOutputLayerDefinition):
            value = value.sink
        if isinstance(value, QgsProperty):
            value = value.value(self.context.expressionContext())[0]
        definition = self.algorithm.parameterDefinition(name)
        if _is_empty(value) and definition is not None:
            value = definition.defaultValue()
        return None if _is_empty(value) else value

    def number(self, name: str) -> Any:
        """An int or float, checked against its setting in `RANGES` if it has one."""
        value = self.raw(name)
        if value is None:
            return None
        setting = self.algorithm.parameterDefinition(name).metadata().get("setting") or name.lower()
        try:
            value = float(value)
            value = int(value) if value.is_integer() and setting in RANGES else value
        except (TypeError, ValueError, OverflowError):
            if setting not in RANGES:
                raise S2DLError(f"{name} must be a number, not {value!r}.") from None
        return checked(setting, value) if setting in RANGES else value

    def flag(self, name: str) -> bool:
        return bool(self.algorithm.parameterAsBoolean(self.parameters, name, self.context))

    def choice(self, name: str) -> int:
        return int(self.algorithm.parameterAsEnum(self.parameters, name, self.context))

    def text(self, name: str) -> str | None:
        value = self.raw(name)
        return None if value is None else str(value).strip() or None

    def listed_text(self, name: str) -> str:
        """Text with commas, also where it was given as a list."""
        return ",".join(map(as_text, self._items(name)))

    def whole_numbers(self, name: str) -> list[int]:
        """Numbers of bands or clusters, given as a list or as text such as "1,2,5-9"."""
        text = re.sub(
            r"(?<=\d)(-|\s*–\s*|\s+-\s+)(?=\d)", "-", ",".join(map(str, self._items(name)))
        )
        words, numbers = re.findall(r"[^,;\s]+", text), list[int]()
        for word in words:
            span = re.fullmatch(r"(\d{1,5})-(\d{1,5})", word)
            if span and int(span[1]) <= int(span[2]):
                numbers += range(int(span[1]), int(span[2]) + 1)
            elif re.fullmatch(r"-?\d+(\.0*)?", word):
                numbers.append(int(float(word)))
            else:
                raise S2DLError(
                    f"{name} must be whole numbers from 1 or rising ranges such as 4-9, not "
                    f"{', '.join(words)}."
                )
        return numbers

    def cells(self, name: str) -> list[str]:
        """A matrix, row by row. One text alone is divided at its commas."""
        cells = [as_text(item) for item in self._items(name)]
        return [cell.strip() for cell in cells[0].split(",")] if len(cells) == 1 else cells

    def features(self, name: str) -> VectorInput | None:
        """Like `vector`, but a value that QGIS cannot open is an error."""
        layer = self.vector(name)
        if layer is None and self.raw(name) is not None:
            problem = why_no_layer(self._source_text(name))
            raise S2DLError(
                f"{name}, {problem}"
                if problem
                else self.algorithm.invalidSourceError(self.parameters, name)
            )
        if layer is not None and not layer.is_valid:
            raise S2DLError(
                f"{name}, “{layer.origin.public_uri}”, cannot be read: repair the layer's data "
                "source, or choose another layer."
            )
        return layer

    def vector(self, name: str) -> VectorInput | None:
        if name not in self.layers.vectors:
            self.layers.vectors[name] = None if self.raw(name) is None else self._vector(name)
        return self.layers.vectors[name]

    def rasters(self, name: str) -> list[RasterInput]:
        if name not in self.layers.rasters:
            self.layers.rasters[name] = [self._raster(name, item) for item in self._items(name)]
        return list(self.layers.rasters[name])

    def subject(self) -> str:
        """The name of the image, also where the input is a layer that was made from it."""
        for raster in self.rasters("INPUT"):
            return (raster.layer_name or Path(raster.path).stem).rsplit(": ", 1)[0]
        path = Path(str(self.raw("FILE")))
        is_generic = path.stem.upper().startswith(("MTD_MSIL", "MANIFEST"))
        return (path.absolute().parent if is_generic else path).stem.removesuffix("_MTL")

    def resources(self) -> Resources:
        return Resources(self.number("MEMORY"), self.number("THREADS"), self.text("SCHEDULER"))

    def check(self) -> None:
        """Refuse what can be refused without reading a pixel."""
        for definition in self.algorithm.parameterDefinitions():
            name = definition.name()
            if self.raw(name) is None:
                if not definition.flags() & QgsProcessingParameterDefinition.Flag.FlagOptional:
                    raise S2DLError(f"{name}, “{definition.description()}”, is required.")
            elif definition.type() == "number":
                self.number(name)
            elif definition.type() == "matrix":
                self.cells(name)
            elif definition.type() == "band":
                self.whole_numbers(name)
            elif definition.type() in ("raster", "multilayer"):
                self.rasters(name)
            elif definition.type() == "file" and os.path.exists(str(self.raw(name))):
                # Newer QGIS holds a path against the dialog's filter, which no folder passes.
                continue
            elif definition.type() == "source" and _is_a_file(self._source_text(name)):
                # QGIS refuses many spreadsheets that can be read, and reading gives the cause.
                continue
            elif not definition.checkValueIsAcceptable(self.parameters.get(name), self.context):
                raise _not_acceptable(definition, self.raw(name))

    def _items(self, name: str) -> list[Any]:
        value = self.raw(name)
        return list(value) if isinstance(value, (list, tuple)) else [] if value is None else [value]

    def _loaded_layer(self, value: Any) -> QgsMapLayer | None:
        if isinstance(value, str):
            return QgsProcessingUtils.mapLayerFromString(value, self.context, False)
        return value if isinstance(value, QgsMapLayer) else None

    def _raster(self, name: str, value: Any) -> RasterInput:
        if isinstance(value, QgsMapLayer):
            return RasterInput.of(value, name)
        # Loading a file as a layer would only compute statistics and leave a sidecar, which newer
        # QGIS even writes into a ZIP archive.
        text, hint = str(value), QgsProcessingUtils.LayerHint.Raster
        load = "|option:" in text or not (os.path.exists(text) or text.startswith("/vsi"))
        layer = QgsProcessingUtils.mapLayerFromString(text, self.context, load, hint)
        # If GDAL cannot open it either, it has the better explanation.
        return RasterInput(text) if layer is None else RasterInput.of(layer, name)

    def _source_text(self, name: str) -> str:
        value = self.raw(name)
        if isinstance(value, QgsProcessingFeatureSourceDefinition):
            value = value.source.value(self.context.expressionContext())[0]
        return str(value)

    def _vector(self, name: str) -> VectorInput | None:
        given: Any = self.parameters.get(name)
        is_definition = isinstance(given, QgsProcessingFeatureSourceDefinition)
        whole = {name: given.source if is_definition else given}
        layer = self.algorithm.parameterAsVectorLayer(whole, name, self.context)
        if layer is None and (member := zipped_layer(self._source_text(name))):
            layer = QgsVectorLayer(member, name, "ogr")
            self.context.temporaryLayerStore().addMapLayer(layer)
        if layer is None:
            return None
        if self.context.temporaryLayerStore().mapLayer(layer.id()) and _is_a_file(whole[name]):
            # Processing opens a file without its saved style, which may hold a value map.
            layer.loadDefaultStyle()
        part = None
        if is_definition and _is_narrowed(given):
            part = self.algorithm.parameterAsSource({name: given}, name, self.context)
        return VectorInput.of(layer, part)


def as_text(value: Any) -> str:
    """The text of a cell or an attribute, which is empty for NULL."""
    return "" if _is_empty(value) else str(value).strip()


def _with_layer_ids(value: Any) -> Any:
    if isinstance(value, (list, tuple)):
        return list(map(_with_layer_ids, value))
    return value.id() if isinstance(value, QgsMapLayer) else value


def _is_narrowed(source: QgsProcessingFeatureSourceDefinition) -> bool:
    # The filter came with QGIS 3.32.
    expression = getattr(source, "filterExpression", "")
    return bool(source.selectedFeaturesOnly or source.featureLimit != -1 or expression)


def _is_a_file(value: Any) -> bool:
    text = str(value)
    return os.path.exists(text.partition("|")[0]) or text.startswith("delimitedtext://")


def _is_empty(value: Any) -> bool:
    if isinstance(value, QVariant):
        return bool(value.isNull())
    return value is None or (isinstance(value, (str, list, tuple)) and not value)


def _not_acceptable(definition: QgsProcessingParameterDefinition, value: Any) -> S2DLError:
    subject = f"{definition.name()}, “{definition.description()}”,"
    if definition.type() == "enum":
        options = (f"{index} ({text})" for index, text in enumerate(definition.options()))
        return S2DLError(f"{subject} must be {' or '.join(options)}, not {value}.")
    if definition.type() == "extent":
        return S2DLError(f"{subject} must be a layer or “xmin,xmax,ymin,ymax [CRS]”, not {value}.")
    return S2DLError(f"{subject} cannot use “{value}”: check that it exists and is of this kind.")


def qgis_crs(wkt: str) -> QgsCoordinateReferenceSystem:
    """Empty text gives no CRS, without a complaint from PROJ."""
    return QgsCoordinateReferenceSystem.fromWkt(wkt) if wkt else QgsCoordinateReferenceSystem()
