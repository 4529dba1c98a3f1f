"""s2dl:zones: the hectares of each class in each district or parcel."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qgis.core import (
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterRasterLayer,
)

from .base import CHECKING, Algorithm
from .inputs.parameters import POLYGONS, TABLE, exclude_input, explained, vector_output

if TYPE_CHECKING:
    from .outputs.destinations import Outputs
    from .runtime.run import Run


class AreasByZone(Algorithm):
    NAME = "zones"
    TITLE = "Areas by zone"
    GROUP = CHECKING
    SUMMARY = "Counts the hectares of each class in each district or parcel."
    TAGS = ("zonal histogram", "zonal statistics", "tabulate area", "majority", "parcels", "area")

    def initAlgorithm(self, config: dict[str, Any] | None = None) -> None:
        for parameter in (
            explained(
                QgsProcessingParameterRasterLayer("INPUT", "Class map"),
                "A raster of whole numbers, from S2DL or any other tool.",
            ),
            explained(
                QgsProcessingParameterFeatureSource("ZONES", "Zones", [POLYGONS]),
                "Polygons in any CRS. Each gets the pixels whose centres it holds, also where it "
                "overlaps another.",
            ),
            explained(
                QgsProcessingParameterField(
                    "ZONE_FIELD", "Field that names the zones", None, "ZONES", optional=True
                ),
                "Features that share a value are one zone. Empty: each feature is a zone, and goes "
                "by its id.",
            ),
            exclude_input("the rows and the shares"),
            vector_output(
                "OUTPUT",
                "Areas by zone",
                "A row for each zone and class, with its value, name, pixels, hectares and share. "
                "These areas are counted, so they carry the map's errors.",
                TABLE,
            ),
            vector_output(
                "OUTPUT_ZONES",
                "Zones with their main class",
                "The polygons with their own fields, their largest class and its share.",
                POLYGONS,
            ),
        ):
            self.addParameter(parameter)

    def execute(self, run: Run, outputs: Outputs) -> dict[str, Any]:
        from ..core.legend.legend import Legend
        from ..core.legend.pairing import excluded_classes
        from ..core.legend.palette import label_color
        from ..geodata.placement.ground import Ground
        from ..geodata.reference.zones import ZoneCounts, count_zones
        from .inputs.reference import label_raster
        from .inputs.zones import Zones
        from .outputs.styles import category_style
        from .outputs.zones import ZoneTables

        stage = run.stages(zones=1, counting=8, table=4, polygons=4 * outputs.wants("OUTPUT_ZONES"))
        part = stage("zones", "Reading the zones")
        raster, zones = label_raster(run, "INPUT", None, part), Zones(run, part)
        part, parts, done = stage("counting", "Counting"), [], 0.0
        for batch in zones.batches(raster.grid, part.still()):
            start, done = done, done + len(batch) / len(zones.of_features)
            parts.append(count_zones(raster, batch, part.part(start, done)))
        counts = ZoneCounts.summed(parts)
        names = raster.titles({*counts.values.tolist(), *raster.names})
        raster.warn_of_zero(
            {0: zeros} if (zeros := counts.pixels[counts.values == 0].sum()) else {}, part
        )
        excluded = excluded_classes(run.listed_text("EXCLUDE"), [names], part, may_lack=True)[0]
        tables = ZoneTables(zones, counts, names, excluded, Ground(raster.grid).in_metres)
        tables.account(part)

        outputs.write_table("OUTPUT", tables.by_class(stage("table", "Writing the table")))
        if outputs.wants("OUTPUT_ZONES"):
            table = tables.polygons(stage("polygons", "Writing the zones"))
            shown = {value: names[value] for value in sorted({*counts.values.tolist()} - excluded)}
            colors = [raster.colors.get(v) or label_color(at) for at, v in enumerate(shown, 1)]
            legend = Legend(tuple(shown), tuple(shown.values()), tuple(colors))
            field = next(
                name for name in reversed([*table.columns]) if name.startswith("main_value")
            )
            outputs.write_table("OUTPUT_ZONES", table, category_style(field, legend))
        return {}
