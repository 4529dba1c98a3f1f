"""Trees and maps of labels that were warped or resampled."""

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingException

from s2dl.core.errors import S2DLError
from s2dl.core.runtime.progress import Progress
from s2dl.panel.work.clusters import Leaves
from support.engine import terrain
from support.models import FOLDER
from support.rasters import read_raster, same_partition, write_raster
from support.runs import Feedback

WARPS = {
    "reprojected": {"dstSRS": "EPSG:4326"},
    "finer": {"xRes": 4, "yRes": 4},
    "coarser": {"xRes": 20, "yRes": 20},
}


def clustered(run, folder, cube):
    outputs = {"OUTPUT": folder / "map.tif", "OUTPUT_TREE": folder / "tree.tif"}
    return run("clustering", INPUT=write_raster(folder / "in.tif", cube), CLUSTERS=8, **outputs)


@pytest.fixture(scope="module")
def made(run, tmp_path_factory):
    return clustered(run, tmp_path_factory.mktemp("made"), terrain(90, 100))


def warped(source, folder, method, **options):
    path = folder / f"{method}.tif"
    gdal.Warp(str(path), str(source), resampleAlg=method, **options)
    return path


def recut(run, tree):
    return read_raster(run("recut", INPUT=tree, CLUSTERS=8, OUTPUT="TEMPORARY_OUTPUT")["OUTPUT"])


@pytest.mark.parametrize("warp", WARPS)
def test_an_interpolated_tree_is_refused_and_the_advice_works(run, made, tmp_path, warp):
    for method in ("bilinear", "cubic", "average"):
        with pytest.raises(QgsProcessingException, match=r"resampled.*Nearest Neighbour"):
            recut(run, warped(made["OUTPUT_TREE"], tmp_path, method, **WARPS[warp]))
    found = recut(run, warped(made["OUTPUT_TREE"], tmp_path, "near", **WARPS[warp]))
    expected = read_raster(warped(made["OUTPUT"], tmp_path, "near", **WARPS[warp]))
    assert same_partition(found, expected)


def test_a_tree_of_fractions_gets_the_same_advice(run, made, tmp_path):
    options = {"outputType": gdal.GDT_Float32, **WARPS["finer"]}
    with pytest.raises(QgsProcessingException, match="Nearest Neighbour"):
        recut(run, warped(made["OUTPUT_TREE"], tmp_path, "bilinear", **options))


def test_the_panel_refuses_a_released_tree_that_was_interpolated(tmp_path):
    tree, warp = FOLDER / "tree_v1.tif", WARPS["reprojected"]
    assert len(Leaves.read(warped(tree, tmp_path, "near", **warp), Progress())) == 100
    with pytest.raises(S2DLError, match="interpolation"):
        Leaves.read(warped(tree, tmp_path, "bilinear", **warp), Progress())


def test_the_tree_of_a_smooth_slope_is_not_taken_for_interpolated(run, tmp_path):
    distance = np.hypot(*np.mgrid[-40:40, -40:40])
    made = clustered(run, tmp_path, np.dstack([distance, 2 * distance, -distance]))
    assert np.array_equal(recut(run, made["OUTPUT_TREE"]), read_raster(made["OUTPUT"]))


def doubts(run, labels):
    feedback = Feedback()
    run("sample", feedback, INPUT=labels, OUTPUT="TEMPORARY_OUTPUT")
    return [each for each in feedback.warnings if "looks interpolated" in each]


def test_an_interpolated_map_gets_a_warning(run, made, tmp_path):
    warp = WARPS["reprojected"]
    assert (
        "Nearest Neighbour" in doubts(run, warped(made["OUTPUT"], tmp_path, "bilinear", **warp))[0]
    )
    assert not doubts(run, warped(made["OUTPUT"], tmp_path, "near", **warp))


def test_classes_on_a_scale_get_no_warning(run, tmp_path):
    steps = np.abs(np.arange(120) % 12 - 6).astype(np.uint8) + 1
    assert not doubts(run, write_raster(tmp_path / "scale.tif", np.tile(10 * steps, (60, 1))))
