"""s2dl:superpixels, alone and chained with clustering in a model."""

import numpy as np
import pytest
from qgis.core import (
    QgsGeometry,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProcessingModelOutput,
    QgsRasterLayer,
)

from support.rasters import fields, read_raster, same_partition, write_raster
from support.runs import Feedback, features


def test_polygons_tile_the_valid_area_and_carry_band_statistics(run, tmp_path):
    cube = fields(20, 300)[0]
    cube[np.random.default_rng(1).random((20, 300)) < 0.1] = -1
    results = run(
        "superpixels",
        INPUT=write_raster(tmp_path / "a.tif", cube, nodata=-1),
        BANDS=[2, 5],
        SUPERPIXELS=70,
        BAND_STATISTICS=True,
        OUTPUT=tmp_path / "s.tif",
        OUTPUT_POLYGONS=tmp_path / "s.shp",
    )
    labels, polygons = read_raster(results["OUTPUT"]), features(results["OUTPUT_POLYGONS"])
    assert labels.dtype == np.uint8
    assert np.array_equal(labels == 0, cube[:, :, 0] == -1)
    assert sorted(polygon["superpixel"] for polygon in polygons) == list(range(1, 71))
    assert polygons[0].fields().names()[1:] == [
        "pixels",
        "area",
        "mean_2",
        "std_2",
        "mean_5",
        "std_5",
    ]
    for polygon in polygons:
        values = cube[labels == polygon["superpixel"], 4]
        assert polygon.geometry().isGeosValid()
        assert (
            polygon.geometry().area()
            == polygon["area"]
            == 100 * polygon["pixels"]
            == 100 * len(values)
        )
        assert (polygon["mean_5"], polygon["std_5"]) == pytest.approx(
            (values.mean(), values.std()), abs=1e-4
        )
    union = QgsGeometry.unaryUnion([polygon.geometry() for polygon in polygons])
    assert union.area() == 100 * np.count_nonzero(labels)


def test_statistics_without_polygons_are_explained(run, tmp_path):
    feedback, image = Feedback(), write_raster(tmp_path / "a.tif", fields()[0])
    run("superpixels", feedback, INPUT=image, BAND_STATISTICS=True, OUTPUT="TEMPORARY_OUTPUT")
    assert "set OUTPUT_POLYGONS" in feedback.warnings[0]


def add_step(model, name, algorithm, published=(), **inputs):
    """A tuple is (step, output) of an earlier step."""
    step, source = (
        QgsProcessingModelChildAlgorithm(algorithm),
        QgsProcessingModelChildParameterSource,
    )
    step.setChildId(name)
    for key, value in inputs.items():
        given = (
            source.fromChildOutput(*value)
            if isinstance(value, tuple)
            else source.fromStaticValue(value)
        )
        step.addParameterSources(key, [given])
    outputs = {output: QgsProcessingModelOutput(output) for output in published}
    for key, output in outputs.items():
        output.setChildId(name)
        output.setChildOutputName(key)
    step.setModelOutputs(outputs)
    model.addChildAlgorithm(step)


def test_temporary_outputs_chain_in_a_model(provider, tmp_path):
    import processing

    image = write_raster(tmp_path / "a.tif", fields()[0])
    model = QgsProcessingModelAlgorithm("chain")
    add_step(model, "cut", "s2dl:superpixels", INPUT=image, EXTENT="400000,400200,5799800,5800000")
    inputs = {"INPUT": image, "MASK": ("cut", "OUTPUT"), "AREA": ("cut", "OUTPUT_POLYGONS")}
    add_step(model, "map", "s2dl:clustering", CLUSTERS=2, **inputs)
    inputs = {"INPUT": ("map", "OUTPUT"), "AREA": ("map", "OUTPUT_POLYGONS")}
    add_step(
        model,
        "last",
        "s2dl:superpixels",
        ["OUTPUT"],
        SUPERPIXELS=("map", "CLUSTER_COUNT"),
        **inputs,
    )
    model.updateDestinationParameters()
    output = model.destinationParameterDefinitions()[0].name()
    labels = read_raster(processing.run(model, {output: "TEMPORARY_OUTPUT"})[output])
    assert set(labels[:20, :20].ravel()) == {1, 2}
    assert np.count_nonzero(labels) == 400


@pytest.mark.parametrize("count", [1, 40])
def test_the_raster_opens_as_a_see_through_patchwork(run, tmp_path, count):
    image = write_raster(tmp_path / "a.tif", fields()[0])
    path = run("superpixels", INPUT=image, SUPERPIXELS=count, OUTPUT=tmp_path / "b.tif")["OUTPUT"]
    layer = QgsRasterLayer(path)
    drawn = layer.renderer().block(1, layer.extent(), layer.width(), layer.height())
    colors = np.frombuffer(bytes(drawn.data()), np.uint32)
    assert same_partition(colors, read_raster(path))
    assert ((colors >> 24) > 0).all() and ((colors >> 24) < 128).all()
