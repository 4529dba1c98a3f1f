"""s2dl:superpixels, "ERS superpixels"."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qgis.core import QgsProcessingParameterBoolean

from ...core.settings import SuperpixelSettings
from ..base import RESEARCH, Algorithm
from ..inputs import parameters
from ..inputs.parameters import POLYGONS, Parameter, explained, number

if TYPE_CHECKING:
    from ..outputs.destinations import Outputs
    from ..runtime.run import Run


class Superpixels(Algorithm):
    NAME = "superpixels"
    TITLE = "ERS superpixels"
    GROUP = RESEARCH
    SUMMARY = "Cuts an image into small regions of similar pixels that follow its edges."
    TAGS = ("segmentation", "unsupervised", "segments", "objects", "obia", "entropy rate", "slic")

    def initAlgorithm(self, config: dict[str, Any] | None = None) -> None:
        for parameter in (
            parameters.image_input(),
            *_options(),
            *parameters.image_options(),
            *parameters.resource_options(),
            *_outputs(),
        ):
            self.addParameter(parameter)

    def execute(self, run: Run, outputs: Outputs) -> dict[str, Any]:
        from ...core.ers.segmentation import segment_scene
        from ...core.mapping.signatures import signatures
        from ...geodata.writing.geotiff import write_segments
        from ..inputs.image import read_scene
        from ..outputs import styles, tables

        settings = SuperpixelSettings(*map(run.number, ("SUPERPIXELS", "BALANCE", "EDGE_SCALE")))
        with_polygons = outputs.wants("OUTPUT_POLYGONS")
        with_statistics = with_polygons and run.flag("BAND_STATISTICS")
        if run.flag("BAND_STATISTICS") and not with_polygons:
            run.progress.warn("Band statistics are fields of the polygons: set OUTPUT_POLYGONS.")
        stage = run.stages(
            reading=8,
            segmenting=70,
            raster=3,
            statistics=10 * with_statistics,
            polygons=15 * with_polygons,
        )
        scene, grid = read_scene(run, stage("reading", "Reading the image"))
        segments = run.compute(segment_scene, scene, settings, run.workers, stage("segmenting"))
        labels, count = segments.labels, segments.count

        part = stage("raster", "Writing the map")
        path = outputs.path("OUTPUT", styles.segment_style(count))
        write_segments(path, grid, labels, count, part)
        outputs.set_title("OUTPUT", f"{count:,} superpixels")
        statistics = None
        if with_statistics:
            part = stage("statistics", "Measuring the superpixels' spectra")
            statistics = run.compute(signatures, scene, labels, count, run.workers, part)
        if with_polygons:
            part = stage("polygons", "Writing polygons")
            polygons = tables.superpixel_polygons(segments, grid, scene.bands, statistics, part)
            outputs.write_table("OUTPUT_POLYGONS", polygons, styles.outline_style())
        return {}


def _options() -> list[Parameter]:
    defaults = SuperpixelSettings()
    return [
        number(
            "SUPERPIXELS",
            "More superpixels are smaller and follow finer detail. Empty: chosen from the size "
            "of the image.",
        ),
        explained(
            QgsProcessingParameterBoolean("BAND_STATISTICS", "Add band statistics", False),
            "Gives each polygon the mean and standard deviation of every band, as mean_1, std_1 …",
        ),
        number(
            "BALANCE",
            "More makes the superpixels more equal in size; less lets them follow edges freely.",
            defaults.balance,
            advanced=True,
        ),
        number(
            "EDGE_SCALE",
            "The difference between neighbouring pixels, on a scale of 0 to 255, that counts as "
            "an edge. More ignores weak edges and noise.",
            defaults.edge_scale,
            advanced=True,
        ),
    ]


def _outputs() -> list[Parameter]:
    return [
        parameters.raster_output("OUTPUT", "Superpixels", "Numbered from 1; 0 is no-data."),
        parameters.vector_output(
            "OUTPUT_POLYGONS",
            "Superpixel polygons",
            "One polygon per superpixel, with its pixel count and area.",
            POLYGONS,
            ticked=True,
        ),
    ]
