"""Runs that are stopped from outside: by Ctrl+C, or by a kill."""

import os
import shutil
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

from s2dl.core.errors import Cancelled
from s2dl.core.runtime.progress import Listener, Progress
from s2dl.geodata.writing.folders import remove_abandoned
from s2dl.geodata.writing.staging import Staging
from s2dl.panel.files.folder import is_ours
from support.rasters import fields, write_raster
from support.runs import Feedback, features

OLD = {"map.tif": b"old map", "map.tif.ovr": b"old overviews", "table.csv": b"old table"}
NEW = {"map.tif": b"the new map", "map.tif.aux.xml": b"new legend", "table.csv": b"the new table"}
# Replaces OLD by NEW, and is killed in place of the move whose number it is given.
REPLACING = f"""
import itertools, os, signal, sys
from pathlib import Path
from s2dl.core.runtime.progress import Progress
from s2dl.geodata.writing.staging import Staging

staging, moves, replace = Staging(Progress()), itertools.count(), os.replace
staged = {{name: staging.reserve(Path(name)) for name in ("map.tif", "table.csv")}}
for name, content in {NEW}.items():
    staged.get(name, staged["map.tif"]).with_name(name).write_bytes(content)

def move(source, target):
    if next(moves) == int(sys.argv[1]):
        os.kill(os.getpid(), signal.SIGKILL)
    replace(source, target)

os.replace = move
staging.commit()
"""
# Saves a folder twice, and is killed once the second map is in place.
SAVING = """
import os, signal
from pathlib import Path
from s2dl.panel.files.folder import Staged

def move(source, target, replace=os.replace):
    replace(source, target)
    if target.read_bytes() == b"new":
        os.kill(os.getpid(), signal.SIGKILL)

os.replace = move
for content in (b"old", b"new"):
    staged = Staged(Path("saved").absolute(), "key")
    for name in ("map.tif", "table.csv"):
        (staged.new / name).write_bytes(content)
    staged.finish()
    staged.commit()
"""


def listing(folder):
    return {file.name: file.is_file() and file.read_bytes() for file in folder.iterdir()}


@pytest.fixture
def out(tmp_path):
    (tmp_path / "out").mkdir()
    for name, content in OLD.items():
        (tmp_path / "out" / name).write_bytes(content)
    return tmp_path / "out"


@pytest.fixture
def naming(qgis_process, out, tmp_path):
    """Starts qgis_process on a speckled map, and returns it while it writes the patches."""
    labels = np.random.default_rng(0).integers(1, 5, (70, 70), np.uint8)
    given = [f"--INPUT={write_raster(tmp_path / 'in.tif', labels)}", "--NAMES=1,a,2,b,3,c,4,d"]
    given += [f"--OUTPUT={out / 'map.tif'}", f"--OUTPUT_PATCHES={out / 'table.csv'}"]
    started = []

    def start(*options):
        command = [qgis_process.program, *options, "run", "s2dl:name", *given]
        process = subprocess.Popen(
            command, env=qgis_process.environment, stdout=subprocess.PIPE, stderr=subprocess.STDOUT
        )
        started.append(process)
        while not any(out.glob(".*/new/table.csv")):
            assert process.poll() is None, process.stdout.read()
            time.sleep(0.002)
        return process

    yield start
    for process in started:
        with process:
            process.kill()


@pytest.mark.parametrize("options", [(), ("--json",)])
def test_ctrl_c_just_before_the_end_changes_no_file(naming, out, options):
    process = naming(*options)
    process.send_signal(signal.SIGINT)
    printed = process.communicate()[0]
    assert process.returncode != 0 and listing(out) == OLD
    assert options or b"Cancelled" in printed


def test_a_later_run_clears_up_after_a_killed_run_but_not_a_living_one(naming, run, out, tmp_path):
    def later():
        image = write_raster(tmp_path / "image.tif", fields()[0])
        run("superpixels", INPUT=image, OUTPUT=out / "other.tif")
        return sorted(out.glob(".*"))

    process = naming()
    process.send_signal(signal.SIGSTOP)
    hidden = sorted(out.glob(".*"))
    assert hidden and later() == hidden
    process.kill()
    process.wait()
    assert not later() and listing(out).items() >= OLD.items()


