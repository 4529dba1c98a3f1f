"""Writes OUTPUT_MODEL."""

from __future__ import annotations

from typing import cast

from ...core.image.scene import Scene
from ...core.legend.legend import Legend
from ...core.mapping.model import Model
from ...core.models.files import model_text
from ...core.models.saved import SavedModel, Site, fingerprint
from ...geodata.images.image import Image
from ..inputs.model import layout_of
from .destinations import Outputs


def write_model(
    outputs: Outputs, scene: Scene, model: Model, legend: Legend, name: str = "OUTPUT_MODEL"
) -> None:
    outputs.write_text(name, model_file_text(scene, model, legend))


def model_file_text(scene: Scene, model: Model, legend: Legend) -> str:
    """For a scene from `read_scene`."""
    image = cast(Image, scene.source)
    site = Site(image.grid.crs, image.grid.transform, fingerprint(scene))
    saved = SavedModel(model, layout_of(image), legend, site=site, resolution=image.resolution)
    return model_text(saved)
