"""Fixtures for the inputs that once gave a wrong map."""

import shutil

import pytest

from support.rasters import read_raster
from support.runs import Feedback


@pytest.fixture
def case(shared, tmp_path, monkeypatch):
    """Enters a copy of a case's folder."""
    return lambda name: monkeypatch.chdir(shutil.copytree(shared / "cases" / name, tmp_path / name))


@pytest.fixture
def cluster(run, tmp_path):
    """Gives the map and the warnings."""

    def clustered(image, **given):
        feedback, given = Feedback(), {"CLUSTERS": 4, "OUTPUT": tmp_path / "map.tif", **given}
        labels = read_raster(run("clustering", feedback, INPUT=image, **given)["OUTPUT"])
        return labels, "\n".join(feedback.warnings)

    return clustered
