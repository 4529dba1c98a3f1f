"""Starting from your own map, model or samples; all image inputs; clustering inside a class."""

from functools import partial

import numpy as np
import pytest
from qgis.core import QgsProcessingFeedback

from s2dl.algorithms.runtime.layers import RasterInput
from s2dl.core.errors import S2DLError
from s2dl.panel.canvas import pictures
from s2dl.panel.files import origins, samples
from s2dl.panel.work import checking
from s2dl.panel.work.tasks import Feedback
from support.landscapes import five_fields
from support.panel import NAMES, Desk, names_in, painted
from support.rasters import TRANSFORM, legend_of, read_raster, write_raster
from support.samples import box, line, point, sample_layer

CUBE, TRUTH = five_fields(10)
EXPECTED = NAMES[TRUTH]
CODES = np.array([0, 311, 512, 112, 211, 333], np.uint16)


def add(desk, how, layer):
    feedback, grid = Feedback(), desk.work.grid
    desk.edit(how(desk.state, samples.read_layer(layer, "class", grid, feedback), grid, feedback))
    return feedback.warnings


@pytest.fixture
def own_map(run, tmp_path):
    names = [cell for n in range(1, 5) for cell in (n, f"{CODES[n]} {NAMES[n]}")]
    clusters = write_raster(tmp_path / "clusters.tif", TRUTH.astype(np.uint8))
    return run("name", INPUT=clusters, NAMES=names, OUTPUT=tmp_path / "own.tif")["OUTPUT"]


def test_a_class_map_is_saved_as_it_came_and_can_be_corrected(blank, own_map, tmp_path):
    origins.start_from_map(blank.work, RasterInput(own_map))
    blank.finish()
    saved = blank.save(tmp_path / "saved")
    np.testing.assert_array_equal(read_raster(saved), read_raster(own_map))
    assert {c: e for c, e in legend_of(own_map).items() if c < 513}.items() <= legend_of(
        saved
    ).items()
    blank.edit(blank.state.answered(blank.place(*np.argwhere(TRUTH == 5)[55]), "bare"))
    assert np.mean(names_in(blank.save(tmp_path / "saved")) == EXPECTED) > 0.95


def test_any_tools_map_on_another_grid_is_checked_with_your_own_points(blank, tmp_path):
    wrong = np.where(TRUTH == 5, 4, TRUTH)[::2, ::2]
    coarse = write_raster(
        tmp_path / "c.tif", CODES[wrong], (TRANSFORM[0], 20, 0, TRANSFORM[3], 0, -20)
    )
    origins.start_from_map(blank.work, RasterInput(coarse))
    blank.finish()
    assert "another grid" in blank.warnings[0]
    pixels = [(row, column) for row in range(2, 60, 5) for column in range(2, 70, 5)]
    rows = [(point(*at), int(CODES[TRUTH[at]])) for at in pixels] + [
        (point(-9, 0), 311),
        (point(0, 0), None),
    ]
    strata = checking.make_map(blank.recipe(), QgsProcessingFeedback()).path.name
    assert (
        "outside the image"
        in add(
            blank,
            partial(samples.with_checks, strata=strata),
            sample_layer(rows, "Point", "integer"),
        )[-1]
    )
    feedback = Feedback()
    assert checking.estimate(
        blank.recipe(), feedback
    ).result.estimates.overall.value == pytest.approx(np.mean(TRUTH < 5))
    assert len(blank.state.points) == len(blank.state.checks) + 1 and not blank.state.taught
    assert not any("drawn from" in each for each in feedback.warnings)
    more = checking.draw_points(blank.recipe(), 260, QgsProcessingFeedback())[1]
    assert more[:169] == blank.state.points and 250 < len(more) <= 260


def test_a_saved_model_starts_the_work_on_the_next_image(desk, tmp_path):
    saved = desk.save(tmp_path / "saved", model=True)
    later = Desk(write_raster(tmp_path / "later.tif", five_fields(10, seed=4)[0][::-1]))
    origins.start_from_model(later.work, saved.parent / "work" / "model.json")
    later.finish()
    again = later.save(tmp_path / "later")
    later.close()
    assert legend_of(again) == legend_of(saved)
    assert np.mean(names_in(again) == EXPECTED[::-1]) > 0.99


