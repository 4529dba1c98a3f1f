"""The Processing runs, and the tables that they read, which make a state's map."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

from qgis.core import QgsGeometry, QgsPointXY, QgsProcessingContext, QgsWkbTypes

from ...algorithms.outputs.sinks import Table, write_file
from ...core.legend.palette import hex_color
from .clusters import Leaves
from .legends import write_legend
from .state import Location, State, latest
from .steps import Step
from .store import digest

NAMES, ANSWERS, VALIDATION = Path("names.gpkg"), Path("answers.gpkg"), Path("validation.gpkg")
LEGEND = Path("legend.csv")


@dataclass(frozen=True)
class Recipe:
    """``crs`` is the image's. ``stored`` is where the steps find the state's files."""

    state: State
    leaves: Leaves | None
    crs: str
    stored: Path

    @property
    def digest(self) -> str:
        """Recipes that share it give the same map."""
        state = self.state
        start = (state.tree, self._rows()) if state.uses_clusters else None
        used = {*state.names, *state.given.values()}
        classes = sorted((e.code, e.name, e.color) for e in state.classes if e.name in used)
        # The codes of unnamed clusters follow all of the list's.
        codes = classes, state.free_code if state.uses_clusters and "" in state.names else None
        return digest((state.image, state.options, start, state.given, state.min_patch, codes))

    def write_inputs(self, folder: Path) -> None:
        if self.state.classes:
            write_legend(folder / LEGEND, self.state.classes)
        if self.state.uses_clusters:
            _write(folder / NAMES, Table({"value": int, "name": str, "color": str}, self._rows()))
        if self.state.given:
            self._write_points(folder / ANSWERS, self.state.given.items())

    def write_validation(self, folder: Path) -> None:
        answers = latest(self.state.checks)
        points = ((place, answers.get(place)) for place in self.state.points)
        self._write_points(folder / VALIDATION, points)

    def steps(self, outputs: Mapping[str, Path], tree: Path) -> list[Step]:
        """To the ``outputs`` of the map, from the ``tree`` and the files of `write_inputs`."""
        state, steps = self.state, []
        last: dict[str, object] = {"MIN_PATCH": state.min_patch} if state.min_patch > 1 else {}
        legend = {"LEGEND": LEGEND} if state.classes else {}
        naming: dict[str, object] = {"INPUT": tree, "TABLE": NAMES, **legend}
        if state.given:
            if state.uses_clusters:
                last["START"] = Path("named_clusters.tif")
                steps.append(Step("name", {**naming, "OUTPUT": last["START"]}))
            image = {**image_values(state, self.stored), "SAMPLES": ANSWERS}
            return [*steps, Step("classify", {**image, **legend, **last, **outputs})]
        if "OUTPUT_MODEL" in outputs:
            # Names go by leaves, so their model must be one of as many clusters.
            naming |= {"INPUT": Path("leaves.tif"), "MODEL": Path("leaves.json")}
            made = {"OUTPUT": naming["INPUT"], "OUTPUT_MODEL": naming["MODEL"]}
            steps.append(clustering(state, self.stored, CLUSTERS=len(state.names), **made))
        return [*steps, Step("name", {**naming, **last, **outputs})]

    def _rows(self) -> list[tuple[int, str, str]]:
        if self.leaves is None:
            return []
        pairs = zip(self.leaves.saved.values.tolist(), self.leaves.entries(self.state))
        return sorted((value, name, hex_color(color)) for value, (name, color) in pairs)

    def _write_points(self, path: Path, points: Iterable[tuple[Location, str | None]]) -> None:
        rows = [
            (QgsGeometry.fromPointXY(QgsPointXY(*place)), rank, name or None)
            for rank, (place, name) in enumerate(points, 1)
        ]
        _write(path, Table({"rank": int, "class": str}, rows, QgsWkbTypes.Type.Point, self.crs))


def image_values(state: State, stored: Path) -> dict[str, object]:
    options = state.options
    area = options.area and stored / options.area
    values = {"INPUT": state.image, "BANDS": options.bands, "CLOUDS": options.clouds, "AREA": area}
    return {name: value for name, value in values.items() if value}


def clustering(state: State, stored: Path, **more: object) -> Step:
    detail = {"DETAIL": state.options.detail} if state.options.detail else {}
    return Step("clustering", {**image_values(state, stored), **detail, **more})


def estimating(classes: Path, strata: Path, **outputs: Path) -> Step:
    """From the file of `Recipe.write_validation`."""
    other = {} if strata == classes else {"STRATA": strata}
    return Step("estimate", {"INPUT": classes, "SAMPLES": VALIDATION, **other, **outputs})


def _write(path: Path, table: Table) -> None:
    write_file(path, "", table, QgsProcessingContext())
