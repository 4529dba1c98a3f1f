"""Saving again, and opening a saved folder elsewhere."""

import json
import os
import shutil
import tempfile
from dataclasses import replace

import numpy as np
import pytest
from qgis.core import QgsProcessingFeedback

from s2dl.core.errors import S2DLError
from s2dl.core.runtime.progress import Progress
from s2dl.panel.files import folder as folders
from s2dl.panel.files import moving
from s2dl.panel.work import checking, scratch
from support.panel import names_in
from support.rasters import write_raster
from support.runs import Feedback


def contents(folder):
    return {file: file.read_bytes() for file in folder.rglob("*") if file.is_file()}


def test_the_top_of_the_folder_holds_what_a_client_gets(desk, tmp_path):
    strata, points = checking.draw_points(desk.recipe(), 100, QgsProcessingFeedback())
    desk.edit(replace(desk.state, strata=strata, points=points).checked(points[0], "forest"))
    desk.edit(desk.state.answered(desk.place(3, 3), "forest"))
    saved = desk.save(tmp_path / "out", patches=True, model=True).parent
    top = {file.name.partition(".")[0] for file in saved.iterdir()}
    assert top == {"map", "patches", "report", "estimates", "work"}
    assert {file.name for file in tmp_path.iterdir()} == {"image.tif", "out"}


def test_saving_again_replaces_our_files_and_keeps_all_others(desk, tmp_path):
    saved = desk.save(tmp_path / "out", patches=True).parent
    (saved / "notes.txt").write_text("mine")
    (saved / "work" / "plan.txt").write_text("mine too")
    (saved / "counted_areas.csv").write_text("edited")
    desk.edit(desk.state.named(desk.work.clusters[0].leaves, "pit", (1, 2, 3)))
    assert (
        "pit" in names_in(desk.save(saved)) and "pit" in (saved / "counted_areas.csv").read_text()
    )
    assert not (saved / "patches.gpkg").exists()
    kept = [saved / name for name in ("notes.txt", "work/plan.txt", "counted_areas (edited).csv")]
    assert [file.read_text() for file in kept] == ["mine", "mine too", "edited"]

    (saved / "patches.gpkg").write_text("theirs")
    before = contents(tmp_path)
    with pytest.raises(S2DLError, match=r"patches.gpkg” is not from S2DL"):
        desk.save(saved, patches=True)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("exists", [False, True])
def test_a_cancelled_or_failed_save_changes_nothing(desk, tmp_path, monkeypatch, exists):
    if exists:
        desk.save(tmp_path / "out")
    desk.edit(desk.state.named(desk.work.clusters[0].leaves, "pit", (1, 2, 3)))
    before, move = (contents(tmp_path), sorted(tmp_path.iterdir())), folders._move
    with pytest.raises(S2DLError, match="Cancelled"):
        desk.save(tmp_path / "out", Feedback(cancel_at="Writing the map"))

    def refuse_the_report(source, target):
        if target.name == "report.html":
            raise PermissionError(13, "in use", str(target))
        move(source, target)

    monkeypatch.setattr(folders, "_move", refuse_the_report)
    with pytest.raises(S2DLError, match=r"report.html” cannot be replaced .in use."):
        desk.save(tmp_path / "out")
    assert (contents(tmp_path), sorted(tmp_path.iterdir())) == before


def test_the_folder_of_something_else_is_never_written_to(desk, tmp_path):
    desk.save(tmp_path / "out")
    listed = json.loads((tmp_path / "out/work/files.json").read_text())
    shutil.copytree(tmp_path / "out", tmp_path / "forged")
    listed["files"]["../image.tif"] = ""
    (tmp_path / "forged/work/files.json").write_text(json.dumps(listed))
    with pytest.raises(S2DLError, match="holds something else"):
        desk.save(tmp_path / "forged")
    desk.work.start_again()
    desk.run()
    for folder in (tmp_path / "out", tmp_path):
        with pytest.raises(S2DLError, match="holds something else"):
            desk.save(folder)


def test_a_file_that_is_still_open_fails_no_job_and_goes_later(desk, monkeypatch, tmp_path):
    """As on Windows, where QGIS closes a GeoPackage only after the job."""
    # Among the system's temporary files, any other process's run would clear the folder away.
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    left = []
    with monkeypatch.context() as patch:
        patch.setattr(shutil, "rmtree", lambda folder, **_: left.append(folder))
        assert len(checking.draw_points(desk.recipe(), 100, QgsProcessingFeedback())[1]) == 100
    ours = [each for each in left if each in scratch._left]
    assert ours and all(map(os.path.exists, ours))
    scratch.clear_leftovers()
    assert not any(map(os.path.exists, ours))


def test_a_saved_folder_finds_its_image_elsewhere_and_knows_it_again(desk, tmp_path):
    (tmp_path / "maps").mkdir()
    saved, source = desk.save(tmp_path / "maps" / "out").parent, desk.image.source
    copy = shutil.copytree(saved, tmp_path / "far" / "maps" / "renamed")
    moved = shutil.move(source, tmp_path / "far" / "image.tif")
    written, state, files = moving.read_saved(copy)
    assert replace(state, saved="") == desk.state and files == copy / "work"
    assert moving.read_saved(copy / "work")[1] == state
    assert moving.likely_place(source, written.saved, state.saved, []) == str(moved)
    from_windows = r"D:\p\image.tif", r"D:\p\maps\out"
    assert moving.likely_place(*from_windows, state.saved, []) == str(moved)
    assert moving.likely_place(r"D:\p\other.tif", written.saved, state.saved, []) == ""
    other = write_raster(tmp_path / "other.tif", np.ones((60, 70, 6), np.int16))
    assert moving.differing(state, {source: str(moved)}, Progress()) == []
    assert moving.differing(state, {source: other}, Progress()) == [other]

    (files / state.tree).unlink()
    with pytest.raises(S2DLError, match="copy the whole folder"):
        moving.read_saved(copy)
    with pytest.raises(S2DLError, match="holds no saved work"):
        moving.read_saved(tmp_path)