def test_what_is_no_class_map_is_refused_and_changes_nothing(desk, tmp_path):
    before = desk.state
    far = write_raster(tmp_path / "far.tif", CODES[TRUTH], (9e5, *TRANSFORM[1:]))
    for path, cause in ((desk.image.source, "the panel takes 1 to 100"), (far, "The map")):
        origins.start_from_map(desk.work, RasterInput(path))
        desk.finish()
        assert cause in desk.failures.pop() and desk.state == before


def test_points_lines_and_polygons_become_answers(blank, tmp_path):
    blank.work.open_image()
    blank.finish()
    layers = (
        sample_layer([(box(2, 2, 8, 8), "311 forest"), (box(2, 12, 8, 18), "water")]),
        sample_layer([(line((5.5, 22), (5.5, 28)), "town")], "LineString"),
        sample_layer(
            [(point(5, 35), "crop"), (point(5, 45), "bare"), (point(99, 0), "x")], "Point"
        ),
    )
    for layer in (*layers, *layers):
        add(blank, samples.with_answers, layer)
    assert sorted(blank.state.taught) == sorted(NAMES[1:])
    blank.restart()
    saved = blank.save(tmp_path / "saved")
    assert np.mean(names_in(saved) == EXPECTED) > 0.99 and legend_of(saved)[311][0] == "forest"
    blank.guide()
    np.testing.assert_array_equal(painted(*pictures.refined(blank.work)), painted(saved))
    with pytest.raises(S2DLError, match="No feature of that layer lies on the image"):
        add(blank, samples.with_answers, sample_layer([(point(999, 0), "x")], "Point"))


def test_clustering_inside_a_class_divides_it_and_leaves_the_rest(blank, tmp_path):
    blank.run()
    blank.name_all(np.minimum(TRUTH, 3))
    blank.edit(blank.state.checked(blank.place(5, 25), "town").checked(blank.place(5, 5), "forest"))
    before = blank.state
    origins.cluster_inside(blank.work, "town")
    blank.finish()
    assert [each.name for each in blank.state.checks] == ["forest"]
    assert (blank.state.fixed, len(blank.work.clusters)) == (2, 5)
    found = names_in(blank.save(tmp_path / "saved"))
    assert np.mean(found[TRUTH < 3] == EXPECTED[TRUTH < 3]) > 0.99
    assert all(name.startswith("Cluster") for name in found[TRUTH > 2])
    blank.name_all(TRUTH)
    assert np.mean(names_in(blank.save(tmp_path / "saved")) == EXPECTED) > 0.99
    while blank.state.tree != before.tree:
        blank.work.step(back=True)
    blank.finish()
    assert blank.state == before and len(blank.work.leaves) == len(before.names)


def test_all_image_inputs_reach_the_map_and_its_commands(provider, tmp_path):
    first, second = CUBE[:, :, :3].copy(), CUBE[:, :, 3:].astype(np.float32)
    first[:3], second[10:20:2] = 77, np.nan
    desk = Desk(write_raster(tmp_path / "first.tif", first))
    mask = write_raster(tmp_path / "mask.tif", (np.indices(TRUTH.shape)[1] < 60).astype(np.uint8))
    extra = tuple(write_raster(tmp_path / f"{n}.tif", second[:, :, n : n + 1]) for n in range(3))
    desk.run(extra=extra, mask=mask, nodata=77.0, gaps=True, bands="1-2,4-6")
    desk.name_all(TRUTH)
    desk.edit(desk.state.answered(desk.place(5, 5), "forest"))
    desk.restart()
    found = names_in(desk.save(tmp_path / "saved"))
    desk.guide()
    assert [band.number for band in desk.work.image.scene.bands] == [1, 2, 4, 5, 6]
    desk.close()
    assert not found[:, 60:].any() and np.mean(found[3:, :60] == EXPECTED[3:, :60]) > 0.95
    commands = (tmp_path / "saved" / "work" / "commands.txt").read_text()
    assert commands.count("--EXTRA=") == 3 and "--NODATA=77.0 --GAPS=1" in commands
