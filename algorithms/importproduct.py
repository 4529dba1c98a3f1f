"""s2dl:importproduct, "Open satellite product"."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qgis.core import (
    QgsProcessingParameterBoolean,
    QgsProcessingParameterExtent,
    QgsProcessingParameterFile,
)

from .base import OPENING, Algorithm
from .inputs.parameters import explained, number, raster_output

if TYPE_CHECKING:
    from .outputs.destinations import Outputs
    from .runtime.run import Run

FILE_FILTER = (
    "Products (*.zip *.tar *.tar.gz *.tgz MTD_MSIL*.xml *_MTL.* *.dim *.hdf *.nc);;All files (*.*)"
)


class ImportProduct(Algorithm):
    NAME = "importproduct"
    TITLE = "Open satellite product"
    GROUP = OPENING
    SUMMARY = (
        "Turns a Sentinel-2 or Landsat download into one image of reflectance, without clouds."
    )
    TAGS = ("sentinel-2", "landsat", "import", "safe", "mtl", "stack", "cloud mask", "reflectance")

    def initAlgorithm(self, config: dict[str, Any] | None = None) -> None:
        for parameter in (
            explained(
                QgsProcessingParameterFile("FILE", "Product", fileFilter=FILE_FILTER),
                "A Sentinel-2 ZIP, SAFE folder or MTD_MSIL….xml; a Landsat TAR, folder or MTL "
                "file; or another folder, archive or file that holds bands, dates or tiles.",
            ),
            explained(
                QgsProcessingParameterBoolean("MASK_CLOUDS", "Mask clouds and their shadows", True),
                "Leaves out what the product's own quality layer calls cloud, cirrus or shadow.",
            ),
            number(
                "RESOLUTION",
                "Coarser is quicker: 20 makes a Sentinel-2 tile a quarter as large. Empty: that of "
                "the finest bands.",
            ),
            explained(
                QgsProcessingParameterExtent("EXTENT", "Only this extent", optional=True),
                "The image covers only this rectangle, snapped to its pixels.",
            ),
            raster_output(
                "OUTPUT",
                "Reflectance",
                "The spectral bands by rising wavelength, with their names and wavelengths.",
            ),
        ):
            self.addParameter(parameter)

    def execute(self, run: Run, outputs: Outputs) -> dict[str, Any]:
        from ..geodata.cubes.writing import write_cube
        from ..geodata.images.opening import Choices, open_image
        from ..geodata.products.finding import require_product
        from ..geodata.products.reflectance import as_cube, at_resolution, without_own_clouds
        from .inputs.image import log_product, within_extent
        from .outputs.styles import composite_style

        stage = run.stages(opening=4, clouds=6, writing=90)
        part = stage("opening", "Reading the metadata")
        product = require_product(str(run.raw("FILE")), part)
        log_product(product, part)
        choices = Choices(scratch=run.scratch, decode=False, advised=())
        image = open_image(product.bands, part, choices=choices)
        if run.number("RESOLUTION"):
            image = at_resolution(image, run.number("RESOLUTION"))
        image = within_extent(run, image)
        if run.flag("MASK_CLOUDS"):
            image = without_own_clouds(image, product, stage("clouds", "Finding the clouds"))
        # The stretch is for reflectance, which a mere stack need not hold.
        path = outputs.path("OUTPUT", composite_style(image.bands) if product.title else None)
        write_cube(path, as_cube(image), stage("writing", "Writing"))
        return {}
