"""Draws validation points on a state's map, and estimates from their answers."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from osgeo import gdal
from qgis.core import QgsProcessingFeedback

from ...core.legend.palette import Color
from ...core.runtime.progress import Progress
from ...geodata.calls import gdal_errors
from ...geodata.reading.describe import Request
from ...geodata.reading.labelraster import LabelRaster
from ..state.state import Location
from ..state.store import MAP
from .recipe import Recipe, editing, estimating
from .scratch import scratch
from .steps import Step, run_steps

LEAST_PER_CLASS = 20


@dataclass(frozen=True)
class Figures:
    """``rows`` are those of OUTPUT_TABLE."""

    overall: float
    margin: float
    rows: list[dict[str, Any]]


@dataclass(frozen=True)
class MadeMap:
    """A recipe's map as a file, with the colour of each of its values."""

    path: Path
    colors: dict[int, Color]


def make_map(recipe: Recipe, feedback: QgsProcessingFeedback) -> MadeMap:
    with scratch() as folder:
        if steps := _map_steps(recipe, folder):
            run_steps(steps, folder, feedback)
    path = recipe.stored / map_file(recipe)
    raster = LabelRaster.open("", Request(str(path)), None, Progress())
    return MadeMap(path, {value: raster.colors[value] for value in raster.listed})


def map_file(recipe: Recipe) -> str:
    """In the work's folder, where it stays for as long as it is the map or the strata."""
    return f"{MAP}{recipe.digest}.tif"


def draw_points(
    recipe: Recipe, count: int, feedback: QgsProcessingFeedback
) -> tuple[str, tuple[Location, ...]]:
    """The strata and the points. Further points come from the same strata as the first."""
    strata = recipe.state.strata or map_file(recipe)
    with scratch() as folder:
        points = Path("points.gpkg")
        steps = [] if recipe.state.strata else _map_steps(recipe, folder)
        values = {
            "INPUT": recipe.stored / strata,
            "COUNT": count - len(recipe.state.points) * recipe.state.has_own_points,
            "MINIMUM": LEAST_PER_CLASS,
        }
        run_steps([*steps, Step("sample", {**values, "OUTPUT": points})], folder, feedback)
        drawn = [row["place"] for row in _rows(folder / points)]
    own = recipe.state.points if recipe.state.has_own_points else ()
    return strata, tuple(dict.fromkeys([*own, *drawn]))


def estimate(recipe: Recipe, feedback: QgsProcessingFeedback) -> Figures:
    with scratch() as folder:
        table = Path("estimates.gpkg")
        recipe.write_validation(folder)
        maps = (recipe.stored / each for each in (map_file(recipe), recipe.state.strata))
        steps = [*_map_steps(recipe, folder), estimating(*maps, OUTPUT_TABLE=table)]
        results = run_steps(steps, folder, feedback)
        return Figures(results["OA"], results["OA_MARGIN"], _rows(folder / table))


def _map_steps(recipe: Recipe, folder: Path) -> list[Step]:
    """The map beneath the edits is kept too, so that a new edit needs no classifying."""
    path, beneath = (recipe.stored / map_file(each) for each in (recipe, recipe.unedited))
    if path.exists():
        return []
    recipe.write_inputs(folder)
    steps = [] if beneath.exists() else recipe.unedited.steps({"OUTPUT": beneath})
    return [*steps, editing(beneath, {"OUTPUT": path})] if recipe.edits else steps


def _rows(path: Path) -> list[dict[str, Any]]:
    rows = []
    with gdal_errors(f"“{path}” cannot be read"):
        dataset = gdal.OpenEx(str(path), gdal.OF_VECTOR)
        for feature in dataset.GetLayer(0):
            point = feature.GetGeometryRef()
            rows.append({**feature.items(), "place": point and (point.GetX(), point.GetY())})
    return rows
