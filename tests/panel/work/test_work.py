"""The panel's work without its widgets, on real files and real tasks."""

from dataclasses import replace

import numpy as np
import pytest

from s2dl.core.errors import S2DLError
from s2dl.core.legend.classes import GivenClass
from s2dl.core.runtime.progress import Progress
from s2dl.panel.canvas import pictures
from s2dl.panel.state.state import ImageLayer
from s2dl.panel.state.store import folder_of
from s2dl.panel.work import legends
from s2dl.panel.work.image import centres
from s2dl.panel.work.work import Work
from support.landscapes import five_fields
from support.panel import Desk, painted
from support.rasters import legend_of, read_raster, wkt, write_raster

CLEAN, TRUTH = five_fields(10)
# Noisy enough for every difference in the learning to show in the map.
CUBE = (CLEAN + np.random.default_rng(0).normal(0, 1500, CLEAN.shape)).astype(np.int16)
CUBE[:4] = 77


@pytest.fixture(scope="module")
def clustered(provider, tmp_path_factory):
    """On a layer whose CRS and no-data value were set in QGIS."""
    path = write_raster(tmp_path_factory.mktemp("work") / "image.tif", CUBE, epsg=None)
    desk = Desk(ImageLayer(path, "image", wkt(32633), ((77.0,),) * 6))
    desk.run()
    desk.work.open_image()
    desk.finish()
    yield desk, desk.state
    desk.close()
    assert not desk.failures


@pytest.fixture
def desk(clustered):
    desk, state = clustered
    desk.edit(replace(state, count=6))
    return desk


@pytest.fixture
def work(desk):
    return desk.work


def test_the_layers_own_crs_and_no_data_count(work):
    assert sum(each.hectares for each in work.clusters) == pytest.approx(TRUTH[4:].size / 100)
    assert work.image.scene.pixels == TRUTH[4:].size


def test_the_clusters_are_those_of_a_recut(desk, work, run, tmp_path):
    largest = work.clusters[0]
    work.edit(replace(work.state, divided=(largest.division,)))
    values = {
        "INPUT": work.leaves.path,
        "CLUSTERS": 6,
        "SPLIT": "1",
        "OUTPUT": tmp_path / "cut.tif",
    }
    cut, saved = run("recut", **values)["OUTPUT"], desk.save(tmp_path / "saved")
    assert (read_raster(cut) == read_raster(saved)).all()
    assert legend_of(cut) == legend_of(saved)


@pytest.mark.parametrize("count", [1, 2, 12, 30])
def test_divisions_outlive_the_slider(work, count):
    for _ in range(5):
        work.edit(replace(work.state, divided=(*work.state.divided, work.clusters[0].division)))
    before = work.clusters
    work.edit(replace(work.state, count=count))
    leaves = sorted(leaf for each in work.clusters for leaf in each.leaves)
    assert leaves == list(range(len(work.leaves)))
    work.edit(replace(work.state, count=6))
    assert work.clusters == before
    assert len(before) == 11


@pytest.mark.parametrize("named", [0, 5])
def test_the_preview_is_the_map_that_processing_saves(desk, work, tmp_path, named):
    for cluster, name in zip(work.clusters[:named], "abcde"):
        work.edit(work.state.named(cluster.leaves, name, cluster.color))
    pixels = np.random.default_rng(1).integers(4, 60, (2, 12))
    for place, value in zip(centres(work.grid, *pixels), TRUTH[tuple(pixels)]):
        work.edit(
            work.state.answered(place, "abcde"[value - 1]).checked((place[0] + 10, place[1]), "z")
        )
    desk.guide()
    saved = desk.save(tmp_path / "saved")
    np.testing.assert_array_equal(painted(*pictures.refined(work)), painted(saved))
    assert not {*work.questions} & {*work.state.given}


def test_a_disk_that_takes_no_lock_is_not_mistaken_for_another_window(work, tmp_path):
    image = ImageLayer(str(tmp_path / "full.tif"), "full")
    folder_of(image.source).write_text("No folder can be made here.")
    with pytest.raises(S2DLError, match="Check that this disk is not full"):
        Work(image, work.tasks)


def test_a_second_panel_cannot_open_the_same_work(work):
    with pytest.raises(S2DLError, match="Another QGIS window"):
        Work(work.state.image, work.tasks)


def test_a_damaged_state_is_left_as_it_is(work, tmp_path):
    image = ImageLayer(str(tmp_path / "other.tif"), "other")
    other = Work(image, work.tasks)
    other.close()
    path = other.store.folder / "state.json"
    path.write_text('{"format": "s2dl-panel-state", "answers": [[1, 2,')
    for _ in range(2):
        with pytest.raises(S2DLError, match="is damaged: it is not valid JSON"):
            Work(image, work.tasks)
    assert path.read_text().endswith("[[1, 2,")


def test_a_class_renamed_to_a_code_is_saved_as_it_is_shown(desk, work, tmp_path):
    for cluster, name in zip(work.clusters, ["Water", "311 Forest", "bog", "bog", "pit"]):
        work.edit(work.state.named(cluster.leaves, name, cluster.color))
    state = work.state.edited("Water", GivenClass(1, "512", (1, 2, 3))).added(GivenClass(9, "x"))
    lake = np.isin(work.leaves.plane.read(), np.add(work.clusters[0].leaves, 1))
    shadow = centres(work.grid, *np.argwhere(lake)[200:201].T)[0]
    work.edit(state.answered(shadow, "forest"))
    path = desk.save(tmp_path / "saved")
    assert np.mean(read_raster(path)[lake] == 512) > 0.8
    listed = {each.code: (each.name, each.color) for each in work.state.classes if each.name != "x"}
    assert legend_of(path).items() >= listed.items() and 9 not in legend_of(path)
    again = legends.legend_of_file(tmp_path / "saved" / "work" / "legend.csv", Progress())
    assert again == [GivenClass(each.code, each.name, each.color) for each in work.state.classes]
