"""What is saved is what was seen and checked, whatever happens to the inputs."""

import json
import os
import random
import shlex
import shutil
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from qgis.core import QgsProcessingFeedback

from s2dl.core.legend.classes import GivenClass
from s2dl.core.runtime.progress import Progress
from s2dl.panel.canvas import pictures
from s2dl.panel.files import origins
from s2dl.panel.work import checking, selecting
from s2dl.panel.work.clusters import Leaves
from s2dl.panel.work.image import pixel_at
from support.landscapes import five_fields
from support.panel import NAMES, names_in, painted
from support.rasters import TRANSFORM, legend_of, read_raster, write_raster
from support.runs import Feedback

CUBE, TRUTH = five_fields(10)
EXPECTED = NAMES[TRUTH]


def retouched(cube, seed=0):
    top, left = np.random.default_rng(seed).integers(0, 50, 2)
    cube = cube.copy()
    cube[top : top + 10, left : left + 10] = cube[::-1, ::-1][top : top + 10, left : left + 10] + 99
    return cube


def accuracy(desk):
    """By Check, with points that are answered from the true map."""
    if not desk.state.points:
        strata, points = checking.draw_points(desk.recipe(), 100, QgsProcessingFeedback())
        desk.edit(replace(desk.state, strata=strata, points=points))
        columns, rows = desk.work.grid.to_pixels(*np.array(points).T)
        for place, name in zip(points, EXPECTED[rows.astype(int), columns.astype(int)]):
            desk.edit(desk.state.checked(place, str(name)))
    return checking.estimate(desk.recipe(), QgsProcessingFeedback()).result.estimates.overall.value


def test_names_and_their_model_are_saved_without_clustering_again(desk, run, tmp_path):
    original = shutil.copy(desk.image.source, tmp_path / "original.tif")
    shown = painted(*pictures.named(desk.work))
    write_raster(desk.image.source, retouched(CUBE))
    feedback = Feedback()
    saved = desk.save(tmp_path / "saved", feedback, model=True)
    assert desk.work.changed_inputs == [desk.image.source]
    np.testing.assert_array_equal(painted(saved), shown)
    assert np.mean(names_in(saved) == EXPECTED) > 0.99
    assert not any("Graphs" in stage for stage in feedback.stages)
    given = {"MODEL": tmp_path / "saved" / "work" / "model.json", "OUTPUT": tmp_path / "again.tif"}
    again = run("applymodel", INPUT=original, **given)["OUTPUT"]
    np.testing.assert_array_equal(read_raster(again), read_raster(saved))


def test_work_of_version_1_saves_the_map_that_it_shows(desk, tmp_path):
    """Its tree is that of another image, as if the engine had changed."""
    desk.close()
    folder, status = desk.work.store.folder, os.stat(desk.image.source)
    document = json.loads((Path(__file__).parents[2] / "fixtures/panel_state_v1.json").read_bytes())
    shutil.copy(Path(__file__).parents[2] / "fixtures/tree_v1.tif", folder / document["tree"])
    leaves = len(Leaves.read(folder / document["tree"], Progress()))
    document |= {"answers": [], "points": [], "checks": [], "strata": "", "min_patch": 1}
    document["names"] = (["Étang", 'bog, "wet"', ""] * leaves)[:leaves]
    document["options"] |= {"clouds": "", "area": ""}
    document["image"]["source"] = desk.image.source
    document["stamp"] = f"{status.st_size} {int(status.st_mtime)}"
    (folder / "state.json").write_text(json.dumps(document))
    desk.open()
    feedback = Feedback()
    saved = desk.save(tmp_path / "saved", feedback, model=True)
    np.testing.assert_array_equal(painted(saved), painted(*pictures.named(desk.work)))
    assert not desk.work.changed_inputs and "No model was saved" in feedback.log


def test_check_scores_the_map_of_the_image_as_it_is_now(blank, tmp_path):
    desk = blank
    desk.work.open_image()
    desk.finish()
    for row, column in product((5, 35), range(5, 70, 10)):
        desk.edit(desk.state.answered(desk.place(row, column), str(EXPECTED[row, column])))
    assert accuracy(desk) > 0.97
    write_raster(desk.image.source, CUBE.transpose(1, 0, 2).reshape(CUBE.shape))
    found = np.mean(names_in(desk.save(tmp_path / "saved")) == EXPECTED)
    assert found < 0.7 and accuracy(desk) == pytest.approx(found, abs=0.15)
    checked = desk.work.store.folder / checking.map_file(desk.recipe())
    np.testing.assert_array_equal(read_raster(checked), read_raster(tmp_path / "saved" / "map.tif"))


@pytest.mark.parametrize("kept", [np.s_[:, :-1], np.s_[7:, 13:]], ids=["a column", "a corner"])
def test_names_and_answers_keep_their_places_when_the_image_is_cropped(desk, kept, tmp_path):
    desk.edit(desk.state.answered(desk.place(30, 30), "pit"))
    top, left = (each.start or 0 for each in kept)
    moved = (TRANSFORM[0] + 10 * left, 10, 0, TRANSFORM[3] - 10 * top, 0, -10)
    write_raster(desk.image.source, CUBE[kept], moved)
    assert desk.recipe() is None and "changed its size or place" in desk.failures.pop()
    desk.run()
    found = names_in(desk.save(tmp_path / "saved"))
    assert found[30 - top, 30 - left] == "pit" and not desk.work.changed_inputs
    assert np.mean((found == EXPECTED[kept]) | (found == "pit")) > 0.98