@pytest.fixture
def python(plugins_folder, out):
    def killed(script, *arguments, **environment):
        environment = {**os.environ, "PYTHONPATH": str(plugins_folder), **environment}
        command = [sys.executable, "-c", script, *map(str, arguments)]
        assert subprocess.run(command, cwd=out, env=environment).returncode == -signal.SIGKILL

    return killed


@pytest.mark.parametrize("moves", [1, 3, 5])
def test_files_that_a_kill_left_half_replaced_are_put_back(python, out, moves):
    python(REPLACING, moves)
    assert not listing(out).items() >= OLD.items()
    assert "They are back" in remove_abandoned(out)[0]
    assert listing(out) == OLD


@pytest.mark.parametrize("moves", [1, 4])
def test_a_file_made_since_the_kill_stays_and_so_does_the_old_one(python, run, out, moves):
    python(REPLACING, moves)
    image, feedback = write_raster(out / "map.tif", fields()[0]), Feedback()
    mine = (out / "map.tif").read_bytes()
    run("superpixels", feedback, INPUT=image, OUTPUT=out / "other.tif")
    assert (out / "map.tif").read_bytes() == mine and not any(out.glob(".*"))
    assert (out / "S2DL recovered 1" / "map.tif").read_bytes() == OLD["map.tif"]
    assert "S2DL recovered 1”: “map.tif”" in feedback.warnings[0]


def test_a_save_of_the_panel_that_was_killed_halfway_is_taken_back(python, out):
    def saved():
        return {file: file.read_bytes() for file in (out / "saved").rglob("*.*")}

    python(SAVING)
    assert saved()[out / "saved" / "map.tif"] == b"new"
    assert "They are back" in remove_abandoned(out)[0]
    assert saved()[out / "saved" / "map.tif"] == saved()[out / "saved" / "table.csv"] == b"old"
    assert is_ours(out / "saved", "key") and not any(out.glob(".*"))


def test_old_files_that_cannot_be_put_back_yet_are_kept(python, out, monkeypatch):
    def as_on_windows(source, _):
        raise PermissionError(13, "used by another process", str(source))

    python(REPLACING, 3)
    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", as_on_windows)
        assert "They are safe in" in remove_abandoned(out)[0]
    remove_abandoned(out)
    assert listing(out) == OLD


@pytest.mark.parametrize("owner", [b"host elsewhere\nboot other", b""])
def test_the_folder_of_another_computer_or_of_a_disk_without_locks_stays(python, out, owner):
    python(REPLACING, 0)
    for lock in out.glob(".*.lock"):
        lock.write_bytes(owner)
    before = listing(out)
    assert not remove_abandoned(out) and listing(out) == before


def test_the_scratch_folder_of_a_killed_run_goes_too(python, run, tmp_path, monkeypatch):
    temporary = tmp_path / "temporary"
    temporary.mkdir()
    script = (
        "import os; from s2dl.geodata.writing.folders import new_folder; "
        "(new_folder(is_private=True) / 'pixels.tif').touch(); os.kill(os.getpid(), 9)"
    )
    python(script, TMPDIR=str(temporary))
    assert any(temporary.glob(".*/pixels.tif"))
    monkeypatch.setattr("tempfile.tempdir", str(temporary))
    run(
        "superpixels",
        INPUT=write_raster(tmp_path / "a.tif", fields()[0]),
        OUTPUT="TEMPORARY_OUTPUT",
    )
    assert not listing(temporary)


def test_a_cancel_in_the_second_database_leaves_the_first_as_it_was(examples, out):
    class CancelInSecond(Listener):
        def cancelled(self):
            return any(out.glob("second.gpkg-*"))

    staging = Staging(Progress(CancelInSecond()))
    for name in ("first.gpkg", "second.gpkg"):
        shutil.copy(examples / "plots.gpkg", out / name)
        shutil.copy(examples / "plots.gpkg", staging.reserve(out / name, "plots"))
    before = listing(out)["first.gpkg"]
    with pytest.raises(Cancelled):
        staging.commit()
    staging.close()
    assert listing(out)["first.gpkg"] == before
    assert len(features(out / "second.gpkg")) == len(features(examples / "plots.gpkg"))
