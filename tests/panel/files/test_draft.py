"""A large image is worked on as a draft, and ends as exactly what Processing gives."""

import json
import threading
from dataclasses import replace

import numpy as np
import pytest
from qgis.PyQt.QtCore import QCoreApplication, QThread

from s2dl.core.guided.describing import tiles
from s2dl.core.image import scene
from s2dl.core.image.window import Window
from s2dl.panel.canvas import pictures
from s2dl.panel.files import origins
from s2dl.panel.state.state import Options
from s2dl.panel.work import clustering
from support.landscapes import five_fields
from support.panel import NAMES, Desk, names_in
from support.rasters import read_raster, write_raster

CUBE, TRUTH = five_fields(70)
CUBE[:40, :50] = -1
HAS_DATA = CUBE[:, :, 0] != -1


class Slow(Desk):
    """The mapping of the whole image waits at a ``gate``, as it would take a minute."""

    def __init__(self, image):
        self.gate = threading.Event()
        super().__init__(image)

    def finish(self):
        while self.tasks.is_busy and (self.gate.is_set() or self.tasks.foremost is self.tasks):
            QCoreApplication.processEvents()
            QThread.msleep(2)

    def complete(self):
        self.gate.set()
        self.finish()


@pytest.fixture
def large(provider, tmp_path, monkeypatch):
    desk, mapped = Slow(write_raster(tmp_path / "image.tif", CUBE, nodata=-1)), clustering.mapped

    def waiting(*arguments):
        while not desk.gate.wait(0.01):
            arguments[-1].check()
        return mapped(*arguments)

    monkeypatch.setattr(scene, "LARGE_PIXELS", 100_000)
    monkeypatch.setattr(clustering, "mapped", waiting)
    desk.run()
    yield desk
    desk.gate.set()
    desk.close()


def model_in(path):
    """GDAL spells one CRS differently on different threads."""
    model = json.loads(path.read_text("utf-8"))
    del model["site"]["crs"]
    return model


def processing_tree(run, image, folder, **more):
    files = {"OUTPUT_TREE": folder / "tree.tif", "OUTPUT_TREE_MODEL": folder / "model.json"}
    run("clustering", INPUT=image, OUTPUT=folder / "map.tif", **files, **more)
    return read_raster(files["OUTPUT_TREE"]), model_in(files["OUTPUT_TREE_MODEL"])


def own_tree(desk):
    folder = desk.work.store.folder
    return read_raster(folder / desk.state.tree), model_in(folder / desk.state.model)


def named_pixels(desk):
    """A leaf of a draft may turn out to have no pixels, so names are compared by their places."""
    plane = desk.work.leaves.plane
    for tile in tiles(desk.work.image.scene) if desk.work.is_draft else ():
        plane.sharpen(tile)
    return np.array(["", *desk.state.names])[plane.read()][HAS_DATA]


def hectares_by_place(work):
    """For each pixel of a diagonal, the area of its cluster."""
    areas = {leaf + 1: each.hectares for each in work.clusters for leaf in each.leaves}
    return [areas[leaf] for leaf in work.leaves.plane.read().diagonal() if leaf]


def test_work_on_a_draft_carries_over_to_the_map_of_processing(large, run, tmp_path):
    work = large.work
    assert work.is_draft and large.recipe() is None
    large.name_all(TRUTH)
    work.measure_spectra()
    large.guide()
    assert work.questions and work.spectra and work.is_draft

    view = Window(100, 100, 200, 200)
    work.look_at(view)
    large.finish()
    sharp = read_raster(work.leaves.path)[view.slices]
    large.edit(large.state.answered(work.questions[0], "pit"))
    names, answers, draft_spectra = named_pixels(large), large.state.answers, work.spectra
    estimates = hectares_by_place(work)
    large.complete()

    assert not work.is_draft and large.state.answers == answers
    np.testing.assert_array_equal(named_pixels(large), names)
    np.testing.assert_equal(own_tree(large), processing_tree(run, large.image.source, tmp_path))
    # Each finished leaf lies within one leaf of the sharpened draft.
    finished = work.leaves.plane.read(view).ravel()
    assert len(set(zip(finished, sharp.ravel()))) == len(set(finished))
    assert hectares_by_place(work) == pytest.approx(estimates, abs=0.02 * TRUTH.size / 100)
    largest = work.leaves.pixels.argmax()
    exact = CUBE[work.leaves.plane.read() == largest + 1].mean(axis=0)
    np.testing.assert_allclose([draft_spectra.mean[largest]], [exact], atol=30)
    assert not list(work.store.folder.glob("*draft*")) and not large.failures

    work.step(back=True)
    assert (large.state.answers, work.is_draft) == ((), False)
    saved = names_in(large.save(tmp_path / "saved"))
    np.testing.assert_array_equal(saved != "", HAS_DATA)
    assert np.mean((saved == NAMES[TRUTH])[HAS_DATA]) > 0.99


def test_answers_on_a_draft_end_as_they_are_saved(large, tmp_path):
    large.name_all(TRUTH)
    large.edit(large.state.answered(large.place(100, 100), "pit"))
    large.guide()
    large.complete()
    large.guide()
    on_screen = large.on_screen(pictures.refined)
    saved = names_in(large.save(tmp_path / "saved"))
    colors = {each.name: each.color for each in large.state.classes}
    assert len(set(zip(on_screen.ravel(), saved.ravel()))) == len(colors) + 1


def test_a_draft_outlasts_a_restart_and_a_cancel(large, run, tmp_path):
    large.edit(replace(large.state, count=7))
    large.name_all(TRUTH)
    names = named_pixels(large)
    large.work.close()
    large.gate.clear()
    while large.tasks.is_busy:
        QCoreApplication.processEvents()
    large.open()
    assert large.work.is_draft and len(large.work.clusters) == 7
    large.tasks.foremost.cancel()
    while large.tasks.is_busy:
        QCoreApplication.processEvents()
    assert large.work.is_draft
    large.work.finish_draft()
    large.complete()
    assert large.state.count == 7
    np.testing.assert_array_equal(named_pixels(large), names)
    np.testing.assert_equal(own_tree(large), processing_tree(run, large.image.source, tmp_path))


def test_names_go_by_place_if_the_image_changes_under_a_draft(large):
    large.name_all(TRUTH)
    write_raster(large.image.source, np.where(CUBE < 0, -1, CUBE[:, :, ::-1] // 2), nodata=-1)
    assert large.work.watch()
    large.complete()
    named = np.array(["", *large.state.names])[large.work.leaves.plane.read()]
    assert np.mean((named == NAMES[TRUTH])[HAS_DATA]) > 0.98
    assert large.work.changed_inputs == [large.image.source]


@pytest.mark.parametrize("resolution", [None, 20.0])
def test_a_small_image_is_mapped_at_once_as_by_processing(blank, run, resolution, tmp_path):
    origins.cluster(blank.work, Options(resolution=resolution))
    blank.finish()
    blank.restart()
    assert (blank.work.is_draft, blank.state.options.resolution) == (False, resolution)
    expected = processing_tree(run, blank.image.source, tmp_path, RESOLUTION=resolution)
    np.testing.assert_equal(own_tree(blank), expected)
    blank.name_all(TRUTH[:: 14 if resolution else 7, :: 14 if resolution else 7])
    assert read_raster(blank.save(tmp_path / "saved")).shape == expected[0].shape
