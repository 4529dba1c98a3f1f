"""The Processing runs, and the tables that they read, which make a state's map."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from qgis.core import QgsGeometry, QgsPointXY, QgsProcessingContext, QgsWkbTypes

from ...algorithms.outputs.sinks import Table, write_file
from ...core.legend.palette import hex_color
from ...core.runtime.dask.task import DIGEST as ENGINE
from ..state.state import Answer, Location, State
from ..state.store import digest
from .clusters import Leaves
from .legends import write_legend
from .steps import Step

NAMES, ANSWERS, VALIDATION = Path("names.gpkg"), Path("answers.gpkg"), Path("validation.gpkg")
LEGEND = Path("legend.csv")


@dataclass(frozen=True)
class Recipe:
    """``crs`` is the image's. ``stored`` is where the steps find the state's files, and ``content``
    has the digests of the inputs as they are now.
    """

    state: State
    leaves: Leaves | None
    crs: str
    stored: Path
    content: tuple[str, ...]

    @property
    def digest(self) -> str:
        """Recipes that share it give the same map, on any computer."""
        state, options = self.state, self.state.options
        start = (state.tree, self._rows()) if state.uses_clusters else None
        used = {*state.names, *state.taught}
        classes = sorted((e.code, e.name, e.color) for e in state.classes if e.name in used)
        # The codes of unnamed clusters follow all of the list's.
        codes = classes, state.free_code if state.uses_clusters and "" in state.names else None
        reading = self.content, options.bands, options.area, options.nodata, options.gaps, ENGINE
        learnt = (state.given, state.shapes, reading) if state.taught else None
        return digest((start, learnt, state.min_patch, codes))

    def write_inputs(self, folder: Path) -> None:
        state = self.state
        if state.classes:
            write_legend(folder / LEGEND, state.classes)
        if state.uses_clusters:
            _write(folder / NAMES, Table({"value": int, "name": str, "color": str}, self._rows()))
        kinds = QgsWkbTypes.Type
        rows = list(enumerate(sample_shapes(state), 1))
        for dimension, (layer, kind) in enumerate(
            {
                "answers": kinds.Point,
                "lines": kinds.MultiLineString,
                "polygons": kinds.MultiPolygon,
            }.items()
        ):
            some = [
                (g, rank, name) for rank, (g, name) in rows if g.constGet().dimension() == dimension
            ]
            if some:
                _write(
                    folder / ANSWERS,
                    Table({"rank": int, "class": str}, some, kind, self.crs),
                    layer,
                )

    def write_validation(self, folder: Path) -> None:
        """Only points that the panel has drawn have ranks, by which their order is checked."""
        state, rows = self.state, []
        answers = {each.place: each for each in state.checks}
        for rank, place in enumerate(state.points, 1):
            answer = answers.get(place, Answer(place, ""))
            names = answer.name or None, answer.own or answer.name or None
            rows.append((_point(place), None if state.has_own_points else rank, *names))
        columns = {"rank": int, "class": str, "answered_as": str}
        _write(folder / VALIDATION, Table(columns, rows, QgsWkbTypes.Type.Point, self.crs))

    def steps(self, outputs: Mapping[str, Path]) -> list[Step]:
        """To the ``outputs`` of the map, from the stored tree and the files of `write_inputs`."""
        state, steps = self.state, []
        last: dict[str, object] = {"MIN_PATCH": state.min_patch} if state.min_patch > 1 else {}
        legend = {"LEGEND": LEGEND} if state.classes else {}
        naming: dict[str, object] = {"INPUT": self.stored / state.tree, "TABLE": NAMES, **legend}
        if state.taught:
            if state.uses_clusters:
                last["START"] = Path("named_clusters.tif")
                steps.append(Step("name", {**naming, "OUTPUT": last["START"]}))
            image = {**image_values(state, self.stored), "SAMPLES": ANSWERS}
            return [*steps, Step("classify", {**image, **legend, **last, **outputs})]
        if "OUTPUT_MODEL" in outputs:
            naming["MODEL"] = self.stored / state.model
        return [Step("name", {**naming, **last, **outputs})]

    def _rows(self) -> list[tuple[int, str, str]]:
        if self.leaves is None:
            return []
        pairs = zip(self.leaves.saved.values.tolist(), self.leaves.entries(self.state))
        return sorted((value, name, hex_color(color)) for value, (name, color) in pairs)


def sample_shapes(state: State) -> list[tuple[QgsGeometry, str]]:
    """All that the map learns from, each with its class."""
    shapes = [(QgsGeometry.fromWkt(each.wkt), each.name) for each in state.shapes]
    for geometry, _ in shapes:
        geometry.convertToMultiType()
    return [*((_point(place), name) for place, name in state.given.items()), *shapes]


def image_values(state: State, stored: Path) -> dict[str, object]:
    options = state.options
    values = {
        "INPUT": state.image,
        "EXTRA": list(options.extra),
        "BANDS": options.bands,
        "CLOUDS": options.clouds,
        "MASK": options.mask,
        "AREA": options.area and stored / options.area,
        "NODATA": "" if options.nodata is None else repr(options.nodata),
        "GAPS": int(options.gaps),
    }
    return {name: value for name, value in values.items() if value}


def clustering(state: State, stored: Path, **more: object) -> Step:
    detail = {"DETAIL": state.options.detail} if state.options.detail else {}
    return Step("clustering", {**image_values(state, stored), **detail, **more})


def estimating(classes: Path, strata: Path, **outputs: Path) -> Step:
    """From the file of `Recipe.write_validation`."""
    other = {} if strata == classes else {"STRATA": strata}
    return Step("estimate", {"INPUT": classes, "SAMPLES": VALIDATION, **other, **outputs})


def _point(place: Location) -> QgsGeometry:
    return QgsGeometry.fromPointXY(QgsPointXY(*place))


def _write(path: Path, table: Table, layer: str = "") -> None:
    write_file(path, layer, table, QgsProcessingContext())