def test_cloud_values_reach_the_map_and_are_kept(blank, tmp_path):
    clouds = write_raster(tmp_path / "clouds.tif", TRUTH.astype(np.uint8) + 20)
    blank.run(clouds=clouds, cloud_values="22")
    blank.restart()
    assert blank.state.options.cloud_values == "22"
    tree = read_raster(blank.work.store.folder / blank.state.tree)
    np.testing.assert_array_equal(tree == 0, TRUTH == 2)


def test_a_change_to_any_input_is_noticed_but_a_mere_copy_is_not(blank, tmp_path):
    files = {name: str(tmp_path / f"{name}.tif") for name in ("clouds", "mask", "date")}
    for path, value in zip(files.values(), (0, 1, TRUTH)):
        write_raster(path, (np.zeros_like(TRUTH) + value).astype(np.uint8))
    blank.run(clouds=files["clouds"], mask=files["mask"], extra=(files["date"],))
    os.utime(blank.image.source, (1, 1))
    assert blank.recipe() and not blank.work.changed_inputs
    for path in files.values():
        before = Path(path).read_bytes()
        write_raster(path, (TRUTH > 3).astype(np.uint8))
        blank.restart()
        assert blank.work.changed_inputs == [path]
        os.remove(path)
        assert blank.work.watch() and blank.work.missing_inputs == [path]
        Path(path).write_bytes(before)
        assert blank.recipe() and not blank.work.changed_inputs + blank.work.missing_inputs
    assert blank.work.watch(replace(blank.image, nodata=((5.0,),) * 6))
    blank.finish()
    assert blank.work.changed_inputs == [""]


def act(desk, chance, clouds):
    """One thing that an analyst, or the world, may do."""
    work, state = desk.work, desk.state
    cluster, name = chance.choice(work.clusters), str(chance.choice(NAMES[1:]))
    place = desk.place(chance.randrange(8, 60), chance.randrange(70))
    known = chance.choice(state.classes).name if state.classes else None
    code = chance.randrange(300, 900)

    def overcast():
        layer = np.zeros(TRUTH.shape, np.uint8)
        layer[: chance.randrange(8), : chance.randrange(40, 71)] = 1
        write_raster(clouds, layer)

    def brush():
        path = [place, desk.place(chance.randrange(60), chance.randrange(70))]
        shape = selecting.stroke(work.grid, path, chance.randrange(1, 9))
        desk.add_edit(shape, chance.choice([name, "road"]), chance.random() < 0.3)

    def fill():
        desk.add_edit(selecting.patch(desk.shown(), pixel_at(work.grid, place))[0], name)

    actions = [
        *[brush, fill] * 2,
        *[lambda: desk.edit(state.named(cluster.leaves, name, cluster.color))] * 4,
        *[lambda: desk.edit(state.answered(place, name))] * 4,
        lambda: desk.edit(replace(state, count=chance.randint(state.fixed + 1, 12 + state.fixed))),
        lambda: desk.edit(replace(state, divided=(*state.divided, cluster.division or 1))),
        lambda: desk.edit(replace(state, min_patch=chance.choice([1, 1, 30]))),
        lambda: known and desk.edit(state.edited(known, GivenClass(code, name))),
        lambda: known
        and desk.edit(state.edited(known, GivenClass(code, str(code), (code % 256, 9, 9)))),
        lambda: work.step(back=True) if len(work.history.done) > 1 else None,
        lambda: work.step(back=False),
        lambda: write_raster(desk.image.source, retouched(CUBE, code)),
        lambda: known in state.names and desk.recipe() and origins.cluster_inside(work, known),
        overcast,
        desk.restart,
        desk.run,
        desk.guide,
    ]
    chance.choice(actions)()
    desk.work.watch()
    desk.finish()


@pytest.mark.parametrize("seed", range(6))
def test_the_screen_the_check_the_saved_map_and_its_commands_agree(
    blank, qgis_process, tmp_path, seed
):
    desk, chance, folder = blank, random.Random(seed), tmp_path / "saved"
    clouds = write_raster(tmp_path / "clouds.tif", np.zeros(TRUTH.shape, np.uint8))
    desk.run(clouds=clouds)
    for _ in range(3):
        for _ in range(10):
            act(desk, chance, clouds)
        saved = desk.save(folder)
        desk.guide()
        if desk.state.min_patch == 1:
            np.testing.assert_array_equal(desk.on_screen(pictures.refined), painted(saved))
        desk.work.make_map()
        desk.finish()
        assert desk.work.made
        np.testing.assert_array_equal(desk.on_screen(), painted(saved))
        scored = checking.make_map(desk.recipe(), QgsProcessingFeedback()).path
        assert legend_of(scored) == legend_of(saved)
        np.testing.assert_array_equal(read_raster(scored), read_raster(saved))

    moved = shutil.copytree(folder, tmp_path / "moved", ignore=shutil.ignore_patterns("map.*"))
    for line in (moved / "work" / "commands.txt").read_text("utf-8").splitlines():
        done = qgis_process.call(*shlex.split(line)[1:], cwd=moved / "work")
        assert done.returncode == 0, done.stdout + done.stderr
    np.testing.assert_array_equal(read_raster(moved / "map.tif"), read_raster(saved))
    assert legend_of(moved / "map.tif") == legend_of(saved)
