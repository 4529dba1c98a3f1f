"""s2dl:importcube: a MATLAB, NumPy, HDF5 or NetCDF cube as a GeoTIFF."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qgis.core import (
    QgsProcessingParameterEnum,
    QgsProcessingParameterFile,
    QgsProcessingParameterString,
)

from ..core.errors import S2DLError
from .base import OPENING, Algorithm
from .inputs.parameters import explained, raster_output

if TYPE_CHECKING:
    from .outputs.destinations import Outputs
    from .runtime.run import Run

FILE_FILTER = (
    "Cubes (*.mat *.npy *.h5 *.hdf5 *.he5 *.hdf *.nc *.nc4 .zgroup .zarray zarr.json);;"
    "All files (*.*)"
)


class ImportCube(Algorithm):
    NAME = "importcube"
    TITLE = "Import hyperspectral cube"
    GROUP = OPENING
    SUMMARY = "Converts a MATLAB, NumPy, HDF5 or NetCDF cube to a GeoTIFF."
    TAGS = ("convert", "matlab", "mat", "npy", "hdf5", "netcdf", "zarr", "emit", "prisma", "neon")

    def initAlgorithm(self, config: dict[str, Any] | None = None) -> None:
        axes = ["First", "Second", "Third"]
        for parameter in (
            explained(
                QgsProcessingParameterFile("FILE", "Cube file", fileFilter=FILE_FILTER),
                "A MATLAB (.mat), NumPy (.npy), HDF or NetCDF file, or the folder of a Zarr store.",
            ),
            explained(
                QgsProcessingParameterString("VARIABLE", "Variable", optional=True),
                "The name or path of the array to import. Empty: the only one that looks like "
                "the image, or those that are its bands. Otherwise the error lists them.",
            ),
            explained(
                QgsProcessingParameterEnum("BAND_AXIS", "Axis of the bands", axes, optional=True),
                "Third for rows × columns × bands, first for bands × rows × columns. Empty: as "
                "the file's dimension names, wavelengths or sizes tell.",
            ),
            raster_output(
                "OUTPUT",
                "Imported image",
                "A GeoTIFF with the file's wavelengths, fill value and georeferencing.",
            ),
        ):
            self.addParameter(parameter)

    def execute(self, run: Run, outputs: Outputs) -> dict[str, Any]:
        from ..core.runtime.progress import Progress
        from ..geodata.cubes.opening import open_cube
        from ..geodata.cubes.writing import write_cube
        from ..geodata.products.finding import find_product

        path = self.parameterAsFile(run.parameters, "FILE", run.context) or str(run.raw("FILE"))
        if find_product(path, Progress()):
            raise S2DLError(
                f"“{path}” is a satellite product: run “Open satellite product” "
                "(s2dl:importproduct)."
            )
        band_axis = None if run.raw("BAND_AXIS") is None else run.choice("BAND_AXIS")
        reading = run.progress.part(0, 0.05, "Reading the file")
        cube = open_cube(path, run.text("VARIABLE") or "", band_axis, reading)
        write_cube(outputs.path("OUTPUT"), cube, run.progress.part(0.05, 1, "Writing"))
        return {}
